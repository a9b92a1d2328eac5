"""Integrates a system's unavailability, and its rate of failing, over time."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.polynomial import chebyshev

from reldsl import cancellation
from reldsl.array_types import Floats, Ints
from reldsl.diagnostics import error
from reldsl.numerics.probabilities import floats, subdivided
from reldsl.processes.renewal_equation.convolution import ROUNDING
from reldsl.structure.probability import StructureFunction

Rows: TypeAlias = Callable[[Floats], Floats]
"""For these times, a row for each kind of unit."""

_TOLERANCE = 1e-7
_NUMBERS_AT_ONCE = 1 << 21
_MOST_PANELS = 100_000
_MOST_PANELS_BY_COMPONENTS = 20_000_000


class _Rule(NamedTuple):
    """Clenshaw-Curtis on (0, 1): weights, and the matrix that gives weighted slopes."""

    weights: Floats
    slopes: Floats

    @classmethod
    def of(cls, points: int) -> _Rule:
        nodes, unit = chebyshev.chebpts2(points), np.eye(points)
        to_series = np.linalg.inv(chebyshev.chebvander(nodes, points - 1))
        weights = chebyshev.chebval(1.0, chebyshev.chebint(unit, lbnd=-1)) @ to_series
        slopes = chebyshev.chebval(nodes, chebyshev.chebder(unit)).T @ to_series
        return cls(weights / 2, (weights[:, None] * slopes).T)


_NODES = (chebyshev.chebpts2(17) + 1) / 2
_RULES = (_Rule.of(17), slice(None)), (_Rule.of(9), slice(None, None, 2))


class System(NamedTuple):
    """`kinds[i]` is the row that stands for the circuit's component i."""

    circuit: StructureFunction
    kinds: Ints

    def down(self, units_down: Floats) -> Floats:
        parts = np.array_split(units_down, self.batches(units_down.shape[1]), axis=1)
        chances = (self.circuit.chances(1 - part[self.kinds], part[self.kinds]) for part in parts)
        return np.concatenate([down for _, down in chances])

    def batches(self, times: int) -> int:
        return min(1 + times * len(self.kinds) // _NUMBERS_AT_ONCE, times)


class Integrals(NamedTuple):
    """The downtime, the failures that each component causes, and all failures by the `ends`."""

    downtime: float
    caused: Floats
    ends: Floats
    failures: Floats


def integrate(
    system: System, down: Rows, failures: Rows | None, edges: Floats, with_causes: bool = False
) -> Integrals:
    """Panels are split until two rules agree. The functions may jump on the edges.

    A component fails the system at its own rate of failing, times the chance that it is critical.
    Its count of `failures` never falls, so no burst of them can hide between two nodes.
    """
    margin = 3 * ROUNDING * edges[-1]
    edges = edges[np.append(np.diff(edges) > 4 * margin, True)]
    starts, ends = edges[:-1], edges[1:]
    counts = failures(edges[-1:]) if failures else np.empty((0, 1))
    most = min(_MOST_PANELS, _MOST_PANELS_BY_COMPONENTS // len(system.kinds))
    totals, caused, done = np.zeros(2), np.zeros(len(system.kinds)), []
    while starts.size:
        if (most := most - len(starts)) < 0:
            message = "the availability jumps too often for `exact` to integrate it"
            raise error("not-exact", message, "use `simulate`, or a shorter horizon")
        batches = min(system.batches(len(starts) * len(_NODES)), len(starts))
        parts = [
            _Panels(system, down, failures, part, margin, with_causes).by_both_rules()
            for part in np.array_split(floats([starts, ends]), batches, axis=1)
        ]
        fine, coarse = np.concatenate(parts, axis=2)
        wholes, levels, own = np.split(fine, [2, 2 + len(counts)])
        errors = np.abs(fine - coarse)
        allowed = _TOLERANCE * (np.abs(wholes) + 1e-3 * (totals + wholes.sum(axis=1))[:, None])
        again = (errors[:2] > allowed).any(axis=0)
        again |= (errors[2 : 2 + len(counts)] > 1e-4 * levels + 10 * _TOLERANCE * counts).any(
            axis=0
        )
        again &= ends - starts > 16 * margin
        totals += wholes[:, ~again].sum(axis=1)
        caused += own[:, ~again].sum(axis=1) if with_causes else 0.0
        done.append(floats([ends, wholes[1]])[:, ~again])
        starts, ends = subdivided(starts[again], ends[again], 3)
    ends, gains = np.hstack(done)
    order = np.argsort(ends)
    return Integrals(float(totals[0]), caused.clip(0), ends[order], np.cumsum(gains[order]))


class _Panels:
    def __init__(
        self,
        system: System,
        down: Rows,
        failures: Rows | None,
        panels: Floats,
        margin: float,
        with_causes: bool,
    ) -> None:
        cancellation.checkpoint()
        starts, ends = panels
        self._widths, self._kinds = ends - starts, system.kinds
        t = starts[:, None] + np.outer(self._widths - margin, _NODES)
        shape = (-1, *t.shape)
        units_down = down(t.ravel())
        self._down = system.down(units_down).reshape(t.shape)
        counts = failures(t.ravel()).reshape(shape) if failures else np.empty((0, *t.shape))
        self._gained = (counts - counts[..., :1]) * (self._widths / (self._widths - margin))[
            :, None
        ]
        self._critical = None
        if with_causes:
            fails = units_down[system.kinds]
            self._critical = system.circuit.birnbaum(1 - fails, fails).reshape(shape)

    def by_both_rules(self) -> Floats:
        """Rows: downtime, failures, each kind's mean gain in failures, each component's share."""
        found = []
        for rule, nodes in _RULES:
            gained, caused = self._gained[..., nodes], np.empty((0, len(self._widths)))
            if self._critical is not None:
                slopes = (gained @ rule.slopes)[self._kinds]
                caused = (self._critical[..., nodes] * slopes).sum(axis=2)
            downtime = self._down[:, nodes] @ rule.weights * self._widths
            found.append(np.vstack([downtime, caused.sum(axis=0), gained @ rule.weights, caused]))
        return floats(found)
