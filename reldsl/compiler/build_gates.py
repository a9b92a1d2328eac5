"""Builds the gates of a fault tree as their dual blocks, and folds house events away."""

from __future__ import annotations

from typing import Literal

import numpy as np

from reldsl.compiler.build_structures import Members, Spread, count_of, gate_of
from reldsl.compiler.context import Context
from reldsl.compiler.types import Kind, Slot
from reldsl.compiler.values import Numeric, Value, is_law, is_tuple, items_of, length_of
from reldsl.diagnostics import ReldslError, Span, error
from reldsl.model.gates import house_event, truth_of, xor_of
from reldsl.model.structures import Copies, Negation, Structure

_GATE_FORMS = {
    "&": "write `a and b` if both must fail, or `a or b` if one failure is enough",
    "|": "write `a or b` if one failure is enough, or `a and b` if both must fail",
    "of": "write `at_least(k, ...)`, where k counts the failures",
}
_BLOCK_FORMS = {
    "xor": "for conditions, write `a != b`",
    "any": "write `parallel(...)` if one working member is enough",
    "all": "write `series(...)` if all must work",
    "at_least": "write `2 of (A, B, C)` if two must work",
}


class GateInput(Kind):
    """One input of a gate: an event, gate or block, or a fixed condition as a house event."""

    def accept(self, value: Value, slot: Slot) -> Structure:
        if isinstance(value, Structure):
            return value
        if isinstance(value, Numeric) and value.is_condition and isinstance(value.value, float):
            return house_event(value.value > 0)
        if is_tuple(value) and len(value) == 1:  # A tagged name of a tree file is a list of one.
            return self.accept(value[0], slot)
        raise slot.wrong_kind(str(self), value, _how_to_make_an_input(value, slot.written))

    def __str__(self) -> str:
        return "an event, a gate or a fixed condition"


class GateInputs(Kind):
    """Inputs of a gate, or lists of them. Copies stay whole, since they may be millions."""

    def accept(self, value: Value, slot: Slot) -> Spread:
        if isinstance(value, Structure):
            return (value,)
        if isinstance(value, Copies):
            return Members().accept(value, slot)
        if (length := length_of(value)) is None:
            return (GateInput().accept(value, slot),)
        slot.context.spend(length)
        return tuple(member for item in items_of(value) for member in self.accept(item, slot))

    def __str__(self) -> str:
        return "events, gates or fixed conditions, or lists of them"


def _how_to_make_an_input(value: Value, name: str) -> str:
    if is_law(value):
        return f"declare an event of that law: `event e ~ {name}`"
    is_number = isinstance(value, Numeric) and not value.is_condition
    if length_of(value) is not None and not is_number:
        return f"say how many must occur: `any({name})`, `all({name})` or `at_least(2, {name})`"
    if isinstance(value, Numeric) and not isinstance(value.value, float | np.ndarray):
        return "a house event must be known before the runs; declare an event for what is random"
    return "declare an event, as in `event e ~ probability(fails = 0.01)`, or write `true`"


def voting_gate(
    least: int | Literal["all"], inputs: Spread, context: Context, span: Span
) -> Structure:
    """Build the gate that occurs when at least `least` of its inputs have."""
    if not (given := count_of(inputs)):
        raise error("wrong-length", "this gate has no inputs", "give it some events", span)
    least = given if least == "all" else least
    if least > given:
        message = f"{least} must occur, but there {'are' if given > 1 else 'is'} only {given}"
        hint = f"ask for 1 to {given}; the number says how many have failed"
        raise error("need-too-high", message, hint, span)
    truths = [None if isinstance(one, Copies) else truth_of(one) for one in inputs]
    unknown, count = inputs, given
    if truths.count(None) < len(inputs):
        unknown = tuple(one for one, truth in zip(inputs, truths, strict=True) if truth is None)
        least, count = least - truths.count(True), count_of(unknown)
    if not 0 < least <= count:
        return house_event(least <= 0)
    return gate_of("all" if least == 1 else count - least + 1, unknown, context, span)


def not_gate(member: Structure, span: Span) -> Structure:
    """Build the gate that holds while its input does not."""
    if (truth := truth_of(member)) is not None:
        return house_event(not truth)
    return member.member if isinstance(member, Negation) else Negation(member, span)


def xor_gate(a: Structure, b: Structure, span: Span) -> Structure:
    """Build the gate that holds while just one of its two inputs does."""
    for one, other in ((a, b), (b, a)):
        if (truth := truth_of(one)) is not None:
            return not_gate(other, span) if truth else other
    return xor_of(a, b, span)


def require_gate(word: str, context: Context) -> None:
    """Refuse a word of fault trees outside a gate, where it could be read as its opposite."""
    if not context.statement.is_gate:
        hint = f"use `{word}` after `gate name =` or `top =`"
        if word in _BLOCK_FORMS:
            hint = f"{_BLOCK_FORMS[word]}; for failures, {hint}"
        raise error("outside-gate", f"`{word}` joins failures, and belongs in a gate", hint)


def block_operator_error(operator: str) -> ReldslError:
    """Make the error for `&`, `|` or `of` in a gate."""
    message = f"`{operator}` says what must work, but a gate says what goes wrong"
    return error("block-operator", message, _GATE_FORMS[operator])
