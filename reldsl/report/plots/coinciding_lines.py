"""Keeps a line in sight where a later one runs on top of it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from reldsl.array_types import Floats

_LINE_WIDTH = 0.006
"""About the width of a line, as a share of the height of the axes."""
_HIDDEN_SHARE = 0.9
_DASH_PERIOD = 8
_ACROSS = np.linspace(0, 1, 101)


def uncover(ax: Axes, lines: Sequence[Line2D]) -> None:
    """Dash each line that hides an earlier one, and shrink its markers. The axes must be final."""
    ax.autoscale_view()
    drawn = [line for line in ax.lines if line in lines and line.get_linestyle() in ("-", "None")]
    heights = [_heights(ax, line) for line in drawn]
    for place, line in enumerate(drawn):
        hidden = sum(
            _is_hidden(heights[below], heights[place])
            for below in range(place)
            if drawn[below].get_color() != line.get_color()
        )
        if hidden:
            line.set_markersize(line.get_markersize() * 0.6**hidden)
        if hidden and line.get_linestyle() == "-":
            dash = _DASH_PERIOD / 2**hidden
            line.set_linestyle((0, (dash, _DASH_PERIOD - dash)))


def _heights(ax: Axes, line: Line2D) -> Floats:
    """The height of a line in the axes at even steps across, with NaN where it does not run."""
    points = (ax.transScale + ax.transLimits).transform(line.get_xydata())
    points = points[np.isfinite(points).all(axis=1)]
    if not len(points):
        return np.full(len(_ACROSS), np.nan)
    x, y = points[np.argsort(points[:, 0], kind="stable")].T
    heights: Floats = np.interp(_ACROSS, x, y, left=np.nan, right=np.nan)
    return heights


def _is_hidden(below: Floats, above: Floats) -> bool:
    covered = np.count_nonzero(np.abs(below - above) < _LINE_WIDTH)
    return bool(covered > _HIDDEN_SHARE * np.count_nonzero(np.isfinite(below)))
