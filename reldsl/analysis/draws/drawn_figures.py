"""The figures of one result in every draw, and their means and percentiles."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from reldsl.array_types import Floats
from reldsl.estimates import Curve, Estimate, Label
from reldsl.results import Result
from reldsl.vocabulary import measures

VALUE, LOW, HIGH, STDERR = range(4)
MOST_CURVES = 1024

# An engine gives no row for these where they are 0.
_ZERO_IF_MISSING = (measures.COUNT_PROBABILITY, measures.NEVER, measures.CAPACITY_PROBABILITY)
# These have no value in a draw without failures or demands.
_SHARES = (measures.CAUSE, measures.CAUSE_BY, measures.PFD_SHARE, measures.FILL_RATE)
_MEAN_TIMES = (measures.MTBF, measures.MDT)
_FLAT_AFTER_THE_END = (measures.RELIABILITY, measures.UNRELIABILITY, "convergence")
_ROUNDING = 1e-12


@dataclass
class DrawnFigures:
    """Arrays whose first axis holds `VALUE` and, if there are such, `LOW`, `HIGH` and `STDERR`.

    The last axis is the draws, and may hold only the first of them. A curve has its times `x`, and
    an axis for them in between. NaN stands for a figure that a draw does not have.
    """

    rows: dict[Label, Floats] = field(default_factory=dict)
    curves: dict[str, tuple[Floats, Floats]] = field(default_factory=dict)

    def add(self, result: Result, draw: int, count: int, at_medians: Result) -> None:
        """Record one of `count` draws. Its curves are read at the times of those `at_medians`."""
        for row in result.estimates:
            if row.label not in self.rows:
                self.rows[row.label] = np.full((4, count), math.nan)
            ends = (row.value if end is None else end for end in (row.low, row.high))
            stderr = math.nan if row.stderr is None else row.stderr
            self.rows[row.label][:, draw] = row.value, *ends, stderr
        for name, usual in at_medians.curves.items() if draw < MOST_CURVES else ():
            if name not in self.curves:
                shape = 3, len(usual.x), min(count, MOST_CURVES)
                self.curves[name] = usual.x, np.full(shape, math.nan)
            if (curve := result.curves.get(name)) and len(curve.x):
                self.curves[name][1][:, :, draw] = _read_at(usual.x, curve, name)

    def first(self, count: int) -> DrawnFigures:
        """The first `count` draws."""
        rows = {label: each[..., :count] for label, each in self.rows.items()}
        return DrawnFigures(rows, {n: (x, y[..., :count]) for n, (x, y) in self.curves.items()})

    def minus(self, baseline: DrawnFigures) -> DrawnFigures:
        """The differences of exact figures, draw by draw."""
        rows = {}
        for label in filter(baseline.rows.__contains__, self.rows):
            count = min(self.rows[label].shape[1], baseline.rows[label].shape[1])
            one, other = (own.rows[label][:1, :count] for own in (self, baseline))
            rows[label] = np.where(
                np.isclose(one, other, 1e-10, 0) & np.isfinite(one), 0, one - other
            )
        return DrawnFigures(rows)

    def estimates(self, at_medians: Result) -> Iterator[Estimate]:
        """A row for each figure that every draw has, in the order of those `at_medians`."""
        is_difference = at_medians.baseline is not None
        for label in dict.fromkeys([*(row.label for row in at_medians.estimates), *self.rows]):
            if label not in self.rows or label.measure == measures.PREDICTED_COUNT:
                continue
            each = self.rows[label]
            missing = np.isnan(each[VALUE])
            if label.measure in _ZERO_IF_MISSING and not is_difference:
                each = np.where(missing, 0.0, each)
            elif label.measure in _SHARES + _MEAN_TIMES:
                each = each[:, ~missing]
            if not each.size or np.isnan(each[VALUE]).any():
                continue
            value = float(each[VALUE].mean())
            if label.measure in _MEAN_TIMES and not is_difference:
                value, each = self._mean_time(label.measure, at_medians.horizon)
            if not math.isnan(value):
                yield _estimate(label, value, each, at_medians)

    def bands(self, tail: float) -> dict[str, Curve]:
        """The mean of each curve with its band, at the times where every draw has it."""
        curves = {}
        for name, (x, each) in self.curves.items():
            known = np.isfinite(each[VALUE]).all(axis=1)
            if known.any():
                own = each[:, known]
                curves[name] = Curve(x[known], own[VALUE].mean(axis=1), *_range(own, tail))
        return curves

    def _mean_time(self, measure: str, horizon: float | None) -> tuple[float, Floats]:
        """The mean time up, or down, over the mean number of failures; and each draw's ratio."""
        each = self.rows[Label(measure)]
        counted = self.rows.get(Label(measures.FAILURES))
        if counted is not None:
            failures = counted[VALUE]
        else:  # In the long run.
            failures = 1 / sum(self.rows[Label(one)][VALUE] for one in _MEAN_TIMES)
        failed = failures > 0
        times = np.where(failed, each[VALUE] * failures, 0.0)
        if measure == measures.MDT:
            each = each[:, failed] if failed.any() else each
        elif not failed.all():
            down = self.rows.get(Label(measures.DOWNTIME))
            up = math.inf if horizon is None or down is None else horizon - down[VALUE]
            times = np.where(failed, times, up)
            each = np.where(np.isnan(each[VALUE]), math.inf, each)
        return float(times.sum() / np.where(failed, failures, 0.0).sum()), each


def _read_at(x: Floats, curve: Curve, name: str) -> list[Floats]:
    lines = [curve.y, *(curve.y if end is None else end for end in (curve.low, curve.high))]
    if np.array_equal(x, curve.x):
        return lines
    outside = None if name in _FLAT_AFTER_THE_END else math.nan
    return [np.interp(x, curve.x, line, outside, outside) for line in lines]


def _estimate(label: Label, value: float, each: Floats, at_medians: Result) -> Estimate:
    low, high = map(float, _range(each, at_medians.level.tail))
    errors = each[STDERR][np.isfinite(each[STDERR])] if len(each) > STDERR else np.empty(0)
    # The draws share their random numbers, so their errors do not average out.
    stderr = float(errors.mean()) if at_medians.runs and errors.size else None
    if not math.isclose(each[VALUE].min(), each[VALUE].max(), rel_tol=_ROUNDING):
        return Estimate(*label, value, stderr, low, high, interval="uncertainty")
    value = float(each[VALUE][0])
    if stderr is None and math.isclose(low, high, rel_tol=_ROUNDING):
        return Estimate(*label, value)
    return Estimate(
        *label, value, stderr, low, high, None, "simulation" if at_medians.runs else "data"
    )


def _range(each: Floats, tail: float) -> tuple[Floats, Floats]:
    """The lower percentile of the draws' lower ends, and the upper one of their upper ends."""
    lows, highs = (each[end if len(each) > HIGH else VALUE] for end in (LOW, HIGH))
    return _percentile(lows, tail), _percentile(highs, 1 - tail)


def _percentile(values: Floats, fraction: float) -> Floats:
    """Hazen's rule along the last axis, which suits even draws. The values may be infinite."""
    count = values.shape[-1]
    place = min(max(fraction * count - 0.5, 0.0), count - 1.0)
    ranks = [math.floor(place), math.ceil(place)]
    below, above = np.moveaxis(np.partition(values, ranks, axis=-1)[..., ranks], -1, 0)
    between = below + (above - below) * (place % 1)
    found: Floats = np.where(np.isfinite(between), between, below if fraction < 0.5 else above)
    return found
