"""Values that come from outside the script: `params=`, `--set` and notebook variables."""

from __future__ import annotations

import datetime
import numbers
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import TypeGuard

import numpy as np

from reldsl import limits
from reldsl.cancellation import checkpoint
from reldsl.compiler.builtins import BUILTINS
from reldsl.compiler.names.predefined import CONSTANTS, is_predefined
from reldsl.compiler.units import TIME, Dimension, ModelUnit
from reldsl.compiler.values import Numeric, Value, in_model_unit, list_of
from reldsl.data import date_formats, dates
from reldsl.data.durations import is_duration, seconds_in, with_durations
from reldsl.data.file_access import Files
from reldsl.data.table import column_from_host, table_from_host
from reldsl.diagnostics import ReldslError, did_you_mean, error
from reldsl.syntax import nodes
from reldsl.syntax.parser import parse_expression

_MEANT_AS_A_VALUE = re.compile(r"[\[(].*|\d[\d,. ]*", re.DOTALL)
# Library and class, so that neither library has to be imported.
_ARRAYS = {
    ("pandas", "ExtensionArray"),
    ("pandas", "Index"),
    ("pyarrow", "Array"),
    ("pyarrow", "ChunkedArray"),
}
_MISSING = {("pandas", "NAType"), ("pandas", "NaTType")}


@dataclass(frozen=True)
class Written:
    """A value as typed after `--set name=`: script text if it reads as a value, and else text."""

    text: str

    def expression(self, name: str) -> nodes.Expression | None:
        """The text as an expression, if it is one that needs no declarations."""
        try:
            node = parse_expression(self.text, f"--set {name}")
        except ReldslError:
            if _MEANT_AS_A_VALUE.fullmatch(self.text.strip()):
                raise
            return None
        local: set[int] = set()
        for part in nodes.subexpressions(node):
            local.update(map(id, nodes.local_uses(part)))
            if (
                isinstance(part, nodes.Name)
                and id(part) not in local
                and not is_predefined(part.text)
            ):
                return None
            if isinstance(part, nodes.Call) and part.function.text.lower() not in BUILTINS:
                return None
        is_word = isinstance(node, nodes.Name) and node.text.lower() not in CONSTANTS
        return None if is_word or isinstance(node, nodes.Column) else node


@dataclass(frozen=True)
class Host:
    """The values and files that the calling program gives to a script.

    `params` serve `$name`, override a `let`, and must be used. `variables` only serve `$name`.
    """

    params: Mapping[str, object] = field(default_factory=dict)
    variables: Mapping[str, object] = field(default_factory=dict)
    files: Files = field(default_factory=Files.none)

    def look_up(self, name: str) -> object:
        """The Python object for `$name`. Raises `ReldslError` if there is none."""
        for values in (self.params, self.variables):
            if name in values:
                return values[name]
        otherwise = f"pass it with `--set {name}=...` or `params=`, or define it in the notebook"
        hint = did_you_mean(name, map(str, [*self.params, *self.variables]), otherwise)
        raise error("missing-host-value", f"nothing gives `${name}` a value", hint)


def from_python(thing: object, name: str, unit: ModelUnit, depth: int = 0) -> Value:
    """A Python object as a value of the language. A duration is converted to `unit`."""
    limits.enforce(depth, limits.LIST_LEVELS, "levels of lists", "use a list or a matrix")
    if isinstance(thing, str):
        return thing
    # This comes first, since NumPy counts its durations among the whole numbers.
    if is_duration(thing):
        lengths = seconds_in(thing, f"`${name}`") / unit.seconds()
        number = from_python(np.asarray(lengths), name, unit)
        assert isinstance(number, Numeric)
        return replace(number, dimension=Dimension(TIME))
    if (dated := _as_dates(thing, name)) is not None:
        return dated
    if isinstance(thing, numbers.Real | np.bool_ | Decimal):
        return _from_array(np.asarray(_as_float(thing)), name, isinstance(thing, bool | np.bool_))
    if isinstance(thing, np.ndarray) and thing.dtype.kind in "biuf":
        limits.enforce(thing.size, limits.LIST_LENGTH, "numbers in a list", "pass fewer")
        limits.enforce(thing.ndim, limits.LIST_LEVELS, "levels of lists", "use a list or a matrix")
        filled = np.ma.filled(thing.astype(float), np.nan)
        return _from_array(np.asarray(filled), name, thing.dtype.kind == "b")
    if isinstance(thing, np.ndarray) and thing.dtype.kind in "OUT":
        return from_python(thing.tolist(), name, unit, depth)
    if isinstance(thing, list | tuple | range):
        limits.enforce(len(thing), limits.LIST_LENGTH, "items in a list", "pass fewer")
        if set(map(type, thing)) == {float}:
            return from_python(np.array(thing), name, unit)
        checkpoint()
        return list_of([from_python(item, name, unit, depth + 1) for item in thing])
    classes = {(base.__module__.partition(".")[0], base.__name__) for base in type(thing).__mro__}
    if classes & _ARRAYS:
        return from_python(np.asarray(thing), name, unit, depth)
    if classes & _MISSING:
        raise _missing(f"an item of `${name}`" if depth else f"`${name}`")
    return _from_library(thing, name, unit)


def _as_dates(thing: object, name: str) -> Value | None:
    """A date, or a list of dates as a column, in which None and NaT are empty cells."""
    if isinstance(thing, np.ndarray | np.datetime64) and thing.dtype.kind == "M":
        thing = thing.astype("datetime64[us]").tolist()
    if _is_date(thing):
        return dates.Date(date_formats.seconds_of(thing))
    if not (isinstance(thing, list | tuple) and any(map(_is_date, thing))):
        return None
    limits.enforce(len(thing), limits.LIST_LENGTH, "items in a list", "pass fewer")
    missing = ("None", "NaT", "nan", "<NA>")
    return dates.column_of(["" if str(item) in missing else item for item in thing], f"${name}")


def _is_date(thing: object) -> TypeGuard[datetime.date]:
    return isinstance(thing, datetime.date) and str(thing) != "NaT"


def _missing(what: str) -> ReldslError:
    hint = "fill it in; for a unit that has not failed, give its age so far"
    return error("undefined-value", f"{what} is missing or not a number", hint)


def _as_float(number: numbers.Real | np.bool_ | Decimal) -> float:
    try:
        return float(number)
    except (OverflowError, ValueError):
        return np.nan


def _from_array(array: np.ndarray, name: str, is_condition: bool) -> Numeric:
    if np.isnan(array).any():
        place = "".join(f"[{index + 1}]" for index in np.argwhere(np.isnan(array))[0])
        raise _missing(f"`${name}{place}`")
    return Numeric(array if array.ndim else float(array), is_condition=is_condition)


def _from_library(thing: object, name: str, unit: ModelUnit) -> Value:
    from reldsl.laws.from_scipy import from_scipy

    if (table := table_from_host(thing, name)) is not None:
        return replace(table, columns=tuple(map(with_durations, table.columns)))
    if (column := column_from_host(thing, name)) is not None:
        return in_model_unit(with_durations(column), unit)
    value = from_scipy(thing)
    if value is None:
        raise error(
            "wrong-type",
            f"`${name}` is or holds a Python {type(thing).__name__}, which a script cannot use",
            "pass a number, duration, date, string, list, array, data frame or SciPy distribution",
        )
    return value
