"""Paints fault trees from the top down, with the usual symbols for gates and events."""

from __future__ import annotations

from typing import Any, assert_never

from matplotlib.axes import Axes
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.transforms import Affine2D

from reldsl.analysis.plot_data.tree_outline import FaultTreeChart, Symbol, TreeNode
from reldsl.report import rounding
from reldsl.report.cell_formats import written_time
from reldsl.report.plots import axes
from reldsl.report.plots.diagram.drawing import paint
from reldsl.report.plots.diagram.shapes import (
    DETAIL_SIZE,
    NAME_SIZE,
    Panel,
    Point,
    Shape,
    TextLabel,
    width_of,
    wire,
)

_BOX, _STEM, _SYMBOL, _LEVEL = 28.0, 5.0, 24.0, 78.0
_GAP, _MARGIN, _NARROWEST_BOX, _NARROWEST = 7.0, 4.0, 44.0, 320.0
_LONGEST_NAME = 20


def fault_trees(ax: Axes, chart: FaultTreeChart) -> tuple[float, float]:
    """Draw each target's fault tree, one under another. Returns the size in inches."""
    layout = _TreeLayout()
    width = max(_NARROWEST, *(_width(tree) for tree, _ in chart.trees))
    for tree, _ in chart.trees:
        layout.place(tree, (width - _width(tree)) / 2, layout.bottom)
    paint(ax, layout.shapes)
    look: dict[str, Any] = {"fc": "#e3eef8", "ec": "#444b54", "linewidth": 0.9, "zorder": 3}
    for path, is_filled in layout.symbols:
        ax.add_artist(PathPatch(path, **(look if is_filled else look | {"fc": "none"})))
    ax.set(xlim=(-_MARGIN, width + _MARGIN), ylim=(layout.bottom, -_MARGIN))
    ax.set_aspect("equal", anchor="NW")
    ax.set_axis_off()
    caption = _caption(chart)
    axes.heading(ax, "Fault tree", chart.sources, caption)
    return (width + 2 * _MARGIN) / 72, (layout.bottom + _MARGIN) / 72 + (0.47 if caption else 0.3)


def _caption(chart: FaultTreeChart) -> str:
    times = [written_time(time, chart.sources[0]) for _, time in chart.trees if time is not None]
    when = times[0] if len(set(times)) == 1 else ", then at ".join(times)
    method = axes.method_of(chart.sources, with_intervals=False)
    what = "probability of being failed" if chart.is_repaired else "probability"
    return f"{what} at {when} · {method}" if times else ""


def _lines(node: TreeNode) -> list[tuple[str, float]]:
    """The lines in a node's box, each with its size."""
    lines = [(axes.brief(node.name, _LONGEST_NAME), NAME_SIZE)] if node.name else []
    if node.probability is not None:
        is_near_one = 0.999 < node.probability < 1
        text = rounding.plain(node.probability, 3)
        lines.append((rounding.probability(node.probability) if is_near_one else text, DETAIL_SIZE))
    return lines


def _box_width(node: TreeNode) -> float:
    return max([_NARROWEST_BOX, *(width_of(*line) + 8 for line in _lines(node))])


def _width(node: TreeNode) -> float:
    remark = width_of(axes.brief(node.remark, _LONGEST_NAME), DETAIL_SIZE) if node.remark else 0
    return max(_box_width(node) + _GAP, remark + _GAP, sum(map(_width, node.inputs)))


