"""Reading a column as dates. The whole column decides between day-first and month-first."""

from __future__ import annotations

import datetime
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np

from reldsl import cancellation
from reldsl.array_types import Floats
from reldsl.data import date_formats
from reldsl.data.date_formats import ORDERS, Order, Spelling, date_text
from reldsl.data.table import Column, is_filled, is_number, object_array, shortened
from reldsl.diagnostics import ReldslError, error, listed
from reldsl.lazy import lazy_pattern

_CELLS_TO_LOOK_AT = 20
_ORDER_WORDS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_NUMBER = lazy_pattern(r"\d{5}(?:[.,]\d+)?|\d{8}\.0+")
_HINT = (
    "write the day, month and year, as in 2026-06-30; "
    "for a unit that still runs, leave its end date empty"
)


@dataclass(frozen=True)
class Date:
    """One date, as seconds since the start of 1970."""

    seconds: float

    def __str__(self) -> str:
        return date_text(self.seconds)


def holds_dates(column: Column) -> bool:
    """Whether one of the first filled cells is a date that could not be taken for a number."""
    cells = (column if column.whole is None else column.whole).cells
    return cells.dtype == object and any(
        isinstance(cell, datetime.date)
        or (isinstance(cell, str) and not is_number(cell) and date_formats.spelling_of(cell))
        for cell in islice(filter(is_filled, cells), _CELLS_TO_LOOK_AT)
    )


def seconds_of_column(column: Column) -> Floats:
    """The dates of a column in seconds since 1970, with NaN for an empty cell."""
    cells = column.cells.tolist()
    whole = column if column.whole is None else column.whole
    spellings = {}
    for cell in dict.fromkeys(whole.cells.tolist()):
        cancellation.checkpoint()
        if isinstance(cell, str) and (spelling := date_formats.spelling_of(cell)):
            spellings[cell] = spelling
    open_ones = {text: one for text, one in spellings.items() if len(one.orders) > 1}
    _refuse_half_converted(whole, open_ones)
    order = column.notation.date_order or _order_of(whole, open_ones)
    known = {
        cell: spellings[cell].seconds(order) if cell in spellings else _seconds_of_cell(cell)
        for cell in dict.fromkeys(cells)
    }
    if None in known.values():
        unread = [index for index, cell in enumerate(cells) if known[cell] is None]
        raise _not_a_date(column, unread, order if cells[unread[0]] in open_ones else None)
    return np.array([known[cell] for cell in cells], dtype=float)


def with_seconds(column: Column, seconds: Floats) -> Column:
    """A column of those dates, in the rows of `column`. NaN becomes an empty cell."""
    moments = np.round(seconds * 1e3).astype("datetime64[ms]").tolist()
    cells = object_array([moment or "" for moment in moments])
    return Column(column.name, column.origin, cells, column.rows)


def column_of(cells: Sequence[Any], name: str) -> Column:
    """Dates from a script or from Python as a column, which messages call `name`."""
    return Column(name, "the list", object_array(cells), np.arange(1, len(cells) + 1))


def in_order(column: Column, order: Order | None) -> Column:
    """The column with its order of day, month and year stated, if `order` is given."""
    return replace(column, notation=replace(column.notation, date_order=order)) if order else column


def date_of(text: str, order: Order | None = None) -> Date:
    """The date that the text spells. It is an error if there is none, or more than one."""
    spelling = date_formats.spelling_of(text)
    orders = [order] if order else ORDERS
    found = {spelling.seconds(one) for one in orders} if spelling else set()
    readings = sorted(seconds for seconds in found if seconds is not None)
    hint = 'write the year, month and day, as in `date("2026-06-30")`'
    if not readings:
        raise error("bad-date", f'"{shortened(text)}" is not a date', hint)
    if len(readings) > 1:
        message = f'"{shortened(text)}" may be {listed(list(map(date_text, readings)), "or")}'
        raise error("ambiguous-date", message, f'{hint}, or add `dates = "dmy"` or `"mdy"`')
    return Date(readings[0])


def _seconds_of_cell(cell: object) -> float | None:
    if isinstance(cell, datetime.date):
        return date_formats.seconds_of(cell)
    if isinstance(cell, str):
        if not cell.strip():
            return math.nan
        cell = float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell.strip()) else None
    if not isinstance(cell, int | float):
        return None
    return math.nan if math.isnan(cell) else date_formats.seconds_of_number(cell)


def _order_of(column: Column, spellings: Mapping[str, Spelling]) -> Order:
    """The one order that suits every cell. A cell that suits none is reported when it is used."""
    readings = {text: [one.seconds(o) for o in ORDERS] for text, one in spellings.items()}
    readings = {text: row for text, row in readings.items() if row != [None] * len(ORDERS)}
    if not readings:
        return "dmy"
    texts, dates = list(readings), np.array(list(readings.values()), dtype=float).T
    spans = np.ptp(dates, axis=1)
    suits = ~np.isnan(spans)
    # Nearly every 25/03/24 could be year first too, but its days would then spread over decades.
    suits[2] &= not (spans[:2] < spans[2] / 2).any()
    if not suits.any():
        day_first, month_first = (texts[int(np.argmax(np.isnan(row)))] for row in dates[1::-1])
        raise error(
            "mixed-dates",
            f"{column} mixes two orders: {_quoted(column, day_first)} has the day first, "
            f"but {_quoted(column, month_first)} has the month first",
            "write all its dates alike, best as in 2026-06-30",
        )
    orders = [order for order, is_suited in zip(ORDERS, suits, strict=True) if is_suited]
    if (differ := np.ptp(dates[suits], axis=0) > 0).any():
        first = int(np.argmax(differ))
        meanings = listed(list(dict.fromkeys(map(date_text, dates[suits, first]))), "or")
        choices = listed([f'`dates = "{order}"` ({_ORDER_WORDS[order]})' for order in orders], "or")
        raise error(
            "ambiguous-date",
            f"the dates in {column} can be read in more than one way: "
            f"{_quoted(column, texts[first])} may be {meanings}",
            f"give `read`, or `date(column)`, the order: {choices}",
        )
    return orders[0]


def _refuse_half_converted(column: Column, spellings: Mapping[str, Spelling]) -> None:
    """Refuse what a spreadsheet makes of dates in a foreign order: some swapped, the rest text."""
    if not spellings or any(max(one.numbers[:2]) <= 12 for one in spellings.values()):
        return
    typed = [cell for cell in column.cells.tolist() if isinstance(cell, datetime.date)]
    if any(date.day != date.month for date in typed) and all(date.day <= 12 for date in typed):
        raise error(
            "mixed-dates",
            f"in {column}, the dates up to the 12th of a month are date cells, but others such as "
            f"{_quoted(column, next(iter(spellings)))} are text; "
            "the spreadsheet has probably swapped day and month in the date cells",
            "read the original text file, or import it again with the right order of dates",
        )


def _quoted(column: Column, text: str) -> str:
    return f"`{shortened(text.strip())}` (row {column.rows[column.cells.tolist().index(text)]})"


def _not_a_date(column: Column, unread: Sequence[int], order: Order | None) -> ReldslError:
    text = shortened(column.texts()[unread[0]])
    stated = f" with the {_ORDER_WORDS[order]}" if order and column.notation.date_order else ""
    more = f" (and so for {len(unread) - 1:,} more)" if len(unread) > 1 else ""
    message = f"`{text}` in {column.place(unread[0])} is not a date{stated}{more}"
    return error("bad-date", message, "check `dates =`, and the cell" if stated else _HINT)
