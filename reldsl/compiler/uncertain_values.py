"""Gives `uncertain` names their numbers, and finds those that an expression rests on."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence

from reldsl.compiler.declarations import declare
from reldsl.compiler.declared_items import items_declared
from reldsl.compiler.evaluation.expressions import Evaluator
from reldsl.compiler.incremental import indirect_dependencies
from reldsl.compiler.names.resolver import Names
from reldsl.compiler.values import Numeric, Value
from reldsl.diagnostics import Span, error
from reldsl.formulas.random_parameters import variables_in
from reldsl.formulas.tree import Variable
from reldsl.laws.law import Law
from reldsl.laws.random_arrays import RandomObject
from reldsl.model.components import RandomValue
from reldsl.numerics.probabilities import floats
from reldsl.syntax import nodes

MEDIAN = 0.5


def declare_uncertain(
    node: nodes.Uncertain, evaluator: Evaluator, draw: Mapping[str, float | None]
) -> tuple[dict[str, Value], dict[str, tuple[RandomValue, ...]]]:
    """The value of each declared name, and the laws of its items.

    `draw` holds the probability at whose quantile an item is set; by default that is the median.
    An item with None stays a variable, like a `random` value.
    """
    context = evaluator.context
    declare(node, evaluator)
    values: dict[str, Value] = {}
    laws: dict[str, tuple[RandomValue, ...]] = {}
    for declared in node.names:
        items = items_declared(declared, evaluator)
        own = tuple(context.randoms.get(name) for name in items.full_names())
        numbers = []
        for item in own:
            if item is None or isinstance(item.source, RandomObject):
                hint = "give each value a law of its own"
                raise error("wrong-type", "`uncertain` takes no random object", hint, node.law.span)
            number: float | Variable = Variable(item.name)
            if (probability := draw.get(item.name, MEDIAN)) is not None:
                number = _quantile(context.randoms.pop(item.name), probability, node.law.span)
            numbers.append(Numeric(number, context.statement.drawn_dimension))
        values[items.name] = items.arranged(numbers, context)
        laws[items.name] = tuple(filter(None, own))
    return values, laws


def _quantile(item: RandomValue, probability: float, span: Span) -> float:
    if not isinstance(item.source, Law):
        name = next(variables_in(item.source), "")
        message = f"the uncertain `{item.name}` cannot depend on the random value `{name}`"
        hint = "declare that one with `uncertain` too: a `random` value changes from run to run"
        raise error("does-not-combine", message, hint, span)
    value = float(item.source.quantile(floats([probability]))[0])
    if not math.isfinite(value):
        message = f"the law of the uncertain `{item.name}` gives an infinite value"
        raise error("out-of-range", message, "use a law of finite values", span)
    return value


def statements_behind(expressions: Iterable[nodes.Expression], names: Names) -> set[int]:
    """The statements that can change what the expressions stand for, even if they are not named."""
    named = names.dependencies_of(names.uses_in(expressions).declared)
    aside = indirect_dependencies(sorted(named), names, len(names.statements))
    declarations = (n for n in aside if isinstance(names.statements[n], nodes.Declaration))
    return named.union(names.in_order(declarations)[0])


def uncertain_names(names: Names, order: Sequence[int]) -> set[str]:
    """The `uncertain` names, and all the names that rest on one."""
    declared = [n for n in order if isinstance(names.statements[n], nodes.Uncertain)]
    reached = names.dependents_of(declared, order) if declared else ()
    return {name.text for n in reached for name in nodes.declared_names(names.statements[n])}
