"""Roughly how many system outages of each length a run has, and which units cause them.

The structure turns each unit's chance of being down throughout a window into the system's. Over
all windows of length d, that adds up to the mean of the outages' excess over d, whose second
derivative counts the outages of that length.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from typing import assert_never

import numpy as np

from reldsl import limits
from reldsl.array_types import Floats
from reldsl.engines.events.absences import Absences
from reldsl.engines.input_summary import names_text
from reldsl.model.components import Component
from reldsl.model.structures import (
    Gate,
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


class Outages:
    """A run has `counts` outages of each of the `lengths`. The structure is flattened.

    `is_planned` says whether renewals alone were seen to stop the system. Calendars can rule that
    out, which chances cannot show.
    """

    def __init__(self, root: Structure, absences: Absences, is_planned: bool) -> None:
        self._absences = absences
        self._starts: dict[Component, tuple[Component, float]] = {}
        self._circuit = StructureFunction.of(self._as_gates(root))
        limits.enforce(self._circuit.size, _MOST_STEPS, "steps to forecast outages", "")
        failed = np.array([self._failed(unit).ravel() for unit in self._circuit.components])
        planned = np.array([self._planned(unit).ravel() for unit in self._circuit.components])
        self._down = np.minimum(failed + planned, 1.0)
        down = self._system(self._down)
        if planned.any() and not is_planned:
            down = np.maximum(down - self._system(planned), 0.0)
        lengths = absences.lengths
        longer = -np.diff(down * (absences.horizon - lengths)) / np.diff(lengths)
        self.lengths = lengths[1:]
        self.counts: Floats = np.maximum(-np.diff(longer, append=0.0), 0.0)

    def _as_gates(self, root: Structure) -> Structure:
        """A group becomes a vote, and a start that may fail a unit in series with the spare."""
        plain: dict[Structure, Structure] = {}
        for part in map(as_flat, walk(root)):
            members = [plain[member] for member in members_of(part)]
            if isinstance(part, Standby) and part.switch < 1:
                for place in range(part.need, len(members)):
                    unit = components_of(part.members[place])[0]
                    start = replace(unit)
                    self._starts[start] = unit, 1 - part.switch
                    members[place] = Gate(2, (members[place], start))
            match part:
                case Component():
                    plain[part] = part
                case Gate() | Standby() | Sharing():
                    plain[part] = Gate(part.need, tuple(members))
                case _:
                    assert_never(part)
        return plain[root]

    def _failed(self, unit: Component) -> Floats:
        absences = self._absences
        if unit not in self._starts:
            return absences.failed_throughout(unit)
        spare, chance = self._starts[unit]
        lasts = chance * absences.longer_than(absences.breakdowns(spare).lasts)
        return np.broadcast_to(lasts[:, None], absences.starts.shape)

    def _planned(self, unit: Component) -> Floats:
        if unit in self._starts or not (unit.maintenance and unit.maintenance.maintenance):
            return np.zeros_like(self._absences.starts)
        return self._absences.down_throughout(self._absences.renewals(unit))

    def _system(self, down: Floats) -> Floats:
        """For each length, the chance that the system is down throughout a window."""
        fails = self._circuit.chances(1 - down, down).fails
        return np.asarray(fails.reshape(self._absences.starts.shape).mean(axis=1))

    def cause(self, length: float) -> str:
        """The units that matter most to outages of that length, and what they wait for."""
        absences = self._absences
        place = max(int(np.searchsorted(absences.lengths, length)) - 1, 0)
        down = self._down.reshape(-1, *absences.starts.shape)[:, place]
        shares = (self._circuit.birnbaum(1 - down, down) * down).sum(axis=1)
        by_unit: Counter[Component] = Counter()
        for unit, share in zip(self._circuit.components, shares, strict=True):
            by_unit[self._starts.get(unit, (unit,))[0]] += share
        least = _LEADING_SHARE * max(by_unit.values())
        units = [unit for unit, share in by_unit.items() if share >= least]
        awaited = dict.fromkeys(
            resource.name
            for unit in units
            for resource in (unit.maintenance.resources if unit.maintenance else ())
            if absences.longer_than(absences.wait(unit, resource))[place]
            > _LEADING_SHARE * absences.longer_than(absences.breakdowns(unit).lasts)[place]
        )
        names = names_text(unit.name for unit in units)
        return f"{names} (waiting for {names_text(awaited)})" if awaited else names
