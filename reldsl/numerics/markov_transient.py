"""Values over time of a continuous-time Markov chain: at a time, and accumulated up to it.

Both methods add only terms that are not negative, so a tiny probability keeps its digits. Small
chains square their matrix of transition probabilities, whatever their stiffness. Large ones use
uniformization (Jensen's method), until the distribution has settled.
"""

from __future__ import annotations

import math
import threading
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.special import gammaln

from reldsl.array_types import Bools, Floats
from reldsl.cancellation import checkpoint
from reldsl.numerics.markov_stationary import Matrix, off_diagonal, unsolved
from reldsl.numerics.probabilities import floats

_FEW_STATES, _MOST_DENSE_STATES = 250, 1_500
_MOST_DENSE_CELLS = 80_000_000
_MOST_STEPS, _MOST_WORK, _MOST_STORED = 1_000_000, 4e9, 30_000_000
_SETTLED, _MASS_ERROR = 1e-13, 1e-9
_SHORT_TIME = 200
_NEGLIGIBLE, _VISIBLE_DECAY = 1e-40, 1e-6
# The shortest matrix spans 2^5 mean steps of the uniformized chain. A series gives the remainder.
_FIRST_LEVEL, _MATRIX_TERMS, _VECTOR_TERMS = 5, 20, 170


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
        chain = off_diagonal(rates)
        self._exits = np.zeros(len(start)) if exits is None else exits
        leaving = chain.sum(axis=1) + self._exits
        # The margin keeps the diagonal clear of 0, where it would lose digits or never settle.
        self.rate = 1.05 * float(leaving.max(initial=0.0)) or 1.0
        """The rate of the uniformized chain, a little above that of the fastest state."""
        self._step = sparse.csr_array((chain + sparse.diags_array(self.rate - leaving)) / self.rate)
        self._given: tuple[Matrix, Floats, Matrix, Floats]
        self._given = self._step, start, sparse.csr_array(rewards), floats(self._exits / self.rate)
        few = len(start) <= _FEW_STATES
        self._method: _Squaring | _Uniformization
        self._method = _Squaring(*self._given) if few else _Uniformization(*self._given)

    def at(self, times: Floats) -> Floats:
        """The expected rewards at finite times: a row for each time, a column for each measure."""
        return self.both(times)[0]

    def accumulated(self, times: Floats) -> Floats:
        """The integrals of `at` from 0 to each time."""
        return self.both(times)[1]

    def both(self, times: Floats) -> tuple[Floats, Floats]:
        """The results of `at` and of `accumulated`, for the cost of one."""
        with np.errstate(all="ignore"), _LOCK:
            steps = np.clip(np.asarray(times, float) * self.rate, 0.0, 1e300)
            while not self._method.reaches(float(steps.max(initial=0.0))):
                size = self._step.shape[0]
                if size > _MOST_DENSE_STATES or isinstance(self._method, _Squaring):
                    raise unsolved(size, "its rates are too far apart for so long a time")
                self._method = _Squaring(*self._given)
            since, decay = self._method.settled
            early, which = np.unique(np.minimum(steps, since), return_inverse=True)
            values, sums = (table[which] for table in self._method.solve(early))
            later = (steps - early[which])[:, None]
            sums += values * (-np.expm1(-decay * later) / decay if decay else later)
            return values * np.exp(-decay * later), sums / self.rate


# Both methods extend what they have stored, and a law may be asked by several threads.
_LOCK = threading.RLock()


class _Settled(NamedTuple):
    """From `since` steps on, the probabilities keep their ratios and fall at the rate `decay`."""

    since: float = math.inf
    decay: float = 0.0


def _common_decay(step: Matrix, exits: Floats, vector: Floats, live: Bools) -> float | None:
    """The rate at which the live states lose probability, or None if they may differ in it.

    Separate classes of states can look settled only because all of them decay very slowly.
    """
    if not exits[live].any():
        return 0.0
    decay = float(vector @ exits / vector.sum())
    if decay > _VISIBLE_DECAY:
        return decay
    classes = csgraph.connected_components(step[live][:, live], connection="strong")[0]
    return decay if classes == 1 else None


def _poisson(counts: Floats, means: Floats) -> Floats:
    return np.asarray(
        np.exp(np.where(counts > 0, counts * np.log(means), 0.0) - means - gammaln(counts + 1))
    )


