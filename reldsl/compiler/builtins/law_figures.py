"""Built-ins that give one figure of a law as a number."""

from __future__ import annotations

import math
from typing import Annotated, ClassVar, TypeAlias

import numpy as np

from reldsl.compiler.builtins.registry import builtin
from reldsl.compiler.evaluation.arithmetic import Operand, operate
from reldsl.compiler.evaluation.calls import Call
from reldsl.compiler.types import Kind, Number, Slot, Unchecked, domains
from reldsl.compiler.types.annotations import FixedProbability
from reldsl.compiler.units import PLAIN, TIME, Dimension
from reldsl.compiler.values import Numeric, Value, is_law, is_tuple, length_of, spread
from reldsl.data.table import Column
from reldsl.diagnostics import error
from reldsl.laws.law import Law
from reldsl.model.structures import Structure
from reldsl.numerics.probabilities import floats
from reldsl.processes.process import is_only_drawn


class FixedLaw(Kind):
    """A law whose parameters are not random, and whose distribution can be computed."""

    one_by_one: ClassVar[bool] = True

    def accept(self, value: Value, slot: Slot) -> Law:
        if isinstance(value, Law) and not is_only_drawn(value):
            return value
        if is_law(value):
            why = "can only be simulated" if isinstance(value, Law) else "has random parameters"
            message = f"{slot.title} must be a fixed law, but `{slot.written}` {why}"
            hint = f"use `simulate for {slot.written}`, or a `fit` without `uncertainty = true`"
            raise error("does-not-combine", message, hint, slot.span)
        hint = f"for a component or block, write `exact for {slot.written}`"
        raise slot.wrong_kind("a law", value, hint if isinstance(value, Structure) else None)

    def __str__(self) -> str:
        return "a law"


Known: TypeAlias = Annotated[Law, FixedLaw()]


@builtin("mean")
def mean(law: Annotated[Value, Unchecked("a law, or a list of numbers")], *, call: Call) -> Value:
    """The mean of a law, or of a list of numbers."""
    slot = call.slot("law")
    if is_tuple(law) and law and all(map(is_law, law)):
        return Numeric(floats([_mean_of(FixedLaw().accept(item, slot)) for item in law]))
    if not length_of(law):
        return Numeric(_mean_of(FixedLaw().accept(law, slot)))
    numbers = Operand().accept(law, slot) if isinstance(law, Column | Numeric | tuple) else law
    if isinstance(numbers, Numeric):
        return Numeric(float(np.mean(np.asarray(numbers.value))), numbers.dimension)
    items = [Operand().accept(item, slot) for item in spread([numbers])]
    count = Numeric(float(len(items)), Dimension(PLAIN))
    return operate("/", [operate("+", items, call.context), count], call.context)


def _mean_of(law: Law) -> float:
    with np.errstate(all="ignore"):
        value = float(law.mean)
    if math.isnan(value):
        raise error("undefined-value", f"`{law}` has no mean", "use `quantile(law, 50%)`")
    return value


@builtin("quantile")
def quantile(law: Known, p: FixedProbability) -> Value:
    """The time by which the fraction `p` has failed. `quantile(life, 10%)` is the B10 life."""
    with np.errstate(all="ignore"):
        return Numeric(float(law.quantile(floats([p]))[0]))


@builtin("reliability")
def reliability(law: Known, t: Annotated[float, Number(domains.ANY, TIME, fixed=True)]) -> Value:
    """The probability that a life of this law lasts beyond the time `t`."""
    with np.errstate(all="ignore"):
        return Numeric(float(law.survival(floats([t]))[0]), Dimension(PLAIN))
