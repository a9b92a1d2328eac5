"""The unavailability against time, on a logarithmic axis over the SIL bands."""

from __future__ import annotations

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from reldsl.array_types import Floats
from reldsl.report.plots import axes
from reldsl.report.plots.series import draw_lines, series_of
from reldsl.results import Chart
from reldsl.vocabulary import measures
from reldsl.vocabulary.sil_limits import PFD_LIMITS


def unavailability(ax: Axes, chart: Chart) -> None:
    """Draw the sawtooth of each source, and its mean as a dotted line."""
    series = series_of(ax, chart.sources)
    curves = [source.curves[measures.AVAILABILITY] for source in chart.sources]
    means = [
        (1 - row.value, one.colour)
        for one in series
        for row in (one.check or one.source).rows(measures.MEAN_AVAILABILITY)
    ]
    peaks = np.array([1 - curve.y.min(initial=1) for curve in curves])
    heights = [peaks, peaks / 30, np.array([mean / 10 for mean, _ in means])]
    least, most = axes.extent(heights, positive=True) or (1e-5, 1e-1)
    low, high = 10.0 ** math.floor(math.log10(least)), 10.0 ** math.ceil(math.log10(most * 1.05))
    ax.set_yscale("log")
    entries = draw_lines(ax, series, measures.AVAILABILITY, lambda up: _down(up, low))
    for mean, colour in means:
        ax.axhline(max(mean, axes.TINY), color=colour, linewidth=1.4, linestyle=":")
    if means:
        entries.append((Line2D([], [], color=axes.ink(), linestyle=":"), "mean (PFDavg)"))
    ax.set_ylim(low, min(high, 1.2))
    ax.set_xlim(0, max(float(curve.x[-1]) for curve in curves))
    axes.logarithmic(ax.yaxis, low, high)
    axes.linear(ax.xaxis)
    _draw_bands(ax, low, high)
    axes.heading(ax, "Unavailability", chart.sources)
    axes.time_labels(ax, chart.sources[0], "unavailability (PFD)")
    axes.legend(ax, entries)
    axes.grid(ax)


def _down(availability: Floats, low: float) -> Floats:
    """Zero, as just after a perfect test, lies below the picture."""
    return axes.drawable(np.maximum(1 - availability, low / 10))


def _draw_bands(ax: Axes, low: float, high: float) -> None:
    for level, limit in PFD_LIMITS.items():
        bottom, top = max(PFD_LIMITS.get(level + 1, 0.0), low), min(limit, high)
        if top > bottom * 1.01:
            shade = 0.13 if level % 2 else 0.04
            ax.axhspan(bottom, top, color="0.5", alpha=shade, linewidth=0, zorder=0)
            ax.axhline(top, color="0.5", alpha=0.6, linewidth=0.8, zorder=0)
            ax.annotate(
                f"SIL {level}",
                (1, math.sqrt(bottom * top)),
                (5, 0),
                xycoords=("axes fraction", "data"),
                textcoords="offset points",
                va="center",
                **axes.literal(9),
            )
