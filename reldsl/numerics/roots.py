"""Root finding: where an increasing function first reaches each of many targets."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from reldsl import cancellation
from reldsl.array_types import Floats, Ints, PerRun
from reldsl.numerics.probabilities import LARGEST, Function, floats

Ranks: TypeAlias = NDArray[np.int64]
Evaluate: TypeAlias = Callable[[Floats, Ints], Floats]
"""A function's value at each t, for the targets with those positions."""

_CLOSE = 512  # Floats this few apart are within 1e-13, and a straight line does the rest.
_JUMP = 1e-9
_GRID = 129
_NEWTON_STEPS = 7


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
