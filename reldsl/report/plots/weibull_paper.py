"""Weibull probability paper, on which a Weibull law is a straight line whose slope is its shape."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FixedLocator, FuncFormatter, NullLocator

from reldsl.array_types import Floats
from reldsl.report import rounding
from reldsl.report.cell_formats import with_unit
from reldsl.report.plots import axes
from reldsl.report.plots.curves import name_lives
from reldsl.report.plots.series import Entries, Series, draw_lines, draw_points, series_of
from reldsl.results import Chart
from reldsl.vocabulary import measures

_CHARACTERISTIC = 1 - math.exp(-1)
_LOWEST, _HIGHEST = 1e-3, 0.999
_NEARLY_ALL = 1 - 1e-15
_MOST_TICKS = 17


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
    series = series_of(ax, chart.sources)
    ax.set_xscale("log", nonpositive="mask")
    ax.set_yscale("function", functions=(height_of, failed_at))
    times, failed = _window(series)
    ax.set_xlim(*times)
    ax.set_ylim(*failed)
    entries = draw_lines(ax, series, measures.UNRELIABILITY)
    data: Entries = []
    for one in series:
        draw_points(ax, one.source.estimates, one.colour)
        for x, y in _data(one):
            (dots,) = ax.plot(x, y, "o", ms=4, color=one.colour, mfc="none", mew=0.9)
            data = [(dots, "data")]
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
    axes.heading(ax, "Weibull plot", chart.sources)
    axes.axis_labels(ax, with_unit("time", chart.sources[0].unit), "fraction failed")
    axes.legend(ax, entries + data)
    return 4.8


def _percent(fraction: float) -> str:
    return f"{rounding.plain(100 * fraction, 3)}%" if fraction >= 1e-6 else rounding.plain(fraction)


def _data(one: Series) -> list[tuple[Floats, Floats]]:
    """The failures behind a fitted law, each halfway up its step, so that the last is on paper."""
    steps = [fit.findings.curves["empirical"] for fit in one.source.fits]
    return [(step.x, (step.y + np.append(0.0, step.y[:-1])) / 2) for step in steps]


def _window(series: Sequence[Series]) -> tuple[tuple[float, float], tuple[float, float]]:
    """The times and the fractions that the paper spans."""
    points = [pair for one in series for pair in _data(one)]
    for source in (one.source for one in series):
        for row in source.estimates:
            x, y = (row.value, row.at) if row.measure == measures.LIFE else (row.at, row.value)
            points.append((np.array([x]), np.array([y])))
    usual = 0.01 if all(one.source.fits for one in series) else _LOWEST
    lowest = min([usual, *(y.min() / 2 for _, y in points if len(y) and y.min() > 0)])
    for curve in filter(None, (one.source.curves.get(measures.UNRELIABILITY) for one in series)):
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