class _Squaring:
    """Scaling and squaring. Times are in mean steps, and one more state takes the exits."""

    def __init__(self, step: Matrix, start: Floats, rewards: Matrix, exits: Floats) -> None:
        size = len(start)
        whole = np.zeros((size + 1, size + 1))
        whole[:size, :size], whole[:size, size], whole[size, size] = step.toarray(), exits, 1.0
        self._step = sparse.csr_array(whole) if size > _FEW_STATES else whole
        self._rewards = np.vstack([rewards.toarray(), np.zeros(rewards.shape[1])])
        powers = [np.append(start, 0.0)]
        for _ in range(_VECTOR_TERMS):
            powers.append(powers[-1] @ whole)
        self._powers = np.array(powers)
        self._matrices: list[Floats] = []
        self._integrals: list[Floats] = []
        self._sparse_step, self._exits, self._last = step, exits, start
        self.settled = _Settled()

    def reaches(self, steps: float) -> bool:
        """Square as often as this time needs, and say whether that was within the limit."""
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
            decay = _common_decay(self._sparse_step, self._exits, vector, vector > 0)
            if decay is not None:
                self.settled = _Settled(since, decay)

    def solve(self, steps: Floats) -> tuple[Floats, Floats]:
        spans, remainders = np.divmod(steps, 2.0**_FIRST_LEVEL)
        values, sums = self._series(remainders)
        for matrix, integral in zip(self._matrices, self._integrals, strict=True):
            if not spans.any():
                break
            checkpoint()
            spans, bits = np.divmod(spans, 2)
            if len(some := np.flatnonzero(bits)):
                values[some] = values[some] @ matrix
                sums[some] = integral + sums[some] @ matrix
        if not (np.abs(values.sum(axis=1) - self._powers[0].sum()) <= _MASS_ERROR).all():
            raise unsolved(len(self._rewards) - 1, "its probabilities do not add up")
        return values @ self._rewards, sums @ self._rewards

    def _series(self, steps: Floats) -> tuple[Floats, Floats]:
        weights = _poisson(np.arange(len(self._powers) + 1.0), steps[:, None])
        beyond = np.cumsum(weights[:, :0:-1], axis=1)[:, ::-1]
        return weights[:, :-1] @ self._powers, beyond @ self._powers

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

    def __init__(self, step: Matrix, start: Floats, rewards: Matrix, exits: Floats) -> None:
        self._backward, self._rewards = sparse.csr_array(step.T), sparse.csr_array(rewards.T)
        self._exits, self._vector, self._mass, self._gone = exits, start, float(start.sum()), 0.0
        self._rows = [np.asarray(self._rewards @ start)]
        self._table = self._sums = np.empty((0, 0))
        self.settled = _Settled()
        size, work = len(start), step.nnz + rewards.nnz + 20_000
        most_work = min(_MOST_WORK, size**3) if size <= _MOST_DENSE_STATES else _MOST_WORK
        self._most = min(_MOST_STEPS, most_work / work, _MOST_STORED / rewards.shape[1])

    def reaches(self, steps: float) -> bool:
        """Take the steps that this time needs, and say whether they were within the limit."""
        while self.settled.since == math.inf and len(self._rows) <= _window(steps)[1]:
            if len(self._rows) > self._most:
                return False
            checkpoint()
            before, self._vector = self._vector, np.asarray(self._backward @ self._vector)
            self._gone += float(before @ self._exits)
            self._rows.append(np.asarray(self._rewards @ self._vector))
            if len(self._rows) % 32 == 0:
                self._review(before)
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
            taken = len(self._rows)
            self.settled = _Settled(taken + 15 * math.sqrt(taken) + 250, decay)
            more = np.arange(1, _window(self.settled.since)[1] - taken + 2)
            self._rows += list(np.outer((1 - decay) ** more, self._rows[-1]))

    def solve(self, steps: Floats) -> tuple[Floats, Floats]:
        if len(self._table) != len(self._rows):
            self._table = np.array(self._rows)
            self._sums = np.vstack([0 * self._table[:1], np.cumsum(self._table[:-1], axis=0)])
        values, sums = np.empty((2, len(steps), self._table.shape[1]))
        # Short times share one window, which saves a loop over them.
        short = np.flatnonzero(steps <= _SHORT_TIME)
        for some in np.array_split(short, len(short) // 1000 + 1) if len(short) else ():
            counts = np.arange(_window(float(steps[some].max()))[1] + 1.0)
            weights = _poisson(counts, steps[some, None])
            weights /= weights.sum(axis=1, keepdims=True)
            values[some] = weights @ self._table[: len(counts)]
            sums[some] = weights @ self._sums[: len(counts)]
        for row in np.flatnonzero(~(steps <= _SHORT_TIME)).tolist():
            checkpoint()
            mean = float(steps[row])
            first, last = _window(mean)
            weights = _poisson(np.arange(first, last + 1.0), np.array(mean))
            weights /= weights.sum()
            values[row] = weights @ self._table[first : last + 1]
            sums[row] = weights @ self._sums[first : last + 1]
        return values, sums


def _window(mean: float) -> tuple[int, int]:
    """The counts outside which a Poisson law has a probability below 1e-40."""
    reach = 14 * math.sqrt(mean)
    return max(int(mean - reach), 0), int(mean + reach) + 70
