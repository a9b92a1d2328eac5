"""Built-ins for the static gates of a fault tree."""

from __future__ import annotations

from itertools import chain
from typing import Annotated, TypeAlias

from reldsl.compiler.build_gates import GateInput, GateInputs, require_gate, voting_gate, xor_gate
from reldsl.compiler.build_structures import Spread, one_by_one, require_coherent
from reldsl.compiler.builtins.registry import builtin
from reldsl.compiler.evaluation.calls import Call
from reldsl.compiler.types.annotations import Count
from reldsl.diagnostics import error
from reldsl.model.structures import Priority, Structure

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


@builtin("priority_and")
def priority_and(*inputs: Inputs, call: Call) -> Structure:
    """In a gate: occurs once all its inputs have, in the order listed. A tie is in order."""
    return _priority("priority_and", tuple(chain(*inputs)), call)


@builtin("priority_or")
def priority_or(*inputs: Inputs, call: Call) -> Structure:
    """In a gate: occurs with its first input, if no other came before it. A tie is in order."""
    return _priority("priority_or", tuple(chain(*inputs)), call)


def _priority(word: str, inputs: Spread, call: Call) -> Structure:
    require_gate(word, call.context)
    members = one_by_one(inputs, call.context)
    require_coherent(members, f"an input of `{word}`", call.context)
    if not members:
        raise error("wrong-length", "this gate has no inputs", "give it some events")
    return Priority(members, word == "priority_and", call.span) if members[1:] else members[0]
