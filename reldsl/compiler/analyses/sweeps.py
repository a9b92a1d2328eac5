"""`sweep x = [...]`: evaluates the script again for each value of one `let`."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from types import UnionType
from typing import TypeVar

from reldsl import limits
from reldsl.compiler.context import WORK
from reldsl.compiler.declarations import require_defined
from reldsl.compiler.evaluation.expressions import Evaluator
from reldsl.compiler.incremental import reaches_beyond_its_name
from reldsl.compiler.scope import Scope
from reldsl.compiler.values import Numeric, Value, is_tuple, items_of, length_of, text_of
from reldsl.diagnostics import Diagnostic, ReldslError, did_you_mean, error
from reldsl.formulas.random_parameters import variables_in
from reldsl.model.components import Crew, Stock
from reldsl.model.structures import Copies, Structure
from reldsl.syntax import nodes

Outcome = TypeVar("Outcome")
Parameters = Mapping[str, float | str]


def swept(
    sweep: nodes.Option,
    used: list[str],
    scope: Scope,
    compile_one: Callable[[Scope, Parameters], Outcome],
) -> Iterator[Outcome]:
    """`compile_one` at each value. `used` are the names that the rest of the analysis uses."""
    let = _let_of(sweep, scope)
    name, position = let.name.text, scope.names.declared[let.name.text]
    _warn_if_idle(sweep, position, used, scope)
    values = _values_of(sweep, let, scope)
    if scope.error_log.found:
        yield compile_one(scope, {})
        return
    fits = scope.fits | {name: scope.fits_behind(scope.names.words_in(sweep.values).declared)}
    kept = _unaffected_by(position, scope)
    spent = scope.context.spent
    for done, value in enumerate(values, 1):
        before = spent.copy()
        evaluator = Evaluator(scope.context.for_sweep_value(), scope.evaluator.host)
        evaluator.values = kept | {name: value}
        own = Scope(scope.names, scope.order, evaluator, fits=dict(fits))
        own.drawn_dimensions = dict(scope.drawn_dimensions)
        own.context.spend(len(scope.order))
        own.declare_all()
        outcome = compile_one(own, {name: _parameter(value)})
        if own.error_log.found:
            raise ReldslError(_at_value(one, name, value) for one in own.error_log.found)
        # A sweep that cannot finish is refused now, not when it has used up the budget.
        for budget in WORK:
            own.context.afford((spent[budget] - before[budget]) * (len(values) - done), budget)
        yield outcome


def _let_of(sweep: nodes.Option, scope: Scope) -> nodes.Let:
    assert sweep.variable is not None
    name = sweep.variable.text
    if isinstance(let := scope.names.statement_of(name), nodes.Let):
        return let
    lets = [one.name.text for one in scope.names.statements if isinstance(one, nodes.Let)]
    otherwise = f"declare `let {name} = ...`, and use `{name}` in the model"
    hint = "put the value to vary in a `let`" if let else did_you_mean(name, lets, otherwise)
    raise error("bad-sweep", f"`{name}` is not the name of a `let`", hint, sweep.variable.span)


def _warn_if_idle(sweep: nodes.Option, position: int, used: list[str], scope: Scope) -> None:
    names = scope.names
    scope.context.spend(len(scope.order))
    aside = [n for n in scope.order if reaches_beyond_its_name(names.statements[n])]
    if sweep.variable and position not in names.behind(used).union(names.in_order(aside)[0]):
        message = f"nothing in this analysis depends on `{sweep.variable.text}`"
        hint = "use it in the model, or sweep another `let`"
        scope.context.warn("idle-sweep", message, hint, sweep.variable.span)


def _values_of(sweep: nodes.Option, let: nodes.Let, scope: Scope) -> list[Value]:
    [written], name = sweep.values, let.name.text
    scope.begin(name)
    given = require_defined(scope.evaluator.evaluate(written), written.span)
    count = length_of(given) or 1
    limits.enforce(count, limits.SWEEP_VALUES, "sweep values", "use fewer", written.span)
    values = items_of(given)
    if not values or not _is_fixed(values, shared=Structure | Copies):
        message = "`sweep` needs a list of fixed numbers, texts or laws"
        hint = f"write `sweep {name} = [1, 2, 3]`; to weigh designs, use `for a, b compare`"
        raise error("bad-sweep", message, hint, written.span)
    scope.warn_if_unit_is_lost(let, given, written.span)
    # The name keys the random numbers, which every value should have in common.
    return [replace(one, name=name) if isinstance(one, Crew | Stock) else one for one in values]


def _unaffected_by(position: int, scope: Scope) -> dict[str, Value]:
    """The `let`s that need not be worked out again: above all, tables and fits."""
    changed = scope.names.resting_on([position], scope.order)
    lets = (scope.names.statements[n] for n in scope.order if n not in changed)
    names = (let.name.text for let in lets if isinstance(let, nodes.Let))
    values = {name: scope.values[name] for name in names if name in scope.values}
    shared = Structure | Copies | Crew | Stock
    return {name: value for name, value in values.items() if _is_fixed(value, shared)}


def _is_fixed(value: Value, shared: UnionType) -> bool:
    """Random values, and the `shared` kinds, belong to one evaluation of the script."""
    if is_tuple(value):
        return all(_is_fixed(item, shared) for item in value)
    lead = value.lead if isinstance(value, Stock) else None
    inner = value.value if isinstance(value, Numeric) else lead or value
    return not isinstance(value, shared) and not any(variables_in(inner))


def _parameter(value: Value) -> float | str:
    if isinstance(value, Numeric) and isinstance(value.value, float):
        return value.value
    return value if isinstance(value, str) else text_of(value)


def _at_value(fault: Diagnostic, name: str, value: Value) -> Diagnostic:
    return replace(fault, message=f"{fault.message}, when `{name}` is swept to {text_of(value)}")
