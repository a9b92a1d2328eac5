"""Tags: the texts that name the items of a declaration, as `P-101A` does in `item["P-101A"]`."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from copy import copy
from dataclasses import dataclass, field
from typing import NamedTuple

from reldsl.compiler.values import Numeric, Value, is_tuple, items_of, numbers_of
from reldsl.data.table import Column

# Word processors put other dashes in place of a hyphen, and they look the same.
_DASHES = dict.fromkeys(map(ord, "−–‐‑"), "-") | dict.fromkeys(map(ord, "\u200b\ufeff"))
_RESERVED = ("t", "system", "(law)")
_NAME_OF_A_COPY = re.compile(r"(.*?)(?:\(\d+\))?#[\d*]")


def folded(tag: str) -> str:
    """The form in which tags are compared: without regard to case, spacing or kind of dash."""
    return " ".join(unicodedata.normalize("NFKC", tag).translate(_DASHES).casefold().split())


class Tag(NamedTuple):
    """The tag of one item, and the name of the declaration that it is in."""

    declaration: str
    text: str

    def __str__(self) -> str:
        return f'{self.declaration}["{self.text}"]'


@dataclass(eq=False, repr=False)
class TagIndex:
    """The tags of one compilation.

    `of_item` has the tag of each item that has one. `of_number` has the text of each number that
    was taken from a column by itself, and so may stand for a tag.
    """

    of_item: dict[Value, Tag] = field(default_factory=dict)
    of_number: dict[Numeric, str] = field(default_factory=dict)
    _declared: frozenset[str] = frozenset()
    _expected: Counter[str] = field(default_factory=Counter)
    _given_out: set[str] = field(default_factory=set)
    _positions: dict[int, tuple[Value, dict[str, list[int]]]] = field(default_factory=dict)

    def fork(self) -> TagIndex:
        """A copy that can grow without changing this one."""
        return TagIndex(**{name: copy(known) for name, known in vars(self).items()})

    def expect(self, declared: Iterable[str], tags: Iterable[str]) -> None:
        """Record the script's names and tags, before any item is named."""
        self._declared, self._expected = frozenset(declared), Counter(map(folded, tags))

    def name_for(self, tag: Tag) -> str:
        """The item's name in reports: its tag alone, unless something else has that name."""
        text, key = tag.text, folded(tag.text)
        is_taken = text in self._declared or text in _RESERVED or key in self._given_out
        if is_taken or self._expected[key] > 1 or self._could_be_generated(text):
            return str(tag)
        self._given_out.add(key)
        return text

    def _could_be_generated(self, text: str) -> bool:
        """Whether the compiler may give this name to an item of a list, or to a copy."""
        if of_copy := _NAME_OF_A_COPY.match(text):
            return of_copy[1].isidentifier() or folded(of_copy[1]) in self._expected
        return text.partition("[")[0] in self._declared

    def positions_in(self, items: Value) -> dict[str, list[int]]:
        """The offsets of a list's items by their folded tags. It is empty if none has a tag."""
        if not self.of_item or not is_tuple(items):
            return {}
        known = self._positions.get(id(items))
        if known is None or known[0] is not items:
            positions: dict[str, list[int]] = {}
            for offset, item in enumerate(items):
                if tag := self.of_item.get(item):
                    positions.setdefault(folded(tag.text), []).append(offset)
            known = self._positions[id(items)] = items, positions
        return known[1]

    def cells_of(self, column: Column) -> tuple[Value, ...]:
        """A column's cells one by one: numbers where they spell one, and else texts."""
        is_number = column.holds_numbers()
        numbers = iter(items_of(numbers_of(column.select(is_number))))
        cells: list[Value] = []
        for text, numeric in zip(column.texts(), is_number, strict=True):
            cells.append(cell := next(numbers) if numeric else text)
            if isinstance(cell, Numeric):
                self.of_number[cell] = text
        return tuple(cells)
