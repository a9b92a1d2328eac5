"""Chooses how far to fold a diagram, and paints it."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.patches import Circle, FancyBboxPatch
from matplotlib.text import Text

from reldsl.analysis.plot_data.tree_outline import FaultTreeChart
from reldsl.model.structures import Structure
from reldsl.report.causes import Shares, leading_causes, loss_shares, period_of
from reldsl.report.plots import axes
from reldsl.report.plots.diagram.folding import PartStatistics, SizeLimits, outline
from reldsl.report.plots.diagram.placement import Layout, percent
from reldsl.report.plots.diagram.shapes import (
    NAME_SIZE,
    Dot,
    Drawing,
    Panel,
    Point,
    Shape,
    TextLabel,
    Wire,
    width_of,
)
from reldsl.report.plots.diagram.states import state_diagram
from reldsl.results import Chart

_ROOM = 640.0
_WIDEST, _TALLEST = 800.0, 720.0
_NARROWEST, _ROOM_FOR_A_HEADING = 290.0, 420.0
_MARGIN = 4.0
_SIZE_LIMITS = (
    *(
        SizeLimits(130, 110, 10),
        SizeLimits(100, 60, 8),
        SizeLimits(70, 40, 6),
        SizeLimits(50, 30, 6),
    ),
    *(SizeLimits(36, 24, 5), SizeLimits(24, 16, 4), SizeLimits(16, 10, 4), SizeLimits(8, 6, 3)),
    SizeLimits(1, 2, 2),
)
_SHADES = LinearSegmentedColormap.from_list("share", ["#ffffff", "#fdd9a8", "#f58f5e"])
_ON_PANEL = "#1b1f24"
_SHARED = "#7a52c7"
_COMMON, _MOST_COMMON = "common_cause(", 3


def diagram(ax: Axes, chart: Chart) -> tuple[float, float]:
    """Draw each target's block diagram, one under another. Returns the size in inches."""
    if isinstance(chart, FaultTreeChart):
        from reldsl.report.plots.diagram.fault_tree import fault_trees

        return fault_trees(ax, chart)
    if chart.states:
        return state_diagram(ax, chart, chart.states)
    found = {one.target: loss_shares(one) or Shares(leading_causes(one)) for one in chart.sources}
    shapes: list[Shape] = []
    width = y = 0.0
    for name, structure in chart.structures.items():
        if len(chart.structures) > 1:
            shapes.append(TextLabel(((0, y + 8),), axes.brief(name), 9.5, "left"))
            y += 20
        shares = {row.of or "": row.value for row in found[name].rows}
        tallest = max(_TALLEST / len(chart.structures), 200)
        drawing = fitted(structure, shares, tallest, add_up=not found[name].of)
        shapes += drawing.at(0, y)
        width, y = max(width, drawing.width), y + drawing.height + 14
        if line := common_cause_line(shares):
            shapes.append(TextLabel(((0, y),), line, NAME_SIZE, "left"))
            width, y = max(width, width_of(line, NAME_SIZE)), y + 20
    width, height = max(width, _NARROWEST) + 2 * _MARGIN, y - 14 + 2 * _MARGIN
    paint(ax, shapes)
    ax.set(xlim=(-_MARGIN, width - _MARGIN), ylim=(height - _MARGIN, -_MARGIN))
    ax.set_aspect("equal", anchor="NW")
    ax.set_axis_off()
    shaded = [source for source in chart.sources if found[source.target].rows]
    method = axes.method_of(shaded, with_intervals=False)
    failures = f"system failures {period_of(shaded)}".rstrip()
    wholes = [found[source.target].of or failures for source in shaded]
    whole = wholes[0] if len(set(wholes)) == 1 else ", then of ".join(wholes)
    caption = f"shaded by share of {whole} · {method}" if shaded else ""
    axes.heading(ax, "Block diagram", chart.sources, caption)
    inches = max(_ROOM_FOR_A_HEADING / width, 1) / 72
    return width * inches, height * inches + (0.47 if shaded else 0.3)


