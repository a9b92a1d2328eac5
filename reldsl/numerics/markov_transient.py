"""Values over time of a continuous-time Markov chain: at a time, and accumulated up to it.

Both methods add only terms that are not negative, so a tiny probability keeps its digits. Small
chains square their matrix of transition probabilities, whatever their stiffness. Large ones use
uniformization (Jensen's method), until the distribution has settled.
"""

from __future__ import annotations

import math
import threading
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from reldsl.array_types import Bools, Floats
from reldsl.cancellation import checkpoint
from reldsl.lazy import lazy
from reldsl.numerics.markov_stationary import Matrix, off_diagonal, unsolved
from reldsl.numerics.poisson_mixing import StepTable, window
from reldsl.numerics.probabilities import floats

_FEW_STATES, _MOST_DENSE_STATES = 250, 1_500
_MOST_DENSE_CELLS = 80_000_000
_MOST_STEPS, _MOST_WORK, _MOST_STORED = 1_000_000, 4e9, 30_000_000
_SETTLED, _MASS_ERROR = 1e-13, 1e-9
# A small chain takes this many single steps, which serve the times up to so many mean steps.
_SINGLE_STEPS, _SHORT_TIME, _MOST_DEPTH = 512, 220, 100
_STEPS_AT_ONCE, _CELLS_AT_ONCE = 32, 1 << 18
_NEGLIGIBLE, _VISIBLE_DECAY, _FASTEST = 1e-40, 1e-6, 1e250
# The shortest matrix spans 2^5 mean steps of the uniformized chain. A series gives the remainder.
_FIRST_LEVEL, _MATRIX_TERMS = 5, 20


class Transient:
    """The expected rewards of a chain over time.

    `rates` holds the rates between states; its diagonal is ignored. `start` has the probabilities
    at time 0, and `rewards` a row for each state and a column, not negative, for each measure.
    `exits` is each state's rate of leaving the chain for good. With `exits` as a reward too, `at`
    gives the density of the time of leaving, and `accumulated` its distribution function.
    """

    def __init__(
        self,
        rates: Matrix | Floats,
        start: Floats,
        rewards: Matrix | Floats,
        exits: Floats | None = None,
    ) -> None:
        few = len(start) <= _FEW_STATES
        chain = _dense(rates) * (1 - np.eye(len(start))) if few else off_diagonal(rates)
        exits = np.zeros(len(start)) if exits is None else exits
        leaving = chain.sum(axis=1) + exits
        # The margin keeps the diagonal clear of 0, where it would lose digits or never settle.
        self.rate = 1.05 * float(leaving.max(initial=0.0)) or 1.0
        """The rate of the uniformized chain, a little above that of the fastest state."""
        if self.rate > _FASTEST * max(float(leaving.min(where=leaving > 0, initial=1e50)), 1.0):
            raise unsolved(len(start), "its rates are too large for floating point")
        diagonal = self.rate - leaving
        staying: Any = np.diag(diagonal) if few else sparse.diags_array(diagonal)
        self._given = _Steps((chain + staying) / self.rate, start, rewards, exits / self.rate)
        self._latest: tuple[bytes, Floats, Floats] = b"", np.empty((0, 0)), np.empty((0, 0))
        self._method: _Squaring | _Uniformization
        self._method = _Squaring(*self._given) if few else _Uniformization(*self._given)

    def at(self, times: Floats) -> Floats:
        """The expected rewards at finite times: a row for each time, a column for each measure."""
        return self.both(times)[0]

    def accumulated(self, times: Floats) -> Floats:
        """The integrals of `at` from 0 to each time."""
        return self.both(times)[1]

    def both(self, times: Floats, measures: int | None = None) -> tuple[Floats, Floats]:
        """The results of `at` and of `accumulated`, for all measures or for the first few."""
        measures = measures or self._given.rewards.shape[1]
        with np.errstate(all="ignore"), _LOCK:
            # A law is asked for its hazard and its cumulative hazard at the same times.
            asked, values, sums = self._latest
            if asked != (key := floats(times).tobytes()) or values.shape[1] < measures:
                values, sums = self._solved(floats(times), measures)
                self._latest = key, values, sums
            return values[:, :measures].copy(), sums[:, :measures] / self.rate

    def _solved(self, times: Floats, measures: int) -> tuple[Floats, Floats]:
        steps = np.fmin(np.fmax(times * self.rate, 0.0), 1e300)
        longest = float(steps.max(initial=0.0))
        while not self._method.reaches(longest):
            size = len(self._given.start)
            if size > _MOST_DENSE_STATES or isinstance(self._method, _Squaring):
                raise unsolved(size, "its rates are too far apart for so long a time")
            self._method = _Squaring(*self._given)
        since, decay = self._method.settled
        if longest <= since:
            return self._method.solve(steps, measures)
        early, which = np.unique(np.minimum(steps, since), return_inverse=True)
        values, sums = (table[which] for table in self._method.solve(early, measures))
        later = (steps - early[which])[:, None]
        sums += values * (-np.expm1(-decay * later) / decay if decay else later)
        return values * np.exp(-decay * later), sums


