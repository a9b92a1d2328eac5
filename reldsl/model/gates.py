"""Fault tree gates as structures: a gate is the dual block, which works until the gate occurs."""

from __future__ import annotations

import math

from reldsl.laws.discrete import Constant
from reldsl.model.components import Component
from reldsl.model.structures import Block, Structure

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


def is_gate(part: Structure) -> bool:
    """Whether the part was declared by `gate` or `top`."""
    return isinstance(part, Block) and part.is_gate
