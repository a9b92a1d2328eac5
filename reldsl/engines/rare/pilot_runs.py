"""Pilot runs that shape a proposal. They are then thrown away, so the estimate stays unbiased.

The ideal proposal is the law of the axes given failure. The search starts from the twists, which
see every way to fail, and passes through the laws twists^(1 - power) ideal^power as the power rises
to 1. Each is a fixed aim, so a way to fail that one round neglects weighs more in the next.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from reldsl.array_types import Floats, Ints
from reldsl.cancellation import checkpoint
from reldsl.engines.rare.proposal import Learner, Proposal, log_total, runs_that_count
from reldsl.engines.rare.tilted_uniforms import TWISTS, Axis, Outlook, Tilted

_FIRST_RUNS = 4096
_MOST_RUNS = 1 << 17
_MOST_CELLS = 1 << 23
_MOST_ROUNDS = 60
_SETTLING_ROUNDS = 3
_FEWEST_THAT_COUNT = 100

Trial = Callable[[Mapping[Axis, Tilted], int], Floats]
"""The log of the outcome of each of so many runs, before it is weighted for these draws."""


class Tuned(NamedTuple):
    """`estimate` is rough. `share` is that of the runs that count, and 0 if too few did."""

    proposal: Proposal
    estimate: float
    share: float


class _Round(NamedTuple):
    """The runs that failed, out of `runs`, with the logs of their weighted outcomes."""

    runs: int
    cells: Ints
    logs: Floats


@dataclass(frozen=True)
class Search:
    """`batch` is the most runs to give `trial` at once."""

    outlooks: Mapping[Axis, Outlook]
    trial: Trial
    batch: int
    random: np.random.Generator

    def tuned(self) -> Tuned:
        learner = Learner(self.outlooks, self.random)
        proposal, found = learner.twists, self._round(learner.twists, _FIRST_RUNS)
        if not len(found.logs):
            safe = {axis: outlook.safe[None] for axis, outlook in self.outlooks.items()}
            return Tuned(Proposal(np.ones(1), safe), 0.0, 1.0)
        is_settled = True
        if self.outlooks:
            proposal, found, is_settled = self._settled(learner, found)
        while (counting := _counting(found)) < _FEWEST_THAT_COUNT and found.runs < self._most_runs:
            found = self._round(proposal, 2 * found.runs)
        is_sound = is_settled and counting >= _FEWEST_THAT_COUNT
        estimate = float(np.exp(np.logaddexp.reduce(found.logs)) / found.runs)
        return Tuned(proposal, estimate, is_sound * counting / found.runs)

    def _settled(self, learner: Learner, found: _Round) -> tuple[Proposal, _Round, bool]:
        """The last proposal, its round, and whether the power got to 1."""
        proposal, wanted, power, settled = learner.twists, learner.runs_wanted, 0.0, 0
        for _ in range(_MOST_ROUNDS):
            by_part = proposal.log_chances(found.cells)
            twisted = log_total(by_part[: len(TWISTS)]) - log_total(by_part)
            weights, power = _annealed(found.logs, twisted, power, wanted)
            counting = runs_that_count(weights)
            settled += power == 1
            if settled >= _SETTLING_ROUNDS and (counting > wanted or found.runs >= self._most_runs):
                break
            better = learner.improved(by_part[len(TWISTS) :], found.cells, weights)
            growth = np.clip(wanted * (1.5 if settled else 0.5) / counting, 0.7, 2)
            later = self._round(better, max(int(found.runs * growth), _FIRST_RUNS))
            if not len(later.logs):
                break
            proposal, found = better, later
        return proposal, found, power == 1

    @property
    def _most_runs(self) -> int:
        return min(_MOST_RUNS, _MOST_CELLS // max(len(self.outlooks), 1))

    def _round(self, proposal: Proposal, runs: int) -> _Round:
        """A round of at least so many runs, or more where few of them fail."""
        runs = min(runs, self._most_runs)
        size = min(runs, self.batch, _FIRST_RUNS)
        cells, logs = [], []
        made = failures = 0
        while made < runs or (failures < _FEWEST_THAT_COUNT and made < self._most_runs // 4):
            checkpoint()
            draws, log_weights = proposal.draw(lambda _: self.random.random(size))
            outcomes = self.trial(draws, size) + log_weights
            failed = np.flatnonzero(outcomes > -math.inf)
            picked = np.array([draw.cells[failed] for draw in draws.values()], np.intp)
            cells.append(picked.reshape(len(draws), len(failed)))
            logs.append(outcomes[failed])
            made, failures = made + size, failures + len(failed)
        return _Round(made, np.hstack(cells), np.concatenate(logs))


def _counting(found: _Round) -> float:
    return runs_that_count(np.exp(found.logs - found.logs.max())) if len(found.logs) else 0.0


def _annealed(ideal: Floats, twisted: Floats, power: float, wanted: int) -> tuple[Floats, float]:
    """The weights at the highest power, from `power` up, at which enough runs still count.

    `ideal` and `twisted` are the logs of the runs' weights at the powers 1 and 0.
    """

    def weights(power: float) -> Floats:
        logs = ideal if power == 1 else power * ideal + (1 - power) * twisted
        return np.asarray(np.exp(logs - logs.max()))

    now = runs_that_count(weights(power))
    enough = min(max(1.2 * wanted, now / 5), 0.6 * now)
    step = 1 - power
    while step > 1e-6 and runs_that_count(weights(power + step)) < enough:
        step *= 0.7
    power = 1.0 if step == 1 - power else power + step
    return weights(power), power
