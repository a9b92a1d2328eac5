"""From a chart to a figure. Nothing here touches pyplot, the backend or rcParams."""

from __future__ import annotations

import io
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from reldsl.report.plots import axes
from reldsl.results import Chart
from reldsl.vocabulary.plot_kinds import PLOTS

_SIZE = (7.0, 3.9)
_NARROWEST_AXES, _PAD = 4.8, 0.1
_SCREEN_DPI = 96
_FILE_DPI = 2 * _SCREEN_DPI
# Matplotlib's fonts and caches are shared, and not safe to use from two threads.
_LOCK = threading.RLock()

_Height = float | tuple[float, float] | None
"""A painter may ask for a height in inches, or for a width and a height."""


class Picture(Figure):
    """A figure that a notebook shows even when pyplot was never imported."""

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        return png(self), {"width": screen_width(self)}


@contextmanager
def _drawing() -> Iterator[None]:
    with _LOCK, np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def draw(chart: Chart, unit: str | None, ax: Axes | None = None) -> Figure:
    """Paint on `ax`, or else on a new figure of the size that the chart needs."""
    chart = replace(chart, sources=tuple(replace(source, unit=unit) for source in chart.sources))
    with _drawing():
        if ax is not None:
            _painter(chart.kind)(ax, chart)
            return ax.figure.figure
        figure = Picture(figsize=_SIZE, layout=ConstrainedLayoutEngine(h_pad=_PAD, w_pad=_PAD))
        own = figure.add_subplot()
        own.spines[["top", "right"]].set_visible(False)
        own.tick_params(labelsize=9)
        size = _painter(chart.kind)(own, chart)
        if isinstance(size, tuple):
            width, height = max(size[0], axes.heading_width(own) / figure.dpi + 0.1), size[1]
        else:
            width, height = max(_width_needed(figure, own), _SIZE[0]), size or _SIZE[1]
        figure.set_size_inches(width + 2 * _PAD, height + 2 * _PAD)
        return figure


def _painter(kind: str) -> Callable[[Axes, Chart], _Height]:
    module, _, function = PLOTS[kind].painter.rpartition(".")
    loaded = import_module(f"{__package__}.{module}")
    painter: Callable[[Axes, Chart], _Height] = getattr(loaded, function)
    return painter


def _width_needed(figure: Figure, ax: Axes) -> float:
    """Long names widen the figure, and do not squeeze the axes or push the title out."""
    whole = ax.get_tightbbox(bbox_extra_artists=[]) or ax.bbox
    legend = ax.get_legend()
    right = max(legend.get_window_extent().x1 if legend else 0.0, ax.bbox.x1)
    inner = _NARROWEST_AXES * figure.dpi + right - ax.bbox.x1
    pixels = ax.bbox.x0 - whole.x0 + max(inner, axes.heading_width(ax))
    return float(pixels / figure.dpi) + 0.1


def png(figure: Figure) -> bytes:
    """The figure as PNG bytes, at twice the screen's resolution."""
    output = io.BytesIO()
    with _drawing():
        figure.savefig(output, format="png", dpi=_FILE_DPI)
    return output.getvalue()


def is_light(figure: Figure) -> bool:
    """Whether the figure has a light background, as it has unless the user's style is dark."""
    red, green, blue, alpha = to_rgba(figure.get_facecolor())
    return red + green + blue > 1.5 and alpha > 0.5


def screen_width(figure: Figure) -> int:
    """The width in pixels at which to show the figure."""
    return round(figure.get_figwidth() * _SCREEN_DPI)