# Both methods extend what they have stored, and a law may be asked by several threads.
_LOCK = threading.RLock()


class _Steps(NamedTuple):
    """A uniformized chain: `step` and `exits` hold the probabilities of one step."""

    step: Matrix | Floats
    start: Floats
    rewards: Matrix | Floats
    exits: Floats


class _Settled(NamedTuple):
    """From `since` steps on, the probabilities keep their ratios and fall at the rate `decay`."""

    since: float = math.inf
    decay: float = 0.0


def _common_decay(
    step: Matrix | Floats, exits: Floats, vector: Floats, live: Bools
) -> float | None:
    """The rate at which the live states lose probability, or None if they may differ in it.

    Separate classes of states can look settled only because all of them decay very slowly.
    """
    if not exits[live].any():
        return 0.0
    decay = float(vector @ exits / vector.sum())
    if decay > _VISIBLE_DECAY:
        return decay
    links = sparse.csr_array(step)[live][:, live]
    classes = csgraph.connected_components(links, connection="strong")[0]
    return decay if classes == 1 else None


def _dense(matrix: Matrix | Floats) -> Floats:
    return floats(matrix if isinstance(matrix, np.ndarray) else matrix.toarray())


def _after_each_step(step: Matrix | Floats, start: Floats) -> Floats:
    """The probabilities after each of the single steps."""
    vectors = np.empty((_SINGLE_STEPS, len(start)))
    vectors[0], known = start, 1
    while known < _SINGLE_STEPS:
        if isinstance(step, np.ndarray):  # The steps so far, taken once more, double their number.
            vectors[known : 2 * known] = vectors[:known] @ step
            known, step = 2 * known, step @ step
        else:
            vectors[known] = vectors[known - 1] @ step
            known += 1
    return vectors


class _Squaring:
    """Scaling and squaring. Times are in mean steps, and one more state takes the exits."""

    def __init__(
        self, step: Matrix | Floats, start: Floats, rewards: Matrix | Floats, exits: Floats
    ) -> None:
        size = len(start)
        whole = np.zeros((size + 1, size + 1))
        whole[:size, :size], whole[:size, size], whole[size, size] = _dense(step), exits, 1.0
        self._step = sparse.csr_array(whole) if size > _FEW_STATES else whole
        self._rewards = np.vstack([_dense(rewards), np.zeros(rewards.shape[1])])
        self._powers = _after_each_step(self._step, np.append(start, 0.0))
        self._depth = min(size, _MOST_DEPTH)
        self._short = StepTable(self._powers @ self._rewards, self._depth)
        self._matrices: list[Floats] = []
        self._integrals: list[Floats] = []
        self._given_step, self._exits, self._last = step, exits, start
        self.settled = _Settled()

    def reaches(self, steps: float) -> bool:
        """Square as often as this time needs, and say whether that was within the limit."""
        if steps <= _SHORT_TIME:
            return True
        while min(steps, self.settled.since) >= 2.0 ** (_FIRST_LEVEL + len(self._matrices)):
            if len(self._matrices) * len(self._rewards) ** 2 > _MOST_DENSE_CELLS:
                return False
            self._add_level()
            self._review()
        return True

    def _review(self) -> None:
        """It has settled if the ratios of the probabilities are those of half the time."""
        before, vector = self._last, (self._powers[0] @ self._matrices[-1])[:-1]
        self._last, mass = vector, vector.sum()
        since = 2.0 ** (_FIRST_LEVEL + len(self._matrices) - 1)
        if not mass:
            self.settled = _Settled(since)
            return
        expected = before * (mass / before.sum())
        if (np.abs(vector - expected) <= 100 * _SETTLED * vector).all():
            decay = _common_decay(self._given_step, self._exits, vector, vector > 0)
            if decay is not None:
                self.settled = _Settled(since, decay)

    def solve(self, steps: Floats, measures: int) -> tuple[Floats, Floats]:
        long = (steps > _SHORT_TIME).nonzero()[0]
        if not len(long):
            return self._short.mixed(steps, measures)
        values, sums = self._short.mixed(np.where(steps > _SHORT_TIME, 0.0, steps), measures)
        rewards = self._rewards[:, :measures]
        values[long], sums[long] = (table @ rewards for table in self._by_squares(steps[long]))
        return values, sums

    def _by_squares(self, steps: Floats) -> tuple[Floats, Floats]:
        spans, remainders = np.divmod(steps, 2.0**_FIRST_LEVEL)
        values, sums = self._series(remainders)
        levels = int(spans.max()).bit_length()
        bits = spans // 2.0 ** np.arange(levels)[:, None] % 2 > 0
        for level in bits.any(axis=1).nonzero()[0].tolist():
            checkpoint()
            some, matrix = bits[level].nonzero()[0], self._matrices[level]
            values[some] = values[some] @ matrix
            sums[some] = self._integrals[level] + sums[some] @ matrix
        if not (np.abs(values.sum(axis=1) - self._powers[0].sum()) <= _MASS_ERROR).all():
            raise unsolved(len(self._rewards) - 1, "its probabilities do not add up")
        return values, sums

    def _series(self, steps: Floats) -> tuple[Floats, Floats]:
        return self._states.mixed(steps, len(self._rewards))

    @lazy
    def _states(self) -> StepTable:
        terms = window(2.0**_FIRST_LEVEL)[1] + 1
        return StepTable(self._powers[:terms], self._depth)

    def _add_level(self) -> None:
        size = len(self._rewards)
        if not self._matrices:
            matrix = identity = np.eye(size)
            for term in range(_MATRIX_TERMS, 0, -1):
                matrix = identity + np.asarray(self._step @ matrix) / term
            for _ in range(_FIRST_LEVEL):
                matrix = _squared(matrix)
            integral = self._series(np.array([2.0**_FIRST_LEVEL]))[1][0]
        else:
            last, before = self._matrices[-1], self._integrals[-1]
            matrix, integral = _squared(last), before + before @ last
        self._matrices.append(matrix)
        self._integrals.append(integral)


