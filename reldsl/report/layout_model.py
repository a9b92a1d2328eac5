"""What a reader sees, apart from how it is drawn. Text and HTML are both made from this."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from reldsl.estimates import Curve
from reldsl.results import Chart


class Cell(NamedTuple):
    """`detail` is quieter than the text, and `mark` louder. `bar` is a length from 0 to 1."""

    text: str = ""
    detail: str = ""
    mark: str = ""
    bar: float | None = None


class Table(NamedTuple):
    """The first `keys` columns name a row, and the rest hold its figures.

    A header may have two lines.
    """

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    keys: int = 1
    footnote: str = ""


class Listing(NamedTuple):
    """Lines of text, each after a name, which may be empty."""

    title: str
    lines: Sequence[tuple[str, str]]


class Headline(NamedTuple):
    label: str
    value: str
    unit: str
    interval: str


class Sketch(NamedTuple):
    """A small curve."""

    title: str
    axis: str
    curve: Curve


class Card(NamedTuple):
    """One result, or all those of a statement that compares."""

    title: str
    facts: Sequence[str]
    alert: str = ""
    interval_name: str = ""
    headlines: Sequence[Headline] = ()
    sketch: Sketch | None = None
    tables: Sequence[Table] = ()
    listings: Sequence[Listing] = ()
    notes: Sequence[str] = ()
    chart: Chart | None = None
    unit: str | None = None


def folded(hidden: int, what: str) -> str:
    """Says what was left out to keep a report short."""
    what = what.removesuffix("s") if hidden == 1 else what
    return f"{hidden:,} more {what} in the JSON and CSV" if hidden > 0 else ""


def shortened(text: str, longest: int) -> str:
    """Both ends of a long text, since names often differ only in their last characters."""
    if len(text) <= longest:
        return text
    tail = (longest - 3) // 3
    return f"{text[: longest - 3 - tail]}...{text[len(text) - tail :]}"
