"""The kinds of argument that `read`, `fit` and the other built-ins for data take."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, Any, TypeAlias

import numpy as np

from reldsl.compiler.types import Choice, Kind, Number, Numbers, Slot, domains
from reldsl.compiler.units import TIME
from reldsl.compiler.values import BuiltinName, Numeric, Value, column_dimension, is_tuple, items_of
from reldsl.data.date_formats import ORDERS, Order
from reldsl.data.header_units import CELSIUS, plain_spelling
from reldsl.data.table import Column, Table, split_header
from reldsl.diagnostics import error, listed
from reldsl.fitting.fit_arguments import Series
from reldsl.fitting.parametrizations import PARAMETRIZATIONS
from reldsl.fitting.process_mle import PROCESS_FAMILIES
from reldsl.formulas.tree import Formula

SEPARATORS = {",": ",", ";": ";", "|": "|", ":": ":", "tab": "\t", "space": " "}
_SEPARATOR_WORDS = {"\t": "tab", "\\t": "tab", " ": "space"}
_TEMPERATURE_SCALES = {
    **dict.fromkeys((*CELSIUS, "c"), "celsius"),
    **dict.fromkeys(("k", "°k", "kelvin"), "kelvin"),
    **dict.fromkeys(("f", "°f", "deg f", "degf", "fahrenheit"), "fahrenheit"),
}


class Sheet(Kind):
    """A sheet of a workbook, by its name or position."""

    def accept(self, value: Value, slot: Slot) -> str | int:
        if isinstance(value, str):
            return value
        return int(Number(domains.COUNT, fixed=True).accept(value, slot))

    def __str__(self) -> str:
        return "a sheet's name, or its position"


class Separator(Choice):
    """What stands between the columns of a text file."""

    def accept(self, value: Value, slot: Slot) -> str:
        word = _SEPARATOR_WORDS.get(value, value) if isinstance(value, str) else value
        return SEPARATORS[super().accept(word, slot)]


class Families(Kind):
    """The families to fit: all laws, or all processes."""

    def accept(self, value: Value, slot: Slot) -> tuple[str, ...]:
        names = []
        for item in value if is_tuple(value) else (value,):
            if not isinstance(item, BuiltinName | str):
                hint = "name the family alone, as in `fit(weibull, d.hours)`"
                raise slot.wrong_kind(str(self), item, hint)
            names.append((item if isinstance(item, str) else item.name).lower())
            if names[-1] not in (*PARAMETRIZATIONS, *PROCESS_FAMILIES):
                known = listed([*PARAMETRIZATIONS, *PROCESS_FAMILIES], "or", most=20)
                hint = f"fit {known}; `empirical` and `observed` use data with no family"
                raise error("cannot-fit", f"`{names[-1][:40]}` cannot be fitted", hint, slot.span)
        if len({name in PARAMETRIZATIONS for name in names}) != 1:
            message = "the families of one `fit` must all be laws, or all be processes"
            hint = "fit a law to lives, and a process to the events of a repaired system"
            raise error("cannot-fit", message, hint, slot.span)
        return tuple(dict.fromkeys(names))

    def __str__(self) -> str:
        return "a family such as `weibull`, or a list of them"


@dataclass(frozen=True)
class Rows(Kind):
    """One value for each row of the data."""

    name: str
    dimension: int | None = None

    def accept(self, value: Value, slot: Slot) -> Series:
        kind = Number(dimension=self.dimension)
        if isinstance(value, Column):
            kind.check(Numeric(1.0, column_dimension(value)), slot)
            return Series(self.name, value)
        if type(value) is tuple and all(isinstance(item, str) for item in value):
            return Series(self.name, tuple(map(str, value)))
        if isinstance(value, Numeric) and not isinstance(value.value, Formula):
            kind.check(Numeric(1.0, value.dimension), slot)
            if (values := np.atleast_1d(value.value)).ndim == 1:
                return Series(self.name, values)
        hint = "pick a column, as in `d.hours`" if isinstance(value, Table) else None
        raise slot.wrong_kind("a column or a list of fixed values", value, hint)

    def __str__(self) -> str:
        return "a column or list" + " of times" * (self.dimension == TIME)


class Temperatures(Rows):
    """Temperatures, whose header must not name another scale than the argument does."""

    def accept(self, value: Value, slot: Slot) -> Series:
        written = split_header(value.name)[1] if isinstance(value, Column) else ""
        scale = _TEMPERATURE_SCALES.get(plain_spelling(written), self.name)
        if scale != self.name:
            hint = f"write `{scale} =`"
            if scale == "fahrenheit":
                hint = f"convert it: `celsius = ({slot.written} - 32) / 1.8`"
            raise error("wrong-unit", f"{value} is not in `{self.name}`", hint, slot.span)
        return super().accept(value, slot)


class Columns(Kind):
    """One column of `linear`, or a list of them."""

    def accept(self, value: Value, slot: Slot) -> tuple[Series, ...]:
        is_matrix = isinstance(value, Numeric) and value.levels == 2
        is_words = is_tuple(value) and all(isinstance(item, str) for item in value)
        columns = items_of(value) if is_matrix or (is_tuple(value) and not is_words) else [value]
        return tuple(Rows("linear").accept(column, slot) for column in columns)

    def __str__(self) -> str:
        return "a column, or a list of columns"


class Values(Kind):
    """One number, or a list of them."""

    def accept(self, value: Value, slot: Slot) -> Any:
        each = Number(dimension=None, fixed=True)
        is_list = isinstance(value, Numeric) and value.levels
        return (Numbers(each) if is_list else each).accept(value, slot)

    def __str__(self) -> str:
        return "a number, or a list with one for each column"


Warranty: TypeAlias = Annotated[float, Number(domains.POSITIVE_OR_INFINITE, TIME, fixed=True)]
DateOrder: TypeAlias = Annotated[Order, Choice(ORDERS)]
