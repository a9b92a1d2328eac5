"""Interval arithmetic: what a formula can do on a stretch of time, between any sample points.

Besides bounds, each node says how rough it may be there. A narrow peak, a corner or a jump always
comes from some node whose argument moves too far or crosses a threshold, however well the formula
as a whole hides it.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from reldsl.array_types import Bools, Floats, Ints, PerRun
from reldsl.diagnostics import error
from reldsl.formulas.operations import OPERATIONS
from reldsl.formulas.tree import Constant, Formula, Operation, Steps

SMOOTH, ROUGH, BROKEN = 0, 1, 2
"""A few samples describe it; they may not; it may even jump."""

_EPSILON = 2.0**-52
_LARGEST = float(np.finfo(float).max)
_SMALLEST = float(np.finfo(float).tiny)
_ROOT_TAU = math.sqrt(math.tau)
_E_FOLDS = 8.0
_VANISHES = 745.0  # exp(-745) is 0.
_GAMMA_MINIMUM = 1.4616321449683623


class Enclosure(NamedTuple):
    """Bounds on the values of a formula where it is defined, and its roughness."""

    low: PerRun
    high: PerRun
    roughness: Ints | int = SMOOTH


class Enclosing(Formula):
    """Base class for a leaf, defined elsewhere, that computes its own enclosure."""

    def enclose(self, start: PerRun, end: PerRun) -> Enclosure:
        """Bound this leaf on each interval start <= t <= end."""
        raise NotImplementedError


def enclose(formula: Formula, start: PerRun, end: PerRun, slack: float = 0.0) -> Enclosure:
    """The enclosure for each stretch start <= t <= end. Each result is widened by `slack`."""
    known: dict[Formula, Enclosure] = {}
    with np.errstate(all="ignore"):
        for node in formula.nodes:
            low, high, roughness = _node(node, [known[part] for part in node.operands], start, end)
            if slack and not isinstance(node, Constant):
                # Below the normal floats, rounding stops shrinking with the value.
                low = low - slack * np.maximum(np.abs(low), _SMALLEST * np.not_equal(low, 0))
                high = high + slack * np.maximum(np.abs(high), _SMALLEST * np.not_equal(high, 0))
            # fmax and fmin turn "undefined" into "anything".
            low, high = np.minimum(np.fmax(low, -math.inf), _LARGEST), np.fmin(high, math.inf)
            known[node] = Enclosure(low, high, roughness)
    return Enclosure(*np.broadcast_arrays(*known[formula], start)[:3])


def rounding_error(formula: Formula, t: Floats) -> Floats:
    """How far rounding may have moved the formula's value at t."""
    low, high, roughness = enclose(formula, t, t, slack=_EPSILON)
    return np.where((roughness == SMOOTH) & np.isfinite(high - low), high - low, 0.0)


def may_jump(formula: Formula) -> bool:
    """Whether the formula may be discontinuous at some t >= 0."""
    return bool(np.any(enclose(formula, 0.0, _LARGEST).roughness == BROKEN))


def _node(node: Formula, operands: list[Enclosure], start: PerRun, end: PerRun) -> Enclosure:
    match node:
        case Constant():
            return Enclosure(node.value, node.value)
        case Steps():
            return _steps(node, start, end)
        case Enclosing():
            return node.enclose(start, end)
        case Operation(name=name) if name in _RULES:
            return _RULES[name](*operands)
        case Operation():
            message = f"`{node.name}` cannot be applied to `t` in a law or a process"
            raise error("unsupported-formula", message, "write that part of the formula out")
    return Enclosure(start, end)


def _rough(unless: Bools | np.bool_, *operands: Enclosure, level: int = ROUGH) -> Ints:
    own = np.where(unless, SMOOTH, level)
    return reduce(np.maximum, (operand.roughness for operand in operands), own)


def _either(condition: Bools | np.bool_, then: Enclosure, otherwise: Enclosure) -> Enclosure:
    low, high, roughness = (
        np.where(condition, *pair) for pair in zip(then, otherwise, strict=True)
    )
    return Enclosure(low, high, roughness)


def _steps(node: Steps, start: PerRun, end: PerRun) -> Enclosure:
    first, last = np.searchsorted(node.ends, start), np.searchsorted(node.ends, end)
    height = node.compute([], start, {})
    spanning = Enclosure(node.heights.min(), node.heights.max(), BROKEN)
    return _either(first == last, Enclosure(height, height), spanning)


def _add(x: Enclosure, y: Enclosure) -> Enclosure:
    return Enclosure(x.low + y.low, x.high + y.high, np.maximum(x.roughness, y.roughness))


def _negative(x: Enclosure) -> Enclosure:
    return Enclosure(-x.high, -x.low, x.roughness)


def _subtract(x: Enclosure, y: Enclosure) -> Enclosure:
    return _add(x, _negative(y))


