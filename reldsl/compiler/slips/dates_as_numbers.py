"""Warns of a difference of two columns of numbers that probably stand for dates."""

from __future__ import annotations

from collections.abc import Sequence

from reldsl.compiler.types import Slot
from reldsl.compiler.values import Value, column_dimension
from reldsl.data.date_formats import seconds_of_number
from reldsl.data.table import Column

_CELLS_TO_LOOK_AT = 50
# From 2000 to 2039: a wider span would take in many readings of hour meters.
_EXCEL_DAYS = (36_526, 51_136)


def warn_of_dates_as_numbers(terms: Sequence[tuple[Value, Slot]]) -> None:
    """Warn if both terms of a difference hold digits such as 20260630, or Excel's day numbers."""
    columns = [v for v, _ in terms if isinstance(v, Column) and not column_dimension(v)]
    if len(columns) != 2 or not all(map(len, columns)):
        return
    numbers = [x for column in columns for x in column.numbers()[:_CELLS_TO_LOOK_AT].tolist()]
    first, second = (slot for _, slot in terms)
    period = first.context.unit.period
    if all(x > 1e7 and seconds_of_number(x) is not None for x in numbers):
        problem = "dates such as 20260630, whose difference as numbers is not a time"
    elif period not in ("day", None) and all(_EXCEL_DAYS[0] <= x < _EXCEL_DAYS[1] for x in numbers):
        problem = f"Excel's day numbers, but their difference is read in {period}s"
    else:
        return
    message = f"`{first.written}` and `{second.written}` look like {problem}"
    hint = f"if they are dates, write `date({first.written}) - date({second.written})`"
    first.context.warn("likely-mix-up", message, hint, first.span)
