"""Chooses the points that a search tries: all of a small space, and else by scipy.optimize."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import combinations, product

import numpy as np

from reldsl import cancellation
from reldsl.analysis.decisions.trials import Point, Trials
from reldsl.array_types import Floats
from reldsl.model.criteria import SweptName

_MOST_ENUMERATED = 1_000
_MOST_SORTED = 10_000
_MOST_CHOICES_WITH_RANGES = 24
_SCAN_POINTS = 13
_MOST_VALLEYS = 3
_WIDE_RATIO = 20
_EVOLUTION_TRIALS = {"exact": 1_000, "simulate": 300}
_TOLERANCE = {"exact": 1e-6, "simulate": 2e-3}
_HUGE = 1e100


def explore(trials: Trials) -> bool:
    """Try points until the best is found. Returns whether that is proven: none was passed over."""
    space = trials.space
    ranges = [n for n, one in enumerate(space) if not one.choices]
    count = math.prod(len(one.choices) or 1 for one in space)
    if not ranges and count <= (_MOST_ENUMERATED if trials.objective.rows else _MOST_SORTED):
        _enumerate(trials)
        return True
    if len(ranges) == 1 and count <= _MOST_CHOICES_WITH_RANGES:
        for point in _combinations(space):
            _search_line(trials, point, ranges[0])
    else:
        _evolve(trials, len(ranges) == len(space))
        _improve(trials, ranges)
    return False


def _combinations(space: Sequence[SweptName]) -> Iterator[Point]:
    return product(*(map(float, range(len(one.choices) or 1)) for one in space))


def _enumerate(trials: Trials) -> None:
    """Try every point, but for those that are known to lose without solving the model."""
    points = list(_combinations(trials.space))
    requirements = trials.analysis.variants[0].criteria.requirements
    losses = dict.fromkeys(points, -math.inf)
    if not trials.objective.rows or not all(one.rows for one in requirements):
        cancellation.listener().notice(f"search, checking {len(points):,} combinations")
        allowed = {}
        for point in points:
            if (variant := trials.variant_at(point)) and not trials.is_ruled_out(variant):
                is_known = not trials.objective.rows
                allowed[point] = trials.loss_without_solving(variant) if is_known else -math.inf
        losses = allowed or losses
    trials.planned, bound = len(losses), math.inf
    # After a simulated optimum a few more are tried, in case the fresh runs do not confirm it.
    spare = 3 * (trials.analysis.kind == "simulate")
    for point in sorted(losses, key=losses.__getitem__):
        if losses[point] > bound and not math.isclose(losses[point], bound) and spare <= 0:
            break
        if (rank := trials.rank(point))[0] == 0:
            spare -= math.isfinite(bound)
            bound = min(bound, rank[1])


def _number_at(name: SweptName, share: float) -> float:
    """The number that lies that share of the way along a range. A wide range is logarithmic."""
    (low, high), share = name.ends, float(share)
    if not 0 < share < 1:
        return high if share >= 1 else low
    if low > 0 and high > _WIDE_RATIO * low:
        return float(low ** (1 - share) * high**share)
    return low * (1 - share) + high * share


def share_of(name: SweptName, number: float) -> float:
    """How far along its range a number lies, from 0 to 1."""
    low, high = name.ends
    if low > 0 and high > _WIDE_RATIO * low:
        return math.log(number / low) / math.log(high / low)
    return (number - low) / (high - low)


def _loss(trials: Trials, point: Point) -> float:
    trial = trials.at(point)
    return float(np.clip(trials.loss(trial.objective.value), -_HUGE, _HUGE)) if trial else _HUGE


def _margin(trials: Trials, point: Point) -> float:
    """A number that is above 0 just where the requirements are met."""
    trial = trials.at(point)
    if trial is None:
        return -1e6
    margin = float(np.clip(trial.margin, -1e6, 1e6))
    return max(margin, 1e-12) if trial.outcome == "met" else min(margin, -1e-12)


def _search_line(trials: Trials, through: Point, axis: int) -> None:
    """Scan one range, and refine each of its best valleys by Brent's methods."""
    line = _Line(trials, through, axis)
    shares = np.linspace(0, 1, _SCAN_POINTS).tolist()
    if trials.space[axis].ends[0] == 0:
        shares[1:1] = [shares[1] / 64, shares[1] / 16, shares[1] / 4]
    ranks, last = [trials.rank(line.point(share)) for share in shares], len(shares) - 1
    around = [(max(n - 1, 0), n, min(n + 1, last)) for n in range(len(shares))]
    valleys = [(a, n, b) for a, n, b in around if ranks[n] <= min(ranks[a], ranks[b])]
    valleys.sort(key=lambda valley: ranks[valley[1]])
    for valley in valleys[: _MOST_VALLEYS if trials.analysis.kind == "exact" else 1]:
        line.refine(*(shares[n] for n in valley))


