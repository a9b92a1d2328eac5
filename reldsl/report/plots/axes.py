"""Titles, labels and legends. A user's text stays text: never mathtext, and never TeX."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.font_manager import fontManager
from matplotlib.lines import Line2D
from matplotlib.ticker import (
    FixedLocator,
    FuncFormatter,
    Locator,
    LogLocator,
    MaxNLocator,
    NullFormatter,
)

from reldsl.array_types import Floats
from reldsl.diagnostics import listed, printable
from reldsl.model.as_written import WrittenUnit
from reldsl.report import rounding
from reldsl.report.cell_formats import with_unit
from reldsl.report.interval_words import interval_texts
from reldsl.report.layout_model import shortened
from reldsl.report.plots.coinciding_lines import uncover
from reldsl.report.tables import evenly
from reldsl.results import Result

LONGEST_NAME = 36
_LONGEST_TITLE = 76
_LONGEST_CAPTION = 125
_MOST_IN_A_LEGEND = 14
_HEADING = "heading"
_WIDE_FONTS = (
    *("Noto Sans CJK JP", "Noto Sans CJK SC", "Microsoft YaHei", "Yu Gothic", "Malgun Gothic"),
    *("PingFang SC", "Hiragino Sans", "Arial Unicode MS", "WenQuanYi Zen Hei"),
)

# Matplotlib's own arithmetic overflows on anything nearer the ends of a float's range.
HUGE, TINY = 1e290, 1e-290


def literal(size: float) -> dict[str, Any]:
    """Matplotlib text properties that turn off mathtext and TeX."""
    families = [*matplotlib.rcParams["font.family"], *_fallback_fonts()]
    return {"parse_math": False, "usetex": False, "fontfamily": families, "fontsize": size}


@cache
def _fallback_fonts() -> tuple[str, ...]:
    installed = set(fontManager.get_font_names())
    return tuple(name for name in _WIDE_FONTS if name in installed)


def ink() -> Any:
    """The colour of text in the user's style."""
    return matplotlib.rcParams["text.color"]


def brief(text: str, longest: int = LONGEST_NAME) -> str:
    """The text shortened for a label, without control characters."""
    return printable(shortened(text, longest))


def heading(ax: Axes, what: str, sources: Sequence[Result], caption: str | None = None) -> None:
    """Set the title, such as `Reliability of system`, and a caption on the method."""
    names = list(dict.fromkeys(source.target for source in sources))
    title = f"{what} of {listed(names, most=3)}"
    if len(title) > _LONGEST_TITLE and len(names) > 1:
        title = f"{what} of {len(names)} targets"
    under = method_of(sources) if caption is None else caption
    ax.set_title(
        brief(title, _LONGEST_TITLE),
        loc="left",
        gid=_HEADING,
        pad=20 if under else 8,
        **literal(11),
    )
    place: dict[str, Any] = {
        "gid": _HEADING,
        "xycoords": "axes fraction",
        "textcoords": "offset points",
    }
    ax.annotate(brief(under, _LONGEST_CAPTION), (0, 1), (0, 7), alpha=0.7, **place, **literal(8))


def heading_width(ax: Axes) -> float:
    """The width of the title or caption, whichever is wider, in pixels."""
    texts = [child for child in ax.get_children() if child.get_gid() == _HEADING]
    return max((text.get_window_extent().width for text in texts), default=0.0)


def method_of(sources: Sequence[Result], with_intervals: bool = True) -> str:
    """A caption on how the results were found, such as `10,000 runs · antithetic`."""
    simulated = [source for source in sources if source.runs]
    facts = ["PARTIAL"] * any(source.partial for source in sources)
    if simulated:
        fewest, most = (pick(source.runs or 0 for source in simulated) for pick in (min, max))
        facts.append(f"{most:,} runs" if fewest == most else f"{fewest:,} to {most:,} runs")
        facts += dict.fromkeys(source.design for source in simulated if source.design)
    elif any(source.analysis == "exact" for source in sources):
        facts.append("exact")
    facts += interval_texts(sources) if with_intervals else []
    return " · ".join(facts)


def axis_labels(ax: Axes, across: str, up: str = "") -> None:
    """Label the x axis with `across` and the y axis with `up`."""
    ax.set_xlabel(brief(across, 80), **literal(9.5))
    ax.set_ylabel(brief(up, 48), **literal(9.5))


def time_labels(ax: Axes, source: Result, up: str = "") -> None:
    """Label the axes, with the times across in the unit that the user wrote them in."""
    axis_labels(ax, with_unit("time", time_ticks(ax.xaxis, source)), up)


def time_ticks(axis: Axis, source: Result) -> str | None:
    """Tick an axis of times in the unit that the user wrote them in, and return its name."""
    unit = source.as_written.times.of_axis
    if unit:
        in_unit(axis, unit)
    return unit.name if unit else source.unit


def in_model_unit(caption: str, source: Result) -> str:
    """The caption of a fit, with the unit of its parameters if the axis has another."""
    unit = source.as_written.times.of_axis
    return f"{caption} · parameters in {source.unit}" if unit and unit.size != 1 else caption


def swept_labels(ax: Axes, name: str, source: Result, up: str) -> None:
    """Label the axes, with the swept values across in the unit that the user wrote them in."""
    units = source.as_written.swept.get(name)
    unit = units.of_axis if units else None
    # Ticks that are named one by one carry their own units.
    if unit and not isinstance(ax.xaxis.get_major_locator(), FixedLocator):
        in_unit(ax.xaxis, unit)
        name = with_unit(name, None if unit.name == "%" else unit.name)
    axis_labels(ax, name, up)