def common_cause_line(shares: Mapping[str, float]) -> str:
    """The largest shares of common causes with repair. No box holds them, and they often lead."""
    causes = sorted(
        (name for name in shares if name.startswith(_COMMON)), key=shares.__getitem__, reverse=True
    )
    named = [
        f"{axes.brief(name[len(_COMMON) : -1])} {percent(shares[name])}"
        for name in causes[:_MOST_COMMON]
    ]
    named += [f"and {len(causes) - len(named):,} more"] * (len(causes) > len(named))
    return f"common causes, which are in no box: {', '.join(named)}" if named else ""


def fitted(
    structure: Structure,
    shares: Mapping[str, float],
    tallest: float = _TALLEST,
    add_up: bool = True,
) -> Drawing:
    """The least folded drawing that is still legible on a page."""
    statistics = PartStatistics(structure, shares, add_up)
    layout = Layout(statistics, shaded=bool(shares))
    for size_limits in _SIZE_LIMITS:
        drawing = layout.whole(outline(structure, statistics, size_limits), _ROOM)
        if drawing.width <= _WIDEST and drawing.height <= tallest:
            break
    return drawing


class _ScaledText(Text):
    """Text whose size is in the diagram's units, so that it fits its box on axes of any size."""

    units = 1.0

    def draw(self, renderer: RendererBase) -> None:
        (left, _), (right, _) = self.get_transform().transform([(0, 0), (self.units, 0)])
        size = max((right - left) / renderer.points_to_pixels(1.0), 1.0)
        if size != self.get_fontsize():
            self.set_fontsize(size)
        super().draw(renderer)


def paint(ax: Axes, shapes: Sequence[Shape]) -> None:
    """Add the shapes to the axes."""
    ink = axes.ink()
    darkest = max((shape.share for shape in shapes if isinstance(shape, Panel)), default=0) or 1
    wires = [shape for shape in shapes if isinstance(shape, Wire)]
    lines = [wire.points for wire in wires]
    style: dict[str, Any] = {"color": ink, "zorder": 2}
    ax.add_collection(LineCollection(lines, linewidth=0.9, capstyle="round", **style))
    heads = [_arrow_head(*wire.points[-2:]) for wire in wires if wire.arrow]
    ax.add_collection(PolyCollection(heads, linewidth=0, **style))
    for shape in shapes:
        if isinstance(shape, Panel):
            ax.add_artist(_patch(shape, darkest))
        elif isinstance(shape, Dot):
            ax.add_artist(Circle(shape.points[0], 2, linewidth=0, **style))
        elif isinstance(shape, TextLabel):
            colour = _ON_PANEL if shape.on_panel else ink
            look = axes.literal(shape.size)
            look.update(ha=shape.align, va="center_baseline")
            text = _ScaledText(*shape.points[0], shape.text, color=colour, zorder=4, **look)
            text.units = shape.size
            text.set_in_layout(False)
            ax.add_artist(text)


def _patch(panel: Panel, darkest: float) -> FancyBboxPatch:
    (left, top), (right, bottom) = panel.points
    looks: dict[str, dict[str, Any]] = {
        "box": {"fc": _SHADES(panel.share / darkest), "ec": "#444b54", "zorder": 3},
        "vote": {"fc": "#e3eef8", "ec": "#444b54", "zorder": 3},
        "frame": {"fc": (0.5, 0.5, 0.5, 0.06), "ec": (0.5, 0.5, 0.5, 0.55), "zorder": 1},
        "group": {"fc": (0.0, 0.45, 0.7, 0.07), "ec": (0.0, 0.45, 0.7, 0.55), "zorder": 1},
    }
    look = looks[panel.role] | {"linewidth": 0.8}
    if panel.shared:
        look |= {"ec": _SHARED, "linewidth": 1.4, "linestyle": (0, (2.5, 1.3))}
    corners = f"round,pad=0,rounding_size={7.5 if panel.role == 'vote' else 3}"
    return FancyBboxPatch((left, top), right - left, bottom - top, corners, **look)


def _arrow_head(start: Point, tip: Point) -> list[Point]:
    angle = math.atan2(tip[1] - start[1], tip[0] - start[0])
    barbs = (angle - 0.38, angle + 0.38)
    return [tip, *((tip[0] - 6.5 * math.cos(a), tip[1] - 6.5 * math.sin(a)) for a in barbs)]
