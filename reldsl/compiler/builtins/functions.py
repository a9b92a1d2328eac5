"""Functions of numbers, lists and formulas."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable
from functools import reduce
from typing import Annotated, TypeAlias

import numpy as np

from reldsl import limits
from reldsl.array_types import Bools, Floats
from reldsl.compiler import units
from reldsl.compiler.builtins.registry import builtin
from reldsl.compiler.context import Budget
from reldsl.compiler.evaluation.arithmetic import Operand, folded_text, operate
from reldsl.compiler.evaluation.calls import Call
from reldsl.compiler.evaluation.date_arithmetic import choose_dates, extreme_date, is_dated
from reldsl.compiler.types import Number, Numbers, Slot, Unchecked, domains
from reldsl.compiler.values import (
    Numeric,
    Value,
    column_dimension,
    items_of,
    length_of,
    list_of,
    spread,
)
from reldsl.data.table import Column, Table
from reldsl.diagnostics import error
from reldsl.formulas.tree import Steps, apply

Numerical: TypeAlias = Annotated[Value, Operand()]
Bound: TypeAlias = Annotated[float, Number(dimension=None, fixed=True)]

_BOLTZMANN_EV_PER_KELVIN = 8.617333262e-5
_ZERO_CELSIUS = 273.15


def _declare_elementary(name: str, help_line: str) -> None:
    def elementary(x: Numerical, *, call: Call) -> Value:
        return operate(name, [x], call.context)

    elementary.__doc__ = help_line
    builtin(name)(elementary)


for _name, _help_line in {
    "exp": "e to the power x.",
    "log": "The natural logarithm.",
    "log10": "The logarithm to base 10.",
    "sqrt": "The square root.",
    "abs": "The absolute value.",
    "sin": "The sine of x radians.",
    "cos": "The cosine of x radians.",
    "floor": "x rounded down.",
    "ceil": "x rounded up.",
    "gamma_function": "Euler's gamma function.",
}.items():
    _declare_elementary(_name, _help_line)

_STANDARD_MEAN, _STANDARD_SD = Numeric(0.0), Numeric(1.0)


@builtin("normal_pdf")
def normal_pdf(
    x: Numerical, mean: Numerical = _STANDARD_MEAN, sd: Numerical = _STANDARD_SD, *, call: Call
) -> Value:
    """The normal density at x."""
    return operate("normal_pdf", [x, mean, sd], call.context)


@builtin("normal_cdf")
def normal_cdf(
    x: Numerical, mean: Numerical = _STANDARD_MEAN, sd: Numerical = _STANDARD_SD, *, call: Call
) -> Value:
    """The probability that a normal value is at most x."""
    return operate("normal_cdf", [x, mean, sd], call.context)


def _reduce_list(name: str, value: Value, call: Call) -> Value:
    if isinstance(value, Numeric) and isinstance(value.value, np.ndarray) and value.size:
        reduction = {"+": np.add, "min": np.minimum, "max": np.maximum}[name]
        return Numeric(float(reduction.reduce(value.value, axis=None)), value.dimension)
    items = spread([value])
    if not items and name != "+":
        raise error("wrong-length", f"an empty list has no `{name}`", "give it some numbers")
    return operate(name, items or [Numeric(0.0)], call.context)


class _OperandOrDates(Operand):
    def accept(self, value: Value, slot: Slot) -> Value:
        return value if is_dated(value) else super().accept(value, slot)

    def __str__(self) -> str:
        return "a number, date, list or formula"


def _extreme(name: str, values: tuple[Value, ...], call: Call) -> Value:
    if any(map(is_dated, values)):
        return extreme_date(name, [(value, call.slot("values")) for value in values])
    if len(values) == 1:
        return _reduce_list(name, values[0], call)
    return operate(name, values, call.context)


@builtin("min")
def minimum(*values: Annotated[Value, _OperandOrDates()], call: Call) -> Value:
    """The least item of one list, or the least of several values, item by item."""
    return _extreme("min", values, call)


@builtin("max")
def maximum(*values: Annotated[Value, _OperandOrDates()], call: Call) -> Value:
    """The greatest item of one list, or the greatest of several values, item by item."""
    return _extreme("max", values, call)


@builtin("sum")
def total(*values: Numerical, call: Call) -> Value:
    """The sum of all the items. A condition counts as 1 where it holds."""
    return operate("+", [_reduce_list("+", value, call) for value in values], call.context)


@builtin("dot")
def dot(a: Numerical, b: Numerical, *, call: Call) -> Value:
    """The sum of the products of two lists, item by item."""
    for name, value in (("a", a), ("b", b)):
        if length_of(value) is None or any(map(length_of, _first_item(value))):
            raise call.slot(name).wrong_kind("a list of numbers", value)
    return _reduce_list("+", operate("*", [a, b], call.context), call)


def _first_item(value: Value) -> tuple[Value, ...]:
    if isinstance(value, Numeric) and isinstance(value.value, np.ndarray):
        value = Numeric(value.value[:1])
    return items_of(value)[:1]


@builtin("if")
def choose(
    condition: Annotated[Value, Operand(conditions_only=True)],
    a: Annotated[Value, Unchecked("a number; anything, if the condition is fixed")],
    b: Annotated[Value, Unchecked("likewise")],
    *,
    call: Call,
) -> Value:
    """`a` where the condition holds, and `b` elsewhere. Cells that are not chosen may be empty."""
    outcome = condition.value if isinstance(condition, Numeric) else None
    if isinstance(outcome, float) and not math.isnan(outcome):
        return a if outcome else b
    if isinstance(outcome, np.ndarray) and outcome.ndim == 1:
        if is_dated(a) or is_dated(b):
            return choose_dates(outcome > 0, [(a, call.slot("a")), (b, call.slot("b"))])
        a, b = _only_where(outcome > 0, a), _only_where(outcome <= 0, b)
    choices = [Operand().accept(a, call.slot("a")), Operand().accept(b, call.slot("b"))]
    return operate("if", [condition, *choices], call.context)


def _only_where(chosen: Bools, value: Value) -> Value:
    """A column as numbers, with 0 for the cells that are not chosen, which are never parsed."""
    if not isinstance(value, Column) or len(value) != len(chosen):
        return value
    numbers = np.zeros(len(chosen))
    numbers[chosen] = value.select(chosen).numbers()
    return Numeric(numbers, column_dimension(value))


@builtin("between")
def between(low: Bound, high: Bound) -> Value:
    """All numbers from low to high, for a search: `sweep x = between(low, high) minimize ...`."""
    hint = "write `sweep x = between(low, high)`; a list of numbers is `range(from, to, step)`"
    raise error("bad-sweep", "`between` can stand only right after `sweep x =`", hint)


@builtin("range")
def evenly_spaced(from_: Bound, to: Bound, step: Bound = 1.0, *, call: Call) -> Value:
    """Evenly spaced numbers, with both ends included."""
    steps = (to - from_) / step if step else -1.0
    if not steps >= 0:
        message = f"steps of {step:g} never lead from {from_:g} to {to:g}"
        raise error("out-of-range", message, "check the step, and its sign", call.span_of("step"))
    limits.enforce(steps + 1, limits.LIST_LENGTH, "numbers in a list", "use a larger step")
    call.context.spend(steps, Budget.NUMBERS)
    values = from_ + step * np.arange(math.floor(steps * (1 + 1e-12) + 1e-9) + 1.0)
    # Decimal steps should give the decimals that one would type: 0.3, not 0.30000000000000004.
    decimals = 13 - math.floor(math.log10(max(abs(from_), abs(to), abs(step))))
    if 0 <= decimals <= 22 and round(step, decimals) == step and round(from_, decimals) == from_:
        values = values.round(decimals)
    given = [arguments[0].value for arguments in call.bound.values()]
    dimensions = [value.dimension for value in given if isinstance(value, Numeric)]
    return Numeric(values, reduce(units.common, dimensions))


@builtin("steps")
def steps(
    ends: Annotated[Floats, Numbers(Number(domains.POSITIVE_OR_INFINITE, units.TIME, fixed=True))],
    values: Numerical,
    *,
    call: Call,
) -> Value:
    """The formula that is `values[i]` up to `ends[i]`, and undefined past the last end."""
    if length_of(values) != len(ends) or not len(ends) or any(map(length_of, _first_item(values))):
        message = f"`steps` needs one number for each of its {len(ends)} ends"
        raise error("wrong-length", message, "give two lists of one length", call.span_of("values"))
    if not np.all(ends[1:] > ends[:-1]):
        message = "the ends of `steps` must rise"
        raise error("out-of-range", message, "put them in order", call.span_of("ends"))
    if isinstance(values, Numeric) and isinstance(values.value, np.ndarray):
        Number(dimension=None).check(values, call.slot("values"))
        return Numeric(Steps(ends, values.value), values.dimension)
    position = Numeric(Steps(ends, np.arange(1.0, len(ends) + 1)))
    return operate("select", [position, *items_of(values)], call.context)


@builtin("arrhenius")
def arrhenius(
    energy: Numerical, *, reference_celsius: Numerical, celsius: Numerical, call: Call
) -> Value:
    """The acceleration factor at `celsius`, for an activation energy in eV."""
    above_absolute_zero = Number(domains.Domain("above -273.15", -_ZERO_CELSIUS))

    def compute(name: str, *operands: Value) -> Value:
        return operate(name, operands, call.context)

    def coldness(name: str, temperature: Value) -> Value:
        if isinstance(temperature, Numeric):
            above_absolute_zero.check(temperature, call.slot(name))
        kelvin = compute("+", temperature, Numeric(_ZERO_CELSIUS))
        return compute("/", Numeric(1 / _BOLTZMANN_EV_PER_KELVIN), kelvin)

    reference, actual = (
        coldness("reference_celsius", reference_celsius),
        coldness("celsius", celsius),
    )
    return compute("exp", compute("*", energy, compute("-", reference, actual)))


def _of_entries(name: str, entries: list[Value], call: Call) -> Value:
    call.context.spend(len(entries))
    formula = apply(name, *(entry.value for entry in entries if isinstance(entry, Numeric)))
    return Numeric(formula if formula.operands else float(formula()))


def _square_matrix(matrix: Value, call: Call) -> list[Value]:
    rows, entries = items_of(matrix), spread([matrix])
    if (
        not rows
        or any(length_of(row) != len(rows) for row in rows)
        or len(entries) > len(rows) ** 2
    ):
        raise call.slot("matrix").wrong_kind("a square matrix", matrix, "write `[[1, 2], [3, 4]]`")
    limits.enforce(len(rows), limits.MATRIX_SIZE, "rows in a matrix", "use a smaller one")
    return entries


@builtin("det")
def determinant(matrix: Numerical, *, call: Call) -> Value:
    """The determinant of a square matrix."""
    return _of_entries("det", _square_matrix(matrix, call), call)


@builtin("real_eigenvalues")
def real_eigenvalues(matrix: Numerical, *, call: Call) -> Value:
    """How many of a square matrix's eigenvalues are real."""
    return _of_entries("real_eigenvalues", _square_matrix(matrix, call), call)