class _ScaledLocator(Locator):
    """Ticks that are round in a unit of that size. The data stay in the model's unit."""

    def __init__(self, inner: Locator, size: float) -> None:
        self._inner, self._size = inner, size

    def __call__(self) -> list[float]:
        assert self.axis is not None
        return self.tick_values(*self.axis.get_view_interval())

    def tick_values(self, vmin: float, vmax: float) -> list[float]:
        ticks = self._inner.tick_values(vmin / self._size, vmax / self._size)
        return [tick * self._size for tick in ticks]


def in_unit(axis: Axis, unit: WrittenUnit) -> None:
    """Tick an axis in another unit."""
    sign = "%" * (unit.name == "%")
    if axis.get_scale() == "log":
        low, high = axis.get_view_interval()
        logarithmic(axis, low / unit.size, high / unit.size)
        text = axis.get_major_formatter()
        axis.set_major_locator(_ScaledLocator(axis.get_major_locator(), unit.size))
        axis.set_minor_locator(_ScaledLocator(axis.get_minor_locator(), unit.size))
        axis.set_major_formatter(FuncFormatter(lambda value, _: text(value / unit.size) + sign))
        return
    axis.set_major_locator(_ScaledLocator(MaxNLocator(7, steps=[1, 2, 5, 10]), unit.size))
    axis.set_major_formatter(FuncFormatter(lambda value, _: _tick(value, axis, unit.size) + sign))


def row_names(ax: Axes, names: Sequence[str]) -> None:
    """Name the rows 0, 1, 2 and so on, from the top down."""
    ax.set_yticks(range(len(names)), [brief(name) for name in names], **literal(9))
    ax.set_ylim(len(names) - 0.4, -0.6)
    ax.tick_params(axis="y", length=0)


def notice(ax: Axes, text: str) -> None:
    """Write a message in the middle of empty axes."""
    ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", va="center", **literal(9.5))


def legend(ax: Axes, entries: Sequence[tuple[Artist, str]], beside: bool = False) -> None:
    """A legend, which goes beside the axes when it would hide much of them."""
    entries = evenly(entries, _MOST_IN_A_LEGEND)
    if not entries:
        return
    uncover(ax, [artist for artist, _ in entries if isinstance(artist, Line2D)])
    place: dict[str, Any] = {"loc": "best", "framealpha": 0.85, "edgecolor": "none"}
    if beside or len(entries) > 5:
        place = {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "frameon": False}
    # Matplotlib drops labels that start with an underscore, so the words go in afterwards.
    box = ax.legend([artist for artist, _ in entries], ["-"] * len(entries), fontsize=8.5, **place)
    for text, (_, label) in zip(box.get_texts(), entries, strict=True):
        text.set(text=brief(label, LONGEST_NAME + 8), **literal(8.5))


def drawable(values: Floats, positive: bool = False) -> Floats:
    """The values with NaN, which leaves a gap, in place of those an axis cannot show."""
    fits = (np.abs(values) < HUGE) & ((values > TINY) | (not positive))
    return np.where(fits, values, np.nan)


def extent(arrays: Iterable[Floats], positive: bool = False) -> tuple[float, float] | None:
    """The least and greatest drawable values, or None if there are none."""
    values = drawable(np.concatenate([np.empty(0), *arrays]), positive)
    values = values[~np.isnan(values)]
    return (float(values.min()), float(values.max())) if len(values) else None


def linear(axis: Axis, whole: bool = False) -> None:
    """Set round ticks on a linear axis, only at whole numbers if `whole`."""
    axis.set_major_locator(MaxNLocator(7, steps=[1, 2, 2.5, 5, 10], integer=whole))
    axis.set_major_formatter(FuncFormatter(lambda value, _: _tick(value, axis)))


def _tick(value: float, axis: Axis, size: float = 1.0) -> str:
    value, low, high = (x / size for x in (value, *axis.get_view_interval()))
    if abs(value) < 1e-9 * abs(high - low):
        return "0"
    return _written(value, not 1e-3 < max(abs(low), abs(high)) < 1e7)


def _written(value: float, with_exponent: bool) -> str:
    if not with_exponent:
        return rounding.plain(value, 14)
    digits, exponent = f"{value:.12e}".split("e")
    return f"{digits.rstrip('0').rstrip('.')}e{int(exponent)}"


def logarithmic(axis: Axis, low: float, high: float) -> None:
    """Ticks for an axis that is already logarithmic, and runs from `low` to `high`."""
    decades = math.log10(high) - math.log10(low)
    if decades < 1:
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    else:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if decades < 2.7 else (1,), numticks=9))
    axis.set_minor_locator(
        LogLocator(subs=range(2, 10), numticks=99) if 1 <= decades < 7 else FixedLocator([])
    )
    plain_from, plain_to = (0.01 if low < 1e-4 else 0), (1e4 if high > 1e7 else math.inf)
    axis.set_major_formatter(
        FuncFormatter(lambda value, _: _written(value, not plain_from <= value < plain_to))
    )
    axis.set_minor_formatter(NullFormatter())


def grid(ax: Axes) -> None:
    """Draw a faint grid behind the data."""
    ax.grid(color="0.5", alpha=0.2, linewidth=0.7)
    ax.set_axisbelow(True)
