"""A clock whose speed is constant between given times."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from reldsl.array_types import Floats

# So that rounding does not carry a reading over a stretch in which the clock stands still.
_JUST_BELOW = 1 - 1e-12


class PiecewiseClock(NamedTuple):
    """It shows `readings` at `times`, both from 0, and then runs on at `final_speed`."""

    times: Floats
    readings: Floats
    final_speed: float = 0.0

    def reading_at(self, t: Floats) -> Floats:
        """What it shows at each finite time."""
        beyond = np.maximum(t - self.times[-1], 0.0)
        return np.asarray(np.interp(t, self.times, self.readings) + self.final_speed * beyond)

    def time_of(self, readings: Floats) -> Floats:
        """The first time at which it shows each reading, or infinity if it never does."""
        above = np.searchsorted(self.readings, readings * _JUST_BELOW)
        below = np.maximum(above - 1, 0)
        with np.errstate(all="ignore"):
            speeds = np.append(np.diff(self.readings) / np.diff(self.times), self.final_speed)
            times = self.times[below] + (readings - self.readings[below]) / speeds[below]
        latest = np.append(self.times, math.inf)[above]
        return np.where(times < latest * _JUST_BELOW, times, latest)