def _multiply(x: Enclosure, y: Enclosure) -> Enclosure:
    corners = [np.multiply(a, b) for a in x[:2] for b in y[:2]]
    product = Enclosure(
        reduce(np.fmin, corners), reduce(np.fmax, corners), np.maximum(x.roughness, y.roughness)
    )
    vanishes = np.equal(x.low, 0) & np.equal(x.high, 0) | np.equal(y.low, 0) & np.equal(y.high, 0)
    return _either(vanishes, Enclosure(0.0, 0.0), product) if vanishes.any() else product


def _away_from_zero(x: Enclosure) -> Bools:
    """Whether x stays within a factor of 4, so that a pole or a root of it is far away."""
    far = (x.low > 0) & (x.high <= 4 * x.low) | (x.high < 0) & (x.low >= 4 * x.high)
    return np.asarray(far | (x.low == x.high))


def _divide(x: Enclosure, y: Enclosure) -> Enclosure:
    crosses = np.less(y.low, 0) & np.greater_equal(y.high, 0)
    low = np.where(crosses, -math.inf, np.divide(1.0, y.high))
    high = np.where(crosses, math.inf, np.divide(1.0, y.low + 0.0))
    return _multiply(x, Enclosure(low, high, _rough(_away_from_zero(y), y)))


def _abs(x: Enclosure) -> Enclosure:
    low = np.maximum(np.maximum(x.low, -x.high), 0.0)
    one_sided = np.greater_equal(x.low, 0) | np.less_equal(x.high, 0)
    return Enclosure(low, np.maximum(-x.low, x.high), _rough(one_sided, x))


def _exponential(function: np.ufunc, x: Enclosure) -> Enclosure:
    gentle = np.less_equal(x.high - x.low, _E_FOLDS)
    moving = Enclosure(function(x.low), function(x.high), _rough(gentle, x))
    spent = np.less(x.high, -_VANISHES) | np.greater(x.low, _VANISHES)
    return _either(spent, Enclosure(moving.low, moving.high), moving)


def _of_positive(function: Callable[[PerRun], PerRun], x: Enclosure) -> Enclosure:
    return Enclosure(
        function(np.maximum(x.low, 0.0)), function(x.high), _rough(_away_from_zero(x), x)
    )


def _log1p(x: Enclosure) -> Enclosure:
    roughness = _rough(_away_from_zero(_add(x, Enclosure(1.0, 1.0))), x)
    return Enclosure(np.log1p(np.maximum(x.low, -1.0)), np.log1p(x.high), roughness)


def _power(x: Enclosure, y: Enclosure) -> Enclosure:
    steady = np.equal(y.low, y.high)
    if steady.all():
        return _fixed_power(x, y)
    size = _exponential(np.exp, _multiply(y, _of_positive(_finite_log, _abs(x))))
    negative = np.less(x.low, 0)
    if not negative.any():
        return size
    # A negative base has powers of either sign, as in (-1)^floor(t).
    signed = Enclosure(-size.high, size.high, np.maximum(size.roughness, ROUGH))
    return _either(negative, _either(steady, _fixed_power(x, y), signed), size)


def _finite_log(x: PerRun) -> PerRun:
    """The logarithm, kept finite so that 0^0 is 1."""
    return np.clip(np.log(x), -_LARGEST, _LARGEST)


def _fixed_power(x: Enclosure, y: Enclosure) -> Enclosure:
    p = y.low
    whole = np.equal(p, np.floor(p))
    ends = np.power(np.where(whole, x.low, np.maximum(x.low, 0.0)), p), np.power(x.high, p)
    low, high = np.minimum(*ends), np.maximum(*ends)
    crosses = whole & (x.low < 0) & (x.high >= 0)
    low = np.where(crosses & (p < 0), -math.inf, np.where(crosses, np.minimum(low, 0.0), low))
    high = np.where(crosses & (p < 0), math.inf, high)
    gentle = np.abs(np.log(ends[1] / ends[0])) <= _E_FOLDS
    spent = (high == 0) & (low == 0) | (low == math.inf)
    polynomial = whole & (p >= 0) & (p <= 8)
    return Enclosure(low, high, _rough(polynomial | spent | gentle & _away_from_zero(x), x, y))


def _wave(function: np.ufunc, crest: float, x: Enclosure) -> Enclosure:
    def passes(phase: float) -> Bools:
        return np.asarray(
            np.floor((x.high - phase) / math.tau) >= np.ceil((x.low - phase) / math.tau)
        )

    ends = function(x.low), function(x.high)
    low = np.where(passes(crest + math.pi), -1.0, np.minimum(*ends))
    high = np.where(passes(crest), 1.0, np.maximum(*ends))
    return Enclosure(low, high, _rough(np.less_equal(x.high - x.low, 12.0), x))


def _stairs(function: np.ufunc, x: Enclosure) -> Enclosure:
    low, high = function(x.low), function(x.high)
    return Enclosure(low, high, np.where(low == high, SMOOTH, BROKEN))


