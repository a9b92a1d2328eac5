"""Roughly how many system outages of each length a run has, and which components cause them.

The structure turns each component's probability of being down throughout a window into the
system's. Over all windows of length d, that adds up to the mean of the outages' excess over d,
whose second derivative counts the outages of that length.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from typing import assert_never

import numpy as np

from reldsl import limits
from reldsl.array_types import Floats
from reldsl.engines.events.component_downtime import DowntimeForecast
from reldsl.engines.input_summary import names_text
from reldsl.model.components import Component
from reldsl.model.structures import (
    KOutOfN,
    Priority,
    Sharing,
    Standby,
    Structure,
    as_flat,
    components_of,
    members_of,
    walk,
)
from reldsl.structure.probability import StructureFunction

_LEADING_SHARE = 0.3
_MOST_STEPS = 200_000


class OutageForecast:
    """A forecast of system outages: a run has about `counts` of each of the `lengths`.

    `root` is flattened. `is_planned` says whether renewals alone were seen to stop the system.
    Calendars can rule that out, which probabilities cannot show.
    """

    def __init__(self, root: Structure, forecast: DowntimeForecast, is_planned: bool) -> None:
        self._forecast = forecast
        self._starts: dict[Component, tuple[Component, float]] = {}
        self._structure_function = StructureFunction.of(self._as_gates(root))
        limits.enforce(self._structure_function.size, _MOST_STEPS, "steps to forecast outages", "")
        failed = np.array(
            [self._failed(component).ravel() for component in self._structure_function.components]
        )
        planned = np.array(
            [self._planned(component).ravel() for component in self._structure_function.components]
        )
        self._down = np.minimum(failed + planned, 1.0)
        down = self._system(self._down)
        if planned.any() and not is_planned:
            down = np.maximum(down - self._system(planned), 0.0)
        lengths = forecast.lengths
        longer = -np.diff(down * (forecast.horizon - lengths)) / np.diff(lengths)
        self.lengths = lengths[1:]
        self.counts: Floats = np.maximum(-np.diff(longer, append=0.0), 0.0)

    def _as_gates(self, root: Structure) -> Structure:
        """Replace groups by k-out-of-n gates, with failed starts in series with spares."""
        plain: dict[Structure, Structure] = {}
        for part in map(as_flat, walk(root)):
            members = [plain[member] for member in members_of(part)]
            if isinstance(part, Standby) and part.switch < 1:
                for place in range(part.need, len(members)):
                    component = components_of(part.members[place])[0]
                    start = replace(component)
                    self._starts[start] = component, 1 - part.switch
                    members[place] = KOutOfN(2, (members[place], start))
            match part:
                case Component():
                    plain[part] = part
                case KOutOfN() | Standby() | Sharing():
                    plain[part] = KOutOfN(part.need, tuple(members))
                case Priority():
                    raise TypeError("a priority gate must be refused first")
                case _:
                    assert_never(part)
        return plain[root]

    def _failed(self, component: Component) -> Floats:
        forecast = self._forecast
        if component not in self._starts:
            return forecast.failed_throughout(component)
        spare, probability = self._starts[component]
        lasts = probability * forecast.longer_than(forecast.breakdowns(spare).lasts)
        return np.broadcast_to(lasts[:, None], forecast.starts.shape)

    def _planned(self, component: Component) -> Floats:
        if component in self._starts or not (
            component.maintenance and component.maintenance.maintenance
        ):
            return np.zeros_like(self._forecast.starts)
        return self._forecast.down_throughout(self._forecast.renewals(component))

    def _system(self, down: Floats) -> Floats:
        """For each length, the probability that the system is down throughout a window."""
        fails = self._structure_function.probabilities(1 - down, down).fails
        return np.asarray(fails.reshape(self._forecast.starts.shape).mean(axis=1))

    def cause(self, length: float) -> str:
        """Name the main causes of outages of that length, and what their repairs wait for."""
        forecast = self._forecast
        place = max(int(np.searchsorted(forecast.lengths, length)) - 1, 0)
        down = self._down.reshape(-1, *forecast.starts.shape)[:, place]
        shares = (self._structure_function.birnbaum(1 - down, down) * down).sum(axis=1)
        by_component: Counter[Component] = Counter()
        for component, share in zip(self._structure_function.components, shares, strict=True):
            by_component[self._starts.get(component, (component,))[0]] += share
        least = _LEADING_SHARE * max(by_component.values())
        components = [component for component, share in by_component.items() if share >= least]
        awaited = dict.fromkeys(
            resource.name
            for component in components
            for resource in (component.maintenance.resources if component.maintenance else ())
            if forecast.longer_than(forecast.wait(component, resource))[place]
            > _LEADING_SHARE * forecast.longer_than(forecast.breakdowns(component).lasts)[place]
        )
        names = names_text(component.name for component in components)
        return f"{names} (waiting for {names_text(awaited)})" if awaited else names
