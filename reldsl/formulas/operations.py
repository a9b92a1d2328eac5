"""What each operation of a formula computes, on numbers or element by element on arrays."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial, reduce

import numpy as np

from reldsl.array_types import Floats, PerRun


def _fold(operation: np.ufunc, *operands: PerRun) -> PerRun:
    return reduce(operation, operands)


def _test(operation: np.ufunc, left: PerRun, right: PerRun) -> PerRun:
    """A condition as 0 or 1. An undefined operand must not pass for false."""
    return np.where(np.isnan(left) | np.isnan(right), np.nan, operation(left, right))


def _if(condition: PerRun, then: PerRun, otherwise: PerRun) -> PerRun:
    return np.where(np.isnan(condition), np.nan, np.where(condition, then, otherwise))


def _select(position: PerRun, *items: PerRun) -> PerRun:
    """The item at `position`, counted from 1."""
    chosen: PerRun = np.nan
    for number, item in enumerate(items, 1):
        chosen = np.where(position == number, item, chosen)
    return chosen


def _gamma_function(x: PerRun) -> PerRun:
    from scipy.special import gamma

    return gamma(x)


def _digamma(x: PerRun) -> PerRun:
    from scipy.special import digamma

    return digamma(x)


def _standardised(x: PerRun, mean: PerRun, sd: PerRun) -> Floats:
    return np.subtract(x, mean) / np.where(np.greater(sd, 0), sd, np.nan)


def _normal_pdf(x: PerRun, mean: PerRun, sd: PerRun) -> PerRun:
    return np.exp(-0.5 * _standardised(x, mean, sd) ** 2) / (sd * math.sqrt(2 * math.pi))


def _normal_cdf(x: PerRun, mean: PerRun, sd: PerRun) -> PerRun:
    from scipy.special import ndtr

    return ndtr(_standardised(x, mean, sd))


def _on_matrices(function: Callable[[Floats], Floats], *entries: PerRun) -> PerRun:
    """Apply `function` to square matrices whose entries are given row by row."""
    size = math.isqrt(len(entries))
    flat = np.stack(np.broadcast_arrays(*entries), axis=-1)
    finite = np.isfinite(flat).all(axis=-1)
    matrices = np.where(finite[..., None], flat, 0.0).reshape(*finite.shape, size, size)
    return np.where(finite, function(matrices), np.nan)


def _count_real_eigenvalues(matrices: Floats) -> Floats:
    # Rounding splits a double eigenvalue into a pair about sqrt(epsilon) off the real axis.
    eigenvalues = np.linalg.eigvals(matrices)
    is_real = np.abs(eigenvalues.imag) <= 1e-7 * np.abs(eigenvalues)
    return np.asarray(is_real.sum(axis=-1), dtype=float)


def _real_roots(*coefficients: PerRun) -> PerRun:
    """The number of real roots, for coefficients from the highest power down."""
    leading, *rest = coefficients
    if not rest:
        return np.where(np.equal(leading, 0), np.nan, 0.0)
    degree = len(rest)
    companion: list[PerRun] = [np.divide(np.negative(coefficient), leading) for coefficient in rest]
    companion += [float(row == column) for row in range(degree - 1) for column in range(degree)]
    count = _on_matrices(_count_real_eigenvalues, *companion)
    degenerate = np.equal(leading, 0)
    return np.where(degenerate, _real_roots(*rest), count) if degenerate.any() else count


OPERATIONS: dict[str, Callable[..., PerRun]] = {
    # These four take any number of operands.
    "+": partial(_fold, np.add),
    "*": partial(_fold, np.multiply),
    "min": partial(_fold, np.minimum),
    "max": partial(_fold, np.maximum),
    "-": np.subtract,
    "/": np.divide,
    "^": np.power,
    "negative": np.negative,
    "==": partial(_test, np.equal),
    "!=": partial(_test, np.not_equal),
    "<": partial(_test, np.less),
    "<=": partial(_test, np.less_equal),
    ">": partial(_test, np.greater),
    ">=": partial(_test, np.greater_equal),
    "and": partial(_test, np.logical_and),
    "or": partial(_test, np.logical_or),
    "if": _if,
    "select": _select,
    "exp": np.exp,
    "log": np.log,
    "log10": np.log10,
    # Scripts cannot name these three; rewriting and differentiating bring them in.
    "expm1": np.expm1,
    "log1p": np.log1p,
    "digamma": _digamma,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "sin": np.sin,
    "cos": np.cos,
    "floor": np.floor,
    "ceil": np.ceil,
    "gamma_function": _gamma_function,
    "normal_pdf": _normal_pdf,
    "normal_cdf": _normal_cdf,
    "det": partial(_on_matrices, np.linalg.det),
    "real_eigenvalues": partial(_on_matrices, _count_real_eigenvalues),
    "real_roots": _real_roots,
}
