"""Root finding: where an increasing function first reaches each of many targets."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from reldsl import cancellation
from reldsl.array_types import Floats, Ints, PerRun
from reldsl.numerics.probabilities import EPSILON, LARGEST, Function, distinct, floats

Ranks: TypeAlias = NDArray[np.int64]
Evaluate: TypeAlias = Callable[[Floats, Ints], Floats]
"""A function's value at each t, for the targets with those positions."""

_CLOSE = 512  # Floats this few apart are within 1e-13, and a straight line does the rest.
_JUMP = 1e-9
_GRID = 129
_NEWTON_STEPS = 7
_REFINEMENTS = 4
_FEW_TARGETS = 64


def first_reaching(function: Function, targets: Floats, low: float, high: float) -> Floats:
    """The least t in [low, high] with function(t) >= target, or `high` where there is none.

    The function is non-negative and never falls. It may jump, stay flat or be infinite.
    """
    wanted = floats(targets).ravel()
    below, above = np.full(wanted.shape, float(low)), np.full(wanted.shape, float(high))
    inside = (wanted > 0) & np.isfinite(wanted)
    # All targets share the function, so a few coarse grids bracket them at little cost.
    for _ in range(3 if inside.any() else 0):
        first, last = _ranks(floats([below[inside].min(), above[inside].max()])).tolist()
        ranks = [first + (last - first) * step // (_GRID - 1) for step in range(_GRID)]
        grid = _values(np.array(ranks, dtype=np.int64))
        heights = np.maximum.accumulate(np.nan_to_num(function(grid), nan=np.inf, posinf=np.inf))
        place = np.searchsorted(heights, wanted[inside])
        below[inside] = np.append(low, grid)[place]
        above[inside] = np.append(grid, high)[place]
    found = first_reaching_each(lambda t, _: function(t), wanted, below, above)
    return found.reshape(np.shape(targets))


def first_reaching_from_grid(
    function: Function, targets: Floats, grid: Floats, heights: Floats, slack: Floats
) -> Floats:
    """`first_reaching` for a function whose `heights` are known on a grid that starts at 0 or more.

    For a few targets the cost is in the number of calls. So each call adds three points for each
    target to the grid, which closes in on a smooth function in about three calls.
    `first_reaching_each` finds the rest, and says what `slack` is.
    """
    for refinements_left in range(_REFINEMENTS, -1, -1):
        above = np.searchsorted(heights, targets).clip(1, len(grid) - 1)
        low, high, lower, higher = grid[above - 1], grid[above], heights[above - 1], heights[above]
        share = (targets - lower) / (higher - lower)
        is_tight = (high - low <= _CLOSE * EPSILON * low) & (higher - lower < _JUMP * lower)
        is_tight |= higher - lower < slack * targets
        rest = np.flatnonzero(~(is_tight & (share > 0) & (share <= 1)))
        if not (refinements_left and 0 < len(rest) <= _FEW_TARGETS):
            break
        cancellation.checkpoint()
        trials = _around_crossings(targets[rest], grid, heights, above[rest])
        trials = distinct(trials[(trials > low[rest]) & (trials < high[rest])])
        if not trials.size:
            break
        grid = np.append(grid, trials)
        order = np.argsort(grid)
        heights = np.maximum.accumulate(np.append(heights, function(trials))[order])
        grid = grid[order]
    found = floats(low + (high - low) * share)
    if rest.size:
        ends = lower[rest], higher[rest]
        found[rest] = first_reaching_each(
            lambda t, _: function(t), targets[rest], low[rest], high[rest], ends, slack[rest]
        )
    return found


def _around_crossings(targets: Floats, grid: Floats, heights: Floats, above: Ints) -> Floats:
    """Three rows: a guess of where each target is reached, and points just below and above it.

    The guess is by Neville's interpolation through four points, on logarithmic scales. Its distance
    from the straight line's guess is taken for its error.
    """
    near = (above + np.array([[0], [-1], [-2], [1]])).clip(0, len(grid) - 1)
    misses, logs = np.log(heights[near] / targets), np.log(grid[near] / grid[above])
    guesses = []
    for degree in (1, 2, 3):
        first, last = misses[:-degree], misses[degree:]
        logs = (last * logs[:-1] - first * logs[1:]) / (last - first)
        guesses.append(logs[0])
    line, parabola, cubic = guesses
    best = np.where(np.isfinite(cubic), cubic, parabola)
    error = np.maximum(np.abs(best - line), _CLOSE * EPSILON / 2)
    return floats(grid[above] * np.exp([best - error, best, best + error]))


def first_reaching_each(
    evaluate: Evaluate,
    targets: Floats,
    low: PerRun,
    high: PerRun,
    at_ends: tuple[Floats, Floats] | None = None,
    slack: PerRun = 0.0,
) -> Floats:
    """`first_reaching` where each target has its own function and bracket, in one dimension.

    This is Chandrupatla's method on the ranks of the floats, against the log of the function.
    Halving a range of ranks halves its orders of magnitude, so no starting guess is needed, and it
    ends on the very float at which the function jumps.

    `at_ends` has the values at `low` and `high`, if they are known. Any t will do at which the
    function misses its target by less than the share `slack`.
    """
    low, high = np.broadcast_to(low, targets.shape), np.broadcast_to(high, targets.shape)

    slack = np.broadcast_to(slack, targets.shape)

    def miss(values: Floats, which: Ints) -> Floats:
        ratio = np.log(np.maximum(values, 0.0) / targets[which])
        return np.where(np.isnan(ratio), np.inf, ratio)

    found = np.where(targets > 0, high, low)
    which = np.flatnonzero((targets > 0) & np.isfinite(targets))
    a, b = _ranks(low[which]), _ranks(high[which])
    if at_ends:
        fa, fb = (miss(values[which], which) for values in at_ends)
    else:
        fa, fb = (miss(evaluate(_values(ranks), which), which) for ranks in (a, b))
    found[which[fa >= 0]] = low[which[fa >= 0]]
    going = (fa < 0) & (fb >= 0)
    c, fc = a, fa
    while going.any():
        cancellation.checkpoint()
        which, a, b, c = which[going], a[going], b[going], c[going]
        fa, fb, fc = fa[going], fb[going], fc[going]
        trial = a + _step(_gap(a, b), _gap(c, b), fa, fb, fc)
        f_trial = miss(evaluate(_values(trial), which), which)
        same_side = (f_trial >= 0) == (fa >= 0)
        c, fc = np.where(same_side, a, b), np.where(same_side, fa, fb)
        b, fb = np.where(same_side, b, a), np.where(same_side, fb, fa)
        a, fa = trial, f_trial
        width, smooth = np.abs(_gap(a, b)), np.abs(fa - fb) < _JUMP
        is_near = np.abs(fa) < slack[which]
        going = (width > 1) & ~(smooth & (width <= 2 * _CLOSE)) & ~is_near
        if not going.all():
            line = np.where(smooth & ~is_near, np.rint(_gap(a, b) * fa / (fa - fb)), 0)
            ranks = np.where(width > 1, a + line.astype(np.int64), np.maximum(a, b))
            found[which[~going]] = _values(ranks[~going])
    return found


def first_reaching_by_slope(
    evaluate: Evaluate, slope: Function, targets: Floats, ends: tuple[Floats, Floats], share: Floats
) -> Floats:
    """`first_reaching_each` by Newton's steps where they settle, from this share of the bracket."""
    low, high = ends
    found = low + (high - low) * share
    settled, which = np.zeros(len(targets), bool), np.flatnonzero((share > 0) & (share < 1))
    for _ in range(_NEWTON_STEPS):
        t = found[which]
        rise = slope(t)
        step = (targets[which] - evaluate(t, which)) / rise
        found[which] = np.clip(t + step, low[which], high[which])
        settled[which] = (np.abs(step) <= 1e-12 * np.abs(t)) & np.isfinite(rise)
        which = which[~settled[which] & np.isfinite(step)]
        if not which.size:
            break
    rest = np.flatnonzero(~settled)
    found[rest] = first_reaching_each(
        lambda t, among: evaluate(t, rest[among]), targets[rest], low[rest], high[rest]
    )
    return found


def _step(to_b: Floats, c_to_b: Floats, fa: Floats, fb: Floats, fc: Floats) -> Ranks:
    """From a towards b: by inverse quadratic interpolation where that is safe, or else halfway."""
    xi, phi = to_b / c_to_b, (fa - fb) / (fc - fb)
    safe = (phi**2 < xi) & ((1 - phi) ** 2 < 1 - xi)
    fraction = fa / (fb - fa) * fc / (fb - fc) + (1 - 1 / xi) * fa / (fc - fa) * fb / (fc - fb)
    margin = np.minimum(_CLOSE / np.abs(to_b), 0.5)
    step = np.where(safe, np.clip(fraction, margin, 1 - margin), 0.5) * to_b
    return np.clip(step, -(2.0**62), 2.0**62).astype(np.int64)


def _gap(start: Ranks, end: Ranks) -> Floats:
    """end - start, which may not fit in an integer."""
    return np.where((start < 0) == (end < 0), end - start, floats(end) - floats(start))


def _ranks(values: Floats) -> Ranks:
    """Integers in the order of the floats; neighbouring floats get neighbouring integers."""
    magnitudes = np.minimum(np.abs(values), LARGEST).view(np.int64)
    return np.where(values < 0, -magnitudes, magnitudes)


def _values(ranks: Ranks) -> Floats:
    return floats(np.copysign(np.abs(ranks).view(np.float64), ranks))
