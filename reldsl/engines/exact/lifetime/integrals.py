"""Adaptive quadrature over a system's lifetime, and the mean and standard deviation from it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from reldsl.array_types import Bools, Floats
from reldsl.diagnostics import error
from reldsl.engines.exact.lifetime.system_distribution import Distribution, cum_hazard_at
from reldsl.lazy import lazy
from reldsl.numerics.integration_rules import gauss_rule
from reldsl.numerics.probabilities import EPSILON, cum_hazard_of, floats, probability_of
from reldsl.numerics.subdivision import Subdivision, subdivided
from reldsl.structure.module_rule import Probabilities, rise

_POINTS = 16
# Many report times cut the range into stretches so narrow that a short rule is tried first.
_POINTS_IF_NARROW, _NARROW, _MANY_TIMES = 5, 1 / 16, 30
_RATIO_TO_INTERPOLATE = 2.0
_TOLERANCE = 1e-11
_NEGLIGIBLE = 1e-14
_MANY = 500
_MOST_REFINED = 200_000
_MOST_NOISE = 1e-6
_CELLS_AT_ONCE = 1 << 21
_FARTHEST = 1e140  # In units of the spread, so that its square is still a float.

# Cumulative hazards of the systems that fail after time 0. The far ones are for heavy tails alone.
_MARKS = floats([1e-13, 1e-6, 1e-3, 0.03, 0.2, 0.7, 2, 4, 8, 14, 22, 32, 45])
_FAR_MARKS = (70.0, 140.0, 300.0, 600.0)
_SLACK_OF_MARKS = 0.02  # A mark only ends a panel, so it need not be found exactly.

_UNSEEN = 1e-9


class Panels(NamedTuple):
    """Quadrature panels (intervals with no atom inside), a row for each and a column a point.

    `masses` has one more axis in front: the probability that each event ends the system at each
    point. `start` is the unreliability at the start of each stretch. `ends` has each panel's
    two ends, and `errors` by how much the rule missed the probability of a failure between them.
    """

    times: Floats
    weights: Floats
    works: Floats
    fails: Floats
    masses: Floats
    start: Floats
    ends: Floats
    errors: Floats

    def only(self, kept: Bools) -> Panels:
        """Some of the panels."""
        return Panels(*(field[:, kept] if field is self.masses else field[kept] for field in self))


@dataclass(frozen=True, eq=False)
class Extent:
    """The range of integration. It is split at the `edges`, among which is the `centre`.

    `moments` is the number of finite moments up to 2, and `spread` a lower bound on the root of
    the last of them about the centre. `covered` is the probability of a failure within the extent.
    """

    edges: Floats
    centre: float
    spread: float
    moments: int
    covered: float
    is_finely_split: bool = False

    def split_at(self, times: Floats) -> Extent:
        """A copy with more edges, at those of the times that lie within the extent."""
        edges = np.union1d(self.edges, times[times < self.edges[-1]])
        return replace(self, edges=edges, is_finely_split=len(times) > _MANY_TIMES)

    def split_among(self, times: Floats) -> Extent:
        """Like `split_at`, but of many times it takes only enough to interpolate the others."""
        times = times[(times > 0) & (times < self.edges[-1])]
        if len(times) > _MANY_TIMES:
            steps = np.floor(np.log(times) / math.log(_RATIO_TO_INTERPOLATE))
            times = np.append(times[np.unique(steps, return_index=True)[1]], times[-1])
        return replace(self, edges=np.union1d(self.edges, times))


def find_extent(distribution: Distribution, fractions: Floats) -> tuple[Extent, Floats]:
    """Find the range of integration, and the times by which these fractions have failed."""
    first = float(cum_hazard_at(distribution.at_start)[0])
    last, ever = distribution.final_cum_hazard, distribution.in_the_end[1]
    marks = first + _MARKS
    slack = _SLACK_OF_MARKS * _MARKS / marks
    if math.isfinite(last):
        some_time = probability_of(last - first)
        marks = first + cum_hazard_of(probability_of(_MARKS[:-1]) * some_time)
        # Close to the limit, the very time of a mark would be lost in rounding, and slow to find.
        slack = np.where(_MARKS[:-1] > 10, (last - marks) / (3 * marks), 0.0)
    wanted = np.concatenate([marks, [math.log(2)], cum_hazard_of(fractions)])
    found = distribution.inverse(wanted, np.append(slack, np.zeros(1 + len(fractions))))
    times, median, lives = found[: len(marks)], float(found[len(marks)]), found[len(marks) + 1 :]
    moments = sum(distribution.tail_index > power for power in (1, 2))
    finite = np.isfinite(times)
    times, marks = times[finite], marks[finite]
    centre, spread = (median if moments else 0.0), 1.0
    if moments:
        distances = np.abs(times - centre)
        beyond = np.minimum(np.exp(-marks), probability_of(marks))
        spread = float(np.max(distances * beyond ** (1 / moments), initial=0.0)) or centre or 1.0
    if moments and times.size:
        near = Extent(times, centre, spread, moments, ever)
        times, spread = _with_far_marks(distribution, first, near)
    if moments == 2:
        times = np.minimum(times, centre + spread * _FARTHEST)
    edges = _edges(distribution, np.append(times, centre))
    return Extent(edges, centre, spread, moments, ever), lives


def extent_up_to(distribution: Distribution, end: float) -> Extent:
    """The extent of the failures up to a time. It asks the laws nothing about later ones."""
    edges = _edges(distribution, floats([end * 1e-9, end]))
    covered = float(distribution.probabilities(floats([end])).fails[0])
    return Extent(edges[edges <= end], 0.0, end or 1.0, 0, covered)


def _with_far_marks(distribution: Distribution, first: float, near: Extent) -> tuple[Floats, float]:
    """Further marks for as long as later failures, however unlikely, may add to the moments."""
    times, spread, passed = near.edges, near.spread, first + _MARKS[-1]
    grid, heights = distribution.bracketing_grid(first + _FAR_MARKS[-1])
    reaches = near.moments * np.log1p(np.abs(grid[1:] - near.centre) / spread)
    for mark in _FAR_MARKS:
        stakes = reaches + first - np.maximum(heights[:-1], passed)
        if not (stakes[grid[1:] > times[-1]] > math.log(_NEGLIGIBLE)).any():
            break
        passed = first + mark
        times = np.append(times, np.minimum(distribution.inverse(floats([passed])), 1e300))
        spread = max(spread, abs(times[-1] - near.centre) * math.exp(-passed / near.moments))
    return times, spread


def _edges(distribution: Distribution, marks: Floats) -> Floats:
    """0, the marks, the kinks before the last of them, and each factor of 4 between marks."""
    marks = np.unique(np.append(marks, 0.0))
    kinks = distribution.marginals.kinks
    # A bounded life ends on a kink, which the search for the last mark may miss by a hair.
    edges = np.union1d(marks, kinks[(kinks > 0) & (kinks <= marks[-1] * (1 + 1e-9))])
    if distribution.only_jumps:
        return edges
    logs = np.log(np.maximum(edges[1:], 1e-300))
    steps = np.ceil(np.diff(logs) / math.log(4)).astype(np.intp)
    ladders = (
        np.exp(np.linspace(logs[at], logs[at + 1], steps[at] + 1)[1:-1])
        for at in np.flatnonzero(steps > 1)
    )
    return np.unique(np.concatenate([edges, *ladders]))


def panels(distribution: Distribution, extent: Extent) -> Iterator[Panels]:
    """Yield Gauss-Legendre panels, subdivided until the density integrates to the rise of the CDF.

    That test sees any peak, corner or pole that the points miss.
    """
    stretches = Subdivision(extent.edges)
    at_once = max(_CELLS_AT_ONCE // (_POINTS * len(distribution.structure_function.components)), 1)
    room, noise = _MOST_REFINED, 64 * EPSILON
    for starts, ends in stretches:
        passed = np.zeros(len(starts), bool)
        narrow = (ends - starts <= _NARROW * starts) & extent.is_finely_split
        for points, suited in ((_POINTS_IF_NARROW, narrow), (_POINTS, True)):
            waiting = np.flatnonzero(suited & ~passed)
            for first in range(0, len(waiting), at_once):
                some = waiting[first : first + at_once]
                tried, passed[some] = _tried(
                    distribution, extent, starts[some], ends[some], noise, points
                )
                yield tried
        starts, ends = subdivided(starts[~passed], ends[~passed], 4)
        stretches.reopen(starts, ends)
        room -= len(starts)
        if len(starts) > _MANY:  # The laws' own rounding may be what is being chased.
            noise = min(1000 * noise, _MOST_NOISE)
        if room < 0:
            raise error("limit", "the density is too intricate to integrate", "use `simulate`")


def _tried(
    distribution: Distribution,
    extent: Extent,
    starts: Floats,
    ends: Floats,
    noise: float,
    points: int,
) -> tuple[Panels, Bools]:
    """Evaluate candidate panels. Returns the accurate ones, and a mask of which they are."""
    nodes, unit_weights = gauss_rule(points)
    widths = (ends - starts)[:, None]
    last = np.where(np.isin(ends, distribution.marginals.atoms), np.nextafter(ends, 0.0), ends)
    times = np.clip(
        starts[:, None] + widths * nodes, starts[:, None], np.nextafter(ends, 0)[:, None]
    )
    weights = widths * unit_weights
    works, fails, by_event = distribution.densities(times.ravel(), weights.ravel())
    masses = by_event.reshape(-1, *times.shape)
    masses[~np.isfinite(masses)] = 0.0
    edges, places = np.unique(np.append(starts, last), return_inverse=True)
    at_ends = np.array(distribution.probabilities(edges))[:, places].reshape(2, 2, -1)
    before, after = Probabilities(*at_ends[:, 0]), Probabilities(*at_ends[:, 1])
    due, found = rise(before, after), masses.sum(axis=(0, 2))
    rounding = noise * np.minimum(before.works, after.fails)
    reach = (1 + np.abs(ends - extent.centre) / extent.spread) ** extent.moments
    allowed = _TOLERANCE * np.maximum(extent.covered / reach, due) + rounding
    # Times are floats too: across a narrow stretch, rounding them matters.
    allowed += due * 8 * EPSILON * ends / widths[:, 0]
    errors = np.abs(found - due)
    passed = (errors <= allowed) | (ends < 1e-300)
    blind = passed & (errors > 0.01 * due) & (due > _TOLERANCE * extent.covered)
    if blind.any():
        masses[:, blind] = _by_differences(distribution, starts[blind], last[blind])[:, :, None]
        found = masses.sum(axis=(0, 2))
    masses *= np.where(found > 0, due / found, 0.0)[:, None]
    works, fails = works.reshape(times.shape), fails.reshape(times.shape)
    bounds = np.column_stack([starts, ends])
    tried = Panels(times, weights, works, fails, masses, before.fails, bounds, errors)
    return tried if passed.all() else tried.only(passed), passed


def _by_differences(distribution: Distribution, starts: Floats, ends: Floats) -> Floats:
    """Each event's part in stretches only a few floats wide, as next to a pole of a density."""
    before, after = (
        distribution.marginals.probabilities(starts),
        distribution.marginals.probabilities(ends),
    )
    return distribution.structure_function.birnbaum(*np.add(before, after) / 2) * rise(
        before, after
    )


