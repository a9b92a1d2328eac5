"""The exact shares of a mission's failures by cause. docs/methods/missions.md gives the method.

The cause is the failure that took down the structure of the fatal phase, even in an earlier one.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from reldsl import limits
from reldsl.array_types import Bools, Floats
from reldsl.engines.missions.phase_events import BasicEvents, all_of, gained, substituted
from reldsl.model.components import Component
from reldsl.model.structures import Structure
from reldsl.structure.probability import StructureFunction

_NODES, _WEIGHTS = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3), np.array([0.5, 0.5])
_TOLERANCE = 1e-8
_LARGEST_SHARE_IN_A_CELL = 0.25
_ONE_INSTANT = 1e-12
_MOST_HALVINGS = 120
_MOST_STEPS = 1_000_000_000


def cause_shares(events: BasicEvents, unreliability: float) -> dict[str, float]:
    """Each cause's share of the failures. A common cause is reported under its own name."""
    integrals = [_FatalPhase(events, phase) for phase in range(len(events.roots))]
    budget = _Budget()
    chances = np.maximum(sum(one.by_event(unreliability, budget) for one in integrals), 0.0)
    shares: dict[str, float] = defaultdict(float)
    for event, chance in zip(events.events, (chances / chances.sum()).tolist(), strict=True):
        shares[event.name] += chance
    return shares


class _Budget:
    """Counts the arithmetic, since the causes are not worth a long wait."""

    steps = 0

    def spend(self, steps: int) -> None:
        self.steps += steps
        limits.enforce(self.steps, _MOST_STEPS, "steps of arithmetic", "use `simulate`")


class _Cells(NamedTuple):
    """Intervals of time (columns), with each event's cumulative hazard at their two ends."""

    start: Floats
    end: Floats
    before: Floats
    after: Floats

    def where(self, chosen: Bools) -> _Cells:
        return _Cells(*(array[..., chosen] for array in self))

    def part_way(self, share: float) -> Floats:
        """The cumulative hazards once each event has had this share of its failures in the cell."""
        return self.before - np.log1p(share * np.expm1(-gained(self.before, self.after)))


class _FatalPhase:
    """G(s): the chance that the earlier phases succeed, and this one's structure works at time s.

    All that G loses up to the end of the phase is the chance that the mission ends in it. Each
    stretch of an event is split in two at s, so that the loss can be put down to the events.
    """

    def __init__(self, events: BasicEvents, phase: int) -> None:
        self._events, self._end = events, phase + 1
        pieces: dict[Component, tuple[int, int, int, int]] = {}
        alive: list[dict[Component, Structure]] = [{} for _ in range(phase + 1)]
        for row, (event, all_uses) in enumerate(zip(events.events, events.uses, strict=True)):
            uses = [one for one in all_uses if one <= phase]
            whole: list[Structure] = []
            up_to_s: list[Structure] = []
            for before, use in zip([-1, *uses], uses, strict=False):
                early, late = replace(event), replace(event)
                pieces[early] = row, before + 1, use + 1, int(phase in uses)
                pieces[late] = row, before + 1, use + 1, -1
                whole = [all_of([*whole, early, late] if phase in uses else [*whole, early])]
                up_to_s = [all_of([*up_to_s, early])]
                alive[use][event] = up_to_s[0] if use == phase else whole[0]
        roots = [substituted(root, own) for root, own in zip(events.roots, alive, strict=False)]
        self._function = StructureFunction.of(all_of([*roots[:-1][::-1], roots[-1]]))
        # A sign of 1 is the piece before s, -1 the piece after s, and 0 a stretch that is whole.
        rows, starts, ends, signs = np.array([pieces[one] for one in self._function.components]).T
        self._rows, self._signs = rows, signs[:, None]
        self._low, self._high = (events.at_edges[rows, edge][:, None] for edge in (starts, ends))

    def by_event(self, scale: float, budget: _Budget) -> Floats:
        """The chance that each event ends the mission in this phase, by adaptive halving."""
        events = self._events
        edges = np.append(0.0, events.mission.edges[: self._end + 1])
        levels = events.cum_hazards(edges)
        levels[:, 0] = 0.0  # The first cell holds the failures at time 0.
        cells = _Cells(edges[:-1], edges[1:], levels[:, :-1], levels[:, 1:])
        most = -np.expm1(-levels[:, -1:]) * _LARGEST_SHARE_IN_A_CELL
        coarse, total = self._losses(cells, budget), np.zeros(len(events.events))
        for _ in range(_MOST_HALVINGS):
            halves = self._halved(cells)
            fine = self._losses(halves, budget)
            both = np.add(*np.split(fine, 2, axis=1))
            failed = np.exp(-cells.before) * -np.expm1(-gained(cells.before, cells.after))
            is_open = (np.abs(both - coarse).sum(axis=0) > _TOLERANCE * scale) | np.any(
                failed > most, axis=0
            )
            total += (both + (both - coarse) / 3)[:, ~is_open].sum(axis=1)
            cells, coarse = halves.where(np.tile(is_open, 2)), fine[:, np.tile(is_open, 2)]
            if not is_open.any():
                break
        return np.asarray(total + coarse.sum(axis=1))

    def _halved(self, cells: _Cells) -> _Cells:
        """The first halves, then the second. Failures at one instant come in a random order."""
        middle = (cells.start + cells.end) / 2
        is_instant = cells.end - cells.start <= _ONE_INSTANT * cells.end
        levels = np.where(is_instant, cells.part_way(0.5), self._events.cum_hazards(middle))
        first = cells._replace(end=middle, after=levels)
        second = cells._replace(start=middle, before=levels)
        return _Cells(*map(np.hstack, zip(first, second, strict=True)))

    def _losses(self, cells: _Cells, budget: _Budget) -> Floats:
        """What G loses by each event in each cell, if their failures there keep in step."""
        budget.spend(2 * len(_NODES) * len(cells.start) * self._function.size)
        losses = np.zeros_like(cells.before)
        dying = -np.expm1(-gained(cells.before, cells.after))[self._rows]
        low, high, signs = self._low, self._high, self._signs
        inside = (cells.before[self._rows] >= low) & (cells.before[self._rows] < high)
        for node, weight in zip(_NODES.tolist(), _WEIGHTS.tolist(), strict=True):
            s = np.where(signs == 0, high, np.clip(cells.part_way(node)[self._rows], low, high))
            cum_hazards = np.where(signs < 0, gained(s, high), gained(low, s))
            works = np.exp(-cum_hazards)
            critical = self._function.birnbaum(works, -np.expm1(-cum_hazards))
            rates = signs * inside * critical * works * dying / (1 - node * dying)
            np.add.at(losses, self._rows, weight * rates)
        return losses
