"""A sweep over two names as a heat map."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.colors import LogNorm, Normalize

from reldsl.model.as_written import PERCENT
from reldsl.report import rounding
from reldsl.report.cell_formats import IN_PERCENT, cell_of, swept_text
from reldsl.report.plots import axes
from reldsl.results import Result

_MOST_TICKS = 10
_MOST_WRITTEN = 8
_ROOM = 72  # Characters, along the x axis.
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
        cmap="Blues",
        origin="lower",
        aspect="auto",
        interpolation="nearest",
    )
    if len(columns) <= _MOST_WRITTEN and len(lines) <= _MOST_TICKS:
        for source in sources:
            x, y = columns.index(source.parameters[across]), lines.index(source.parameters[up])
            is_dark = bool(np.isfinite(cells[y, x]) and np.asarray(image.norm(cells[y, x])) > 0.55)
            colour = "white" if is_dark else "black"
            text = _figure_text(source)
            ax.text(x, y, text, color=colour, ha="center", va="center", **axes.literal(7))
    bar = ax.figure.colorbar(image, ax=ax)
    bar.set_label(axes.brief(title, 48), **axes.literal(9.5))
    bar.ax.tick_params(labelsize=9)
    if is_wide:
        axes.logarithmic(bar.ax.yaxis, low, high)
    elif sources[0].estimates[0].measure in IN_PERCENT and sources[0].baseline is None:
        axes.in_unit(bar.ax.yaxis, PERCENT)
    else:
        axes.linear(bar.ax.yaxis)
    _name_ticks(ax.xaxis, [swept_text(across, one, sources[0], 6) for one in columns])
    _name_ticks(ax.yaxis, [swept_text(up, one, sources[0], 6) for one in lines])
    axes.heading(ax, "Sweep", sources, axes.method_of(sources, with_intervals=False))
    axes.axis_labels(ax, across, up)


def _figure_text(source: Result) -> str:
    row = source.estimates[0]
    if source.baseline is not None:
        return rounding.plain(row.value, 2)
    is_exact = row.low is None and row.measure not in IN_PERCENT and not 0.99 < row.value < 1
    return rounding.plain(row.value, 3) if is_exact else cell_of(row).text


def _values_of(name: str, sources: Sequence[Result]) -> list[float | str]:
    values = list(dict.fromkeys(source.parameters[name] for source in sources))
    return values if any(isinstance(one, str) for one in values) else sorted(values)


def _name_ticks(axis: Axis, names: Sequence[str]) -> None:
    labels = [axes.brief(name, 14) for name in names]
    most = (
        min(_MOST_TICKS, _ROOM // (2 + max(map(len, labels))))
        if isinstance(axis, XAxis)
        else _MOST_TICKS
    )
    named = range(0, len(labels), 1 + (len(labels) - 1) // most)
    axis.set_ticks(named, [labels[place] for place in named], **axes.literal(9))
