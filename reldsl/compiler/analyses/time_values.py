"""Tells whether a number that is analysed is a time, so that a report can give its unit."""

from __future__ import annotations

from reldsl.compiler.scope import Scope
from reldsl.compiler.units import TIME, period_named
from reldsl.compiler.values import Numeric, is_law
from reldsl.syntax import nodes

_FIGURES = ("quantile", "mean")
_FITS = ("fit", "under")


def is_time(value: Numeric, node: nodes.Expression, scope: Scope) -> bool:
    """Whether the number is sure to be a time: by its dimension, or as a figure of a life."""
    if value.dimension:
        return value.dimension.certain and value.dimension.power == TIME
    call = _definition(node, scope)
    if not (isinstance(call, nodes.Call) and _is_builtin(call, _FIGURES, scope)):
        return False
    laws = [one.value for one in call.arguments if not one.name or one.name.text == "law"]
    return bool(laws) and _is_life(laws[0], scope)


def _is_life(law: nodes.Expression, scope: Scope) -> bool:
    """A law is of times if it is fitted, is written with a unit of time, or is a component's."""
    if isinstance(law, nodes.Name) and not is_law(scope.values.get(law.text)):
        return False
    call = _definition(law, scope)
    if not isinstance(call, nodes.Call):
        return False
    timed = (one.value for one in call.arguments)
    if any(isinstance(one, nodes.WithUnit) and period_named(one.unit) for one in timed):
        return True
    lives = (one.law for one in scope.names.statements if isinstance(one, nodes.Component))
    is_used = any(_definition(life, scope) is call for life in lives)
    return is_used or _is_builtin(call, _FITS, scope)


def _is_builtin(call: nodes.Call, names: tuple[str, ...], scope: Scope) -> bool:
    return call.function.text.lower() in names and call.function.text not in scope.names.declared


def _definition(node: nodes.Expression, scope: Scope) -> nodes.Expression:
    """The expression that a name stands for, through any `let`s."""
    seen = set()
    while isinstance(node, nodes.Name) and node.text not in seen:
        seen.add(node.text)
        if isinstance(let := scope.names.statement_of(node.text), nodes.Let):
            node = let.value
    return node
