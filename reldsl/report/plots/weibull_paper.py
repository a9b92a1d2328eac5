"""Weibull probability paper, on which a Weibull law is a straight line whose slope is its shape."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator, FuncFormatter, NullLocator

from reldsl.analysis.plot_data.life_charts import LifeChart, Sample
from reldsl.array_types import Floats
from reldsl.report import rounding
from reldsl.report.plots import axes
from reldsl.report.plots.curves import name_lives
from reldsl.report.plots.series import Entries, Series, colours, draw_lines, draw_points, series_of
from reldsl.results import Chart
from reldsl.vocabulary import measures

_CHARACTERISTIC = 1 - math.exp(-1)
_LOWEST, _HIGHEST = 1e-3, 0.999
_NEARLY_ALL = 1 - 1e-15
_MOST_TICKS = 17
_LONGEST_CAPTION = 97


def height_of(failed: Floats) -> Floats:
    """The height on Weibull paper of a fraction failed F: log(-log(1 - F))."""
    return np.log(-np.log1p(-np.clip(failed, axes.TINY, _NEARLY_ALL)))


def failed_at(height: Floats) -> Floats:
    """The fraction failed at a height on Weibull paper."""
    return -np.expm1(-np.exp(np.minimum(height, 5.0)))


def weibull(ax: Axes, chart: Chart) -> float:
    """Draw unreliability on Weibull paper. Returns the height in inches.

    The axes take times and fractions failed, so a user can add points in those terms.
    """
    series = series_of(ax, [source for source in chart.sources if source.analysis != "plot"])
    samples = chart.samples if isinstance(chart, LifeChart) else ()
    ax.set_xscale("log", nonpositive="mask")
    ax.set_yscale("function", functions=(height_of, failed_at))
    times, failed = _window(series, samples)
    ax.set_xlim(*times)
    ax.set_ylim(*failed)
    entries = draw_lines(ax, series, measures.UNRELIABILITY)
    for one in series:
        draw_points(ax, one.source.estimates, one.colour)
    if len(series) == 1 and not entries and any(sample.line for sample in samples):
        entries = [(Line2D([], [], color=series[0].colour, linewidth=2), chart.sources[-1].target)]
    data = _draw_samples(ax, samples, series)
    name_lives(ax, series)
    if not any(axes.extent([np.asarray(line.get_xdata(), float)], True) for line in ax.lines):
        axes.notice(ax, "no failure lies at a time that this paper can show")
    if failed[0] < _CHARACTERISTIC < failed[1]:
        ax.axhline(_CHARACTERISTIC, color="0.5", linewidth=0.8, linestyle=":")
    axes.logarithmic(ax.xaxis, *times)
    ax.yaxis.set_major_locator(FixedLocator(_ticks(*failed)))
    ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: _percent(value)))
    ax.yaxis.set_minor_locator(NullLocator())
    axes.grid(ax)
    ax.grid(which="minor", axis="x", color="0.5", alpha=0.1, linewidth=0.6)
    axes.heading(ax, "Weibull plot", chart.sources, _caption(chart))
    axes.time_labels(ax, chart.sources[-1], "fraction failed")
    axes.legend(ax, entries + data)
    return 4.8


def _caption(chart: Chart) -> str:
    """The parameters of a fit and the method. Where both are too long, the level must stay."""
    method = axes.method_of(chart.sources)
    if not (isinstance(chart, LifeChart) and chart.caption):
        return method
    method = method.removeprefix("exact · ").replace("confidence bounds from the data", "bounds")
    caption = axes.in_model_unit(chart.caption, chart.sources[-1])
    parameters = axes.brief(caption, max(_LONGEST_CAPTION - len(method), 20))
    return " · ".join(filter(None, [parameters, method]))


def _percent(fraction: float) -> str:
    return f"{rounding.plain(100 * fraction, 3)}%" if fraction >= 1e-6 else rounding.plain(fraction)


def _draw_samples(ax: Axes, samples: Sequence[Sample], series: Sequence[Series]) -> Entries:
    """Failures as rings, suspensions as marks along the time axis, and each level's line."""
    of_target = {one.source.target: one.colour for one in series}
    spare = iter(colours(ax, sum(sample.line is not None for sample in samples)))
    entries: Entries = []
    marks = 0
    for sample in samples:
        colour = next(spare) if sample.line else of_target[sample.target]
        rings: dict[str, Any] = {"marker": "o", "ms": 4, "color": colour, "mfc": "none", "mew": 0.9}
        ax.plot(sample.failures.x, sample.failures.y, linestyle="none", **rings)
        if sample.line:
            ax.plot(axes.drawable(sample.line.x, True), sample.line.y, color=colour, linewidth=1.4)
        entries.append(
            (Line2D([], [], linestyle="-" if sample.line else "", **rings), sample.label)
        )
        if len(sample.suspensions):
            height = np.full(len(sample.suspensions), 0.015 + 0.02 * marks)
            place = ax.get_xaxis_transform()
            ax.plot(sample.suspensions, height, "^", ms=4, mew=0, color=colour, transform=place)
            marks += 1
    mark = Line2D([], [], linestyle="", marker="^", ms=4, mew=0, color="0.4")
    return entries + [(mark, "time of a suspension")] * bool(marks)


