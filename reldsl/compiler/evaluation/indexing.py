"""Indexing: `list[i]`, `matrix[i, j]`, `list[conditions]` and `table["column"]`."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from reldsl.array_types import Floats, Ints
from reldsl.compiler.context import Budget
from reldsl.compiler.evaluation.arithmetic import Operand, operate
from reldsl.compiler.types import Slot
from reldsl.compiler.values import (
    Numeric,
    Value,
    in_model_unit,
    is_tuple,
    items_of,
    length_of,
    list_of,
    numbers_of,
    with_value,
)
from reldsl.data.table import Column, Table
from reldsl.diagnostics import error
from reldsl.formulas.printing import value_text
from reldsl.formulas.tree import Formula
from reldsl.model.structures import Copies


def index(base: Value, place: Slot, indices: Sequence[tuple[Value, Slot]]) -> Value:
    """Apply the indices to `base` in turn. Positions count from 1."""
    (position, slot), *rest = indices
    chosen = _pick(base, place, position, slot)
    if not rest:
        return chosen
    if length_of(position) is None:
        return index(chosen, place, rest)
    place.context.spend(length_of(chosen) or 0)
    return list_of([index(row, place, rest) for row in items_of(chosen)])


def _pick(base: Value, place: Slot, position: Value, slot: Slot) -> Value:
    if isinstance(base, Table):
        if not isinstance(position, str):
            raise slot.wrong_kind("a column's name", position, "put the name in quotes")
        return in_model_unit(base.column(position), slot.context.unit)
    length = length_of(base)
    if length is None:
        raise place.wrong_kind("a list", base, "only lists and tables take `[...]`")
    if isinstance(position, Column):
        position = numbers_of(position)
    if isinstance(base, Copies):
        base = slot.context.expand_copies(base)
    if not isinstance(position, Numeric) or position.levels > 1:
        raise slot.wrong_kind("a position, or a list of them", position)
    if isinstance(position.value, Formula):
        return operate("select", [position, *items_of(Operand().accept(base, place))], slot.context)
    number = position.value
    is_whole = isinstance(number, float) and number.is_integer() and not position.is_condition
    if is_tuple(base) and is_whole and 1 <= number <= length:
        return base[int(number) - 1]
    if position.levels:
        is_array = isinstance(base, Numeric | Column)
        each = base.size // max(length, 1) if isinstance(base, Numeric) else 1
        slot.context.spend(position.size * each, Budget.NUMBERS if is_array else Budget.STEPS)
    if position.is_condition:
        return _where(base, np.asarray(position.value), length, slot)
    return _at(base, _offsets(np.asarray(position.value), length, place, slot))


def _where(base: Value, holds: Floats, length: int, slot: Slot) -> Value:
    if holds.shape != (length,) or np.isnan(holds).any():
        message = f"`{slot.written}` must be true or false for each of the {length} items"
        raise error("wrong-length", message, "compare a list of the same length", slot.span)
    return base.select(holds > 0) if isinstance(base, Column) else _at(base, np.flatnonzero(holds))


def _offsets(positions: Floats, length: int, place: Slot, slot: Slot) -> Ints:
    valid = (positions >= 1) & (positions <= length) & (np.floor(positions) == positions)
    if not valid.all():
        message = f"`{place.written}` has no item {value_text(positions[~valid].flat[0])}"
        hint = f"its items are numbered 1 to {length}" if length else "it is empty"
        raise error("no-such-item", message, hint, slot.span)
    return positions.astype(np.intp) - 1


def _at(base: Value, offsets: Ints) -> Value:
    if isinstance(base, Column):
        base = numbers_of(base)
    if isinstance(base, Numeric) and isinstance(base.value, np.ndarray):
        return with_value(base, base.value[offsets])
    items = items_of(base)
    return list_of([items[offset] for offset in offsets]) if offsets.ndim else items[int(offsets)]
