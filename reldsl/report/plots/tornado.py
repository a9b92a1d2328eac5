"""The tornado plot: how far each input moves the chief measure."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from reldsl.model.as_written import PERCENT
from reldsl.report.cell_formats import IN_PERCENT, setting_of, unit_of, with_unit
from reldsl.report.decision_tables import ONLY_NAMED, move_text, swings
from reldsl.report.per_year import total_label
from reldsl.report.plots import axes
from reldsl.report.plots.series import PALETTE
from reldsl.results import Chart

_MOST_BARS = 20


def tornado(ax: Axes, chart: Chart) -> float:
    """Draw a bar from the unmoved value for each move, the widest on top. Returns the height."""
    source = chart.sources[0]
    base, ranked = source.sensitivity_of, swings(source)
    assert base is not None
    names = list(ranked)[:_MOST_BARS]
    colours = {}
    for place, name in enumerate(names):
        rows = ranked[name]
        widths = axes.drawable(np.array([row.value - base.value for row in rows]))
        # Two bars on one side would hide each other.
        is_split = len(rows) == 2 and widths[0] * widths[1] > 0
        for row, width, shift in zip(rows, widths, (-0.16, 0.16), strict=False):
            colour = colours[row.at or 1.0] = PALETTE[(row.at or 1.0) > 1]
            middle, height = (place + shift, 0.32) if is_split else (place, 0.64)
            if np.isfinite(width):
                ax.barh(middle, width, height, base.value, color=colour)
    if abs(base.value) < axes.HUGE:
        ax.axvline(base.value, color=axes.ink(), linewidth=1)
    else:
        axes.notice(ax, "the figure is infinite")
    ax.use_sticky_edges = False
    axes.row_names(ax, names)
    axes.linear(ax.xaxis)
    ax.locator_params(axis="x", nbins=5)
    if base.measure in IN_PERCENT:
        axes.in_unit(ax.xaxis, PERCENT)
    axes.grid(ax)
    facts = [f"the top {len(names)} of {len(ranked):,}"] * (len(names) < len(ranked))
    facts += [
        ONLY_NAMED.replace("`", ""),
        setting_of(source),
        axes.method_of([source], with_intervals=False),
    ]
    axes.heading(ax, "Sensitivity", [source], " · ".join(filter(None, facts)))
    axes.axis_labels(ax, with_unit(total_label(base, source), unit_of(base.measure, source)))
    entries = [(Patch(color=colours[one]), f"input {move_text(one)}") for one in sorted(colours)]
    axes.legend(ax, entries, beside=True)
    return 1.5 + 0.36 * len(names)
