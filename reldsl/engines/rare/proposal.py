"""The proposal distribution: a mixture, each of whose parts draws the axes independently."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from reldsl.array_types import Floats, Ints
from reldsl.engines.rare.tilted_uniforms import (
    CELLS,
    LOG_ODDS,
    TWISTS,
    Axis,
    AxisDraws,
    InitialProposal,
)

Uniforms = Callable[[str], Floats]
"""A uniform for each run, from the stream of that name."""

_PARTS = 5
_TWISTED_SHARE = 0.1
_FEWEST_IN_A_PART = 60
_NARROW = np.array([0.1, 0.8, 0.1])
_BROAD = np.bartlett(15) / np.bartlett(15).sum()


@dataclass(frozen=True, eq=False)
class Proposal:
    """A mixture distribution over the cells of some axes.

    `shares` are the weights of its parts. `probabilities` has, for each axis, a row for each part
    and a column for each cell.
    """

    shares: Floats
    probabilities: Mapping[Axis, Floats]

    def of_only(self, axes: Sequence[Axis]) -> Proposal:
        """The marginal proposal of these axes."""
        if len(axes) == 1:
            # One part is smoother for Sobol points than a choice among several.
            return Proposal(np.ones(1), {axes[0]: self.shares[None] @ self.probabilities[axes[0]]})
        return Proposal(self.shares, {axis: self.probabilities[axis] for axis in axes})

    def draw(self, uniforms: Uniforms) -> tuple[dict[Axis, AxisDraws], Floats]:
        """Each axis's draws, and the log of each run's weight."""
        if not self.probabilities:
            return {}, np.zeros(1)
        parts: Ints | int = 0
        if len(self.shares) > 1:
            u = uniforms(f"{next(iter(self.probabilities)).name} (part)")
            parts = self.shares.cumsum()[:-1].searchsorted(u)
        draws = {
            axis: _drawn(rows, parts + uniforms(axis.name).clip(1e-12, 1 - 1e-12))
            for axis, rows in self.probabilities.items()
        }
        cells = [draw.cells for draw in draws.values()]
        sizes = sum(axis.log_sizes[draw.cells] for axis, draw in draws.items())
        return draws, sizes - log_sum_exp(self.log_probabilities(cells))

    def log_probabilities(self, cells: Sequence[Ints] | Ints) -> Floats:
        """For each part and run, the log of the probability of that part and then those cells."""
        logs = np.tile(np.log(self.shares), (len(cells[0]), 1))
        for rows, row in zip(self.probabilities.values(), cells, strict=True):
            logs += np.log(rows.T, order="C").take(row, axis=0)
        return np.ascontiguousarray(logs.T)


def log_sum_exp(logs: Floats) -> Floats:
    """The log of the sum down each column."""
    top = logs.max(axis=0).clip(min=-1e300)
    return np.asarray(top + np.log(np.exp(logs - top).sum(axis=0)))


def _drawn(rows: Floats, places: Floats) -> AxisDraws:
    """The rows are laid end to end, so the whole part of a place picks a row."""
    possible = np.flatnonzero(rows)
    probabilities = rows.ravel()[possible]
    starts = np.cumsum(probabilities) - probabilities
    picks = starts.searchsorted(places, side="right") - 1
    within = ((places - starts[picks]) / probabilities[picks]).clip(1e-12, 1 - 1e-12)
    return AxisDraws((possible % CELLS)[picks], within)


def effective_sample_size(weights: Floats) -> float:
    """Kish's effective sample size."""
    return float(weights.sum() ** 2 / np.square(weights).sum())


