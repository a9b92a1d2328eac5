"""Roughly how often each component of a maintained model is down, and for how long.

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
_NO_MAINTENANCE = MaintenancePolicy()


class DownPeriods(NamedTuple):
    """A component's down periods of one kind, such as its repairs or its renewals.

    `number` is their mean count in a run. `lasts` is the survival function of their length.
    """

    number: float
    lasts: Floats


class DowntimeForecast:
    """Approximate down periods of some components up to a horizon.

    `repairs` holds those mean repair counts that the simulation has estimated well.
    Results by window have the shape of `starts`: a row for each of the window `lengths`, and a
    column for each of a few evenly spaced start times.
    """

    def __init__(
        self,
        components: Sequence[Component],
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
        self.failures = {
            component: repairs.get(component.name) or self._failures(component)
            for component in components
        }
        self._users = Counter(
            one for component in components for one in _maintenance(component).resources
        )
        self._loads = {one: np.zeros_like(self._times) for one in self._users}
        for component in components:
            for resource in _maintenance(component).resources:
                self._loads[resource] += self._load(component, resource)

    def survival(self, law: AnyLaw | None) -> Floats:
        """The probability that a time of this law exceeds each of a fine grid of times."""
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

    def _failures(self, component: Component) -> float:
        """The mean count by the laws, for a component that fails seldom."""
        maintenance = _maintenance(component)
        cycle = min(maintenance.replace_at_age or math.inf, maintenance.replace_every or math.inf)
        first = self._within(component.life, min(cycle, self.horizon))
        return first + max(self.horizon / cycle - 1, 0.0) * self._within(component.law, cycle)

    def renewals(self, component: Component) -> DownPeriods:
        """The down periods of the component's preventive renewals."""
        maintenance, count = _maintenance(component), 0.0
        if maintenance.replace_every:
            count += self.horizon // maintenance.replace_every
        if (age := maintenance.replace_at_age or math.inf) < self.horizon:
            area = self._area(self.survival(component.law))
            cycle = max(area[0] - float(np.interp(age, self._times, area)), self._times[1])
            count += (self.horizon - age / 2) / cycle * (1 - self._within(component.law, age))
        return DownPeriods(count, self.survival(maintenance.maintenance))

    def _load(self, component: Component, resource: Crew | Stock) -> Floats:
        """The mean number of its claims on the resource that have more than a time still to go."""
        if isinstance(resource, Crew):
            held = self.survival(_maintenance(component).repair)
        elif resource.lead is None:
            return np.full(len(self._times), self.failures[component] / 2)
        else:
            held = self.survival(resource.lead)
        return self.failures[component] / self.horizon * self._area(held)

    def wait(self, component: Component, resource: Crew | Stock) -> Floats:
        """The survival function of a repair's wait for the resource, for Poisson demands."""
        from scipy.special import gammainc

        load = self._loads[resource]
        if isinstance(resource, Stock):
            if not resource.size:
                return self.survival(resource.lead or Constant(math.inf))
            return np.asarray(gammainc(resource.size, load))
        if self._users[resource] <= resource.size:
            return np.zeros(len(load))
        busy = gammainc(resource.size, np.maximum(load - self._load(component, resource), 0.0))
        # However long the crew stays busy, the component can fail only once in that time.
        further = 2 * self.failures[component] / self.horizon * self._area(busy)
        return np.asarray(np.minimum.accumulate(busy**2 / np.maximum(busy + further, 1e-300)))

    def breakdowns(self, component: Component) -> DownPeriods:
        """The down periods of its failures. Each lasts as long as its longest delay."""
        maintenance = _maintenance(component)
        over = 1 - self.survival(maintenance.repair)
        if maintenance.repair is None or maintenance.inspect_every:
            period = min(
                maintenance.inspect_every or math.inf, maintenance.replace_every or math.inf
            )
            over = over * np.minimum(self._times / period, 1.0)
        for resource in (maintenance.crew, maintenance.spares):
            if resource:
                over = over * (1 - self.wait(component, resource))
        return DownPeriods(self.failures[component], 1 - over)

    def down_throughout(self, periods: DownPeriods) -> Floats:
        """For each window, the probability that one of these periods covers it."""
        area, lengths = self._area(periods.lasts), self.lengths[:, None]
        near, far = (np.interp(t, self._times, area) for t in (lengths, lengths + self.starts))
        return np.asarray(np.clip(periods.number / self.horizon * (near - far), 0, 1))

    def failed_throughout(self, component: Component) -> Floats:
        """For each window, the probability that one failure covers it."""
        maintenance = _maintenance(component)
        if (
            maintenance.repair
            or maintenance.inspect_every
            or maintenance.replace_every
            or maintenance.replace_at_age
        ):
            return self.down_throughout(self.breakdowns(component))
        return np.asarray(1 - np.interp(self.starts, self._times, self.survival(component.life)))

    def longer_than(self, lasts: Floats) -> Floats:
        """Interpolate a survival function at the lengths of the windows."""
        return np.asarray(np.interp(self.lengths, self._times, lasts))


def _maintenance(component: Component) -> MaintenancePolicy:
    return component.maintenance or _NO_MAINTENANCE
