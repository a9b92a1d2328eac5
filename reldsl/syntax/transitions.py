"""Reads the arguments of `markov(...)`, in which the names of states are text and not values."""

from __future__ import annotations

from dataclasses import replace

from reldsl.diagnostics import error
from reldsl.syntax import nodes

TRANSITION_HINT = "write each transition as in `ok -> failed: 1e-3`, with commas between them"


def transition(arrow: nodes.Expression, rate: nodes.Expression) -> nodes.List:
    """`a -> b: rate` as the list `["a", "b", rate]`, whose place is that of the rate."""
    if not isinstance(arrow, nodes.Chain) or arrow.operators != ("->",):
        message = "a transition has one arrow `->`, and a rate of its own"
        raise error("syntax", message, TRANSITION_HINT, arrow.span)
    return nodes.List((*map(_state, arrow.operands), rate), span=rate.span)


def with_states_as_text(argument: nodes.Argument) -> nodes.Argument:
    """An argument of `markov`. That for `down` becomes a list of texts."""
    value = argument.value
    if isinstance(value, nodes.Chain) and value.operators[0] in ("->", "<->"):
        raise error("syntax", "this transition has no rate", TRANSITION_HINT, value.span)
    if argument.name is None or isinstance(value, nodes.HostValue):
        return argument
    states = value.items if isinstance(value, nodes.List) else (value,)
    return replace(argument, value=nodes.List(tuple(map(_state, states)), span=value.span))


def _state(node: nodes.Expression) -> nodes.String:
    match node:
        case nodes.String():
            return node
        case nodes.Name():
            return nodes.String(node.text, span=node.span)
        case nodes.Number():
            return nodes.String(f"{node.value:.15g}", span=node.span)
    message = "a state is a name, a number, or text in quotes"
    raise error("syntax", message, 'write it as in `ok`, `2` or `"one failed"`', node.span)
