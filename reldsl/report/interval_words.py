"""Says in words what the intervals of a result hold, and at what level."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from reldsl.estimates import Estimate, IntervalKind, Level
from reldsl.report import rounding
from reldsl.report.layout_model import Card, Cell, Table
from reldsl.results import Result

_WORDS: dict[IntervalKind | None, tuple[str, str]] = {
    "simulation": ("interval", "intervals of simulation error"),
    "data": ("confidence bounds", "confidence bounds from the data"),
    "uncertainty": ("range", "ranges over the uncertain values"),
    "prediction": ("prediction interval", "prediction intervals"),
    None: ("interval", "intervals"),
}
"""For each kind of interval: the heading of its column, and its full name."""


def interval_text(level: Level, kind: IntervalKind | None) -> str:
    """The level and the kind, such as `one-sided 90% confidence bounds from the data`."""
    return f"{_level_text(level)} {_WORDS[kind][1]}"


def interval_heading(level: Level, rows: Iterable[Estimate]) -> str:
    """The heading of a column of intervals, such as `95% confidence bounds`."""
    kinds = _kinds_in(rows)
    return f"{_level_text(level)} {_WORDS[kinds[0] if len(kinds) == 1 else None][0]}"


def bounds_text(interval: str, level: Level) -> str:
    """An interval `a to b`. One-sided bounds are two statements, and not one interval."""
    low, to, high = interval.partition(" to ")
    return f"at least {low}; at most {high}" if to and level.one_sided else interval


def with_bounds_texts(card: Card, level: Level) -> Card:
    """The card with a `bounds_text` for each interval in its headlines and tables."""
    if not level.one_sided:
        return card

    def cell(one: Cell) -> Cell:
        return one if one.is_name else one._replace(detail=bounds_text(one.detail, level))

    def table(one: Table) -> Table:
        return one._replace(rows=[list(map(cell, row)) for row in one.rows])

    return card._replace(
        headlines=[x._replace(interval=bounds_text(x.interval, level)) for x in card.headlines],
        decisions=list(map(table, card.decisions)),
        tables=list(map(table, card.tables)),
    )


def one_sided_note(level: Level) -> str:
    """How to read a pair of one-sided bounds."""
    each, both = (rounding.percent(x) for x in (level.confidence, level.two_sided))
    return f"each bound holds by itself at {each}; the two together are an interval of {both}"


def interval_texts(results: Sequence[Result]) -> list[str]:
    """An `interval_text` for each level and kind among the rows and the curves of the results."""
    texts = []
    for result in results:
        kinds = _kinds_in(result.estimates)
        if not kinds and any(curve.low is not None for curve in result.curves.values()):
            kinds = ["uncertainty" if result.draws else "simulation" if result.runs else "data"]
        texts += [interval_text(result.level, kind) for kind in kinds]
    return list(dict.fromkeys(texts))


def _kinds_in(rows: Iterable[Estimate]) -> list[IntervalKind | None]:
    return list(dict.fromkeys(row.interval for row in rows if row.low is not None))


def _level_text(level: Level) -> str:
    return "one-sided " * level.one_sided + rounding.percent(level.confidence)
