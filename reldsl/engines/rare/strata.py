"""A random value's law as strata, of which `rare` first picks one and then draws within it.

The strata are the values of a discrete law, the parts of a mixture, and the stretches between a
formula's landmarks. So a rare one gets its share of the runs wherever in the range it lies.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from reldsl.array_types import Floats, Ints, PerRun
from reldsl.engines.rare.tilted_uniforms import CELLS, TWISTS, Axis, Outlook, Tilted
from reldsl.formulas.random_parameters import for_runs
from reldsl.laws.discrete.finite import Constant, Discrete
from reldsl.laws.law import Law
from reldsl.laws.mixtures import Mixture
from reldsl.numerics.probabilities import floats

MOST_STRATA = 300
_MOST_ATOMS = 100
_NO_SIZES = np.zeros(CELLS)


class Stratum(NamedTuple):
    """With the probability `chance`, a value of `law` for which low < value <= high."""

    chance: PerRun
    law: Law
    low: float = -math.inf
    high: float = math.inf

    def values(self, cum_hazards: Floats) -> Floats:
        """The values at these unit exponentials."""
        if (self.low, self.high) == (-math.inf, math.inf):
            return self.law.inverse(cum_hazards)
        start, end = _cum_hazards(self.law, floats([self.low, self.high]))
        # The chance of coming below the value, or where that is near 1 the chance of the rest.
        below = np.expm1(-cum_hazards) * np.expm1(start - end)
        above = np.exp(start - end) - np.exp(-cum_hazards) * np.expm1(start - end)
        gained = np.where(below < 0.5, -np.log1p(-below), -np.log(above))
        return self.law.inverse(start + gained).clip(np.nextafter(self.low, math.inf), self.high)


def strata_of(law: Law, cuts: Floats) -> list[Stratum]:
    """A law that differs from run to run is not cut, and always has the same number of strata."""
    if isinstance(law, Discrete) and len(law.values) <= MOST_STRATA:
        total = sum(law.probabilities)
        return [
            Stratum(chance / total, Constant(value))
            for value, chance in zip(law.values, law.probabilities, strict=True)
            if np.ndim(chance) or chance > 0
        ]
    if isinstance(law, Mixture):
        return [
            one._replace(chance=weight * one.chance)
            for weight, part in zip(law.weights, law.laws, strict=True)
            for one in strata_of(part, cuts)
        ]
    if law.per_run or isinstance(law, Constant):
        return [Stratum(1.0, law)]
    edges = np.unique([-math.inf, *cuts, *_own_cuts(law), math.inf])
    cum_hazards = _cum_hazards(law, edges)
    chances = np.exp(-cum_hazards[:-1]) * -np.expm1(cum_hazards[:-1] - cum_hazards[1:])
    # A continuous law has no chance at a single value, whatever the rounding says.
    possible = (chances > 0) & (law.has_atoms | (np.nextafter(edges[:-1], math.inf) < edges[1:]))
    return [Stratum(chances[i], law, edges[i], edges[i + 1]) for i in np.flatnonzero(possible)]


def _own_cuts(law: Law) -> Iterator[float]:
    """Where a law that is built on a mixture or on listed values has its atoms and narrow parts."""
    if _has_listed_parts(law) and len(law.kinks) <= _MOST_ATOMS:
        yield from law.kinks
        yield from np.nextafter(law.atoms, -math.inf)


def _has_listed_parts(law: Law) -> bool:
    return isinstance(law, Discrete | Mixture) or any(map(_has_listed_parts, law.parts))


def _cum_hazards(law: Law, values: Floats) -> Floats:
    """H at these values, which may lie outside the law's range."""
    low, high = law.support
    inside = law.cumulative_hazard(values.clip(low, high))
    return np.select([values >= high, (values < low) | np.isinf(values)], [math.inf, 0.0], inside)


@dataclass(frozen=True, eq=False)
class Choice(Axis):
    """Its cells are strata. `chances` are theirs, or a guess where they differ from run to run."""

    variable: str
    chances: Floats

    @property
    def subject(self) -> str:
        return self.variable

    @property
    def _first(self) -> int:
        # The pilot tells runs apart best by the middle cells.
        return (CELLS - len(self.chances)) // 2

    @property
    def log_sizes(self) -> Floats:
        """Nothing, since the scene weighs each run by the chance of its stratum."""
        return _NO_SIZES

    def outlook(self, time: float, depth: float) -> Outlook:
        chances = np.zeros(CELLS)
        chances[self._first : self._first + len(self.chances)] = self.chances
        within_reach = chances > math.exp(-depth)
        safe, twisted = chances + within_reach, chances**TWISTS * within_reach
        return Outlook(safe / safe.sum(), twisted / twisted.sum(axis=1, keepdims=True))

    def drawn(
        self, strata: Sequence[Stratum], picks: Tilted, cum_hazards: Floats
    ) -> tuple[Floats, Floats]:
        """Each run's value, and the log of the true chance of its stratum."""
        values, chances = np.empty((2, len(picks.cells)))
        for cell in np.unique(picks.cells):
            runs: Ints = np.flatnonzero(picks.cells == cell)
            one = strata[cell - self._first]
            law = for_runs(one.law, runs)
            values[runs] = off_the_edge(one._replace(law=law).values(cum_hazards[runs]), law)
            chances[runs] = for_runs(one.chance, runs)
        return values, np.log(chances)


def off_the_edge(values: Floats, law: Law) -> Floats:
    """Rounding must not put a deep draw on the very edge, where a parameter may be illegal."""
    if law.has_atoms:
        return values
    return np.maximum(values, np.nextafter(law.support[0], math.inf) + 1e-150)