def _minimum(x: Enclosure, y: Enclosure) -> Enclosure:
    both = Enclosure(np.minimum(x.low, y.low), np.minimum(x.high, y.high), _rough(np.False_, x, y))
    return _either(np.less_equal(x.high, y.low), x, _either(np.less_equal(y.high, x.low), y, both))


def _maximum(x: Enclosure, y: Enclosure) -> Enclosure:
    return _negative(_minimum(_negative(x), _negative(y)))


def _condition(surely: Bools | np.bool_, possibly: Bools | np.bool_) -> Enclosure:
    return Enclosure(
        np.where(surely, 1.0, 0.0),
        np.where(possibly, 1.0, 0.0),
        np.where(surely == possibly, SMOOTH, BROKEN),
    )


def _ordered(test: np.ufunc, x: Enclosure, y: Enclosure) -> Enclosure:
    corners = test(x.low, y.high), test(x.high, y.low)
    return _condition(corners[0] & corners[1], corners[0] | corners[1])


def _equal(x: Enclosure, y: Enclosure) -> Enclosure:
    overlap = np.less_equal(x.low, y.high) & np.less_equal(y.low, x.high)
    return _condition(overlap & (x.low == x.high) & (y.low == y.high), overlap)


def _unequal(x: Enclosure, y: Enclosure) -> Enclosure:
    return _subtract(Enclosure(1.0, 1.0), _equal(x, y))


def _logical(test: np.ufunc, x: Enclosure, y: Enclosure) -> Enclosure:
    return _condition(test(x.low, y.low), test(x.high, y.high))


def _if(condition: Enclosure, x: Enclosure, y: Enclosure) -> Enclosure:
    holds = _unequal(condition, Enclosure(0.0, 0.0))
    both = Enclosure(np.minimum(x.low, y.low), np.maximum(x.high, y.high), BROKEN)
    return _either(np.equal(holds.low, 1), x, _either(np.equal(holds.high, 0), y, both))


def _select(position: Enclosure, *items: Enclosure) -> Enclosure:
    chosen = items[-1]
    for number, item in enumerate(items[:-1], 1):
        chosen = _if(_equal(position, Enclosure(number, number)), item, chosen)
    return chosen


def _normal_pdf(x: Enclosure, mean: Enclosure, sd: Enclosure) -> Enclosure:
    square = _power(_divide(_subtract(x, mean), sd), Enclosure(2.0, 2.0))
    bell = _exponential(np.exp, _multiply(square, Enclosure(-0.5, -0.5)))
    return _divide(bell, _multiply(sd, Enclosure(_ROOT_TAU, _ROOT_TAU)))


def _normal_cdf(x: Enclosure, mean: Enclosure, sd: Enclosure) -> Enclosure:
    z, cdf = _divide(_subtract(x, mean), sd), OPERATIONS["normal_cdf"]
    return Enclosure(
        cdf(z.low, 0.0, 1.0), cdf(z.high, 0.0, 1.0), _normal_pdf(x, mean, sd).roughness
    )


def _gamma_function(x: Enclosure) -> Enclosure:
    gamma = OPERATIONS["gamma_function"]
    low, high = (
        gamma(np.clip(_GAMMA_MINIMUM, x.low, x.high)),
        np.maximum(gamma(x.low), gamma(x.high)),
    )
    gentle = _away_from_zero(x) & (high <= low * math.exp(_E_FOLDS))
    return _either(
        np.greater_equal(x.low, 0),
        Enclosure(low, high, _rough(gentle, x)),
        Enclosure(-math.inf, math.inf, ROUGH),
    )


def _folded(rule: Callable[[Enclosure, Enclosure], Enclosure], *operands: Enclosure) -> Enclosure:
    return reduce(rule, operands)


_RULES: dict[str, Callable[..., Enclosure]] = {
    "+": partial(_folded, _add),
    "*": partial(_folded, _multiply),
    "min": partial(_folded, _minimum),
    "max": partial(_folded, _maximum),
    "-": _subtract,
    "/": _divide,
    "^": _power,
    "negative": _negative,
    "==": _equal,
    "!=": _unequal,
    "<": partial(_ordered, np.less),
    "<=": partial(_ordered, np.less_equal),
    ">": partial(_ordered, np.greater),
    ">=": partial(_ordered, np.greater_equal),
    "and": partial(_logical, np.logical_and),
    "or": partial(_logical, np.logical_or),
    "if": _if,
    "select": _select,
    "exp": partial(_exponential, np.exp),
    "expm1": partial(_exponential, np.expm1),
    "log1p": _log1p,
    **{
        name: partial(_of_positive, OPERATIONS[name])
        for name in ("log", "log10", "sqrt", "digamma")
    },
    "abs": _abs,
    "sin": partial(_wave, np.sin, math.pi / 2),
    "cos": partial(_wave, np.cos, 0.0),
    "floor": partial(_stairs, np.floor),
    "ceil": partial(_stairs, np.ceil),
    "gamma_function": _gamma_function,
    "normal_pdf": _normal_pdf,
    "normal_cdf": _normal_cdf,
}
