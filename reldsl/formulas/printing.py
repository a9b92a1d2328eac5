"""Formulas and parameters as text, for echoing how a model was read."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from reldsl.formulas.tree import Constant, Formula, Operation, Steps, Variable

_LEVELS = ("or", "and", "== != < <= > >=", "+ -", "* /", "negative", "^")
_PRECEDENCE = {name: level for level, names in enumerate(_LEVELS) for name in names.split()}
_ATOM = len(_LEVELS)
_LONGEST = 120
_MOST_ITEMS = 6


def call_text(name: str, /, *positional: object, **named: object) -> str:
    """Write a call as `name(a, key=b)`. Named arguments that are None are left out."""
    arguments = [value_text(value) for value in positional]
    arguments += [f"{key}={value_text(value)}" for key, value in named.items() if value is not None]
    return f"{name}({', '.join(arguments)})"


def value_text(value: object) -> str:
    """A number, string, list or formula as a script would write it; anything else by `str`."""
    if type(value) is float and 1e-4 <= abs(value) < 1e5:  # The usual case has no exponent.
        return f"{value:.6g}"
    if isinstance(value, np.ndarray | np.generic):
        value = np.asarray(value)[: _MOST_ITEMS + 1].tolist() if value.ndim else value.item()
    match value:
        case bool():
            return str(value).lower()
        case int() | float():
            return f"{value:.6g}".replace("e+0", "e").replace("e+", "e").replace("e-0", "e-")
        case str():
            return f'"{value}"'
        case Formula():
            return _formula_text(value)
        case Sequence():
            more = ", ..." if len(value) > _MOST_ITEMS else ""
            return f"[{', '.join(map(value_text, value[:_MOST_ITEMS]))}{more}]"
    return _shortened(str(value), 4 * _LONGEST)


def _formula_text(formula: Formula) -> str:
    printed: dict[Formula, tuple[str, int]] = {}
    for node in formula.nodes:
        text, precedence = _node_text(node, [printed[operand] for operand in node.operands])
        printed[node] = _shortened(text, _LONGEST), precedence
    return printed[formula][0]


def _node_text(node: Formula, operands: list[tuple[str, int]]) -> tuple[str, int]:
    match node:
        case Constant():
            text = value_text(node.value)
            return text, _PRECEDENCE["negative"] if text.startswith("-") else _ATOM
        case Variable():
            return node.name, _ATOM
        case Steps():
            return call_text("steps", node.ends, node.heights), _ATOM
        case Operation(name=name) if name in _PRECEDENCE:
            return _infix_text(name, operands), _PRECEDENCE[name]
        case Operation():
            return f"{node.name}({', '.join(text for text, _ in operands)})", _ATOM
    return "t", _ATOM


def _infix_text(name: str, operands: list[tuple[str, int]]) -> str:
    level = _PRECEDENCE[name]
    parts = [
        f"({text})" if own < level or (own == level and (position or name == "^")) else text
        for position, (text, own) in enumerate(operands)
    ]
    if name == "negative":
        return f"-{parts[0]}"
    return ("^" if name == "^" else f" {name} ").join(parts)


def _shortened(text: str, longest: int) -> str:
    return text if len(text) <= longest else text[: longest - 3] + "..."
