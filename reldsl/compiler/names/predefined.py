"""The names that mean something until a declaration hides them."""

from __future__ import annotations

import math
from collections.abc import Container, Iterator

from reldsl.compiler import units
from reldsl.compiler.builtins import BUILTINS
from reldsl.compiler.networks import TERMINALS
from reldsl.compiler.values import Numeric
from reldsl.syntax import nodes

CONSTANTS = {
    "true": Numeric(1.0, is_condition=True),
    "false": Numeric(0.0, is_condition=True),
    "pi": Numeric(math.pi),
    "inf": Numeric(math.inf),
}
ARROWS = ("->", "<->")


def is_predefined(name: str) -> bool:
    """Whether the name is `t`, a constant, a unit or a built-in."""
    word = name.lower()
    return name == "t" or word in CONSTANTS or units.is_unit_word(word) or word in BUILTINS


def stands_alone(name: str) -> bool:
    """Whether a predefined name is a value when it is written alone.

    `year` may be a duration by itself. `H` or `hours` is far more likely a forgotten name.
    """
    if units.is_unit_word(name):
        return units.period_named(name) == name.lower()
    return is_predefined(name)


def given_meaning_by(chain: nodes.Chain) -> Iterator[nodes.Expression]:
    """The words that mean something only at their place in this chain: `in`, or `h` in `2/h`."""
    if chain.operators[0] in ARROWS:
        yield from (stop for stop in chain.operands if terminal_of(stop, ()) is not None)
    if chain.operators[0] not in ("*", "/"):
        return
    for left, operator, right in zip(
        chain.operands, chain.operators, chain.operands[1:], strict=False
    ):
        is_power = isinstance(right, nodes.Chain) and right.operators[0] == "^"
        word = right.operands[0] if isinstance(right, nodes.Chain) and is_power else right
        if isinstance(word, nodes.Name) and units.is_unit_word(word.text):
            is_per_hour = operator == "/" and word.text == "h"
            yield from [word] if is_per_hour or is_literal(left) else []


def is_literal(node: nodes.Expression) -> bool:
    """Whether the node is a written number, perhaps after a unary operator."""
    return isinstance(node.operand if isinstance(node, nodes.Unary) else node, nodes.Number)


def terminal_of(node: nodes.Expression, declared: Container[str]) -> int | None:
    """`Network.IN` or `Network.OUT`, if the node names one of them."""
    if isinstance(node, nodes.Name) and node.text not in declared:
        return TERMINALS.get(node.text.lower())
    return None


def unit_of(node: nodes.Expression, declared: Container[str]) -> str | None:
    """The unit word that ends `5 years`, `2/year` or `year`."""
    last = node.operands[-1] if isinstance(node, nodes.Chain) else node
    if isinstance(last, nodes.Name) and last.text not in declared:
        return last.text if units.is_unit_word(last.text) else None
    return last.unit if isinstance(last, nodes.WithUnit) else None
