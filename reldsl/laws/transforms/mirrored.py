"""Truncation to the far lower tail of a normal law, which underflows unless it is mirrored."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from reldsl.array_types import Floats, PerRun
from reldsl.laws.families import Normal
from reldsl.laws.law import Law
from reldsl.laws.transforms.transform import Derived
from reldsl.laws.transforms.truncated import Truncated, truncated_text
from reldsl.numerics.probabilities import floats, log_probability_of

_FAR_SCORE = -30.0


def truncated(law: Law, low: PerRun, high: PerRun) -> Law:
    """The law of T given low < T <= high, mirrored where that is needed for accuracy."""
    if (
        isinstance(law, Normal)
        and np.all(low < high)
        and np.any(law.score(floats(high)) < _FAR_SCORE)
    ):
        return Mirrored(Truncated(Normal(-law.mean_, law.sd_), -high, -low), law)
    return Truncated(law, low, high)


@dataclass(frozen=True, eq=False)
class Mirrored(Derived):
    """Minus a value of `law`, which is `original` truncated."""

    original: Normal

    def cumulative_hazard(self, t: Floats) -> Floats:
        return -log_probability_of(self.law.cumulative_hazard(-t))

    def inverse(self, cum_hazard: Floats) -> Floats:
        return -self.law.inverse(-log_probability_of(cum_hazard))

    def hazard(self, t: Floats) -> Floats:
        return np.fmax(self.law.density(-t) / self.law.cdf(-t), 0.0)

    def carried_over(self, times: Floats) -> Floats:
        return -times[::-1]

    @property
    def support(self) -> tuple[PerRun, PerRun]:
        low, high = self.law.support
        return -high, -low

    def __str__(self) -> str:
        return truncated_text(self.original, *self.support)
