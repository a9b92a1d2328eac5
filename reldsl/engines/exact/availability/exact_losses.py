"""Production, avoidable loss and avoidable downtime of independent components, by quadrature.

A part's avoidable downtime is the integral of its unavailability times its Birnbaum importance.
Each level of the flow is a structure of its own, whose downtime loses the step up to that level.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from reldsl.array_types import Floats
from reldsl.cancellation import checkpoint
from reldsl.diagnostics import error
from reldsl.engines.exact.availability.time_integrals import Rows, System
from reldsl.engines.exact.skipped_measures import SkippedMeasures
from reldsl.estimates import Estimate
from reldsl.model.components import Component
from reldsl.model.targets import Lifetime
from reldsl.numerics.chebyshev import ChebyshevGrid
from reldsl.numerics.subdivision import Subdivision
from reldsl.processes.renewal_equation.grid_convolution import ROUNDING
from reldsl.structure.flow_levels import level_label
from reldsl.structure.flow_thresholds import BypassedStructure
from reldsl.structure.probability import StructureFunction
from reldsl.vocabulary import measures

_TOLERANCE = 1e-6
_NUMBERS_AT_ONCE = 1 << 21
_MOST_PANELS = 200_000
_FINE, _COARSE = ChebyshevGrid(17), ChebyshevGrid(9)


class Losses(NamedTuple):
    """The rows of production and of single parts. `lost` is None without capacities."""

    production: list[Estimate]
    of_parts: list[Estimate]
    lost: float | None
    notes: list[str]


class LossModel:
    """The structures behind a target's losses. Capacities that are too much for it raise at once.

    `system` is the target's own structure function.
    """

    def __init__(self, target: Lifetime, system: System) -> None:
        self._system, self._bypassed = system, BypassedStructure(target.structure)
        components = system.structure_function.components
        self._parts = [*components, *self._bypassed.bypasses.values()]
        self._places = {part: place for place, part in enumerate(self._parts)}
        # A bypass has always failed. Its row comes after those of the kinds of component.
        self._kinds = np.append(system.kinds, np.full(len(self._parts) - len(components), -1))
        self._levels: Mapping[float, StructureFunction] | None = None
        if target.has_capacities:
            reaching = self._bypassed.reaching()
            self._levels = {level: StructureFunction.of(one) for level, one in reaching.items()}

    def losses(self, down: Rows, edges: Floats) -> Losses:
        """Integrate from the first to the last of the edges, on which `down` may jump."""
        production, of_parts, lost, skipped = [], [], None, SkippedMeasures()
        if self._levels is not None:
            horizon, levels = float(edges[-1]), np.array([0.0, *self._levels])
            steps = np.diff(levels)
            below, avoidable = self._integrate([*self._levels.values()], steps, down, edges)
            lost = min(float(steps @ below + (1 - levels[-1]) * horizon), horizon)
            production = _production_rows(levels, below / horizon, lost / horizon)
            of_parts = self._rows(measures.AVOIDABLE_LOSS, avoidable)
            skipped.notes.append(
                f"left out: {measures.PRODUCTION_QUANTILE}, which `simulate` gives"
            )
        with skipped.trying(measures.AVOIDABLE_DOWNTIME):
            function = self._system.structure_function
            if self._bypassed.bypasses:
                function = StructureFunction.of(self._bypassed.working())
            avoidable = self._integrate([function], np.ones(1), down, edges)[1]
            of_parts += self._rows(measures.AVOIDABLE_DOWNTIME, avoidable)
        return Losses(production, of_parts, lost, skipped.notes)

    def lost_share(self, down: Rows, unavailability: Callable[[System, Rows], float]) -> float:
        """The share of the demand that is lost, given how to find any structure's unavailability.

        Without capacities it is the target's unavailability.
        """
        if self._levels is None:
            return unavailability(self._system, down)
        lost, below = 0.0, 0.0
        for level, function in self._levels.items():
            kinds = self._kinds[self._places_of(function.components)]
            lost += (level - below) * unavailability(
                System(function, kinds), lambda t: _with_bypasses(down(t))
            )
            below = level
        return lost + (1 - below)

    def _rows(self, measure: str, values: Floats) -> list[Estimate]:
        pairs = zip(self._parts, values.clip(0).tolist(), strict=True)
        return [Estimate(measure, None, part.name, value) for part, value in pairs]

    def _integrate(
        self, functions: Sequence[StructureFunction], weights: Floats, down: Rows, edges: Floats
    ) -> tuple[Floats, Floats]:
        """The downtime of each structure, and each part's weighted sum of avoidable downtimes."""
        margin, most = 3 * ROUNDING * edges[-1], _MOST_PANELS
        totals, panels = np.zeros(len(functions) + len(self._parts)), Subdivision(edges)
        at_once = max(_NUMBERS_AT_ONCE // (len(totals) * len(_FINE.nodes)), 1)
        for starts, ends in panels:
            if (most := most - len(starts)) < 0:
                message = "the availability jumps too often for `exact` to integrate the losses"
                raise error("not-exact", message, "use `simulate`, or a shorter horizon")
            again = []
            for first in range(0, len(starts), at_once):
                checkpoint()
                widths = (ends - starts)[first : first + at_once]
                t = starts[first : first + at_once, None] + np.outer(widths - margin, _FINE.nodes)
                values = self._at(functions, weights, down(t.ravel())).reshape(-1, *t.shape)
                fine = values @ _FINE.weights * widths
                errors = np.abs(fine - values[..., ::2] @ _COARSE.weights * widths).sum(axis=0)
                allowed = _TOLERANCE * (fine.sum(axis=0) + 1e-3 * (totals.sum() + fine.sum()))
                again.append((errors > allowed) & (widths > 16 * margin))
                totals += fine[:, ~again[-1]].sum(axis=1)
            panels.split(np.concatenate(again), 3)
        return totals[: len(functions)], totals[len(functions) :]

    def _at(
        self, functions: Sequence[StructureFunction], weights: Floats, kinds_down: Floats
    ) -> Floats:
        times = kinds_down.shape[1]
        down = _with_bypasses(kinds_down)[self._kinds]
        systems, avoidable = np.empty((len(functions), times)), np.zeros_like(down)
        for row, (function, weight) in enumerate(zip(functions, weights, strict=True)):
            places = self._places_of(function.components)
            for block in function.blocks(times):
                fails = down[places, block]
                table = function.table(1 - fails, fails)
                systems[row, block] = table.fails[function.top]
                avoidable[places, block] += weight * fails * function.critical(table)
        return np.vstack([systems, avoidable])

    def _places_of(self, components: Sequence[Component]) -> list[int]:
        return [self._places[component] for component in components]


def _with_bypasses(kinds_down: Floats) -> Floats:
    return np.vstack([kinds_down, np.ones(kinds_down.shape[1])])


def _production_rows(levels: Floats, below: Floats, lost_share: float) -> list[Estimate]:
    """`below` is the fraction of the time under each level but 0. Empty levels have no row."""
    up_to = np.append(below, 1.0)
    shares = np.diff(up_to, prepend=0.0)
    return [
        Estimate(measures.PRODUCTION_AVAILABILITY, None, None, 1 - lost_share),
        *(
            Estimate(measures.CAPACITY_PROBABILITY, level_label(level), None, share)
            for level, share, most in zip(levels.tolist(), shares.tolist(), up_to, strict=True)
            if share > 1e-13 * most
        ),
    ]
