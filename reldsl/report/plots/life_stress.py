"""Life against stress, on the axes that make the fitted relation a straight line."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from reldsl.analysis.plot_data.life_charts import LifeAgainstStress, LifeChart
from reldsl.array_types import Floats
from reldsl.fitting.stress import ZERO_CELSIUS
from reldsl.model.as_written import WrittenUnit
from reldsl.report import rounding
from reldsl.report.cell_formats import with_unit
from reldsl.report.plots import axes
from reldsl.report.plots.series import Entries, colours, draw_curve
from reldsl.results import Chart


def stress(ax: Axes, chart: Chart) -> float:
    """Draw the times of a test and its fitted B-lives against the stress. Returns the height."""
    assert isinstance(chart, LifeChart)
    assert chart.against_stress is not None
    plot = chart.against_stress
    ax.set_yscale("log", nonpositive="mask")
    _stress_axis(ax, plot)
    entries: Entries = []
    source = chart.sources[0]
    unit = source.as_written.times.of_axis or WrittenUnit(source.unit or "", 1.0)
    shades = colours(ax, len(plot.lives))
    for (fraction, curve), colour in zip(plot.lives.items(), shades, strict=True):
        name = f"B{rounding.plain(100 * fraction, 6)} life"
        # An infinite bound would leave a hole in the band.
        top = None if curve.high is None else np.minimum(curve.high, 1e6 * curve.y)
        line = draw_curve(ax, replace(curve, high=top), colour, name)
        if plot.use is not None:
            life = float(curve.y[np.searchsorted(curve.x, plot.use)])
            ax.plot([plot.use], [life], "o", color=colour, mec="white", ms=6, zorder=5)
            name += f": {rounding.plain(life / unit.size, 3)} {unit.name}".rstrip() + " in use"
        if np.isfinite(curve.y).any():
            entries.insert(0, (line, name))
    sides = "one-sided " * source.one_sided
    band = Patch(color=shades[0], alpha=0.22, linewidth=0)
    if entries:
        entries.append((band, f"its {sides}{rounding.percent(source.confidence)} bounds"))
    for points, marker, fill, name in (
        (plot.failures, "o", "none", "failed"),
        (plot.suspensions, "^", axes.ink(), "suspended"),
    ):
        (dots,) = ax.plot(points.x, points.y, marker, ms=4, color=axes.ink(), mfc=fill, mew=0.8)
        entries += [(dots, name)] * bool(len(points.x))
    if plot.use is not None:
        ax.axvline(plot.use, color="0.5", linewidth=0.8, linestyle=":")
    times = [plot.failures.y, plot.suspensions.y, *(curve.y for curve in plot.lives.values())]
    times += [curve.low for curve in plot.lives.values() if curve.low is not None]
    low, high = axes.extent(times, positive=True) or (1.0, 10.0)
    ax.set_ylim(low / 1.3, high * 1.5)
    axes.logarithmic(ax.yaxis, low / 1.3, high * 1.5)
    axes.grid(ax)
    axes.heading(
        ax, "Life against stress", chart.sources, axes.in_model_unit(chart.caption, source)
    )
    axes.axis_labels(ax, plot.stress, with_unit("life", axes.time_ticks(ax.yaxis, source)))
    axes.legend(ax, entries)
    return 4.4


def _stress_axis(ax: Axes, plot: LifeAgainstStress) -> None:
    stresses = next(iter(plot.lives.values())).x
    low, high = float(stresses.min()), float(stresses.max())
    if plot.spacing == "inverse_power":
        slack = max((high / low) ** 0.04, 1.01)
        ax.set_xscale("log")
        ax.set_xlim(low / slack, high * slack)
        axes.logarithmic(ax.xaxis, low / slack, high * slack)
        return
    margin = 0.04 * (high - low) or 1.0
    if plot.spacing != "linear":
        offset = ZERO_CELSIUS if plot.spacing == "celsius" else 0.0
        margin = min(margin, (low + offset) / 10)

        def forward(temperature: Floats) -> Floats:
            return -1 / np.maximum(temperature + offset, 1e-9)

        def back(position: Floats) -> Floats:
            return -1 / np.minimum(position, -1e-9) - offset

        ax.set_xscale("function", functions=(forward, back))
    ax.set_xlim(low - margin, high + margin)
    axes.linear(ax.xaxis)
