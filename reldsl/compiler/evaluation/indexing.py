"""Indexing: `list[i]`, `matrix[i, j]`, `list[conditions]`, `list["tag"]`, `table["column"]`."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from reldsl.array_types import Floats, Ints
from reldsl.compiler.context import Budget
from reldsl.compiler.evaluation.arithmetic import Operand, operate
from reldsl.compiler.evaluation.columns import column_of
from reldsl.compiler.tags import folded
from reldsl.compiler.types import Slot
from reldsl.compiler.values import (
    Numeric,
    Value,
    is_tuple,
    items_of,
    length_of,
    list_of,
    numbers_of,
    quoted,
    with_value,
)
from reldsl.data.table import Column, Table
from reldsl.diagnostics import ReldslError, error, listed, nearest
from reldsl.formulas.printing import value_text
from reldsl.formulas.tree import Formula
from reldsl.model.structures import Copies

_MOST_CANDIDATES = 20_000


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
        return column_of(base, position, slot.span, slot.context)
    length = length_of(base)
    if length is None:
        if isinstance(position, str) and (tag := slot.context.tags.of_item.get(base)):
            hint = f'for several, write `{tag.declaration}[["{tag.text}", "{quoted(position)}"]]`'
            raise error("wrong-type", f"`{tag}` is one item, and takes no tag", hint, slot.span)
        raise place.wrong_kind("a list", base, "only lists and tables take `[...]`")
    if (tags := _tags_in(position, base, slot)) is not None:
        slot.context.spend(len(tags))
        found = [_tagged(base, text, place, slot) for text in tags]
        return found[0] if length_of(position) is None else tuple(found)
    return _by_position(base, length, place, position, slot)


def _by_position(base: Value, length: int, place: Slot, position: Value, slot: Slot) -> Value:
    if isinstance(base, Column) and not _is_condition(position) and not base.holds_numbers().any():
        slot.context.spend(length)
        base = base.texts()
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
    if not position.is_condition and slot.context.tags.positions_in(base):
        slot.context.spend(position.size)
        for one in np.ravel(number).tolist():
            _check_position(base, f"{one:.15g}", place, slot)
    if is_tuple(base) and is_whole and 1 <= number <= length:
        return base[int(number) - 1]
    if position.levels:
        is_array = isinstance(base, Numeric | Column)
        each = base.size // max(length, 1) if isinstance(base, Numeric) else 1
        slot.context.spend(position.size * each, Budget.NUMBERS if is_array else Budget.STEPS)
    if position.is_condition:
        return _where(base, np.asarray(position.value), length, slot)
    return _at(base, _offsets(np.asarray(position.value), length, place, slot))


def _is_condition(value: Value) -> bool:
    return isinstance(value, Numeric) and value.is_condition


def _tags_in(position: Value, base: Value, slot: Slot) -> Sequence[str] | None:
    """The tags that an index gives, or None if it gives positions or conditions."""
    known = slot.context.tags
    if isinstance(position, str):
        return [position]
    if isinstance(position, Column):
        return position.texts() if known.positions_in(base) else None
    items = position if is_tuple(position) else (position,)
    texts = [known.of_number.get(one) if isinstance(one, Numeric) else one for one in items]
    tags = [text for text in texts if isinstance(text, str)]
    if not tags or len(tags) < len(items):
        return None
    return tags if any(isinstance(one, str) for one in items) or known.positions_in(base) else None


def _tagged(base: Value, tag: str, place: Slot, slot: Slot) -> Value:
    offsets = slot.context.tags.positions_in(base).get(folded(tag), ())
    found = {items_of(base)[offset] for offset in offsets}
    if len(found) > 1:
        message = f'`{place.written}` has {len(found)} items with the tag "{quoted(tag)}"'
        raise error("tag-twice", message, "take it from its own declaration", slot.span)
    if not found:
        raise _no_such_tag(base, tag, place, slot)
    return found.pop()


def _no_such_tag(base: Value, tag: str, place: Slot, slot: Slot) -> ReldslError:
    known = slot.context.tags.of_item
    tags = [known[item].text for item in base if item in known] if is_tuple(base) else []
    elsewhere = next((one for one in known.values() if folded(one.text) == folded(tag)), None)
    if not tags:
        hint = "its items have no tags: give a position, or declare it as in `item[eq.tag]`"
        if isinstance(base, Column):
            hint = f'select its rows with a condition, as in `[eq.tag == "{quoted(tag)}"]`'
    elif elsewhere:
        hint = f"did you mean `{elsewhere}`?"
    elif close := nearest(tag, tags[:_MOST_CANDIDATES]):
        hint = f'did you mean `{place.written}["{close}"]`?'
    else:
        hint = "its tags are " + listed([f'"{quoted(one)}"' for one in tags])
    message = f'`{place.written}` has no item "{quoted(tag)}"'
    return error("no-such-tag", message, hint, slot.span)


def _check_position(base: Value, number: str, place: Slot, slot: Slot) -> None:
    """Object to a position that is also the tag of another item."""
    offsets = slot.context.tags.positions_in(base).get(number)
    if not offsets or offsets[0] + 1 == float(number):
        return
    hint = f'for the item with that tag, write `{place.written}["{number}"]`'
    if not 1 <= float(number) <= len(items_of(base)):
        raise error("no-such-item", f"`{place.written}` has no item {number}", hint, slot.span)
    message = f"this takes the item at position {number}, which is not the one with that tag"
    slot.context.warn("position-not-tag", message, hint, slot.span)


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
