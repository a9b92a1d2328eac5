"""Parameters that take a number, a list or matrix of them, or a formula."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from reldsl.array_types import PerRun
from reldsl.compiler import units
from reldsl.compiler.types import domains
from reldsl.compiler.types.base import Kind, Slot
from reldsl.compiler.types.domains import Domain
from reldsl.compiler.units import PLAIN, RATE, TIME, dimension_name
from reldsl.compiler.values import Numeric, Value, is_tuple, numbers_of
from reldsl.data.table import Column
from reldsl.diagnostics import ReldslError, error, listed
from reldsl.formulas.printing import value_text
from reldsl.formulas.tree import Constant, Formula

_NODES_IN_A_STEP = 4
_FRACTION_OF_A_UNIT = re.compile(r"(\d ?/ ?[1-9]\d?) ?([a-zA-Z]+)")


@dataclass(frozen=True, eq=False, repr=False)
class Number(Kind):
    """One number. `dimension` is TIME, RATE, PLAIN, or None for any. `fixed` bars random ones."""

    one_by_one: ClassVar[bool] = True

    domain: Domain = domains.FINITE
    dimension: int | None = PLAIN
    fixed: bool = False

    def accept(self, value: Value, slot: Slot) -> Any:
        if not isinstance(value, Numeric) or (type(value.value) is not float and value.levels):
            raise slot.wrong_kind("a number", value)
        number = value.value
        if not isinstance(number, float) and value.uses_time:
            hint = "for a law that changes with time, use `hazard`, `accelerated` or `proportional`"
            raise slot.wrong_kind("a number", value, hint)
        self.check(value, slot)
        is_whole = self.fixed and self.domain.whole
        return int(number) if is_whole and isinstance(number, float) else number

    def check(self, number: Numeric, slot: Slot) -> None:
        """Raise unless a number, array or formula has this type's dimension and domain."""
        if number.dimension or self.dimension:
            self._check_dimension(number, slot)
        if type(number.value) is not float and isinstance(number.value, Formula):
            self._check_variables(number.value, slot)
        elif (outside := self.domain.first_outside(number.value)) is not None:
            message = f"{slot.title} must be {self.domain.words}, but is {self._shown(outside)}"
            raise error("out-of-range", message, self._range_hint(outside, slot.title), slot.span)

    def check_drawn(self, drawn: Any, title: str) -> Any:
        if (outside := self.domain.first_outside(drawn)) is not None:
            raise error(
                "draw-out-of-range",
                f"{title} must be {self.domain.words}, but a run drew {self._shown(outside)}",
                "keep the random value in range with `truncated(law, low=, high=)`",
            )
        return drawn

    def __str__(self) -> str:
        if self.dimension in (TIME, RATE):
            return f"{dimension_name(self.dimension)}, {self.domain.words}"
        return self.domain.words

    def _shown(self, outside: float) -> str:
        """The number as text, with enough digits to show what is wrong with it."""
        if math.isnan(outside):
            return "undefined"
        short = value_text(outside)
        return repr(outside) if self.domain.holds(float(short)) else short

    def _range_hint(self, outside: float, title: str) -> str:
        if self.domain.high == 1 and _looks_like_percent(outside, self.domain):
            return f"for a percentage, write `{outside:g}%`"
        if math.isnan(outside):
            return "look for 0 / 0, or the root or logarithm of a negative number"
        if self.domain.whole and self.domain.low < outside < math.inf and outside % 1:
            return "round it with `floor` or `ceil`"
        if self.domain.whole and outside >= self.domain.high > 1e15:
            return "whole numbers are exact only below 2^53, which is about 9e15"
        return "check the value" + ", and the order of the arguments" * (" of `" in title)

    def _check_variables(self, formula: Formula, slot: Slot) -> None:
        slot.context.spend(len(formula.nodes) / _NODES_IN_A_STEP)
        for name in formula.variables:
            if name in slot.context.lifetimes:
                message = f"{slot.title} cannot depend on the lifetime of `{name}`"
                hint = "use `depend` for dependent lifetimes, or share a `random` value"
                raise error("wrong-type", message, hint, slot.span)
            if self.fixed:
                message = f"{slot.title} cannot depend on the random value `{name}`"
                hint = "give a fixed number; `sweep` tries several"
                raise error("does-not-combine", message, hint, slot.span)

    def _check_dimension(self, number: Numeric, slot: Slot) -> None:
        given, context = number.dimension, slot.context
        if self.dimension is None:
            return
        if given is None:
            is_wanted = self.dimension != PLAIN and not context.unit.first_bare
            if is_wanted and not context.statement.is_random and _needs_unit(number):
                context.unit.first_bare = slot.span
        elif context.statement.is_random and self.dimension != PLAIN:
            # The law of a random value may be of rates as well as of times.
            if self.dimension == RATE and given.power == TIME:
                raise self._wrong_dimension(number, slot)
            drawn = units.raised(given, self.dimension)
            statement = context.statement
            statement.drawn_dimension = units.common(statement.drawn_dimension, drawn)
        elif given.clashes_with(self.dimension):
            raise self._wrong_dimension(number, slot)

    def _wrong_dimension(self, number: Numeric, slot: Slot) -> ReldslError:
        assert number.dimension is not None
        assert self.dimension is not None
        fixes = [
            f"`{name} = {slot.written}`"
            for power, name in (slot.alternatives or {}).items()
            if power == number.dimension.power
        ]
        if number.dimension.power == -self.dimension:
            divisor = slot.written if slot.written.isidentifier() else f"({slot.written})"
            fixes.append(f"`1 / {divisor}`")
        if self.dimension == TIME and (fraction := _FRACTION_OF_A_UNIT.fullmatch(slot.written)):
            fixes = [f"`({fraction[1]}) {fraction[2]}` for that part of the unit"]
        return error(
            "wrong-dimension",
            f"{slot.title} must be {dimension_name(self.dimension)}, "
            f"but `{slot.written}` is {number.dimension}",
            f"write {listed(fixes, 'or')}" if fixes else "check its unit, and the argument order",
            slot.span,
        )