def _squared(matrix: Floats) -> Floats:
    """The square, with rows that add up to 1. Otherwise each squaring would double the error."""
    checkpoint()
    square = matrix @ matrix
    square /= square.sum(axis=1, keepdims=True)
    square[square < 1e-280] = 0.0
    return square


class _Uniformization:
    """The rewards after each step of the uniformized chain, mixed with Poisson weights.

    Once every state's probability changes by one factor in a step, the rest is a closed form.
    """

    def __init__(
        self, step: Matrix | Floats, start: Floats, rewards: Matrix | Floats, exits: Floats
    ) -> None:
        self._backward = sparse.csr_array(sparse.csr_array(step).T)
        self._rewards = sparse.csr_array(rewards.T)
        self._exits, self._vector, self._mass, self._gone = exits, start, float(start.sum()), 0.0
        self._blocks, self._taken = [np.asarray(self._rewards @ start)[None]], 1
        self._table: StepTable | None = None
        self.settled = _Settled()
        size, work = len(start), self._backward.nnz + self._rewards.nnz + 20_000
        most_work = min(_MOST_WORK, size**3) if size <= _MOST_DENSE_STATES else _MOST_WORK
        self._most = min(_MOST_STEPS, most_work / work, _MOST_STORED / rewards.shape[1])
        self._at_once = _STEPS_AT_ONCE if size * _STEPS_AT_ONCE <= _CELLS_AT_ONCE else 1

    def reaches(self, steps: float) -> bool:
        """Take the steps that this time needs, and say whether they were within the limit."""
        while self.settled.since == math.inf and self._taken <= window(steps)[1]:
            if self._taken > self._most:
                return False
            checkpoint()
            vectors = [self._vector]
            for _ in range(self._at_once):
                vectors.append(np.asarray(self._backward @ vectors[-1]))
            block = np.array(vectors)
            self._gone += float((block[:-1] @ self._exits).sum())
            self._blocks.append(np.asarray(self._rewards @ block[1:].T).T)
            self._vector, self._taken, self._table = vectors[-1], self._taken + self._at_once, None
            if self._taken % _STEPS_AT_ONCE == 1:
                self._review(vectors[-2])
        return True

    def _review(self, before: Floats) -> None:
        vector = self._vector
        vector[vector < 1e-280] = 0.0
        mass = float(vector.sum())
        if abs(mass + self._gone - self._mass) > _MASS_ERROR:
            raise unsolved(len(vector), "its probabilities do not add up")
        expected = before * (1 - float(vector @ self._exits) / (mass or 1.0))
        fading = (vector < _NEGLIGIBLE * mass) & (vector <= expected)
        steady = np.abs(vector - expected) <= _SETTLED * vector
        decay = None
        if mass < _NEGLIGIBLE:
            decay = float(vector @ self._exits) / mass if mass else 0.0
        elif (fading | steady).all():
            decay = _common_decay(self._backward, self._exits, vector, steady & (vector > 0))
        if decay is not None:
            taken = self._taken
            self.settled = _Settled(taken + 15 * math.sqrt(taken) + 250, decay)
            more = np.arange(1, window(self.settled.since)[1] - taken + 2)
            self._blocks.append(np.outer((1 - decay) ** more, self._blocks[-1][-1]))

    def solve(self, steps: Floats, measures: int) -> tuple[Floats, Floats]:
        if self._table is None:
            self._blocks = [np.vstack(self._blocks)]
            self._table = StepTable(self._blocks[0])
        return self._table.mixed(steps, measures)
