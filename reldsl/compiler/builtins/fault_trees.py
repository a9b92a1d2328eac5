"""Built-ins for the static gates of a fault tree."""

from __future__ import annotations

from itertools import chain
from typing import Annotated, TypeAlias

from reldsl.compiler.build_gates import GateInput, GateInputs, require_gate, voting_gate, xor_gate
from reldsl.compiler.build_structures import Spread
from reldsl.compiler.builtins.registry import builtin
from reldsl.compiler.evaluation.calls import Call
from reldsl.compiler.types.annotations import Count
from reldsl.model.structures import Structure

Inputs: TypeAlias = Annotated[Spread, GateInputs()]
Input: TypeAlias = Annotated[Structure, GateInput()]


@builtin("any")
def any_of(*inputs: Inputs, call: Call) -> Structure:
    """In a gate: occurs when any of its inputs has, as `a or b` does."""
    require_gate("any", call.context)
    return voting_gate(1, tuple(chain(*inputs)), call.context, call.span)


@builtin("all")
def all_of(*inputs: Inputs, call: Call) -> Structure:
    """In a gate: occurs when all its inputs have, as `a and b` does."""
    require_gate("all", call.context)
    return voting_gate("all", tuple(chain(*inputs)), call.context, call.span)


@builtin("at_least")
def at_least(k: Count, *inputs: Inputs, call: Call) -> Structure:
    """In a gate: occurs when k or more of its inputs have. k counts failures."""
    require_gate("at_least", call.context)
    return voting_gate(k, tuple(chain(*inputs)), call.context, call.span)


@builtin("xor")
def xor(a: Input, b: Input, *, call: Call) -> Structure:
    """In a gate: holds while one of the two has occurred and the other has not."""
    require_gate("xor", call.context)
    return xor_gate(a, b, call.span)
