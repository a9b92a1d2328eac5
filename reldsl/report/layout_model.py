"""The layout of a report as data: cards, tables and cells. Text and HTML are made from it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from reldsl.diagnostics import Diagnostic, listed
from reldsl.estimates import Curve
from reldsl.results import Chart

_IS_WHOLE = ContextVar("is_whole", default=False)
_NO_LIMIT = 10**9
_MOST_NAMED = 3


class Cell(NamedTuple):
    """A table cell. `detail` is shown faint and `mark` bold; `bar` is a length from 0 to 1.

    A cell that `is_name` holds a user's text among figures, and is never read as a number.
    """

    text: str = ""
    detail: str = ""
    mark: str = ""
    bar: float | None = None
    is_name: bool = False

    @property
    def bracketed(self) -> str:
        """The detail as it follows the text, where it must not read as more of the figure."""
        return self.detail if not self.detail or self.detail[0] == "±" else f"({self.detail})"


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
    in_percent: bool = False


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
    diagnostics: Sequence[Diagnostic] = ()
    """The warnings that came up while its figures were worked out."""


@contextmanager
def whole_tables() -> Iterator[None]:
    """While this holds, no table or listing is cut short."""
    token = _IS_WHOLE.set(True)
    try:
        yield
    finally:
        _IS_WHOLE.reset(token)


def room(most: int) -> int:
    """How many items to show: `most` on a card, and all of them under `whole_tables`."""
    return _NO_LIMIT if _IS_WHOLE.get() else most


def room_for(count: int, most: int) -> int:
    """As `room`, for `count` rows. One row too many is shown, since a footnote is as long."""
    return count if count == most + 1 else room(most)


def omitted_note(hidden: int, what: str) -> str:
    """A footnote on how many items were left out for brevity, or "" if none were."""
    what = what.removesuffix("s") if hidden == 1 else what
    return f"{hidden:,} more {what} not shown" if hidden > 0 else ""


def omitted_measures(labels: Sequence[str]) -> str:
    """A footnote that names the measures that were left out, or counts them if they are many."""
    if 0 < len(labels) <= _MOST_NAMED:
        return f"not shown: {listed(labels)}"
    return omitted_note(len(labels), "measures")


def shortened(text: str, longest: int) -> str:
    """Both ends of a long text, since names often differ only in their last characters."""
    if len(text) <= longest:
        return text
    tail = (longest - 3) // 3
    return f"{text[: longest - 3 - tail]}...{text[len(text) - tail :]}"
