"""A sweep over two names as a heat map."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import LogNorm, Normalize

from reldsl.report import rounding
from reldsl.report.plots import axes
from reldsl.results import Result

_MOST_TICKS = 10
_WIDE_RANGE = 300


def draw_heat_map(ax: Axes, sources: Sequence[Result], title: str) -> None:
    """Colour a cell by the one row of each source, the first name running across."""
    across, up = sources[0].parameters
    columns, lines = (_values_of(name, sources) for name in (across, up))
    cells = np.full((len(lines), len(columns)), np.nan)
    for source in sources:
        place = lines.index(source.parameters[up]), columns.index(source.parameters[across])
        cells[place] = source.estimates[0].value
    low, high = axes.extent([cells.ravel()]) or (0.0, 1.0)
    is_wide = low > axes.TINY and high > _WIDE_RANGE * low
    image = ax.imshow(
        axes.drawable(cells),
        norm=LogNorm(low, high) if is_wide else Normalize(low, high),
        cmap="viridis",
        origin="lower",
        aspect="auto",
        interpolation="nearest",
    )
    bar = ax.figure.colorbar(image, ax=ax)
    bar.set_label(axes.brief(title, 48), **axes.literal(9.5))
    bar.ax.tick_params(labelsize=9)
    if is_wide:
        axes.logarithmic(bar.ax.yaxis, low, high)
    else:
        axes.linear(bar.ax.yaxis)
    _name_ticks(ax.xaxis, columns)
    _name_ticks(ax.yaxis, lines)
    axes.heading(ax, "Sweep", sources, axes.method_of(sources, with_intervals=False))
    axes.axis_labels(ax, across, up)


def _values_of(name: str, sources: Sequence[Result]) -> list[float | str]:
    values = list(dict.fromkeys(source.parameters[name] for source in sources))
    return values if any(isinstance(one, str) for one in values) else sorted(values)


def _name_ticks(axis: Axis, values: Sequence[float | str]) -> None:
    named = range(0, len(values), 1 + (len(values) - 1) // _MOST_TICKS)
    labels = [axes.brief(rounding.given(values[place]), 14) for place in named]
    axis.set_ticks(named, labels, **axes.literal(9))
