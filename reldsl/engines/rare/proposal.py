"""What tilted runs are drawn from: a mixture, each of whose parts draws the axes independently."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from reldsl.array_types import Floats, Ints
from reldsl.engines.rare.tilted_uniforms import CELLS, LOG_ODDS, TWISTS, Axis, Outlook, Tilted

Uniforms = Callable[[str], Floats]
"""A uniform for each run, from the stream of that name."""

_PARTS = 5
_TWISTED_SHARE = 0.1
_FEWEST_IN_A_PART = 60
_NARROW = np.array([0.1, 0.8, 0.1])
_BROAD = np.bartlett(15) / np.bartlett(15).sum()


@dataclass(frozen=True, eq=False)
class Proposal:
    """`chances` has for each axis a row for each part, and `shares` are those of the parts."""

    shares: Floats
    chances: Mapping[Axis, Floats]

    def of_only(self, axes: Sequence[Axis]) -> Proposal:
        if len(axes) == 1:
            # One part is smoother for Sobol points than a choice among several.
            return Proposal(np.ones(1), {axes[0]: self.shares[None] @ self.chances[axes[0]]})
        return Proposal(self.shares, {axis: self.chances[axis] for axis in axes})

    def draw(self, uniforms: Uniforms) -> tuple[dict[Axis, Tilted], Floats]:
        """Each axis's draws, and the log of each run's weight."""
        if not self.chances:
            return {}, np.zeros(1)
        parts: Ints | int = 0
        if len(self.shares) > 1:
            luck = uniforms(f"{next(iter(self.chances)).name} (part)")
            parts = self.shares.cumsum()[:-1].searchsorted(luck)
        draws = {
            axis: _drawn(rows, parts + uniforms(axis.name).clip(1e-12, 1 - 1e-12))
            for axis, rows in self.chances.items()
        }
        cells = [draw.cells for draw in draws.values()]
        sizes = sum(axis.log_sizes[draw.cells] for axis, draw in draws.items())
        return draws, sizes - log_total(self.log_chances(cells))

    def log_chances(self, cells: Sequence[Ints] | Ints) -> Floats:
        """For each part and run, the log of the chance of that part and then those cells."""
        logs = np.tile(np.log(self.shares), (len(cells[0]), 1))
        for rows, row in zip(self.chances.values(), cells, strict=True):
            logs += np.log(rows.T, order="C").take(row, axis=0)
        return np.ascontiguousarray(logs.T)


def log_total(logs: Floats) -> Floats:
    """The log of the sum down each column."""
    top = logs.max(axis=0).clip(min=-1e300)
    return np.asarray(top + np.log(np.exp(logs - top).sum(axis=0)))


def _drawn(rows: Floats, places: Floats) -> Tilted:
    """The rows are laid end to end, so the whole part of a place picks a row."""
    possible = np.flatnonzero(rows)
    chances = rows.ravel()[possible]
    starts = np.cumsum(chances) - chances
    picks = starts.searchsorted(places, side="right") - 1
    within = ((places - starts[picks]) / chances[picks]).clip(1e-12, 1 - 1e-12)
    return Tilted((possible % CELLS)[picks], within)


def runs_that_count(weights: Floats) -> float:
    """Kish's effective sample size."""
    return float(weights.sum() ** 2 / np.square(weights).sum())


class Learner:
    """Its proposals are the twists, which stay as they are, and then the parts that it fits."""

    def __init__(self, outlooks: Mapping[Axis, Outlook], random: np.random.Generator) -> None:
        self._outlooks, self._random = outlooks, random
        self._kins: dict[Hashable, list[int]] = defaultdict(list)
        for row, axis in enumerate(outlooks):
            self._kins[axis.kin].append(row)
        self._parts = _PARTS if len(outlooks) > 1 else 1
        twisted = {axis: outlook.twisted for axis, outlook in outlooks.items()}
        self.twists = Proposal(np.full(len(TWISTS), 1 / len(TWISTS)), twisted)

    @property
    def runs_wanted(self) -> int:
        """How many runs must count for a fit to be steady."""
        return 100 + self._parts * (80 + 10 * len(self._kins))

    def improved(self, by_part: Floats, cells: Ints, weights: Floats) -> Proposal:
        """One step of expectation and maximisation. `cells` has a row for each axis.

        `by_part` has the runs' log chances under each part fitted so far, if there is any.
        """
        claims = np.exp(by_part - log_total(by_part)) if len(by_part) else self._first_claims(cells)
        claims = claims * weights + 1e-300
        # A part keeps its runs even while its way of failing is slight, as that may yet grow.
        shares = claims.sum(axis=1) / claims.sum() + 0.05
        shares *= (1 - _TWISTED_SHARE) / shares.sum()
        steady = [_steadied(row) for row in claims]
        axes = list(self._outlooks)
        chances: dict[Axis, Floats] = {}
        for rows in self._kins.values():
            seen = np.array([sum(np.bincount(cells[r], w, CELLS) for r in rows) for w in steady])
            chances |= dict.fromkeys((axes[r] for r in rows), self._defended(axes[rows[0]], seen))
        all_shares = np.append(_TWISTED_SHARE * self.twists.shares, shares)
        return Proposal(all_shares, {axis: chances[axis] for axis in axes})

    def _first_claims(self, cells: Ints) -> Floats:
        """Each run goes to the nearest of a few runs that lie far apart, as in k-means++."""
        depths = LOG_ODDS[cells].clip(max=[[0 if a.is_life else np.inf] for a in self._outlooks])
        places = np.sign(depths) * np.sqrt(np.abs(depths))
        places = np.vstack([np.sort(places[rows], axis=0) for rows in self._kins.values()])
        distances: list[Floats] = []
        for _ in range(self._parts):
            gaps = np.min(distances, axis=0) + 1e-9 if distances else np.ones(cells.shape[1])
            seed = self._random.choice(len(gaps), p=gaps / gaps.sum())
            distances.append(np.square(places - places[:, seed, None]).sum(axis=0))
        return np.asarray(np.equal(distances, np.min(distances, axis=0)), float)

    def _defended(self, axis: Axis, seen: Floats) -> Floats:
        """The defences shrink with the number of axes, so that most runs stay on the path."""
        safe, twisted = self._outlooks[axis]
        share = min(0.03, 0.1 / len(self._outlooks))
        seen /= seen.sum(axis=1, keepdims=True)
        for row in seen:
            narrow, broad = (np.convolve(row[1:-1], shape, "same") for shape in (_NARROW, _BROAD))
            row[1:-1] = (1 - 4 * share) * narrow + 4 * share * broad
        # Smoothing must not creep past the depth to which the model can be evaluated.
        seen *= axis.is_life | (twisted[0] > 0)
        chances = (1 - 2 * share) * seen + share * (safe + twisted.mean(axis=0))
        return np.vstack([twisted, chances / chances.sum(axis=1, keepdims=True)])


def _steadied(weights: Floats) -> Floats:
    """Where a few weights outweigh the rest they are cut down, lest the part shrink to a point."""
    weights = np.asarray(weights / weights.max())
    if runs_that_count(weights) > _FEWEST_IN_A_PART:
        return weights
    ceiling = np.sort(weights)[-_FEWEST_IN_A_PART // 2 :][0]
    return np.asarray(np.minimum(weights, ceiling) / ceiling)
