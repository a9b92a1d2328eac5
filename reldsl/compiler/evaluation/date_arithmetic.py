"""Sums, differences and comparisons of dates."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce

import numpy as np

from reldsl.array_types import Bools, Floats
from reldsl.compiler.context import Budget
from reldsl.compiler.types import Kind, Number, Slot
from reldsl.compiler.units import TIME, Dimension, ModelUnit
from reldsl.compiler.values import Numeric, Value, column_dimension, is_tuple, length_of
from reldsl.data import dates
from reldsl.data.date_formats import CALENDAR
from reldsl.data.dates import Date
from reldsl.data.durations import DurationColumn
from reldsl.data.table import Column
from reldsl.diagnostics import error, located

_COMPARE = {
    "==": np.equal,
    "!=": np.not_equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
}


class DateOrDates(Kind):
    """One date, or a column or list of them. Text is read as a date."""

    def accept(self, value: Value, slot: Slot) -> Date | Column:
        if isinstance(value, Date | Column) and not isinstance(value, DurationColumn):
            return value
        if isinstance(value, str):
            with located(slot.span):
                return dates.date_of(value)
        if is_tuple(value) and all(isinstance(item, str | Date) for item in value):
            return dates.column_of(list(map(str, value)), slot.written)
        if isinstance(value, Numeric) and value.levels == 1 and not value.dimension:
            return dates.column_of(np.asarray(value.value).tolist(), slot.written)
        raise slot.wrong_kind("a date", value, 'write it in quotes, as in `date("2026-06-30")`')

    def __str__(self) -> str:
        return "a date, or a column or list of dates"


class OneDate(Kind):
    """One date. Text is read as a date."""

    def accept(self, value: Value, slot: Slot) -> Date:
        date = DateOrDates().accept(value, slot)
        if not isinstance(date, Date):
            hint = (
                'give the day on which the data were taken, as in `date("2026-06-30")`; '
                "to stop watching each unit at some age, add `warranty =`"
            )
            raise slot.wrong_kind("one date", value, hint)
        return date

    def __str__(self) -> str:
        return "a date"


def is_dated(value: Value) -> bool:
    """Whether it is a date, or a column or list of dates."""
    if isinstance(value, Column):
        return dates.holds_dates(value)
    return isinstance(value[0] if is_tuple(value) and value else value, Date)


def seconds_of(value: Date | Column) -> Floats:
    """The date or dates in seconds since 1970. An empty cell is NaN."""
    return np.asarray(value.seconds) if isinstance(value, Date) else dates.seconds_of_column(value)


def seconds_in_unit(unit: ModelUnit) -> float:
    """The length of the model's unit, which must be one of time for dates to be used."""
    if unit.period is None:
        message = f"the time between dates cannot be given in the model's unit, `{unit.declared}`"
        raise error("wrong-unit", message, "declare a unit of time, as in `unit days`")
    return unit.seconds()


def compare_dates(operator: str, sides: Sequence[tuple[Value, Slot]]) -> Numeric:
    """Compare two dates, or columns of them. An empty cell is unequal to any date, and no more."""
    _require_one_length(sides)
    left, right = (seconds_of(DateOrDates().accept(*side)) for side in sides)
    holds = np.asarray(_COMPARE[operator](left, right), dtype=float)
    return Numeric(holds if holds.ndim else float(holds), is_condition=True)


def add_dates(operators: Sequence[str], terms: Sequence[tuple[Value, Slot]]) -> Value:
    """Evaluate a chain of `+` and `-` with dates in it. The result is a date or a duration."""
    _require_one_length(terms)
    unit = seconds_in_unit(terms[0][1].context.unit)
    total, net_dates, columns = np.zeros(()), 0, []
    for operator, (value, slot) in zip(("+", *operators), terms, strict=True):
        sign = 1 if operator == "+" else -1
        with located(slot.span):
            if is_dated(value) or isinstance(value, str) or _is_blank(value):
                value = DateOrDates().accept(value, slot)
                total, net_dates = total + sign * seconds_of(value), net_dates + sign
            else:
                total = total + sign * unit * _duration(value, slot)
        columns += [value] if isinstance(value, Column) else []
    written = " ".join(
        f"{operator} {slot.written}"
        for operator, (_, slot) in zip(("+", *operators), terms, strict=True)
    )[2:]
    if net_dates not in (0, 1):
        hint = "subtract one date from another, or add a duration; `date(d.day)` reads Excel's days"
        raise error("wrong-type", f"`{written}` is neither a date nor a duration", hint)
    if net_dates and ((total < CALENDAR[0]) | (total > CALENDAR[1])).any():
        message = f"`{written}` lies outside the years 1 to 9999"
        raise error("out-of-range", message, "check the duration and its unit")
    if not total.ndim:
        return Date(float(total)) if net_dates else Numeric(float(total / unit), Dimension(TIME))
    rows = columns[0] if columns else dates.column_of(total.ravel().tolist(), written)
    if net_dates:
        return dates.with_seconds(rows, total)
    return DurationColumn(written, rows.origin, total / unit, rows.rows)


def extreme_date(name: str, terms: Sequence[tuple[Value, Slot]]) -> Date | Column:
    """The `min` or `max` of one column of dates, or of several item by item. Empty cells lose."""
    _require_one_length(terms)
    given = [DateOrDates().accept(*term) for term in terms]
    pick, seconds = np.fmin if name == "min" else np.fmax, list(map(seconds_of, given))
    if len(given) > 1:
        return _dates_at(reduce(pick, seconds), given)
    if np.isnan(seconds[0]).all():
        raise error("wrong-length", f"there are no dates to take the `{name}` of", "give it some")
    return Date(float(pick.reduce(seconds[0], axis=None)))


def choose_dates(holds: Bools, terms: Sequence[tuple[Value, Slot]]) -> Date | Column:
    """The first of two dates or columns in the rows where a condition holds, and else the other."""
    _require_one_length([(Numeric(holds.astype(float)), terms[0][1]), *terms])
    given = [DateOrDates().accept(*term) for term in terms]
    return _dates_at(np.where(holds, seconds_of(given[0]), seconds_of(given[1])), given)


def _dates_at(seconds: Floats, sources: Sequence[Date | Column]) -> Date | Column:
    if not seconds.ndim:
        return Date(float(seconds))
    rows = next((one for one in sources if isinstance(one, Column)), None)
    return dates.with_seconds(rows or dates.column_of(seconds.tolist(), "dates"), seconds)


def _is_blank(value: Value) -> bool:
    """Whether it is a column with nothing in it, as the failure dates are before any failure."""
    return isinstance(value, Column) and value.cells.dtype == object and not any(value.texts())


def _duration(value: Value, slot: Slot) -> Floats:
    if isinstance(value, Column):
        value = Numeric(value.numbers(), column_dimension(value))
    if not isinstance(value, Numeric) or value.levels > 1 or value.uses_time:
        raise slot.wrong_kind("a date or a duration", value)
    Number(dimension=TIME, fixed=True).check(value, slot)
    return np.asarray(value.value)


def _require_one_length(terms: Sequence[tuple[Value, Slot]]) -> None:
    lengths = {length for value, _ in terms if (length := length_of(value)) is not None}
    if len(lengths) > 1:
        message = f"these lists differ in length: {' and '.join(map(str, sorted(lengths)))}"
        raise error("wrong-length", message, "a condition that selects rows must go on both")
    terms[0][1].context.spend(max(lengths, default=1) * len(terms), Budget.NUMBERS)
