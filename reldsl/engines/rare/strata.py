"""A random value's law as strata, of which `rare` first picks one and then draws within it.

The strata are the values of a discrete law, the parts of a mixture, and the stretches between a
formula's breakpoints. So a rare one gets its share of the runs wherever in the range it lies.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from reldsl.array_types import Floats, Ints, PerRun
from reldsl.engines.rare.tilted_uniforms import CELLS, TWISTS, Axis, AxisDraws, InitialProposal
from reldsl.formulas.random_parameters import for_runs
from reldsl.laws.discrete.finite import Constant, Discrete
from reldsl.laws.law import Law
from reldsl.laws.mixtures import Mixture
from reldsl.numerics.probabilities import floats

MOST_STRATA = 300
_MOST_ATOMS = 100
_NO_SIZES = np.zeros(CELLS)


class Stratum(NamedTuple):
    """A part of a law: with this `probability`, a value of `law` with low < value <= high."""

    probability: PerRun
    law: Law
    low: float = -math.inf
    high: float = math.inf

    def values(self, cum_hazards: Floats) -> Floats:
        """The values at these unit exponentials."""
        if (self.low, self.high) == (-math.inf, math.inf):
            return self.law.inverse(cum_hazards)
        start, end = _cum_hazards(self.law, floats([self.low, self.high]))
        # The probability of coming below the value, or where that is near 1 the probability of the
        # rest.
        below = np.expm1(-cum_hazards) * np.expm1(start - end)
        above = np.exp(start - end) - np.exp(-cum_hazards) * np.expm1(start - end)
        gained = np.where(below < 0.5, -np.log1p(-below), -np.log(above))
        return self.law.inverse(start + gained).clip(np.nextafter(self.low, math.inf), self.high)


def strata_of(law: Law, cuts: Floats) -> list[Stratum]:
    """Split a law into strata, at its own parts and at the `cuts`.

    A law that differs from run to run is not cut, and always has the same number of strata.
    """
    if isinstance(law, Discrete) and len(law.values) <= MOST_STRATA:
        total = sum(law.probabilities)
        return [
            Stratum(probability / total, Constant(value))
            for value, probability in zip(law.values, law.probabilities, strict=True)
            if np.ndim(probability) or probability > 0
        ]
    if isinstance(law, Mixture):
        return [
            one._replace(probability=weight * one.probability)
            for weight, part in zip(law.weights, law.laws, strict=True)
            for one in strata_of(part, cuts)
        ]
    if law.per_run or isinstance(law, Constant):
        return [Stratum(1.0, law)]
    edges = np.unique([-math.inf, *cuts, *_own_cuts(law), math.inf])
    cum_hazards = _cum_hazards(law, edges)
    probabilities = np.exp(-cum_hazards[:-1]) * -np.expm1(cum_hazards[:-1] - cum_hazards[1:])
    # A continuous law has no probability at a single value, whatever the rounding says.
    possible = (probabilities > 0) & (
        law.has_atoms | (np.nextafter(edges[:-1], math.inf) < edges[1:])
    )
    return [
        Stratum(probabilities[i], law, edges[i], edges[i + 1]) for i in np.flatnonzero(possible)
    ]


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
class StratumAxis(Axis):
    """The axis that picks a random value's stratum. Each cell is one stratum.

    `probabilities` are those of the strata, or a guess where they differ from run to run.
    """

    variable: str
    probabilities: Floats

    @property
    def subject(self) -> str:
        return self.variable

    @property
    def _first(self) -> int:
        # The pilot tells runs apart best by the middle cells.
        return (CELLS - len(self.probabilities)) // 2

    @property
    def log_sizes(self) -> Floats:
        """Zeros, since the batch weighs each run by the probability of its stratum."""
        return _NO_SIZES

    def initial_proposal(self, time: float, depth: float) -> InitialProposal:
        probabilities = np.zeros(CELLS)
        probabilities[self._first : self._first + len(self.probabilities)] = self.probabilities
        within_reach = probabilities > math.exp(-depth)
        safe, twisted = probabilities + within_reach, probabilities**TWISTS * within_reach
        return InitialProposal(safe / safe.sum(), twisted / twisted.sum(axis=1, keepdims=True))

    def drawn(
        self, strata: Sequence[Stratum], picks: AxisDraws, cum_hazards: Floats
    ) -> tuple[Floats, Floats]:
        """Each run's value, and the log of the true probability of its stratum."""
        values, probabilities = np.empty((2, len(picks.cells)))
        for cell in np.unique(picks.cells):
            runs: Ints = np.flatnonzero(picks.cells == cell)
            one = strata[cell - self._first]
            law = for_runs(one.law, runs)
            values[runs] = off_the_edge(one._replace(law=law).values(cum_hazards[runs]), law)
            probabilities[runs] = for_runs(one.probability, runs)
        return values, np.log(probabilities)


def off_the_edge(values: Floats, law: Law) -> Floats:
    """Move draws off the lower end of the support, where a parameter may be illegal."""
    if law.has_atoms:
        return values
    return np.maximum(values, np.nextafter(law.support[0], math.inf) + 1e-150)
