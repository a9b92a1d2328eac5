"""The phase-type law: the time until a Markov chain is left. This module loads SciPy."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from reldsl.array_types import Floats
from reldsl.laws.tabulated import TabulatedLaw
from reldsl.lazy import lazy
from reldsl.numerics.markov_batch import MOST_STATES, BatchMember, TinyChain, solved_together
from reldsl.numerics.markov_stationary import Matrix, Passage, first_passage, leading_to
from reldsl.numerics.markov_transient import Transient
from reldsl.numerics.probabilities import cum_hazard_from_tails, floats

_FEW_STATES = 1_000


@dataclass(frozen=True, eq=False)
class PhaseType(TabulatedLaw):
    """The time until a chain with these `rates` is left, at each state's rate in `exits`.

    The chain starts with the probabilities `start`; the rest, `at_once`, is a time of 0. The
    columns of `ways`, if given, split `exits` by the way of leaving. A law that has been added to
    its `batch` is solved together with the others there.
    """

    rates: Matrix
    start: Floats
    exits: Floats
    text: str
    at_once: float = 0.0
    ways: Matrix | None = None
    batch: PhaseTypeBatch | None = None

    @lazy
    def solution(self) -> Transient | BatchMember:
        """Its columns are the probability of being in the chain, the density, and then `ways`."""
        member = self.batch and self.batch.solution_of(self)
        return member or Transient(self.rates, self.start, self.rewards, self.exits)

    @property
    def rewards(self) -> Matrix | Floats:
        """What each state gives to each column of the solution."""
        rewards: Matrix | Floats = np.column_stack([np.ones(len(self.start)), self.exits])
        if self.ways is not None and len(self.start) <= _FEW_STATES:
            rewards = np.hstack([floats(rewards), self.ways.toarray()])
        elif self.ways is not None:
            rewards = sparse.csr_array(sparse.hstack([sparse.csr_array(rewards), self.ways]))
        return rewards

    @lazy
    def passage(self) -> Passage:
        """The moments, and the mean time in each state."""
        return first_passage(self.rates, self.start, self.exits)

    def cumulative_hazard(self, t: Floats) -> Floats:
        survival, _, failed = self._evaluated(t)
        return np.where(t >= 0, cum_hazard_from_tails(failed, np.log(survival)), 0.0)

    def hazard(self, t: Floats) -> Floats:
        survival, density, _ = self._evaluated(t)
        return np.where((t >= 0) & (survival > 0), density / survival, 0.0)

    def _evaluated(self, t: Floats) -> tuple[Floats, Floats, Floats]:
        values, sums = self.solution.both(np.ravel(t), measures=2)
        failed = np.minimum(self.at_once + sums[:, 1], 1.0)
        shape = np.shape(t)
        return values[:, 0].reshape(shape), values[:, 1].reshape(shape), failed.reshape(shape)

    @property
    def time_scale(self) -> float:
        # The median would need the table, which is slow to build. A few steps cost next to nothing.
        return 16 / self.solution.rate

    @property
    def mean(self) -> float:
        return self.passage.mean

    @property
    def sd(self) -> float:
        return self.passage.sd

    @property
    def never(self) -> float:
        return 0.0 if self._always_ends else self.passage.never

    @lazy
    def _always_ends(self) -> bool:
        return bool(leading_to(self.rates, self.exits > 0).all())

    @property
    def tail_index(self) -> float:
        return 0.0 if self.never else math.inf

    @property
    def has_atoms(self) -> bool:
        return self.at_once > 0

    @property
    def atoms(self) -> Floats:
        return floats([0.0] if self.at_once else [])

    def __str__(self) -> str:
        return self.text


class PhaseTypeBatch:
    """Laws that are asked about the same times, as the modules of one system are."""

    def __init__(self) -> None:
        self._laws: list[PhaseType] = []
        self._solutions: dict[PhaseType, BatchMember] = {}

    def add(self, law: PhaseType) -> None:
        """Take the law in, if its chain is small enough to gain."""
        if 2 * len(law.start) <= MOST_STATES:
            self._laws.append(law)

    def solution_of(self, law: PhaseType) -> BatchMember | None:
        """The law's part of a joint solution, or None if it is to be solved alone."""
        if len(self._laws) > 1:
            laws, self._laws = self._laws, []
            chains = [
                TinyChain(x.rates.toarray(), x.start, floats(x.rewards), x.exits) for x in laws
            ]
            self._solutions.update(zip(laws, solved_together(chains), strict=True))
        return self._solutions.get(law)
