"""The layout of a report as data: cards, tables and cells. Text and HTML are made from it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from reldsl.estimates import Curve
from reldsl.results import Chart


class Cell(NamedTuple):
    """A table cell. `detail` is shown faint and `mark` bold; `bar` is a length from 0 to 1."""

    text: str = ""
    detail: str = ""
    mark: str = ""
    bar: float | None = None


class Table(NamedTuple):
    """A table whose first `keys` columns name a row, while the rest hold its figures.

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
    """A main figure at the top of a card, as text."""

    label: str
    value: str
    unit: str
    interval: str


class Sparkline(NamedTuple):
    """The small curve that an HTML card shows beside its tables."""

    title: str
    axis: str
    curve: Curve


class Card(NamedTuple):
    """One section of a report: one result, or all the results of a comparison or sweep."""

    title: str
    facts: Sequence[str]
    alert: str = ""
    interval_name: str = ""
    headlines: Sequence[Headline] = ()
    sparkline: Sparkline | None = None
    tables: Sequence[Table] = ()
    listings: Sequence[Listing] = ()
    notes: Sequence[str] = ()
    chart: Chart | None = None
    unit: str | None = None
    verdict: str = ""
    passed: bool = True
    decisions: Sequence[Table] = ()
    """The tables that come before all else."""


def omitted_note(hidden: int, what: str) -> str:
    """A footnote on how many items were left out for brevity, or "" if none were."""
    what = what.removesuffix("s") if hidden == 1 else what
    return f"{hidden:,} more {what} in the JSON and CSV" if hidden > 0 else ""


def shortened(text: str, longest: int) -> str:
    """Both ends of a long text, since names often differ only in their last characters."""
    if len(text) <= longest:
        return text
    tail = (longest - 3) // 3
    return f"{text[: longest - 3 - tail]}...{text[len(text) - tail :]}"
