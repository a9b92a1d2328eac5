"""Differences between two targets' estimates, with intervals, for `compare`."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from reldsl.diagnostics import Diagnostic, warning
from reldsl.estimates import Estimate
from reldsl.sampling.confidence import critical_value
from reldsl.sampling.estimators.estimator import Basis, Row
from reldsl.vocabulary import measures
from reldsl.vocabulary.measures import measure_of

# Relative errors of the arithmetic. A simulated lifetime holds its cause in its lowest bits.
_EXACT_ROUNDING, _SIMULATED_ROUNDING = 1e-10, 1e-9
# Numbers of batches in which the targets differ: too few to show anything of the sizes of the
# differences, too few to trust them, and too few for Student's interval.
_HARDLY_ANY, _TOO_FEW, _SELDOM = 5, 10, 25


class _Scatter(NamedTuple):
    """How a difference varies over the batches.

    `differing` batches stand apart from the commonest value, the farthest of them by `largest`.
    `usual` is the difference that the batches with that commonest value show.
    """

    stderr: float
    differing: int
    largest: float
    usual: float


def differences(
    rows: Iterable[Row], baseline: Iterable[Row], basis: Basis | None
) -> Iterator[Estimate]:
    """Subtract the baseline's estimates, for each label that both have.

    The gain is against two independent simulations. `basis` is None for exact results.
    """
    for row, other in _pairs(rows, baseline):
        one, two = row.estimate, other.estimate
        value = one.value - two.value
        if math.isnan(value) or (math.isinf(value) and any(map(_may_be_finite, (row, other)))):
            continue
        rounding = _rounding(row, other, _SIMULATED_ROUNDING if basis else _EXACT_ROUNDING)
        if math.isfinite(value) and abs(value) <= rounding:
            value = 0.0
        if basis is None or one.stderr is None or two.stderr is None:
            yield Estimate(*one.label, value)
            continue
        critical = critical_value(basis.scheme.confidence, basis.batches - 1)
        stderr, half = _errors(row, other, basis, critical)
        half = max(half, rounding) if half else 0.0
        independent = math.hypot(one.stderr, two.stderr)
        gain = 1.0 if stderr == independent else float(np.divide(independent, stderr) ** 2)
        yield Estimate(*one.label, value, stderr, value - half, value + half, gain)


def warnings_of_difference(
    rows: Iterable[Row], baseline: Iterable[Row], basis: Basis
) -> Iterator[Diagnostic]:
    """Warn if the primary mean differed in too few runs to show the size of a difference."""
    for row, other in _pairs(rows, baseline):
        measure = row.estimate.measure
        if measure_of(measure).statistic != measures.MEAN or not row.estimate.stderr:
            continue
        scatter = _scatter(row, other, basis)
        if scatter and scatter.differing < _TOO_FEW and not scatter.usual:
            count = f"only about {scatter.differing}" if scatter.differing else "none"
            message = (
                f"the targets' `{measure}` differed in {count} of {basis.runs:,} runs; the interval"
                " of the difference allows for rare runs of ordinary size, but not for huge ones"
            )
            hint = "if the targets can differ, use more runs or `exact`"
            yield warning("seldom-differ", message, hint)
        return


def _pairs(rows: Iterable[Row], baseline: Iterable[Row]) -> Iterator[tuple[Row, Row]]:
    subtracted = {row.estimate.label: row for row in baseline}
    for row in rows:
        if (other := subtracted.get(row.estimate.label)) is not None:
            yield row, other


def _may_be_finite(row: Row) -> bool:
    """Whether an infinite estimate has an interval that reaches finite values."""
    return math.isinf(row.estimate.value) and row.estimate.low != row.estimate.high


def _size(one: Estimate) -> float:
    """The distance from zero, or for a probability from the nearer of zero and one."""
    if measure_of(one.measure).statistic == "proportion" or "availability" in one.measure:
        return min(abs(one.value), abs(1 - one.value))
    return abs(one.value)


def _rounding(row: Row, other: Row, relative: float) -> float:
    """The largest difference that the arithmetic alone could make."""
    both = row.estimate, other.estimate
    return max(relative * _size(one) + 16 * math.ulp(one.value) for one in both)


def _errors(row: Row, other: Row, basis: Basis, critical: float) -> tuple[float, float]:
    """The standard error, and the half-width of the interval.

    Both leave room for a kind of run that has not been seen. That hardly counts where the targets
    often differ, and is all there is where they never did.
    """
    # Whatever the correlation, the error of a difference is at most the sum of the errors.
    most = (row.estimate.stderr or 0.0) + (other.estimate.stderr or 0.0)
    scatter = _scatter(row, other, basis)
    if scatter is None or not most:
        return most, critical * most
    step = most / 2 / math.sqrt(basis.runs)
    if scatter.differing < _SELDOM:
        step = max(scatter.largest, *(_step(one.estimate, basis.runs) for one in (row, other)))
    if scatter.differing < _HARDLY_ANY:
        step = max(step, row.grain, other.grain)
    # As in Fay and Feuer's interval for a weighted Poisson sum, one more event moves the bound and
    # adds to the variance. With no event seen, this is Clopper and Pearson's bound.
    unseen = max(basis.unseen * basis.runs - 1, 0.0) * step
    half = step + math.hypot(critical * scatter.stderr, unseen)
    widest = max(critical * scatter.stderr, critical * most, _reach(row) + _reach(other))
    stderr = scatter.stderr
    if scatter.differing < _SELDOM:
        stderr = max(stderr, min(half / critical, most))
    return stderr, min(half, widest)


def _reach(row: Row) -> float:
    """How far the longer side of a row's interval goes."""
    one = row.estimate
    return max((abs(end - one.value) for end in (one.low, one.high) if end is not None), default=0)


def _step(one: Estimate, runs: int) -> float:
    """How far one run of ordinary size moves an estimate."""
    stderr, size = one.stderr or 0.0, _size(one)
    if measure_of(one.measure).statistic == measures.QUANTILE and one.at and one.at < 1:
        return stderr * math.sqrt((one.gain or 1.0) / (runs * one.at * (1 - one.at)))
    # The size-biased mean, since a long life is the likeliest to be cut short.
    return size / runs + stderr * (stderr / max(size, stderr)) if stderr else 0.0


def _scatter(row: Row, other: Row, basis: Basis) -> _Scatter | None:
    if row.residuals is None or other.residuals is None:
        return None
    residuals = row.residuals - other.residuals
    size = float(np.abs(residuals).max())
    if not math.isfinite(size):
        return None
    stderr = size * math.sqrt(basis.batch_variance(residuals / size)) if size else 0.0
    used = basis.batch_runs > 0
    shares = basis.batch_runs[used] / basis.runs
    shown = row.estimate.value - other.estimate.value + residuals[used] / shares
    # A few differing runs also change the slope of a ratio, quantile or sd, and so every residual.
    drift = float(np.abs(row.residuals[used] / shares).max()) / basis.runs
    is_mean = measure_of(row.estimate.measure).statistic in (measures.MEAN, "proportion")
    noise = _rounding(row, other, _SIMULATED_ROUNDING) + drift * (0.01 if is_mean else 10)
    alike = np.abs(shown - shown[:, None]) <= noise
    commonest = alike.sum(axis=1).argmax()
    usual = float(shown[commonest])
    largest = float((np.abs(shown - usual) * shares).max())
    differing = int(np.count_nonzero(~alike[commonest]))
    return _Scatter(stderr, differing, largest, usual if abs(usual) > noise else 0.0)
