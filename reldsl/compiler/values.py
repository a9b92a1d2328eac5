"""The values that expressions have while a script is being compiled."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import TypeAlias, TypeGuard

import numpy as np

from reldsl import limits
from reldsl.array_types import Floats
from reldsl.compiler import units
from reldsl.compiler.networks import Path
from reldsl.compiler.units import Dimension, ModelUnit
from reldsl.data.dates import Date
from reldsl.data.durations import DurationColumn
from reldsl.data.header_units import ScaledColumn
from reldsl.data.table import Column, Table
from reldsl.diagnostics import on_one_line
from reldsl.fitting.stress_model import StressModel
from reldsl.formulas.printing import value_text
from reldsl.formulas.random_parameters import Deferred
from reldsl.formulas.tree import Formula
from reldsl.laws.copulas import Coupling
from reldsl.laws.law import AnyLaw, Law
from reldsl.laws.random_arrays import RandomObject
from reldsl.model.analyses import Congruential
from reldsl.model.components import Component, Crew, Stock
from reldsl.model.structures import Copies, Structure
from reldsl.model.triggers import Trigger
from reldsl.processes.process import Process
from reldsl.syntax import nodes

_LONGEST_QUOTE = 60


# Never changed, but not `frozen`, which would triple the cost of making one for each number.
@dataclass(eq=False, slots=True)
class Numeric:
    """A number, a list or matrix of fixed numbers, or one formula. A condition is 0 or 1."""

    value: float | Floats | Formula
    dimension: Dimension | None = None
    is_condition: bool = False

    @property
    def size(self) -> int:
        """How many numbers it holds. A formula counts as one."""
        return self.value.size if isinstance(self.value, np.ndarray) else 1

    @property
    def levels(self) -> int:
        """1 for a list, 2 for a matrix, and 0 for a number or formula."""
        return self.value.ndim if isinstance(self.value, np.ndarray) else 0

    @property
    def uses_time(self) -> bool:
        """Whether it is a formula in `t`."""
        return isinstance(self.value, Formula) and self.value.uses_time


@dataclass(frozen=True, slots=True)
class BuiltinName:
    """A built-in that is named and not called, as `weibull` is in `fit(weibull, ...)`."""

    name: str


@dataclass(frozen=True, eq=False, slots=True)
class UserFunction:
    """A function that a `let` declares. Its `body` has `size` nodes, in `depth` levels."""

    name: str
    parameters: tuple[str, ...]
    body: nodes.Expression
    size: int
    depth: int

    def __str__(self) -> str:
        return f"{self.name}({', '.join(self.parameters)})"


Value: TypeAlias = (
    (Numeric | str | tuple["Value", ...] | Table | Column | BuiltinName | Congruential)
    | (Law | Process | Coupling | RandomObject | StressModel | Deferred[object])
    | (Structure | Copies | Crew | Stock | Path | UserFunction | Date | Trigger)
)

_KIND_NAMES: dict[type, str] = {
    Law: "a law",
    Process: "a process",
    StressModel: "a fit with stresses",
    Coupling: "a coupling",
    Trigger: "a trigger",
    RandomObject: "a random object",
    Component: "a component",
    Path: "a path",
    Copies: "a list of copies",
    Crew: "a crew",
    Stock: "a stock",
    Table: "a table",
    Column: "a column",
    Date: "a date",
    Congruential: "a generator",
    BuiltinName: "a built-in without its arguments",
    UserFunction: "a function without its arguments",
    str: "text",
    tuple: "a list",
}


def is_a(value: object, kind: type) -> bool:
    """Whether `value` is of that class, or will be once its random parameters are drawn."""
    return issubclass(value.makes, kind) if isinstance(value, Deferred) else isinstance(value, kind)


def is_tuple(value: object) -> TypeGuard[tuple[Value, ...]]:
    """Whether it is a list of anything but fixed numbers. A `Congruential` is not."""
    return type(value) is tuple


def is_law(value: object) -> TypeGuard[AnyLaw]:
    """Whether it is a law, perhaps with random parameters."""
    return is_a(value, Law)


def is_process(value: object) -> TypeGuard[Process | Deferred[Process]]:
    """Whether it is a process, perhaps with random parameters."""
    return is_a(value, Process)


def quoted(text: str) -> str:
    """The user's words, on one line and short enough for a message."""
    return on_one_line(text, _LONGEST_QUOTE)


def kind_name(value: Value) -> str:
    """What a message calls such a value."""
    if not isinstance(value, Numeric):
        return next((name for kind, name in _KIND_NAMES.items() if is_a(value, kind)), "a block")
    if isinstance(value.value, np.ndarray):
        return "a list" if value.value.ndim == 1 else "a matrix"
    if value.uses_time:
        return "a formula in `t`"
    if value.is_condition:
        return "a condition"
    return "a random value" if isinstance(value.value, Formula) else "a number"


