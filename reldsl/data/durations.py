"""The durations of Python, NumPy, pandas and Polars, as seconds."""

from __future__ import annotations

import datetime
from dataclasses import dataclass, fields
from typing import Any, TypeGuard

import numpy as np

from reldsl.array_types import Bools, Floats
from reldsl.data.table import Column, object_array
from reldsl.diagnostics import error

_DURATIONS = (datetime.timedelta, np.timedelta64)
_SECOND = datetime.timedelta(seconds=1)
# A year is 8760 hours and a month 730, as in a script.
_SECONDS_IN = {"Y": 31_536_000, "M": 2_628_000, "W": 604_800, "D": 86_400, "h": 3600, "m": 60}
_IN_A_SECOND = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9, "ps": 1e12, "fs": 1e15, "as": 1e18}


@dataclass(frozen=True, eq=False)
class DurationColumn(Column):
    """A column of durations. Its cells are in seconds until `in_units_of` is called."""

    @staticmethod
    def like(column: Column, **changes: Any) -> DurationColumn:
        """A duration column with the fields of `column`, apart from `changes`."""
        parts = {one.name: getattr(column, one.name) for one in fields(column) if one.init}
        return DurationColumn(**parts | changes)

    def select(self, mask: Bools) -> Column:
        return self.like(super().select(mask))

    def in_units_of(self, seconds: float) -> DurationColumn:
        """The same durations, counted in a unit that is so many seconds long."""
        if self.cells.dtype != object:
            return self.like(self, cells=self.cells / seconds)
        cells = [cell / seconds if isinstance(cell, float) else cell for cell in self.cells]
        return self.like(self, cells=object_array(cells))


def is_duration(thing: object) -> TypeGuard[Any]:
    """Whether it is one duration, or a NumPy array of them."""
    is_array = isinstance(thing, np.ndarray) and thing.dtype.kind == "m"
    return is_array or isinstance(thing, _DURATIONS)


def seconds_in(duration: Any, name: str) -> Floats:
    """A duration, or an array of them, in seconds; NaN if missing. `name` is for messages."""
    if isinstance(duration, datetime.timedelta):
        return np.asarray(duration / _SECOND)
    array = np.asarray(duration)
    unit, step = np.datetime_data(array.dtype)
    missing = np.isnat(array) | np.ma.getmask(duration)
    if unit == "generic" and not missing.all():
        hint = 'give it one, as in `np.timedelta64(5, "h")`'
        raise error("wrong-type", f"{name} is a `timedelta64` without a unit", hint)
    ticks = np.where(missing, np.nan, array.astype(np.int64)) * step
    return np.asarray(ticks * _SECONDS_IN.get(unit, 1) / _IN_A_SECOND.get(unit, 1))


def with_durations(column: Column) -> Column:
    """The column as a `DurationColumn` if it holds durations, and else as it is.

    A cell that is no duration becomes text that is no number, and so is an error if it is used.
    """
    cells = column.cells.tolist() if column.cells.dtype == object else []
    if not any(issubclass(kind, _DURATIONS) for kind in set(map(type, cells))):
        return column
    seconds = [_in_seconds(cell, column) for cell in cells]
    if set(map(type, seconds)) == {float}:
        return DurationColumn.like(column, cells=np.array(seconds))
    return DurationColumn.like(column, cells=object_array(seconds))


def _in_seconds(cell: object, column: Column) -> float | str:
    if isinstance(cell, datetime.timedelta):
        return cell / _SECOND
    if isinstance(cell, np.timedelta64):
        return float(seconds_in(cell, f"a cell of {column}"))
    text = str(cell).strip()
    if not text:
        return np.nan
    is_word = isinstance(cell, str) and not any(map(str.isdigit, text))
    return text if is_word else f"{text} (not a duration)"
