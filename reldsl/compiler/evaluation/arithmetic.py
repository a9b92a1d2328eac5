"""Arithmetic, comparison and logic on numbers, lists and formulas, element by element."""

from __future__ import annotations

import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import add, mul, sub, truediv

import numpy as np

from reldsl.compiler import units
from reldsl.compiler.context import Budget, Context
from reldsl.compiler.types import Kind, Slot
from reldsl.compiler.units import Dimension
from reldsl.compiler.values import (
    Numeric,
    Value,
    is_a,
    items_of,
    length_of,
    list_of,
    numbers_of,
    quoted,
)
from reldsl.data.table import Column
from reldsl.diagnostics import error, listed
from reldsl.formulas.tree import Constant, Formula, apply
from reldsl.laws.law import Law
from reldsl.model.structures import Structure

COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")
_STEPS_IN_AN_OPERATION = 6
_GIVE_CONDITIONS = (*COMPARISONS, "and", "or")
_ON_FLOATS = {"+": add, "-": sub, "*": mul, "/": truediv}
_KEEP_DIMENSION = ("+", "-", "negative", "min", "max", "abs", "floor", "ceil")


@dataclass(frozen=True, eq=False, repr=False)
class Operand(Kind):
    """Anything to compute with. A component or block stands for its lifetime."""

    conditions_only: bool = False

    def accept(self, value: Value, slot: Slot) -> Value:
        if isinstance(value, Numeric) and not self.conditions_only:
            return value
        if isinstance(value, Column):
            value = numbers_of(value)
        if not isinstance(value, Numeric) and length_of(value) is not None:
            slot.context.spend(length_of(value) or 0)
            return tuple(self.accept(item, slot) for item in items_of(value))
        if self.conditions_only:
            return self._condition(value, slot)
        if isinstance(value, Structure):
            return Numeric(slot.context.lifetime_of(value))
        if not isinstance(value, Numeric):
            hint = f"to compute with a draw from it, declare `random x ~ {slot.written}`"
            raise slot.wrong_kind("a number", value, hint if is_a(value, Law) else None)
        return value

    def _condition(self, value: Value, slot: Slot) -> Numeric:
        if isinstance(value, Numeric) and value.is_condition:
            return value
        hint = "compare it with something, as in `x > 0`"
        if isinstance(value, Structure):
            hint = (
                "join components with `&` (all must work) or `|` (one is enough); "
                "failures are joined by `and`, `or` and `not` in a `gate`"
            )
        raise slot.wrong_kind("a condition", value, hint)

    def __str__(self) -> str:
        return "a condition" if self.conditions_only else "a number, list or formula"


def operate(name: str, operands: Sequence[Value], context: Context) -> Value:
    """Apply the formula operation `name` to values that `Operand` accepted."""
    match operands:
        # Two bare numbers need no NumPy, unless Python would refuse to divide by zero.
        case [Numeric(float(a), None), Numeric(float(b), None)] if name in _ON_FLOATS and b:
            context.spend(2, Budget.NUMBERS)
            context.spend(2)
            return Numeric(float(_ON_FLOATS[name](a, b)))
    lengths = {length for length in map(length_of, operands) if length is not None}
    if len(lengths) > 1:
        message = f"these lists differ in length: {' and '.join(map(str, sorted(lengths)))}"
        raise error("wrong-length", message, "lists combine item by item, so make them as long")
    numbers = [operand for operand in operands if isinstance(operand, Numeric)]
    if not lengths or (len(numbers) == len(operands) and _are_alike_arrays(numbers)):
        return _operate_at_once(name, numbers, context)
    [length] = lengths
    context.spend(length * _STEPS_IN_AN_OPERATION)
    columns = [(one,) * length if length_of(one) is None else items_of(one) for one in operands]
    return list_of([operate(name, row, context) for row in zip(*columns, strict=True)])


def _are_alike_arrays(numbers: Sequence[Numeric]) -> bool:
    if any(isinstance(number.value, Formula) for number in numbers):
        return False
    return len({n.value.shape for n in numbers if isinstance(n.value, np.ndarray)}) == 1


def _operate_at_once(name: str, numbers: Sequence[Numeric], context: Context) -> Numeric:
    context.spend(max(number.size for number in numbers) * len(numbers), Budget.NUMBERS)
    context.spend(len(numbers))
    formula = apply(name, *(number.value for number in numbers))
    value = formula.value if isinstance(formula, Constant) else formula
    if not isinstance(value, Formula):
        value = np.asarray(value, dtype=float) if np.ndim(value) else float(value)
    alternatives = numbers[1:] if name in ("if", "select") else ()
    is_condition = name in _GIVE_CONDITIONS or (
        bool(alternatives) and all(number.is_condition for number in alternatives)
    )
    return Numeric(value, _dimension(name, numbers), is_condition)


def _dimension(name: str, numbers: Sequence[Numeric]) -> Dimension | None:
    if name in ("if", "select"):
        return _fold(units.common, numbers[1:])
    if name in COMPARISONS or name in _KEEP_DIMENSION:
        shared = _fold(units.common, numbers)
        return None if name in COMPARISONS else shared
    first = numbers[0].dimension
    # `t` is a bare number that is surely a time, so a product with it could be anything.
    if any(number.uses_time and not number.dimension for number in numbers):
        return None
    if name == "*":
        return _fold(units.product, numbers)
    if name == "/":
        return units.product(first, units.raised(numbers[1].dimension, -1))
    if name == "^" and isinstance(numbers[1].value, float):
        return units.raised(first, numbers[1].value)
    return units.raised(first, 0.5) if name == "sqrt" else None


def _fold(
    combine: Callable[[Dimension | None, Dimension | None], Dimension | None],
    numbers: Sequence[Numeric],
) -> Dimension | None:
    return reduce(combine, [number.dimension for number in numbers])


def compare_text(operator: str, left: Value, right: Value, slot: Slot) -> Numeric | None:
    """`==` or `!=` where one side is text, without regard to case. None where neither is."""
    text, other = (right, left) if isinstance(right, str) else (left, right)
    if not isinstance(text, str) or operator not in ("==", "!="):
        return None
    cells = other.texts() if isinstance(other, Column) else items_of(other)
    words = [cell for cell in cells if isinstance(cell, str)]
    if len(words) < len(cells):
        return None
    slot.context.spend(len(text) + len(words) + sum(map(len, set(words))), Budget.NUMBERS)
    wanted = folded_text(text)
    matching = {word for word in set(words) if folded_text(word) == wanted}
    if wanted and not matching and isinstance(other, Column):
        held = listed([f'"{quoted(word)}"' for word in dict.fromkeys(words) if word])
        message = f'no cell of the column is "{quoted(text)}"'
        slot.context.warn("no-such-cell", message, f"it holds {held or 'nothing'}", slot.span)
    holds = np.array([(word in matching) == (operator == "==") for word in words], dtype=float)
    return Numeric(float(holds[0]) if isinstance(other, str) else holds, is_condition=True)


def folded_text(text: str) -> str:
    """The form in which `==` compares texts."""
    return unicodedata.normalize("NFC", text).strip().casefold()
