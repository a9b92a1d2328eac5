"""The pieces of a diagram, in points, with y running down the page."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import Literal, NamedTuple, TypeAlias

from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from reldsl.diagnostics import display_width

Point: TypeAlias = tuple[float, float]

NAME_SIZE, DETAIL_SIZE = 8.5, 7.0


class Panel(NamedTuple):
    """A rounded rectangle between two corners. A `box` is shaded by its share."""

    points: tuple[Point, ...]
    role: Literal["box", "frame", "group", "vote"]
    share: float = 0.0
    shared: bool = False


class Wire(NamedTuple):
    """A line through the points. An arrow's head is at the last one."""

    points: tuple[Point, ...]
    arrow: bool = False


class Dot(NamedTuple):
    """A terminal or a junction, at one point."""

    points: tuple[Point, ...]


class TextLabel(NamedTuple):
    """Text at one point. It is `on_panel` where the background is the diagram's own."""

    points: tuple[Point, ...]
    text: str
    size: float
    align: Literal["left", "center"] = "center"
    on_panel: bool = False


Shape: TypeAlias = Panel | Wire | Dot | TextLabel


class Drawing(NamedTuple):
    """A group of shapes with its size and its two connection points.

    The wire enters on the left edge at height `entry`, and leaves on the right at `exit`.
    """

    width: float
    height: float
    entry: float
    exit: float
    shapes: tuple[Shape, ...]

    def at(self, x: float, y: float) -> Iterator[Shape]:
        """The shapes, with the top left corner moved to (x, y)."""
        return moved(self.shapes, x, y)


def moved(shapes: Iterable[Shape], x: float, y: float) -> Iterator[Shape]:
    """The shapes shifted by (x, y)."""
    for shape in shapes:
        yield shape._replace(points=tuple((a + x, b + y) for a, b in shape.points))


def wire(*points: Point) -> Wire:
    """A line through the points, without an arrow."""
    return Wire(points)


@lru_cache(maxsize=4096)
def width_of(text: str, size: float) -> float:
    """The width of the text in points.

    Measured in Matplotlib's own font, which is wider than most. Other scripts are estimated.
    """
    if any(ord(character) > 0x52F and character not in "…" for character in text):
        return 0.62 * size * display_width(text)
    font = FontProperties(family="DejaVu Sans", size=size)
    return float(text_to_path.get_text_width_height_descent(text, font, ismath=False)[0])
