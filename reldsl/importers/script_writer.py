"""Writes a converted script: its names, comments and statements, within the limits."""

from __future__ import annotations

import math
import textwrap
import unicodedata
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from pathlib import PurePath
from typing import Protocol, TypeVar

from reldsl import limits
from reldsl.cancellation import checkpoint
from reldsl.diagnostics import (
    Diagnostic,
    ReldslError,
    Source,
    Span,
    clipped,
    error,
    listed,
    on_one_line,
    warning,
)
from reldsl.importers.event_lists import with_event_lists
from reldsl.lazy import lazy_pattern
from reldsl.syntax.keywords import COMPREHENSION_WORDS, CONSTANTS, OPERATOR_WORDS

MISSION_TIME = "mission_time"
NEVER = "probability(fails = 0)"

_WIDTH = 100
_LONGEST_STEM = 60
_MOST_WARNINGS = 10
_RESERVED_IN_ANY_CASE = {*OPERATOR_WORDS, *COMPREHENSION_WORDS, *CONSTANTS} - {"t"}
_RESERVED = {"t", "system", "top", MISSION_TIME}
_BREAKS = lazy_pattern(r"""((?:"[^"]*"|'[^']*'|.)*?(?:, | and | or |$))""")
_NUMBER = lazy_pattern(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")


class _Placed(Protocol):
    """A part of a file. Only a message asks for its span, since making one takes time."""

    @property
    def span(self) -> Span: ...


class _Named(_Placed, Protocol):
    name: str


_Item = TypeVar("_Item", bound=_Named)


@dataclass(frozen=True)
class Converted:
    """A script made from other files, its name in messages, and the warnings about those files."""

    text: str
    name: str
    warnings: tuple[Diagnostic, ...]
    originals: tuple[tuple[str, bytes], ...] = field(default=(), repr=False)
    """The name and the content of each file that was converted."""


@dataclass
class ScriptWriter:
    """The lines of a script in the making, and the names that it has given out."""

    sources: Sequence[Source]
    _lines: list[str] = field(default_factory=list)
    _warnings: list[Diagnostic] = field(default_factory=list)
    _warning_counts: Counter[str] = field(default_factory=Counter)
    _taken: set[str] = field(default_factory=lambda: set(_RESERVED))
    _clashes: Counter[str] = field(default_factory=Counter)
    _characters: int = 0

    def start(self, format_name: str, mission_time: int) -> None:
        """Write the first lines."""
        self.add(f"let {MISSION_TIME} = {mission_time}")
        names = listed([PurePath(source.name).name for source in self.sources])
        self.comment(f"Converted from {format_name}: {names}")

    def finish(self, targets: Sequence[str] = ()) -> Converted:
        """Write the analysis, of `top` unless there are `targets`, and return the script."""
        self.gap()
        self.add(f"exact {'for ' + ', '.join(targets) + ' ' if targets else ''}at {MISSION_TIME}")
        for code, count in self._warning_counts.items():
            if count > _MOST_WARNINGS:
                message = f"there are {count - _MOST_WARNINGS:,} more warnings of this kind"
                self._warnings.append(warning(code, message))
        name = f"{self.sources[0].name} (converted)"
        text = "\n".join(with_event_lists(self._lines, _WIDTH)) + "\n"
        return Converted(text, name, tuple(self._warnings))

    def spell(self, items: Sequence[_Named]) -> dict[str, str]:
        """How the script writes each event or gate. An awkward name becomes a tag.

        Ask before any `fresh` name is made, so that the file's own names come first.
        """
        plain = {one.name for one in items if _is_plain(one.name)}
        self._taken |= plain
        spelling = {}
        for one in items:
            if (name := one.name) in plain and len(name) <= limits.NAME_LENGTH:
                spelling[name] = name
                continue
            hint = "choose a shorter one"
            limits.enforce(len(name), limits.NAME_LENGTH, "characters in a name", hint, one.span)
            if not as_text(name):
                raise malformed("this name is empty", "give it a name", one.span)
            spelling[name] = f"{self.fresh(name)}[{_quoted(name)}]"
        return spelling

    def fresh(self, wanted: str) -> str:
        """An unused name that looks like `wanted`."""
        stem = unicodedata.normalize("NFKC", wanted[:_LONGEST_STEM])
        stem = "".join(letter if f"_{letter}".isidentifier() else "_" for letter in stem)
        name = stem = stem if stem.isidentifier() else f"_{stem}"
        while name in self._taken or not _is_plain(name):
            self._clashes[stem] += 1
            name = f"{stem}_{self._clashes[stem] if self._clashes[stem] > 1 else ''}"
        self._taken.add(name)
        return name

    def gate(self, name: str, formula: str) -> None:
        """Declare a gate, under a name from `spell` or `fresh`, or as `top`."""
        if name == "top":
            self.add(f"top = {formula}")
        else:
            self.add(f"gate {name} = " + (f"[{formula}]" if name.endswith("]") else formula))

    def add(self, statement: str) -> None:
        """Write a statement. A long one goes on after a comma, `and` or `or`."""
        if len(statement) <= _WIDTH:
            self._write(statement)
            return
        line = ""
        for piece in _BREAKS.findall(statement):
            if piece and line and len(line) + len(piece.rstrip()) > _WIDTH:
                self._write(line.rstrip())
                line = "  "
            line += piece
        self._write(line)

    def comment(self, text: str) -> None:
        """Write any text as a comment. Nothing in it can end the comment."""
        for line in textwrap.wrap(as_text(text), _WIDTH - 2, break_long_words=False):
            self._write(f"# {line}")

    def gap(self) -> None:
        """Write an empty line, unless there is one already."""
        if self._lines[-1]:
            self._write("")

    def warn(self, code: str, message: str, hint: str, span: Span | None) -> None:
        """Warn about the file, and keep the warning in the script as a comment."""
        self.comment(f"Note: {message}.")
        self._warning_counts[code] += 1
        if self._warning_counts[code] <= _MOST_WARNINGS:
            self._warnings.append(warning(code, message, hint, span))

    def spend(self, characters: int, part: _Placed | None = None) -> None:
        """Count text against the limit of a script, before a small file can grow without bound."""
        checkpoint()
        self._characters += characters
        if self._characters > limits.SOURCE_CHARACTERS:
            what, hint = "characters of converted script", "simplify the model, or split it"
            span = part.span if part else None
            limits.enforce(self._characters, limits.SOURCE_CHARACTERS, what, hint, span)

    def _write(self, line: str) -> None:
        self.spend(len(line) + 1)
        self._lines.append(line)


def _is_plain(name: str) -> bool:
    is_reserved = name in _RESERVED or name.lower() in _RESERVED_IN_ANY_CASE
    is_normal = unicodedata.is_normalized("NFKC", name) and name.isprintable()
    return name.isidentifier() and is_normal and not is_reserved


def _quoted(name: str) -> str:
    text = as_text(name)
    return f"'{text}'" if '"' in text and "'" not in text else '"{}"'.format(text.replace('"', "'"))


def as_text(text: str) -> str:
    """The text on one line, without characters that do not print."""
    line = " ".join(text.split())
    if line.isprintable():
        return line
    # Persian, Indic scripts and emoji need the two joiners.
    return "".join(one if one.isprintable() or one in "\u200c\u200d" else "\ufffd" for one in line)


def shown(name: str) -> str:
    """A name or word of the file, as a message quotes it."""
    return f"`{on_one_line(name, 80)}`"


def number_text(value: float) -> str:
    """A number as a script writes it, with all its digits."""
    digits, _, exponent = repr(value + 0.0).removesuffix(".0").partition("e")
    return f"{digits}e{int(exponent)}" if exponent else digits


def number_in(text: str, part: _Placed) -> float:
    """The finite number that the text spells."""
    if not _NUMBER.fullmatch(text.strip()):
        hint = "write it as `0.002` or `2e-3`, with a point and no comma"
        raise malformed(f"{shown(text)} is not a number", hint, part.span)
    if not math.isfinite(value := float(text)):
        raise malformed(f"`{clipped(text, 40)}` is too large", "check its exponent", part.span)
    return value


def in_order(uses: Mapping[_Item, Collection[_Item]]) -> list[_Item]:
    """Sort definitions so that each follows those that it uses."""
    # Many files are in order already, which is far quicker to see than to sort them.
    place = {one: index for index, one in enumerate(uses)}
    if all(place[other] < place[one] for one, used in uses.items() for other in used):
        return list(uses)
    try:
        return list(TopologicalSorter(uses).static_order())
    except CycleError as caught:
        names = [one.name for one in reversed(caught.args[1])]
        loop = " -> ".join(names if len(names) < 10 else [*names[:8], "...", names[0]])
        message = f"{shown(names[0])} depends on itself: {loop}"
        hint = "nothing can be defined through itself; break the loop"
        raise error("cycle", message, hint, caught.args[1][0].span) from None


def malformed(message: str, hint: str, span: Span | None) -> ReldslError:
    """The error for a file that breaks the rules of its format."""
    return error("malformed-tree", message, hint, span)


def unsupported(what: str, hint: str, span: Span) -> ReldslError:
    """The error for a construct of the format that cannot be honoured."""
    return error("unsupported-construct", f"{what} is not supported", hint, span)
