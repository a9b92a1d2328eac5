"""The base class of parameter types, and the simple types: instances, choices and lists."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol, TypeVar

from reldsl.compiler.context import Context
from reldsl.compiler.values import (
    BuiltinName,
    Numeric,
    Value,
    is_a,
    items_of,
    kind_name,
    length_of,
    quoted,
)
from reldsl.diagnostics import ReldslError, Span, did_you_mean, error, listed
from reldsl.fitting.stress_model import UNDER_HINT, StressModel
from reldsl.laws.state_diagram import DiagramLaw
from reldsl.processes.markov_process import MarkovProcess
from reldsl.processes.process import Process

Accepted = TypeVar("Accepted", covariant=True)


@dataclass(slots=True, eq=False, repr=False)
class Slot:
    """The place of an argument or operand: its `title` in messages, and its `span`.

    `alternatives` names, by dimension, another parameter that the user may have meant.
    """

    title: str
    span: Span
    context: Context
    alternatives: Mapping[int, str] | None = None

    @property
    def written(self) -> str:
        """What the user wrote here, shortened for a message."""
        return quoted(self.span.text)

    def wrong_kind(self, wanted: str, value: Value, hint: str | None = None) -> ReldslError:
        """Make the error that `value` is not of the `wanted` type."""
        found = kind_name(value)
        if isinstance(value, BuiltinName):
            if wanted.startswith(("a law", "a process", "a coupling", "a block")):
                hint = f"give it its arguments: see `reldsl help {value.name}`"
            elif self.written.lower() == value.name:
                found = "not declared"
                hint = hint or f"declare it; for now it names the built-in `{value.name}(...)`"
        elif isinstance(value, StressModel):
            hint = UNDER_HINT.format(self.written)
        elif isinstance(value, str) and self.written[:1] not in "\"'":
            found = f'the text "{quoted(value)}"'
        message = f"{self.title} must be {wanted}, but `{self.written}` is {found}"
        return error("wrong-type", message, hint or f"write {wanted} here", self.span)


class Accepts(Protocol[Accepted]):
    """A parameter type, generic in the Python type that it converts to."""

    def accept(self, value: Value, slot: Slot) -> Accepted:
        """Check and convert a value, as `Kind.accept` does."""


class Kind(ABC):
    """The type of a parameter, which checks a script's value and converts it.

    Where `one_by_one` holds, a list in this place makes one call for each of its items.
    """

    one_by_one: ClassVar[bool] = False

    @abstractmethod
    def accept(self, value: Value, slot: Slot) -> Any:
        """Check `value` and convert it for the built-in, or raise `ReldslError`.

        A formula or deferred call in the result waits for random values.
        """

    @abstractmethod
    def __str__(self) -> str:
        """What belongs here, for help."""

    def check_drawn(self, drawn: Any, title: str) -> Any:
        """Check and finish an argument whose random values have now been drawn."""
        return drawn


@dataclass(frozen=True, eq=False, repr=False)
class Instance(Kind):
    """A value of one class, perhaps with random parameters."""

    one_by_one: ClassVar[bool] = True

    of: type
    words: str
    hint: str | None = None

    def accept(self, value: Value, slot: Slot) -> Any:
        if self.of is Process and isinstance(value, DiagramLaw):
            return MarkovProcess(value.diagram, value)  # `markov(...)` is a law or a process.
        if not is_a(value, self.of):
            raise slot.wrong_kind(self.words, value, self.hint)
        return value

    def __str__(self) -> str:
        return self.words


@dataclass(frozen=True, eq=False, repr=False)
class Choice(Kind):
    """One of some words in quotes, in any case."""

    words: tuple[str, ...]

    def accept(self, value: Value, slot: Slot) -> str:
        if not isinstance(value, str):
            is_word = slot.written.lower() in self.words
            raise slot.wrong_kind(str(self), value, "put it in quotes" if is_word else None)
        if value.lower() not in self.words:
            hint = did_you_mean(value, self.words, "use one of those")
            message = f'{slot.title} must be {self}, not "{quoted(value)}"'
            raise error("unknown-choice", message, hint, slot.span)
        return value.lower()

    def __str__(self) -> str:
        return listed([f'"{word}"' for word in self.words], "or")


class Truth(Kind):
    """A fixed `true` or `false`."""

    def accept(self, value: Value, slot: Slot) -> bool:
        if isinstance(value, Numeric) and isinstance(value.value, float) and value.value in (0, 1):
            return bool(value.value)
        raise slot.wrong_kind(str(self), value)

    def __str__(self) -> str:
        return "`true` or `false`"


@dataclass(frozen=True, eq=False, repr=False)
class Many(Kind):
    """A list of anything, as a tuple."""

    each: Kind

    def accept(self, value: Value, slot: Slot) -> tuple[Any, ...]:
        if length_of(value) is None:
            raise slot.wrong_kind("a list", value, "write it in square brackets")
        return tuple(self.each.accept(item, slot) for item in items_of(value))

    def check_drawn(self, drawn: Any, title: str) -> tuple[Any, ...]:
        return tuple(self.each.check_drawn(item, title) for item in drawn)

    def __str__(self) -> str:
        return f"a list, each {self.each}"


@dataclass(frozen=True, eq=False, repr=False)
class OrText(Kind):
    """Another kind, or one of some words in quotes: `bound = "decreasing"`."""

    one_by_one: ClassVar[bool] = True

    kind: Kind
    choice: Choice

    def accept(self, value: Value, slot: Slot) -> Any:
        return (self.choice if isinstance(value, str) else self.kind).accept(value, slot)

    def check_drawn(self, drawn: Any, title: str) -> Any:
        return drawn if isinstance(drawn, str) else self.kind.check_drawn(drawn, title)

    def __str__(self) -> str:
        return f"{self.kind}, or {self.choice}"


@dataclass(frozen=True, eq=False, repr=False)
class Unchecked(Kind):
    """The script's value as it is, for a built-in that looks at it itself."""

    words: str

    def accept(self, value: Value, slot: Slot) -> Value:
        return value

    def __str__(self) -> str:
        return self.words