@builtin("real_roots")
def real_roots(coefficients: Numerical, *, call: Call) -> Value:
    """How many real roots a polynomial has. Its coefficients go from the highest power down."""
    entries = spread([coefficients])
    if not entries or length_of(coefficients) != len(entries):
        raise call.slot("coefficients").wrong_kind("a list of numbers", coefficients)
    limits.enforce(len(entries), limits.MATRIX_SIZE, "coefficients", "use a lower degree")
    return _of_entries("real_roots", entries, call)


AnyList: TypeAlias = Annotated[Value, Unchecked("a list or column")]


def _length(value: Value, call: Call) -> int:
    if (length := length_of(value)) is None:
        hint = "take one of its columns, as in `eq.tag`" if isinstance(value, Table) else None
        raise call.slot("list").wrong_kind("a list or column", value, hint)
    return length


@builtin("len")
def length(list_: AnyList, *, call: Call) -> Value:
    """The number of items in a list, or of rows in a column."""
    return Numeric(float(_length(list_, call)))


@builtin("unique")
def unique(list_: AnyList, *, call: Call) -> Value:
    """The items of a list or column without repeats, in order of first appearance.

    Texts that differ only in case count as one.
    """
    call.context.spend(_length(list_, call))
    if not isinstance(list_, Column):
        items = items_of(list_)
        return list_of([items[offset] for offset in _firsts(map(_identity, items))])
    texts = list_.texts()
    if "" in texts:
        message = f"the cell in {list_.place(texts.index(''))} is empty"
        hint = 'fill it in, or leave out such rows, as in `eq.area[eq.area != ""]`'
        raise error("empty-cell", message, hint)
    is_number = list_.holds_numbers()
    keys = list_.numbers().tolist() if is_number.all() else map(_identity, texts)
    firsts = list_.select(np.isin(np.arange(len(list_)), _firsts(keys)))
    # Numbers stay a column, so that they can still serve as tags.
    return firsts if is_number.any() else firsts.texts()


def _identity(item: Value) -> Hashable:
    if isinstance(item, Numeric):
        return item.value.tobytes() if isinstance(item.value, np.ndarray) else item.value
    return folded_text(item) if isinstance(item, str) else item


def _firsts(keys: Iterable[Hashable]) -> list[int]:
    firsts: dict[Hashable, int] = {}
    for offset, key in enumerate(keys):
        firsts.setdefault(key, offset)
    return list(firsts.values())