class _TreeLayout:
    """Places boxes, wires and symbols. Each symbol is a path, and whether it is filled."""

    def __init__(self) -> None:
        self.shapes: list[Shape] = []
        self.symbols: list[tuple[Path, bool]] = []
        self.bottom = 0.0

    def place(self, node: TreeNode, left: float, top: float) -> float:
        """Place a node and all below it, and return the x of its middle."""
        width = _width(node)
        start, below = left + (width - sum(map(_width, node.inputs))) / 2, []
        for one in node.inputs:
            below.append(self.place(one, start, top + _LEVEL))
            start += _width(one)
        half = _box_width(node) / 2
        x = (below[0] + below[-1]) / 2 if below else left + width / 2
        x = min(max(x, left + half), left + width - half)
        self._box(node, x, top)
        if node.symbol != "more":
            self._symbol(node, x, top + _BOX + _STEM)
        if below:
            bar = top + _LEVEL - 10
            self.shapes += [wire((x, top + _BOX), (x, bar))]
            self.shapes += [wire((x, bar), (end, bar), (end, top + _LEVEL)) for end in below]
        self.bottom = max(self.bottom, top + _LEVEL)
        return x

    def _box(self, node: TreeNode, x: float, top: float) -> None:
        half, lines = _box_width(node) / 2, _lines(node)
        if not lines:
            self.shapes.append(wire((x, top), (x, top + _BOX)))
            return
        self.shapes.append(Panel(((x - half, top), (x + half, top + _BOX)), "box"))
        for number, (text, size) in enumerate(lines):
            y = top + _BOX / 2 + 11 * (number - (len(lines) - 1) / 2)
            self.shapes.append(TextLabel(((x, y),), text, size, on_panel=True))

    def _symbol(self, node: TreeNode, x: float, top: float) -> None:
        self.shapes.append(wire((x, top - _STEM), (x, top)))
        for path, is_filled in _paths(node.symbol):
            self.symbols.append((Affine2D().translate(x, top).transform_path(path), is_filled))
        if node.rule:
            size = DETAIL_SIZE if node.symbol == "other" or len(node.rule) < 5 else 5.0
            self.shapes.append(TextLabel(((x, top + 13),), node.rule, size, on_panel=True))
        if node.remark:
            remark = axes.brief(node.remark, _LONGEST_NAME)
            self.shapes.append(TextLabel(((x, top + _SYMBOL + 7),), remark, DETAIL_SIZE))


def _outline(start: Point, *steps: tuple[Point, ...]) -> Path:
    """A path of lines (one point) and of quadratic or cubic curves (two or three)."""
    kinds = {1: Path.LINETO, 2: Path.CURVE3, 3: Path.CURVE4}
    codes = [Path.MOVETO, *(kinds[len(step)] for step in steps for _ in step)]
    return Path([start, *(point for step in steps for point in step)], codes)


def _polygon(*points: Point) -> Path:
    return _outline(points[-1], *((point,) for point in points))


def _paths(symbol: Symbol) -> list[tuple[Path, bool]]:
    """The outlines of a symbol whose top is at the origin."""
    either = _outline((0, 0), ((13, 7), (13, 24)), ((0, 15), (-13, 24)), ((-13, 7), (0, 0)))
    both = _outline(
        (-12, 24), ((-12, 12),), ((-12, -4), (12, -4), (12, 12)), ((12, 24),), ((-12, 24),)
    )
    match symbol:
        case "or" | "vote":
            return [(either, True)]
        case "xor":
            return [(either, True), (_outline((-13, 28), ((0, 19), (13, 28))), False)]
        case "and":
            return [(both, True)]
        case "pand":
            return [(both, True), (_outline((-12, 24), ((0, 0),), ((12, 24),)), False)]
        case "not":
            return [(Path.circle((0, 3), 3), True), (_polygon((0, 6), (10, 24), (-10, 24)), True)]
        case "event":
            return [(Path.circle((0, 10), 10), True)]
        case "house":
            return [(_polygon((0, 0), (10, 8), (10, 22), (-10, 22), (-10, 8)), True)]
        case "transfer":
            return [(_polygon((0, 0), (13, 22), (-13, 22)), True)]
        case "other":
            return [(_polygon((-23, 0), (23, 0), (23, 24), (-23, 24)), True)]
        case "more":
            return []
        case _:
            assert_never(symbol)
