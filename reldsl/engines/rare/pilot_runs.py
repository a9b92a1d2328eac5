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
from reldsl.engines.rare.proposal import (
    Proposal,
    ProposalFitter,
    effective_sample_size,
    log_sum_exp,
)
from reldsl.engines.rare.tilted_uniforms import TWISTS, Axis, AxisDraws, InitialProposal

_FIRST_RUNS = 4096
_MOST_RUNS = 1 << 17
_MOST_CELLS = 1 << 23
_MOST_ROUNDS = 60
_SETTLING_ROUNDS = 3
_FEWEST_THAT_COUNT = 100

Trial = Callable[[Mapping[Axis, AxisDraws], int], Floats]
"""The log of the outcome of each of so many runs, before it is weighted for these draws."""


class PilotResult(NamedTuple):
    """The result of pilot runs: a proposal and a rough `estimate`.

    `share` is the effective sample size per run, and 0 if that was too small to trust.
    """

    proposal: Proposal
    estimate: float
    share: float


class _Round(NamedTuple):
    """The runs that failed, out of `runs`, with the logs of their weighted outcomes."""

    runs: int
    cells: Ints
    logs: Floats


@dataclass(frozen=True)
class PilotSearch:
    """The adaptive search for a proposal. `batch` is the most runs to give `trial` at once."""

    initial_proposals: Mapping[Axis, InitialProposal]
    trial: Trial
    batch: int
    random: np.random.Generator

    def tuned(self) -> PilotResult:
        """Run rounds of pilot runs until the proposal settles."""
        fitter = ProposalFitter(self.initial_proposals, self.random)
        proposal, found = fitter.twists, self._round(fitter.twists, _FIRST_RUNS)
        if not len(found.logs):
            safe = {
                axis: initial_proposal.safe[None]
                for axis, initial_proposal in self.initial_proposals.items()
            }
            return PilotResult(Proposal(np.ones(1), safe), 0.0, 1.0)
        is_settled = True
        if self.initial_proposals:
            proposal, found, is_settled = self._settled(fitter, found)
        while (
            effective := _effective_runs(found)
        ) < _FEWEST_THAT_COUNT and found.runs < self._most_runs:
            found = self._round(proposal, 2 * found.runs)
        is_sound = is_settled and effective >= _FEWEST_THAT_COUNT
        estimate = float(np.exp(np.logaddexp.reduce(found.logs)) / found.runs)
        return PilotResult(proposal, estimate, is_sound * effective / found.runs)

    def _settled(self, fitter: ProposalFitter, found: _Round) -> tuple[Proposal, _Round, bool]:
        """The last proposal, its round, and whether the power got to 1."""
        proposal, wanted, power, settled = fitter.twists, fitter.runs_wanted, 0.0, 0
        for _ in range(_MOST_ROUNDS):
            by_part = proposal.log_probabilities(found.cells)
            twisted = log_sum_exp(by_part[: len(TWISTS)]) - log_sum_exp(by_part)
            weights, power = _annealed(found.logs, twisted, power, wanted)
            effective = effective_sample_size(weights)
            settled += power == 1
            if settled >= _SETTLING_ROUNDS and (
                effective > wanted or found.runs >= self._most_runs
            ):
                break
            better = fitter.improved(by_part[len(TWISTS) :], found.cells, weights)
            growth = np.clip(wanted * (1.5 if settled else 0.5) / effective, 0.7, 2)
            later = self._round(better, max(int(found.runs * growth), _FIRST_RUNS))
            if not len(later.logs):
                break
            proposal, found = better, later
        return proposal, found, power == 1

    @property
    def _most_runs(self) -> int:
        return min(_MOST_RUNS, _MOST_CELLS // max(len(self.initial_proposals), 1))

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


def _effective_runs(found: _Round) -> float:
    return effective_sample_size(np.exp(found.logs - found.logs.max())) if len(found.logs) else 0.0


def _annealed(ideal: Floats, twisted: Floats, power: float, wanted: int) -> tuple[Floats, float]:
    """The weights at the highest power, from `power` up, at which enough runs still count.

    `ideal` and `twisted` are the logs of the runs' weights at the powers 1 and 0.
    """

    def weights(power: float) -> Floats:
        logs = ideal if power == 1 else power * ideal + (1 - power) * twisted
        return np.asarray(np.exp(logs - logs.max()))

    now = effective_sample_size(weights(power))
    enough = min(max(1.2 * wanted, now / 5), 0.6 * now)
    step = 1 - power
    while step > 1e-6 and effective_sample_size(weights(power + step)) < enough:
        step *= 0.7
    power = 1.0 if step == 1 - power else power + step
    return weights(power), power
