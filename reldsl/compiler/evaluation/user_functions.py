"""Defines the functions that a script declares with `let`, and binds the arguments of a call."""

from __future__ import annotations

from collections.abc import Sequence

from reldsl.compiler.evaluation.binding import Given
from reldsl.compiler.values import UserFunction, Value
from reldsl.diagnostics import did_you_mean, error, listed
from reldsl.syntax import nodes

_RESERVED = ("not", "true", "false")


def check_local_name(name: nodes.Name) -> None:
    """Refuse a reserved word as a parameter, or as the variable of a comprehension."""
    if name.text in _RESERVED:
        message = f"`{name.text}` is reserved, and cannot be declared"
        raise error("reserved-name", message, "choose another name", name.span)


def define(name: str, node: nodes.Function) -> UserFunction:
    """The function `name`. Its body is evaluated anew at each call."""
    seen: set[str] = set()
    for parameter in node.parameters:
        check_local_name(parameter)
        if parameter.text in seen:
            message = f"`{name}` has two parameters named `{parameter.text}`"
            raise error("declared-twice", message, "rename one of them", parameter.span)
        seen.add(parameter.text)
    level, size, depth = [node.body], 0, 0
    while level:
        size, depth = size + len(level), depth + 1
        level = [child for part in level for child in nodes.children(part)]
    return UserFunction(name, tuple(one.text for one in node.parameters), node.body, size, depth)


def bind(function: UserFunction, call: nodes.Call, given: Sequence[Given]) -> dict[str, Value]:
    """The value of each parameter. Arguments go by position first, and then by name."""
    names, usage = function.parameters, f"write `{function}`"
    bound: dict[str, Value] = {}
    by_name = False
    for position, (written, argument) in enumerate(zip(call.arguments, given, strict=True)):
        if written.name:
            by_name, name = True, _parameter_named(written.name, function)
        elif by_name:
            message = "an argument without a name cannot follow one with a name"
            raise error("argument-order", message, usage, written.span)
        elif position >= len(names):
            message = f"`{function.name}` takes {len(names)} argument{'s' * (len(names) != 1)}"
            raise error("surplus-argument", message, usage, written.span)
        else:
            name = names[position]
        if name in bound:
            message = f"`{name}` of `{function.name}` is given twice"
            raise error("surplus-argument", message, "keep one", written.span)
        bound[name] = argument.value
    if missing := [f"`{name}`" for name in names if name not in bound]:
        raise error("missing-argument", f"`{function.name}` needs {listed(missing)}", usage)
    return bound


def _parameter_named(written: nodes.Name, function: UserFunction) -> str:
    if written.text in function.parameters:
        return written.text
    hint = did_you_mean(written.text, function.parameters, f"write `{function}`")
    message = f"`{function.name}` takes no `{written.text}`"
    raise error("unknown-argument", message, hint, written.span)
