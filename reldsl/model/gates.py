"""Fault tree gates as structures: a gate is the dual block, which works until the gate occurs."""

from __future__ import annotations

import math

from reldsl.diagnostics import ReldslError, Span, error
from reldsl.laws.discrete import Constant
from reldsl.laws.discrete.finite import Probability
from reldsl.model.components import Component
from reldsl.model.structures import Block, KOutOfN, Negation, Structure
from reldsl.model.targets import Target

NONCOHERENT_NOTE = "with `not` or `xor` a failure can end, so only its probability is given"

_HOUSE_EVENTS = {
    truth: Component(name, law, law)
    for truth, name, law in ((True, "true", Constant(0.0)), (False, "false", Constant(math.inf)))
}


def house_event(truth: bool) -> Component:
    """The event that holds from the start, or the one that never occurs."""
    return _HOUSE_EVENTS[truth]


def truth_of(part: Structure) -> bool | None:
    """Whether a house event, or a gate that is one, holds. Any other part gives None."""
    while isinstance(part, Block):
        part = part.structure
    # The names are reserved. Identity would not outlast pickling.
    if isinstance(part, Component) and part.span is None and part.name in ("true", "false"):
        return part.name == "true"
    return None


def xor_of(a: Structure, b: Structure, span: Span) -> Structure:
    """The dual of `(a and not b) or (b and not a)`."""
    return KOutOfN(2, (KOutOfN(1, (a, Negation(b, span))), KOutOfN(1, (b, Negation(a, span)))))


def inputs_of_xor(part: Structure) -> tuple[Structure, Structure] | None:
    """The two inputs of a part that has the form that `xor_of` gives, or None."""
    match part:
        case KOutOfN(2, (KOutOfN(1, (a, Negation(not_b))), KOutOfN(1, (b, Negation(not_a))))):
            return (a, b) if a is not_a and b is not_b else None
    return None


def is_noncoherent(target: Target) -> bool:
    """Whether the target has a NOT gate, so that a failure may mend it."""
    return any(isinstance(part, Negation) for part in target.parts)


def is_timeless(target: Target) -> bool:
    """Whether all its events have fixed probabilities, so that time does not matter."""
    return not target.maintained and all(
        isinstance(component.life, Probability) or truth_of(component) is not None
        for component in target.components
    )


def no_lifetime_error(what: str, name: str | None, span: Span | None = None) -> ReldslError:
    """Make the error for asking of a non-coherent gate what only a coherent one has."""
    gate = f"`{name}`, which has" if name else "a gate with"
    message = f"{what} does not combine with {gate} `not` or `xor`"
    hint = "such a gate can cease to hold; ask for its probability, as in `exact at 1000`"
    return error("does-not-combine", message, hint, span)


def is_gate(part: Structure) -> bool:
    """Whether the part was declared by `gate` or `top`."""
    return isinstance(part, Block) and part.is_gate
