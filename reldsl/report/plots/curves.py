"""Measures against time, and fitted curves against their data."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from reldsl.array_types import Floats
from reldsl.estimates import Curve, Estimate, FitSummary
from reldsl.model.as_written import PERCENT
from reldsl.report.cell_formats import label_of, singular, with_unit
from reldsl.report.plots import axes
from reldsl.report.plots.series import (
    Entries,
    Series,
    colours,
    draw_curve,
    draw_lines,
    draw_points,
    series_of,
)
from reldsl.results import Chart, Result
from reldsl.vocabulary import measures
from reldsl.vocabulary.measures import measure_of

_RATES = ("hazard", "density")
_WIDE_RANGE = 1e3
_MOST_NAMED_POINTS = 6
_MOST_PHASES = 16


def against_time(ax: Axes, chart: Chart) -> None:
    """Draw a measure against time, with confidence bands and the points asked for."""
    kind, first = chart.kind, chart.sources[0]
    series = series_of(ax, chart.sources)
    curves = [source.curves[kind] for source in chart.sources if kind in source.curves]
    rows = [row for one in series for row in one.source.estimates]
    log_up = kind == "unreliability" and _is_rare(chart.sources)
    _set_times(ax, chart.sources, curves, rows, log_up)
    entries = draw_lines(ax, series, kind, lambda y: _heights(y, log_up))
    for one in series:
        marked = [_on_curve(row, kind) for row in one.source.estimates]
        draw_points(ax, marked, one.colour, lambda y: _heights(y, log_up))
    if log_up:
        _set_log_heights(ax, curves, rows)
    else:
        _set_heights(ax, kind, curves)
    if kind == measures.AVAILABILITY:
        axes.in_unit(ax.yaxis, PERCENT)
    if any(row.measure == measures.PREDICTED_COUNT for row in rows):
        entries = entries or [(ax.lines[0], "mean count, in its confidence bounds")]
        point = Line2D([], [], color=series[0].colour, marker="o", linewidth=1.2)
        entries.append((point, "predicted count, with its interval"))
    _mark_phases(ax, chart.sources)
    name_lives(ax, series, falling=kind == "reliability")
    is_of_failures = kind == measures.COUNT and first.kind == "maintained"
    name = "mean number of failures" if is_of_failures else measure_of(kind).label
    axes.heading(ax, name.capitalize(), chart.sources)
    if first.kind == "number":
        axes.axis_labels(ax, "value", name)
    else:
        per = f"per {singular(first.unit)}" if first.unit and kind in _RATES else None
        axes.time_labels(ax, first, with_unit(name, per))
    axes.legend(ax, entries)
    axes.grid(ax)


def _mark_phases(ax: Axes, sources: Sequence[Result]) -> None:
    """Divide a mission into its phases, if all the curves have the same ones."""
    ends = sources[0].phase_ends
    if len(ends) > _MOST_PHASES or any(list(one.phase_ends) != list(ends) for one in sources):
        return
    left, right = ax.get_xlim()
    for start, (end, name) in zip([0.0, *ends], ends.items(), strict=False):
        if end <= right:
            ax.axvline(end, color="0.5", linewidth=0.8, linestyle=":")
        has_room = min(end, right) - start > 0.03 * (right - left)
        if has_room and ax.get_xscale() == "linear":
            place: dict[str, Any] = {
                "transform": ax.get_xaxis_transform(),
                "ha": "center",
                "va": "bottom",
            }
            middle = (start + min(end, right)) / 2
            ax.text(middle, 0.02, axes.brief(name, 20), rotation=90, **place, **axes.literal(8))


def _heights(values: Floats, logarithmic: bool) -> Floats:
    """On a logarithmic axis, zero lies far below the picture, so that a band reaches its edge."""
    return axes.drawable(np.maximum(values, axes.TINY) if logarithmic else values)


def _on_curve(row: Estimate, kind: str) -> Estimate:
    is_turned = row.measure == measures.LIFE and kind == "reliability"
    return replace(row, at=1 - (row.at or 0)) if is_turned else row


def name_lives(ax: Axes, series: Sequence[Series], falling: bool = False) -> None:
    """Label each B-life once, beside its outermost point."""
    rows = [
        row for one in series for row in one.source.rows(measures.LIFE) if row.value < axes.HUGE
    ]
    lives = {row.at: row for row in sorted(rows, key=lambda row: row.value, reverse=not falling)}
    for row in lives.values() if len(lives) <= _MOST_NAMED_POINTS else []:
        height = 1 - (row.at or 0) if falling else row.at or 0
        ax.annotate(
            label_of(row, series[0].source).removesuffix(" life"),
            (row.value, height),
            (7, 2) if falling else (-6, 4),
            textcoords="offset points",
            ha="left" if falling else "right",
            **axes.literal(8.5),
        )


def _is_rare(sources: Sequence[Result]) -> bool:
    """Whether a linear axis would flatten a whole curve, or a marked point, against zero."""
    peaks = [row.value for source in sources for row in source.rows(measures.UNRELIABILITY)]
    peaks += [curve.y.max(initial=0) for source in sources for curve in source.curves.values()]
    return any(axes.TINY < peak < 1 / _WIDE_RANGE for peak in peaks)


def _set_times(
    ax: Axes,
    sources: Sequence[Result],
    curves: Sequence[Curve],
    rows: Sequence[Estimate],
    log_up: bool,
) -> None:
    marks = np.array([row.value if row.measure == measures.LIFE else row.at for row in rows], float)
    horizons = np.array([source.horizon for source in sources if source.horizon], float)
    times = [*(curve.x for curve in curves), marks, horizons]
    low, high = axes.extent(times) or (0.0, 1.0)
    middles = [_middle(curve) for curve in curves] if sources[0].kind == "lifetime" else []
    start = axes.extent([np.array(middles) / 100, marks / 2], positive=True)
    if log_up:
        start = axes.extent([marks / 2, np.array([high / 100])], positive=True)
    if start and (log_up or (high > 2e4 * start[0] and not len(horizons))):
        ax.set_xscale("log", nonpositive="mask")
        ax.set_xlim(start[0], high * (1.2 if high in marks else 1))
        axes.logarithmic(ax.xaxis, start[0], high)
        return
    low = low if sources[0].kind == "number" else 0.0
    ax.set_xlim(low, high + (high - low) * 0.02 * (high in marks) if high > low else low + 1)
    axes.linear(ax.xaxis)


def _middle(curve: Curve) -> float:
    """The time by which a curve has made half of all its change."""
    change = np.cumsum(np.abs(np.diff(np.nan_to_num(curve.y, posinf=0))))
    if not len(change) or not change[-1] or curve.y.max() > 1:
        return 0.0
    is_monotone = np.isclose(change[-1], abs(curve.y[-1] - curve.y[0]))
    return float(curve.x[1 + np.searchsorted(change, change[-1] / 2)]) if is_monotone else 0.0


def _set_log_heights(ax: Axes, curves: Sequence[Curve], rows: Sequence[Estimate]) -> None:
    marks = [row.at if row.measure == measures.LIFE else row.low or row.value for row in rows]
    peaks = [curve.y.max(initial=0) for curve in curves]
    tops = [row.high or row.value for row in rows if row.measure != measures.LIFE]
    heights = [np.array(marks, float), np.array(peaks) / 1e3, np.array([*peaks, *tops])]
    low, high = axes.extent(heights, positive=True) or (1e-3, 1.0)
    ax.set_yscale("log")
    ax.set_ylim(low / 3, min(3 * high, 1.3))
    axes.logarithmic(ax.yaxis, low / 3, 3 * high)


def _set_heights(ax: Axes, kind: str, curves: Sequence[Curve]) -> None:
    axes.linear(ax.yaxis)
    if kind in _RATES:
        # A rate may be infinite at the start, and the band is wild where few units are left.
        bodies = [curve.y[curve.x > 0.01 * curve.x.max()] for curve in curves if len(curve.x)]
        if left := ax.get_xlim()[0]:
            bodies = [curve.y[curve.x >= left] for curve in curves]
        _, top = axes.extent(bodies) or (0.0, 0.0)
        _, peak = axes.extent(curve.y for curve in curves) or (0.0, 0.0)
        ax.set_ylim(0, 1.12 * min(peak, 2 * top or peak) or 1)
    elif kind in ("count", "unreliability"):
        ax.set_ylim(0, max(ax.get_ylim()[1], axes.TINY))
    else:
        low, _ = ax.get_ylim()
        low = 0.0 if low < 0.25 else min(low, 1 - 1e-12)
        ax.set_ylim(low, 1 + 0.03 * (1 - low))


def fit(ax: Axes, chart: Chart) -> None:
    """Draw each fitted curve over the empirical steps of its data."""
    fits = list({(f.fitted, f.sample): f for s in chart.sources for f in s.fits}.values())
    entries: Entries = []
    pairs = [pair for one in fits for pair in _fitted_pairs(one)]
    for (name, steps, fitted), colour in zip(pairs, colours(ax, len(pairs)), strict=True):
        x = np.concatenate([fitted.x[:1], steps.x, fitted.x[-1:]])
        data = colour if len(pairs) > 1 else axes.ink()
        (line,) = ax.step(x, _held(steps.y), where="post", color=data, linewidth=1)
        if steps.low is not None and steps.high is not None:
            band = _held(steps.low), _held(steps.high)
            ax.fill_between(x, *band, step="post", color=data, alpha=0.12, linewidth=0)
        entries.append((draw_curve(ax, fitted, colour, name), name))
        entries += [(line, "data")] * (len(pairs) == 1)
    ax.set_ylim(bottom=0)
    ax.set_xlim(left=min(fitted.x[0] for _, _, fitted in pairs))
    for axis in (ax.xaxis, ax.yaxis):
        axes.linear(axis)
    if not fits[0].is_process:
        axes.in_unit(ax.yaxis, PERCENT)
    samples = "; ".join(one.sample for one in fits)
    axes.heading(ax, "Fit", chart.sources, axes.in_model_unit(samples, chart.sources[0]))
    up = "mean count" if fits[0].is_process else "fraction failed"
    axes.time_labels(ax, chart.sources[0], up)
    axes.legend(ax, entries)
    axes.grid(ax)


def _fitted_pairs(fit: FitSummary) -> list[tuple[str, Curve, Curve]]:
    """The name, the steps and the curve of a fit, or of each level of its stresses."""
    curves = fit.findings.curves
    levels = [name.removeprefix("fitted") for name in curves if name.startswith("fitted")]
    return [
        (level.strip() or fit.fitted, curves[f"empirical{level}"], curves[f"fitted{level}"])
        for level in levels
    ]


def _held(steps: Floats) -> Floats:
    """Steps that start from zero, and stay level after the last one."""
    return np.concatenate([[0.0], steps, steps[-1:] if len(steps) else [0.0]])
