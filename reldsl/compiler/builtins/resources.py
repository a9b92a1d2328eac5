"""Built-ins for crews, stocks and linear congruential generators."""

from __future__ import annotations

from typing import Annotated, TypeAlias

from reldsl.compiler.builtins.registry import builtin
from reldsl.compiler.evaluation.calls import Call
from reldsl.compiler.types import Number, domains
from reldsl.compiler.types.annotations import Count, Life
from reldsl.compiler.with_settings import CostRate, warn_if_repeated
from reldsl.diagnostics import error
from reldsl.model.analyses import Congruential
from reldsl.model.components import Crew, Stock

Whole: TypeAlias = Annotated[int, Number(domains.WHOLE, fixed=True)]


def _name(kind: str, call: Call) -> str:
    return call.context.copier.prefix(call.context.statement.name or kind)


@builtin("crew")
def crew(size: Count, *, call: Call) -> Crew:
    """So many repairers. Repairs wait for one by `priority`, then first come, first served."""
    return Crew(_name("crew", call), size)


@builtin("stock")
def stock(
    size: Whole, lead: Life | None = None, holding_cost: CostRate = 0.0, *, call: Call
) -> Stock:
    """So many spare parts. Each demand orders one, which comes after `lead`, or else never.

    `holding_cost` is charged for each part on the shelf and unit of time.
    """
    warn_if_repeated("lead", "delivery", call)
    return Stock(_name("stock", call), size, lead, holding_cost)


@builtin("lcg")
def linear_congruential(a: Count, c: Whole, m: Count) -> Congruential:
    """The generator x -> (a x + c) mod m, for the option `generator`."""
    if a >= m or c >= m:
        message = "`a` and `c` of `lcg` must be below `m`"
        raise error("out-of-range", message, "the order is multiplier, increment, modulus")
    return Congruential(a, c, m)
