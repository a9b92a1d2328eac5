"""Integrates a system's unavailability, and its rate of failing, over time."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from reldsl import cancellation
from reldsl.array_types import Floats, Ints
from reldsl.diagnostics import error
from reldsl.numerics.chebyshev import ChebyshevGrid
from reldsl.numerics.probabilities import floats
from reldsl.numerics.subdivision import Subdivision
from reldsl.processes.renewal_equation.grid_convolution import ROUNDING
from reldsl.structure.probability import StructureFunction

Rows: TypeAlias = Callable[[Floats], Floats]
"""For these times, a row for each kind of component."""

_TOLERANCE = 1e-7
_NUMBERS_AT_ONCE = 1 << 21
_MOST_PANELS = 100_000
_MOST_PANELS_BY_COMPONENTS = 20_000_000
_FINE, _COARSE = ChebyshevGrid(17), ChebyshevGrid(9)


class System(NamedTuple):
    """A structure function whose identical components share a row of input.

    `kinds[i]` is the row of component i.
    """

    structure_function: StructureFunction
    kinds: Ints

    def down(self, kinds_down: Floats) -> Floats:
        """The system's unavailability, from a row of unavailabilities for each kind."""
        parts = np.array_split(kinds_down, self.batches(kinds_down.shape[1]), axis=1)
        probabilities = (
            self.structure_function.probabilities(1 - part[self.kinds], part[self.kinds])
            for part in parts
        )
        return np.concatenate([down for _, down in probabilities])

    def batches(self, times: int) -> int:
        """The number of batches in which so many times fit in memory."""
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
    """Integrate the downtime and the failures by cause, with adaptive quadrature.

    Panels are split until two rules agree. The functions may jump on the edges.

    A component fails the system at its own rate of failing, times the probability that it is
    critical. Its count of `failures` never falls, so no burst of them can hide between two nodes.
    """
    margin = 3 * ROUNDING * edges[-1]
    edges = edges[np.append(np.diff(edges) > 4 * margin, True)]
    counts = failures(edges[-1:]) if failures else np.empty((0, 1))
    most = min(_MOST_PANELS, _MOST_PANELS_BY_COMPONENTS // len(system.kinds))
    totals, caused, panels = np.zeros(2), np.zeros(len(system.kinds)), Subdivision(edges)
    for starts, ends in panels:
        if (most := most - len(starts)) < 0:
            message = "the availability jumps too often for `exact` to integrate it"
            raise error("not-exact", message, "use `simulate`, or a shorter horizon")
        batches = min(system.batches(len(starts) * len(_FINE.nodes)), len(starts))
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
        panels.keep(~again, ends, wholes[1])
        panels.split(again, 3)
    ends, gains = panels.kept()
    return Integrals(float(totals[0]), caused.clip(0), ends, np.cumsum(gains))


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
        t = starts[:, None] + np.outer(self._widths - margin, _FINE.nodes)
        shape = (-1, *t.shape)
        kinds_down = down(t.ravel())
        self._down = system.down(kinds_down).reshape(t.shape)
        counts = failures(t.ravel()).reshape(shape) if failures else np.empty((0, *t.shape))
        self._gained = (counts - counts[..., :1]) * (self._widths / (self._widths - margin))[
            :, None
        ]
        self._critical = None
        if with_causes:
            fails = kinds_down[system.kinds]
            self._critical = system.structure_function.birnbaum(1 - fails, fails).reshape(shape)

    def by_both_rules(self) -> Floats:
        """Rows: downtime, failures, each kind's mean gain in failures, each component's share."""
        found = []
        for rule, nodes in ((_FINE, slice(None)), (_COARSE, slice(None, None, 2))):
            gained, caused = self._gained[..., nodes], np.empty((0, len(self._widths)))
            if self._critical is not None:
                slopes = (gained @ (rule.to_slopes * rule.weights))[self._kinds]
                caused = (self._critical[..., nodes] * slopes).sum(axis=2)
            downtime = self._down[:, nodes] @ rule.weights * self._widths
            found.append(np.vstack([downtime, caused.sum(axis=0), gained @ rule.weights, caused]))
        return floats(found)
