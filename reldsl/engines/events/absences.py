"""Roughly how often each unit of a maintained model is down, and for how long.

These figures only decide a warning. No estimate rests on them.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from reldsl.array_types import Floats
from reldsl.cancellation import checkpoint
from reldsl.engines.random_values import draw_randoms
from reldsl.formulas.random_parameters import bind
from reldsl.laws.discrete.finite import Constant
from reldsl.laws.law import AnyLaw, Law
from reldsl.model.components import Component, Crew, MaintenancePolicy, RandomValue, Stock
from reldsl.processes.process import is_only_drawn
from reldsl.sampling.streams import Draws

_TRIAL_DRAWS = 4096
_STEPS = 12
_FINE = np.append(0.0, np.geomspace(2.0**-26, 1.0, 26 * 8 + 1))
_NO_UPKEEP = MaintenancePolicy()


class Absence(NamedTuple):
    """One way for a unit to be down: how often in a run, and the chance that it outlasts a time."""

    number: float
    lasts: Floats


class Absences:
    """The absences of some units up to a horizon. `repairs` holds the well known mean counts.

    A case is a window of time within the horizon. It has one of the `lengths`, and one of a few
    evenly spaced `starts`.
    """

    def __init__(
        self,
        units: Sequence[Component],
        randoms: Iterable[RandomValue],
        horizon: float,
        repairs: Mapping[str, float],
    ) -> None:
        self.horizon, self._times = horizon, horizon * _FINE
        self.lengths = np.append(0.0, self._times[17::4])
        self.starts = np.outer(horizon - self.lengths, (np.arange(_STEPS) + 0.5) / _STEPS)
        self._draws = Draws(0, _TRIAL_DRAWS)
        self._values = draw_randoms(randoms, self._draws)
        self._survivals: dict[AnyLaw, Floats] = {}
        self.failures = {unit: repairs.get(unit.name) or self._failures(unit) for unit in units}
        self._users = Counter(one for unit in units for one in _maintenance(unit).resources)
        self._loads = {one: np.zeros_like(self._times) for one in self._users}
        for unit in units:
            for resource in _maintenance(unit).resources:
                self._loads[resource] += self._load(unit, resource)

    def survival(self, law: AnyLaw | None) -> Floats:
        """The chance that a time of this law exceeds each of a fine grid of times."""
        if law is None:
            return np.zeros(len(self._times))
        if law not in self._survivals:
            checkpoint()
            if isinstance(law, Law) and not is_only_drawn(law):
                self._survivals[law] = law.survival(self._times)
            else:
                drawn = np.sort(bind(law, self._values).draw(self._draws.stream("trial")))
                self._survivals[law] = 1 - np.searchsorted(drawn, self._times, "right") / len(drawn)
        return self._survivals[law]

    def _area(self, lasts: Floats) -> Floats:
        """The integral from each time of the grid to the horizon."""
        pieces = np.diff(self._times) * (lasts[1:] + lasts[:-1]) / 2
        return np.append(np.cumsum(pieces[::-1])[::-1], 0.0)

    def _within(self, law: AnyLaw, time: float) -> float:
        return 1 - float(np.interp(time, self._times, self.survival(law)))

    def _failures(self, unit: Component) -> float:
        """The mean count by the laws, for a unit that fails seldom."""
        maintenance = _maintenance(unit)
        cycle = min(maintenance.replace_at_age or math.inf, maintenance.replace_every or math.inf)
        first = self._within(unit.life, min(cycle, self.horizon))
        return first + max(self.horizon / cycle - 1, 0.0) * self._within(unit.law, cycle)

    def renewals(self, unit: Component) -> Absence:
        """Its preventive renewals."""
        maintenance, count = _maintenance(unit), 0.0
        if maintenance.replace_every:
            count += self.horizon // maintenance.replace_every
        if (age := maintenance.replace_at_age or math.inf) < self.horizon:
            area = self._area(self.survival(unit.law))
            cycle = max(area[0] - float(np.interp(age, self._times, area)), self._times[1])
            count += (self.horizon - age / 2) / cycle * (1 - self._within(unit.law, age))
        return Absence(count, self.survival(maintenance.maintenance))

    def _load(self, unit: Component, resource: Crew | Stock) -> Floats:
        """The mean number of its claims on the resource that have more than a time still to go."""
        if isinstance(resource, Crew):
            held = self.survival(_maintenance(unit).repair)
        elif resource.lead is None:
            return np.full(len(self._times), self.failures[unit] / 2)
        else:
            held = self.survival(resource.lead)
        return self.failures[unit] / self.horizon * self._area(held)

    def wait(self, unit: Component, resource: Crew | Stock) -> Floats:
        """The chance that its repair waits longer than each time, as if demands were Poisson."""
        from scipy.special import gammainc

        load = self._loads[resource]
        if isinstance(resource, Stock):
            if not resource.size:
                return self.survival(resource.lead or Constant(math.inf))
            return np.asarray(gammainc(resource.size, load))
        if self._users[resource] <= resource.size:
            return np.zeros(len(load))
        busy = gammainc(resource.size, np.maximum(load - self._load(unit, resource), 0.0))
        # However long the crew stays busy, the unit can fail only once in that time.
        further = 2 * self.failures[unit] / self.horizon * self._area(busy)
        return np.asarray(np.minimum.accumulate(busy**2 / np.maximum(busy + further, 1e-300)))

    def breakdowns(self, unit: Component) -> Absence:
        """Its failures. Each lasts as long as the longest of its delays."""
        maintenance = _maintenance(unit)
        over = 1 - self.survival(maintenance.repair)
        if maintenance.repair is None or maintenance.inspect_every:
            period = min(
                maintenance.inspect_every or math.inf, maintenance.replace_every or math.inf
            )
            over = over * np.minimum(self._times / period, 1.0)
        for resource in maintenance.resources:
            over = over * (1 - self.wait(unit, resource))
        return Absence(self.failures[unit], 1 - over)

    def down_throughout(self, absence: Absence) -> Floats:
        """For each window, the chance that one such absence covers it."""
        area, lengths = self._area(absence.lasts), self.lengths[:, None]
        near, far = (np.interp(t, self._times, area) for t in (lengths, lengths + self.starts))
        return np.asarray(np.clip(absence.number / self.horizon * (near - far), 0, 1))

    def failed_throughout(self, unit: Component) -> Floats:
        """For each window, the chance that one failure of the unit covers it."""
        maintenance = _maintenance(unit)
        if (
            maintenance.repair
            or maintenance.inspect_every
            or maintenance.replace_every
            or maintenance.replace_at_age
        ):
            return self.down_throughout(self.breakdowns(unit))
        return np.asarray(1 - np.interp(self.starts, self._times, self.survival(unit.life)))

    def longer_than(self, lasts: Floats) -> Floats:
        """Those chances at the lengths of the windows."""
        return np.asarray(np.interp(self.lengths, self._times, lasts))


def _maintenance(unit: Component) -> MaintenancePolicy:
    return unit.maintenance or _NO_UPKEEP