class Moments:
    """Accumulates the mean and standard deviation of a lifetime from quadrature panels.

    It integrates the tail on each side of the median, so that a small spread keeps its digits.
    """

    def __init__(self, distribution: Distribution, extent: Extent) -> None:
        self._distribution, self._extent = distribution, extent
        self._about_centre = [0.0, 0.0]

    def add(self, panels: Panels) -> None:
        """Add these panels to the integrals."""
        extent = self._extent
        distances = (panels.times - extent.centre) / extent.spread
        tails = np.where(panels.times < extent.centre, -panels.fails, panels.works)
        areas = tails * (panels.weights / extent.spread)
        self._about_centre[0] += float(areas.sum())
        self._about_centre[1] += float(2 * (areas * distances).sum())

    @property
    def mean(self) -> float | None:
        """The mean life. None where it is finite, but rests on times too large for floats."""
        if self._extent.moments < 1:
            return math.inf
        first = self._moment(1)
        return None if first is None else self._extent.centre + self._extent.spread * first

    @property
    def sd(self) -> float | None:
        """The standard deviation of the life. None as for `mean`."""
        if self._extent.moments < 2:
            return math.inf
        first, second = self._moment(1), self._moment(2)
        if first is None or second is None:
            return None
        return self._extent.spread * math.sqrt(max(second - first**2, 0.0))

    @lazy
    def _left(self) -> float:
        """The probability of outliving the extent."""
        return float(self._distribution.probabilities(self._extent.edges[-1:]).works[0])

    def _moment(self, power: int) -> float | None:
        extent, index = self._extent, self._distribution.tail_index
        reach = (extent.edges[-1] - extent.centre) / extent.spread
        left_over = self._left * float(reach**power)
        if math.isinf(index) and left_over > _UNSEEN:
            return None
        # What lies beyond the last edge follows the power law of the tail.
        moment = self._about_centre[power - 1] + left_over * power / (index - power)
        return moment if math.isfinite(moment) else None
