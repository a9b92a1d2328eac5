"""Which results make one line of a plot, and how that line is named, coloured and drawn."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from reldsl.array_types import Floats
from reldsl.estimates import Curve, Estimate
from reldsl.report.cell_formats import setting_of
from reldsl.report.plots.axes import drawable, ink
from reldsl.results import Result
from reldsl.vocabulary import measures

# After Okabe and Ito, so that readers who are colour-blind can tell the lines apart.
PALETTE = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7a52a8", "#777777")
_MOST_TURNS = 80
_DASHES = (0, (3.5, 2.5))

Entries = list[tuple[Artist, str]]


class Series(NamedTuple):
    """One target at one swept value. `check` is the exact answer behind a simulated `source`."""

    name: str
    colour: Any
    source: Result
    check: Result | None = None


def colours(ax: Axes, count: int) -> list[Any]:
    """Colours that differ from those of what is on the axes already."""
    if count > len(PALETTE):
        return list(matplotlib.colormaps["viridis"](np.linspace(0, 0.9, count)))
    used = {line.get_color() for line in ax.lines if isinstance(line.get_color(), str)}
    return sorted(PALETTE, key=lambda colour: colour in used)[:count]


def series_of(ax: Axes, sources: Sequence[Result]) -> list[Series]:
    """One series for each target and swept value, pairing simulated and exact results."""
    several = len({source.target for source in sources}) > 1
    grouped: dict[tuple[str, str], list[Result]] = {}
    for source in sorted(sources, key=lambda source: not source.runs):
        grouped.setdefault((source.target, setting_of(source)), []).append(source)
    order = dict.fromkeys((source.target, setting_of(source)) for source in sources)
    return [
        Series(
            ", ".join(filter(None, [target if several or not setting else "", setting])),
            colour,
            *grouped[target, setting][:2],
        )
        for (target, setting), colour in zip(order, colours(ax, len(order)), strict=True)
    ]


def draw_lines(
    ax: Axes, series: Sequence[Series], measure: str, up: Callable[[Floats], Floats] = drawable
) -> Entries:
    """Each curve in its band, with the exact one dashed over it. Returns the legend's entries."""
    entries: Entries = []
    for one in series:
        line = draw_curve(ax, one.source.curves.get(measure), one.colour, one.name, up)
        is_odd = not one.source.runs and any(other.source.runs for other in series)
        entries.append((line, f"{one.name} (exact)" if is_odd else one.name))
        if one.check and (exact := one.check.curves.get(measure)):
            ax.plot(drawable(exact.x), up(exact.y), **exact_style())
    if any(one.check for one in series):
        entries = entries if len(series) > 1 else [(entries[0][0], "simulated")]
        return [*entries, (Line2D([], [], **exact_style()), "exact")]
    return entries if len(series) > 1 else []


def exact_style() -> dict[str, Any]:
    """The Matplotlib style of the dashed line for an exact curve."""
    return {"color": ink(), "linewidth": 1, "linestyle": _DASHES, "zorder": 3}


def draw_curve(
    ax: Axes, curve: Curve | None, colour: Any, name: str, up: Callable[[Floats], Floats] = drawable
) -> Artist:
    """Draw a curve in its confidence band, and return the line. `up` transforms y."""
    curve = curve or Curve(np.empty(0), np.empty(0))
    x = drawable(curve.x, positive=ax.get_xscale() == "log")
    if curve.low is not None and curve.high is not None:
        ax.fill_between(x, up(curve.low), up(curve.high), color=colour, alpha=0.22, linewidth=0)
    # A thick line would turn a noisy curve into a block, and hide the exact one.
    turns = np.count_nonzero(np.diff(np.sign(np.diff(curve.y))))
    width = 0.8 if curve.low is not None and turns > _MOST_TURNS else 2
    # The label serves a legend that the user makes later, which would read mathtext.
    return ax.plot(x, up(curve.y), color=colour, linewidth=width, label=name.replace("$", r"\$"))[0]


def draw_points(
    ax: Axes,
    rows: Sequence[Estimate],
    colour: Any,
    up: Callable[[Floats], Floats] = drawable,
) -> None:
    """Rows at their times, and B-lives at their fractions, each with its interval."""
    for row in rows:
        ends = np.array([row.value if end is None else end for end in (row.low, row.high)])
        middle, fixed = np.array([row.value]), np.full(2, row.at)
        bar, dot = (fixed, ends), (fixed[:1], middle)
        if row.measure == measures.LIFE:
            bar, dot = bar[::-1], dot[::-1]
        ax.plot(drawable(bar[0]), up(bar[1]), color=colour, linewidth=1.2, zorder=4)
        ax.plot(drawable(dot[0]), up(dot[1]), "o", color=colour, mec="white", ms=6, zorder=5)
