"""The items that a declaration's brackets ask for, by number or by tag, and their names."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

from reldsl import limits
from reldsl.compiler.context import Budget, Context
from reldsl.compiler.evaluation.expressions import Evaluator
from reldsl.compiler.tags import Tag, folded
from reldsl.compiler.types import Number, Slot, domains
from reldsl.compiler.values import Numeric, Value, items_of, length_of, quoted
from reldsl.data.table import Column
from reldsl.diagnostics import error, located, printable
from reldsl.syntax import nodes

_SIZE = Number(domains.COUNT, fixed=True)

Axis = int | tuple[str, ...]
"""What one place in the brackets holds: a size, or tags."""


@dataclass(slots=True)
class DeclaredItems:
    """A declared name with the sizes or tags in its brackets. Without any, it is one item."""

    name: str
    axes: tuple[Axis, ...] = ()

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of items along each axis."""
        if not self.axes:
            return ()
        return tuple([axis if isinstance(axis, int) else len(axis) for axis in self.axes])

    @property
    def tags(self) -> tuple[str, ...]:
        """The tags of a plain list. A matrix has none that name an item alone."""
        return self.axes[0] if len(self.axes) == 1 and isinstance(self.axes[0], tuple) else ()

    def full_names(self) -> list[str]:
        """Each item as a script writes it, row by row: `disk[3]` or `item["P-101A"]`."""
        if not self.axes:
            return [self.name]
        return [f"{self.name}[{','.join(place)}]" for place in product(*map(_written, self.axes))]

    def report_names(self, context: Context) -> list[str]:
        """Each item's name in reports. Ask only once, since a tag is given out only once."""
        if not self.axes:
            return [self.name]
        named = [context.tags.name_for(Tag(self.name, one)) for one in self.tags]
        return named or self.full_names()

    def arranged(self, items: Sequence[Value], context: Context) -> Value:
        """The items as one value, a list or a matrix, with their tags recorded."""
        if not self.axes:
            return items[0]
        size = self.shape[-1]
        rows = [tuple(items[start : start + size]) for start in range(0, len(items), size)]
        for row in rows:
            self._record(row, self.axes[-1], context)
        if len(self.axes) == 1:
            return rows[0]
        self._record(rows, self.axes[0], context)
        return tuple(rows)

    def _record(self, items: Sequence[Value], axis: Axis, context: Context) -> None:
        if isinstance(axis, tuple):
            tags = (Tag(self.name, text) for text in axis)
            context.tags.of_item.update(zip(items, tags, strict=True))


def _written(axis: Axis) -> Iterator[str]:
    return map(str, range(1, axis + 1)) if isinstance(axis, int) else map('"{}"'.format, axis)


def items_declared(declared: nodes.Declared, evaluator: Evaluator) -> DeclaredItems:
    """Evaluate and check what stands in the brackets of a declared name."""
    name = declared.name.text
    if not declared.shape:
        return DeclaredItems(name)
    values = [evaluator.evaluate(one) for one in declared.shape]
    # A text behind a name, as after `--set n=two`, is a size gone wrong and no tag.
    if all(isinstance(written, nodes.String) for written in declared.shape):
        tags = _tags(tuple(values), evaluator.slot("a tag", declared))
        return DeclaredItems(name, (tags,))
    axes: list[Axis] = []
    for value, written in zip(values, declared.shape, strict=True):
        with located(written.span):
            if length_of(value) is None and not isinstance(written, nodes.String):
                axes.append(_SIZE.accept(value, evaluator.slot("a size", written)))
            else:
                axes.append(_tags(value, evaluator.slot("a tag", written)))
    if len(axes) > 2:
        message = f"`{name}` has {len(axes)} sizes"
        raise error("wrong-shape", message, "declare a list or a matrix", declared.span)
    return DeclaredItems(name, tuple(axes))


def _tags(value: Value, slot: Slot) -> tuple[str, ...]:
    slot.context.afford(length_of(value) or 1, Budget.COMPONENTS)
    column = value if isinstance(value, Column) else None
    texts = column.texts() if column is not None else [_text(one, slot) for one in items_of(value)]
    tags = tuple(printable(" ".join(text.split())) for text in texts)
    slot.context.spend(len(tags))
    if not tags:
        message = f"`{slot.written}` holds no tags, so this declares nothing"
        raise error("wrong-length", message, "check the condition that selects them", slot.span)
    first: dict[str, int] = {}
    for offset, tag in enumerate(tags):
        limits.enforce(len(tag), limits.NAME_LENGTH, "characters in a tag", "use shorter tags")
        earlier = first.setdefault(folded(tag), offset)
        if tag and earlier == offset:
            continue
        place = f"item {offset + 1} of the list" if column is None else column.place(offset)
        if not tag:
            hint = 'fill it in, or leave out such rows, as in `eq.tag[eq.tag != ""]`'
            raise error("empty-tag", f"the tag in {place} is empty", hint, slot.span)
        before = f"item {earlier + 1}" if column is None else f"row {column.rows[earlier]}"
        message = f'the tag "{quoted(tag)}" stands twice: in {before}, and in {place}'
        hint = "give each item a tag of its own; for one item per text, use `unique(...)`"
        if column is None and texts[earlier] != texts[offset]:
            hint = f'"{texts[earlier][:60]}" and "{texts[offset][:60]}" must be written alike'
        raise error("tag-twice", message, hint, slot.span)
    return tags


def _text(item: Value, slot: Slot) -> str:
    if isinstance(item, str):
        return item
    if isinstance(item, Numeric) and item in slot.context.tags.of_number:
        return slot.context.tags.of_number[item]
    hint = 'write a size, as in `[3]`, or tags, as in `[eq.tag]` or `["101", "102"]`'
    message = f"`{slot.written}` is neither a size nor a list of tags"
    raise error("wrong-type", message, hint, slot.span)