def _looks_like_percent(number: float, domain: Domain) -> bool:
    return (number == 1 or number >= 1.1) and bool(domain.holds(number / 100))


def _needs_unit(number: Numeric) -> bool:
    if isinstance(number.value, Formula):
        return number.uses_time
    if isinstance(number.value, float):
        return 0 < abs(number.value) < math.inf
    return bool(np.any(np.isfinite(number.value) & (number.value != 0)))


@dataclass(frozen=True, eq=False, repr=False)
class Numbers(Kind):
    """A list (`levels` 1) or matrix (2) as an array. Random items add a last axis of runs."""

    each: Number = Number()
    levels: int = 1

    def accept(self, value: Value, slot: Slot) -> Any:
        if isinstance(value, Column):
            value = numbers_of(value)
        if isinstance(value, Numeric) and value.levels == self.levels:
            self.each.check(value, slot)
            return value.value
        if not is_tuple(value):
            raise slot.wrong_kind(self._shape_name, value, "write it in square brackets")
        inner = Numbers(self.each, self.levels - 1) if self.levels > 1 else self.each
        items = tuple(inner.accept(item, slot) for item in value)
        if self.levels > 1 and len({len(row) for row in items}) > 1:
            message = f"the rows of {slot.title} differ in length"
            raise error("wrong-length", message, "give each row as many items", slot.span)
        return items if _has_formula(items) else np.array(items, dtype=float)

    def check_drawn(self, drawn: Any, title: str) -> Any:
        if not isinstance(drawn, tuple):
            return drawn
        entries = [entry for row in drawn for entry in row] if self.levels > 1 else drawn
        stacked = np.stack(np.broadcast_arrays(*entries)).astype(float)
        shape = (len(drawn), -1, stacked.shape[-1]) if self.levels > 1 else stacked.shape
        return self.each.check_drawn(stacked.reshape(shape), title)

    @property
    def _shape_name(self) -> str:
        return "a matrix" if self.levels > 1 else "a list of numbers"

    def __str__(self) -> str:
        return f"{self._shape_name}, each {self.each}"


def _has_formula(items: object) -> bool:
    return any(map(_has_formula, items)) if isinstance(items, tuple) else isinstance(items, Formula)


@dataclass(frozen=True, eq=False, repr=False)
class InTime(Kind):
    """A formula in `t`, or a number, which arrives as a `Constant`."""

    one_by_one: ClassVar[bool] = True

    dimension: int | None = PLAIN

    def accept(self, value: Value, slot: Slot) -> Formula:
        if not isinstance(value, Numeric):
            raise slot.wrong_kind(str(self), value)
        Number(domains.FINITE, self.dimension).check(value, slot)
        return _as_formula(value.value)

    def check_drawn(self, drawn: Any, title: str) -> Formula:
        return _as_formula(
            drawn if isinstance(drawn, Formula) else Number().check_drawn(drawn, title)
        )

    def __str__(self) -> str:
        return "a formula in `t`, or a number"


def _as_formula(value: Formula | PerRun) -> Formula:
    return value if isinstance(value, Formula) else Constant(value)