def _window(
    series: Sequence[Series], samples: Sequence[Sample]
) -> tuple[tuple[float, float], tuple[float, float]]:
    """The times and the fractions that the paper spans."""
    points = [(sample.failures.x, sample.failures.y) for sample in samples]
    points += [(sample.suspensions, np.empty(0)) for sample in samples]
    for source in (one.source for one in series):
        for row in source.estimates:
            x, y = (row.value, row.at) if row.measure == measures.LIFE else (row.at, row.value)
            points.append((np.array([x]), np.array([y])))
    usual = 0.01 if len(samples) >= len(series) else _LOWEST
    lowest = min([usual, *(y.min() / 2 for _, y in points if len(y) and y.min() > 0)])
    curves = [one.source.curves.get(measures.UNRELIABILITY) for one in series]
    for curve in filter(None, [*curves, *(sample.line for sample in samples)]):
        floor = min(lowest, curve.y.max(initial=0) / 100)
        shown = (curve.y >= floor) & (curve.y <= _HIGHEST) & (curve.y > 0)
        points.append((curve.x[shown], curve.y[shown]))
    first, last = axes.extent((x for x, _ in points), positive=True) or (1.0, 10.0)
    low, high = axes.extent((y for _, y in points), positive=True) or (_LOWEST, _HIGHEST)
    bottom, top = height_of(np.array([low, min(high, 1 - 1e-6)]))
    margin = max(0.03 * (top - bottom), 0.1)
    low, high = failed_at(np.array([bottom - margin, top + margin]))
    slack = max((last / first) ** 0.02, 1.02)
    return (first / slack, last * slack), (float(low), float(high))


def _ticks(low: float, high: float) -> list[float]:
    """Round fractions, the roundest first, as long as their labels have room."""
    decades = [10.0**power for power in range(-1, math.floor(math.log10(low)) - 1, -1)]
    stride = 1 + len(decades) // 12
    wanted = [_CHARACTERISTIC, *decades[::stride], 0.99, 0.9, 0.999, 0.3]
    wanted += [factor * decade for factor in (5, 2) for decade in decades if len(decades) < 6]
    room = float(np.ptp(height_of(np.array([low, high])))) / (1.3 * _MOST_TICKS)
    kept: list[float] = []
    for tick in wanted:
        gaps = np.abs(height_of(np.array(kept)) - height_of(np.array([tick])))
        if low <= tick <= high and (gaps > room).all():
            kept.append(tick)
    return sorted(kept)