class ProposalFitter:
    """Fits proposals to weighted pilot runs, by expectation and maximisation.

    Their first parts are the twists, which stay as they are. The fitted parts follow.
    """

    def __init__(
        self, initial_proposals: Mapping[Axis, InitialProposal], random: np.random.Generator
    ) -> None:
        self._initial_proposals, self._random = initial_proposals, random
        self._symmetric_rows: dict[Hashable, list[int]] = defaultdict(list)
        for row, axis in enumerate(initial_proposals):
            self._symmetric_rows[axis.symmetry_key].append(row)
        self._parts = _PARTS if len(initial_proposals) > 1 else 1
        twisted = {
            axis: initial_proposal.twisted for axis, initial_proposal in initial_proposals.items()
        }
        self.twists = Proposal(np.full(len(TWISTS), 1 / len(TWISTS)), twisted)

    @property
    def runs_wanted(self) -> int:
        """How many runs must count for a fit to be steady."""
        return 100 + self._parts * (80 + 10 * len(self._symmetric_rows))

    def improved(self, by_part: Floats, cells: Ints, weights: Floats) -> Proposal:
        """One step of expectation and maximisation. `cells` has a row for each axis.

        `by_part` has the runs' log probabilities under each part fitted so far, if there is any.
        """
        responsibilities = (
            np.exp(by_part - log_sum_exp(by_part))
            if len(by_part)
            else self._first_responsibilities(cells)
        )
        responsibilities = responsibilities * weights + 1e-300
        # A part keeps its runs even while its way of failing is slight, as that may yet grow.
        shares = responsibilities.sum(axis=1) / responsibilities.sum() + 0.05
        shares *= (1 - _TWISTED_SHARE) / shares.sum()
        steady = [_capped(row) for row in responsibilities]
        axes = list(self._initial_proposals)
        probabilities: dict[Axis, Floats] = {}
        for rows in self._symmetric_rows.values():
            seen = np.array([sum(np.bincount(cells[r], w, CELLS) for r in rows) for w in steady])
            probabilities |= dict.fromkeys(
                (axes[r] for r in rows), self._defensive_mixture(axes[rows[0]], seen)
            )
        all_shares = np.append(_TWISTED_SHARE * self.twists.shares, shares)
        return Proposal(all_shares, {axis: probabilities[axis] for axis in axes})

    def _first_responsibilities(self, cells: Ints) -> Floats:
        """Each run goes to the nearest of a few runs that lie far apart, as in k-means++."""
        depths = LOG_ODDS[cells].clip(
            max=[[0 if a.is_life else np.inf] for a in self._initial_proposals]
        )
        places = np.sign(depths) * np.sqrt(np.abs(depths))
        places = np.vstack(
            [np.sort(places[rows], axis=0) for rows in self._symmetric_rows.values()]
        )
        distances: list[Floats] = []
        for _ in range(self._parts):
            gaps = np.min(distances, axis=0) + 1e-9 if distances else np.ones(cells.shape[1])
            seed = self._random.choice(len(gaps), p=gaps / gaps.sum())
            distances.append(np.square(places - places[:, seed, None]).sum(axis=0))
        return np.asarray(np.equal(distances, np.min(distances, axis=0)), float)

    def _defensive_mixture(self, axis: Axis, seen: Floats) -> Floats:
        """An axis's cell probabilities, smoothed and mixed with defensive ones.

        The defensive share shrinks with the number of axes, so that most runs follow the fit.
        """
        safe, twisted = self._initial_proposals[axis]
        share = min(0.03, 0.1 / len(self._initial_proposals))
        seen /= seen.sum(axis=1, keepdims=True)
        for row in seen:
            narrow, broad = (np.convolve(row[1:-1], shape, "same") for shape in (_NARROW, _BROAD))
            row[1:-1] = (1 - 4 * share) * narrow + 4 * share * broad
        # Smoothing must not creep past the depth to which the model can be evaluated.
        seen *= axis.is_life | (twisted[0] > 0)
        probabilities = (1 - 2 * share) * seen + share * (safe + twisted.mean(axis=0))
        return np.vstack([twisted, probabilities / probabilities.sum(axis=1, keepdims=True)])


def _capped(weights: Floats) -> Floats:
    """Cap the few largest weights if they outweigh the rest, or the part shrinks to a point."""
    weights = np.asarray(weights / weights.max())
    if effective_sample_size(weights) > _FEWEST_IN_A_PART:
        return weights
    ceiling = np.sort(weights)[-_FEWEST_IN_A_PART // 2 :][0]
    return np.asarray(np.minimum(weights, ceiling) / ceiling)
