"""Parameters that take a law or a structure."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import ClassVar

from reldsl.compiler.types import domains
from reldsl.compiler.types.base import Kind, Slot
from reldsl.compiler.types.numeric import Number
from reldsl.compiler.units import TIME
from reldsl.compiler.values import Numeric, Value, is_law, length_of
from reldsl.diagnostics import ReldslError, listed, located
from reldsl.formulas.printing import call_text
from reldsl.formulas.random_parameters import Deferred
from reldsl.formulas.tree import Formula
from reldsl.laws.as_lifetime import as_lifetime
from reldsl.laws.discrete import Constant
from reldsl.laws.law import AnyLaw, Law
from reldsl.laws.state_diagram import DiagramLaw, StateDiagram
from reldsl.model.structures import Structure

_NOTABLE_TRUNCATION = 0.001
_DURATION = Number(domains.NON_NEGATIVE_OR_INFINITE, TIME)
_EXP_CALL = re.compile(r"\[?exp\([^()]*\)(,.*)?", re.IGNORECASE)

EXP_IS_NO_LAW = "`exp` is the function e^x; the law is `exponential`"


@dataclass(frozen=True, eq=False, repr=False)
class LawOf(Kind):
    """A law, or a number as a constant one. A law of `durations` cannot be negative."""

    one_by_one: ClassVar[bool] = True

    durations: bool

    def accept(self, value: Value, slot: Slot) -> AnyLaw:
        if isinstance(value, Numeric):
            return self._constant(value, slot)
        if not is_law(value):
            hint = "declare the law once with `let`, and use it in both places"
            raise slot.wrong_kind("a law", value, hint if isinstance(value, Structure) else None)
        if isinstance(value, DiagramLaw):
            _warn_of_unused_transitions(value.diagram, slot)
        if not self.durations:
            return value
        known = slot.context.laws.lifetimes
        if value not in known:
            known[value] = _lifetime(value, slot)
        return known[value]

    def _constant(self, value: Numeric, slot: Slot) -> AnyLaw:
        if value.uses_time:
            raise slot.wrong_kind("a law", value, "say what the formula is, as in `hazard(...)`")
        number = (_DURATION if self.durations else Number(dimension=None)).accept(value, slot)
        if isinstance(number, Formula):
            build = _drawn_duration if self.durations else Constant
            return Deferred(build, {"value": number}, call_text("constant", number), Law)
        if is_exp_call(slot):
            message = f"`{slot.written}` is read as a fixed value, not as a law"
            slot.context.warn("likely-mix-up", message, EXP_IS_NO_LAW, slot.span)
        return Constant(number)

    def __str__(self) -> str:
        return "a law, or a number"


def _warn_of_unused_transitions(diagram: StateDiagram, slot: Slot) -> None:
    if unused := [f"`{one.arrow}`" for one in diagram.transitions if one.source in diagram.down]:
        slot.context.warn(
            "unused-transition",
            f"as a law, `markov` ends at its first down state, so it leaves out {listed(unused)}",
            "to repair a component, add `with repair = ...`; "
            "for the whole chain, declare `process name ~ markov(...)`",
            slot.span,
        )


def is_exp_call(slot: Slot) -> bool:
    """Whether the user wrote `exp(...)`, which textbooks use for the exponential law."""
    return bool(_EXP_CALL.fullmatch(slot.written))


def _lifetime(law: AnyLaw, slot: Slot) -> AnyLaw:
    if isinstance(law, Deferred):
        return Deferred(_drawn_lifetime, {"law": law}, law.text, Law)
    try:
        lifetime, removed = as_lifetime(law)
    except ReldslError:
        with located(slot.span):
            raise
    if removed > _NOTABLE_TRUNCATION:
        slot.context.warn(
            "truncated-at-zero",
            f"`{slot.written}` is truncated at 0, which removes {removed:.2%} of it",
            "use a law of positive values such as `lognormal`, or write `truncated(law, low=0)`",
            slot.span,
        )
    return lifetime


def _drawn_lifetime(law: Law) -> Law:
    return as_lifetime(law)[0]


def _drawn_duration(value: float) -> Law:
    return Constant(_DURATION.check_drawn(value, "a duration"))


class Member(Kind):
    """A component or block."""

    def accept(self, value: Value, slot: Slot) -> Structure:
        if isinstance(value, Structure):
            return value
        raise slot.wrong_kind(str(self), value, _how_to_make_a_member(value, slot))

    def __str__(self) -> str:
        return "a component or block"


def _how_to_make_a_member(value: Value, slot: Slot) -> str | None:
    name = slot.written
    if is_law(value):
        return f"declare a unit of that law: `component A ~ {name}`"
    if not isinstance(value, Numeric):
        counted = f"`series({name})`, `parallel({name})` or `2 of {name}`"
        return None if length_of(value) is None else f"say how many must work: {counted}"
    if value.is_condition:
        return "`&` and `|` join components; conditions are joined by `and` and `or`"
    if isinstance(value.value, Formula) and slot.context.lifetimes.keys() & value.value.variables:
        return "join components with `&` (all must work), `|` (one is enough) or `standby(A, B)`"
    if slot.title == "what follows `of`":
        return "name the units: `2 of (A, B, C)`, `2 of pump` or `2 of copies(law, 3)`"
    return "declare a unit, as in `component A ~ probability(works = 0.99)`"