def text_of(value: Value) -> str:
    """The value as `explain` shows it."""
    if isinstance(value, Numeric):
        return value_text(value.value)
    if is_tuple(value):
        shown = [text_of(item) for item in value[:6]] + ["..."] * (len(value) > 6)
        return f"[{', '.join(shown)}]"
    if isinstance(value, UserFunction):
        return f"{value} = {quoted(value.body.span.text)}"
    if isinstance(value, Crew | Stock):
        return f"{kind_name(value)} of {value.size}"
    if isinstance(value, Component | BuiltinName | Copies):
        return value.name
    return kind_name(value) if isinstance(value, Structure | Trigger) else value_text(value)


def length_of(value: Value) -> int | None:
    """The number of items of any kind of list, and None for all else."""
    if isinstance(value, Numeric):
        return len(value.value) if isinstance(value.value, np.ndarray) else None
    if isinstance(value, Copies):
        return value.count
    return len(value) if type(value) is tuple or isinstance(value, Column) else None


def in_model_unit(column: Column, unit: ModelUnit) -> Column:
    """A column that is taken from a table or from Python, with its durations converted."""
    return column.in_units_of(unit.seconds()) if isinstance(column, DurationColumn) else column


def column_dimension(column: Column) -> Dimension | None:
    """The dimension of a column's cells. It is None where they are bare numbers."""
    if isinstance(column, ScaledColumn):
        return Dimension(column.power) if column.power else None
    return Dimension(units.TIME) if isinstance(column, DurationColumn) else None


def numbers_of(column: Column) -> Numeric:
    """A column as a list of numbers."""
    return Numeric(column.numbers(), column_dimension(column))


def items_of(value: Value) -> tuple[Value, ...]:
    """The items of any kind of list. Any other value is its own one item."""
    if length_of(value) is None:
        return (value,)
    if isinstance(value, Column):
        value = numbers_of(value)
    if isinstance(value, Numeric) and isinstance(value.value, np.ndarray):
        hint = "pass the list whole to `sum`, `dot`, `empirical` or `fit`"
        limits.enforce(len(value.value), limits.COMPONENTS, "items taken one by one", hint)
        rows = value.value.tolist() if value.value.ndim == 1 else value.value
        return tuple([Numeric(row, value.dimension, value.is_condition) for row in rows])
    if isinstance(value, Copies):
        return value.components
    assert is_tuple(value)
    return value


def spread(values: Sequence[Value]) -> list[Value]:
    """The values with every list among them opened, at any depth."""
    opened: list[Value] = []
    for value in values:
        if length_of(value) is None:
            opened.append(value)
        else:
            opened += spread(items_of(value))
        if len(opened) > limits.LIST_LENGTH:
            limits.enforce(len(opened), limits.LIST_LENGTH, "items in a list", "use shorter lists")
    return opened


def structures_in(values: Iterable[Value]) -> list[Structure]:
    """The components and blocks among the values, and in their lists."""
    found: list[Structure] = []
    pending, seen = list(values)[::-1], set()
    while pending:
        value = pending.pop()
        if isinstance(value, Structure):
            found.append(value)
        elif is_tuple(value) and id(value) not in seen:
            seen.add(id(value))
            pending += value[::-1]
    return found


def list_of(items: Sequence[Value]) -> Value:
    """A list. Fixed numbers of one shape become an array, and anything else a tuple."""
    if items and not isinstance(items[0], Numeric):
        return tuple(items)
    numbers = [
        item for item in items if isinstance(item, Numeric) and not isinstance(item.value, Formula)
    ]
    if len(numbers) < len(items) or len({_shape_of(n) for n in numbers}) > 1:
        return tuple(items)
    size = sum(number.size for number in numbers)
    limits.enforce(size, limits.LIST_LENGTH, "numbers in a list", "use shorter lists")
    array = np.array([number.value for number in numbers], dtype=float)
    limits.enforce(array.ndim, limits.LIST_LEVELS, "levels of lists", "use a list or a matrix")
    powers = {number.dimension.power for number in numbers if number.dimension}
    if len(powers) > 1:
        return tuple(items)
    dimension = reduce(units.common, (number.dimension for number in numbers), None)
    return Numeric(array, dimension, bool(numbers) and all(n.is_condition for n in numbers))


def _shape_of(number: Numeric) -> tuple[int, ...]:
    return number.value.shape if isinstance(number.value, np.ndarray) else ()


def extent(value: Value) -> int:
    """How many items a tuple holds at all depths, as far as the limit on lists needs to know."""
    total, pending = 0, [(value, 1)]
    while pending and total <= limits.LIST_LENGTH:
        item, depth = pending.pop()
        if type(item) is tuple:
            limits.enforce(depth, limits.LIST_LEVELS, "levels of lists", "use a list or a matrix")
            total += len(item)
            pending += [(inner, depth + 1) for inner in item if type(inner) is tuple]
    return total


def with_value(number: Numeric, value: Floats) -> Numeric:
    """A part of a list of numbers, which keeps the list's dimension."""
    return replace(number, value=value if value.ndim else float(value))