class _Line:
    """The points that differ from `through` only in one range, by their share of it."""

    def __init__(self, trials: Trials, through: Point, axis: int) -> None:
        self._trials, self._through, self._axis = trials, through, axis
        self._tolerance = _TOLERANCE[trials.analysis.kind]

    def point(self, share: float) -> Point:
        number = _number_at(self._trials.space[self._axis], share)
        return (*self._through[: self._axis], number, *self._through[self._axis + 1 :])

    def _margin(self, share: float) -> float:
        return _margin(self._trials, self.point(share))

    def _loss(self, share: float) -> float:
        return _loss(self._trials, self.point(share))

    def refine(self, left: float, middle: float, right: float) -> None:
        from scipy.optimize import minimize_scalar

        least = self._tolerance * (right - left)
        if self._margin(middle) < 0:
            nearest = minimize_scalar(
                lambda share: -self._margin(share), bounds=(left, right), options={"xatol": least}
            )
            if self._margin(middle := float(nearest.x)) < 0:
                return
        left, right = self._last_met(middle, left), self._last_met(middle, right)
        step = (right - left) * max(self._tolerance, 1e-4)
        for end, inward in ((left, left + step), (right, right - step)):
            if self._loss(end) <= self._loss(middle) and self._loss(end) < self._loss(inward):
                return
        if left < right:
            minimize_scalar(self._loss, bounds=(left, right), options={"xatol": least})

    def _last_met(self, inside: float, end: float) -> float:
        """How far the requirements hold from `inside` towards `end`, by Brent's method.

        A margin may jump or be flat, as that of a SIL band is, and the answer must itself be met.
        """
        from scipy.optimize import brentq

        if self._margin(end) > 0:
            return end
        met = [inside]

        def margin(share: float) -> float:
            if (found := self._margin(share)) > 0:
                met.append(share)
            return found

        edge = brentq(margin, inside, end, xtol=self._tolerance * abs(end - inside), disp=False)
        return min(met, key=lambda share: abs(share - edge))


def _evolve(trials: Trials, is_continuous: bool) -> None:
    """Differential evolution over the whole space, with a fixed seed so that it repeats."""
    from scipy.optimize import Bounds, NonlinearConstraint, differential_evolution

    space = trials.space
    orders = [_order_of(one) for one in space]

    def point_at(x: Floats) -> Point:
        return tuple(
            order[min(int(share * len(order)), len(order) - 1)] if order else _number_at(one, share)
            for one, order, share in zip(space, orders, x.tolist(), strict=True)
        )

    def loss(x: Floats) -> float:
        return _loss(trials, point_at(x))

    budget = _EVOLUTION_TRIALS[trials.analysis.kind] // (4 if is_continuous else 1)
    members = 8 * len(space)
    differential_evolution(
        loss,
        Bounds(np.zeros(len(space)), np.ones(len(space))),
        constraints=NonlinearConstraint(lambda x: [_margin(trials, point_at(x))], 0, np.inf),
        popsize=8,
        maxiter=max(budget // members - 1, 3),
        tol=1e-4,
        polish=False,
        rng=np.random.default_rng(0),
    )


def _order_of(name: SweptName) -> list[float]:
    """The positions of the choices, by size where they are numbers."""
    positions = np.argsort(name.numbers).tolist() if name.numbers else range(len(name.choices))
    return [float(position) for position in positions]


def _improve(trials: Trials, ranges: Sequence[int]) -> None:
    """Go on from the best point until no neighbouring choice, nor other numbers, improve it."""
    refined = set()
    while trials.best:
        start = trials.best[0]
        choices = tuple(x for n, x in enumerate(start) if n not in ranges)
        if ranges and choices not in refined:
            refined.add(choices)
            _refine_ranges(trials, start, ranges)
        for point in _neighbours(trials.space, trials.best[0]):
            trials.at(point)
        if trials.best[0] == start:
            return


def _neighbours(space: Sequence[SweptName], point: Point) -> Iterator[Point]:
    """The points at which one or two choices are a step away."""
    steps = []
    for axis, order in enumerate(map(_order_of, space)):
        if order:
            place = order.index(point[axis])
            steps += [(axis, order[n]) for n in (place - 1, place + 1) if 0 <= n < len(order)]
    for moves in [*combinations(steps, 1), *combinations(steps, 2)]:
        yield tuple(dict(moves).get(axis, x) for axis, x in enumerate(point))


def _refine_ranges(trials: Trials, start: Point, ranges: Sequence[int]) -> None:
    """COBYLA over the ranges, which needs no derivatives, and then a last step along each."""
    from scipy.optimize import NonlinearConstraint, minimize

    space, tolerance = trials.space, _TOLERANCE[trials.analysis.kind]

    def point_at(x: Floats) -> Point:
        moved = {n: _number_at(space[n], share) for n, share in zip(ranges, x, strict=True)}
        return tuple(moved.get(axis, one) for axis, one in enumerate(start))

    scale = abs(_loss(trials, start)) or 1.0

    def relative_loss(x: Floats) -> float:
        return _loss(trials, point_at(x)) / scale

    met = NonlinearConstraint(lambda x: [_margin(trials, point_at(x))], tolerance, np.inf)
    minimize(
        relative_loss,
        np.array([share_of(space[n], start[n]) for n in ranges]),
        method="COBYLA",
        bounds=[(0.0, 1.0)] * len(ranges),
        constraints=[met] if trials.analysis.variants[0].criteria.requirements else [],
        tol=tolerance,
        options={"rhobeg": 0.05, "maxiter": 100 * len(ranges)},
    )
    for axis in ranges:
        assert trials.best is not None
        share = share_of(space[axis], trials.best[0][axis])
        line = _Line(trials, trials.best[0], axis)
        line.refine(max(share - 0.02, 0.0), share, min(share + 0.02, 1.0))
