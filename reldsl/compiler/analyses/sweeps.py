"""`sweep x = [...]`: the values of each swept `let`, and a variant for every combination."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice, product

from reldsl import limits
from reldsl.compiler import units
from reldsl.compiler.analyses.variants import CompileOne, Variants, is_fixed, let_named, value_in
from reldsl.compiler.context import WORK
from reldsl.compiler.declarations import require_defined
from reldsl.compiler.incremental import acts_indirectly
from reldsl.compiler.scope import Scope
from reldsl.compiler.types import Number
from reldsl.compiler.values import Numeric, Value, items_of, length_of
from reldsl.diagnostics import ReldslError, error, located
from reldsl.model.analyses import Variant
from reldsl.model.components import Crew, Stock
from reldsl.model.criteria import ScriptValue, SweptName
from reldsl.model.structures import Copies, Structure
from reldsl.syntax import nodes

_END = Number(dimension=None, fixed=True)
_MOST_STARTS = 200


def swept_names(
    sweeps: Sequence[nodes.Option], used: list[str], scope: Scope, is_search: bool
) -> tuple[SweptName, ...]:
    """The values of each sweep. `used` are the names that the rest of the analysis uses."""
    found: dict[str, SweptName] = {}
    for sweep in sweeps:
        assert sweep.variable is not None
        let = let_named(sweep.variable.text, scope, sweep.variable.span)
        if let.name.text in found:
            message = f"`{let.name.text}` is swept twice"
            raise error("repeated-option", message, "put its values in one list", sweep.span)
        _warn_if_idle(sweep, sweeps, used, scope)
        _check_independent(sweep, sweeps, scope)
        found[let.name.text] = _swept_name(sweep, let, scope, is_search)
    if not is_search:
        count = math.prod(len(one.choices) for one in found.values())
        hint = "use fewer, or search them with `minimize` or `maximize`"
        limits.enforce(count, limits.SWEEP_VALUES, "sweep values", hint, sweeps[-1].span)
    return tuple(found.values())


def swept(
    names: Sequence[SweptName], scope: Scope, compile_one: CompileOne
) -> Iterator[Variant | None]:
    """Yield the result of `compile_one` at every combination, the last name varying fastest."""
    variants = Variants(scope, compile_one, {one.name: one.choices[0].fits for one in names})
    spent, count = scope.context.spent, math.prod(len(one.choices) for one in names)
    for done, values in enumerate(product(*(one.choices for one in names)), 1):
        before = spent.copy()
        variant = variants.variant_at(_by_name(names, values))
        # A sweep that cannot finish is refused now, not when it has used up the budget.
        for budget in WORK:
            scope.context.afford((spent[budget] - before[budget]) * (count - done), budget)
        yield variant


def first_valid(
    names: Sequence[SweptName], scope: Scope, compile_one: CompileOne
) -> Variant | None:
    """One variant of a search, so that the statement is checked before anything runs.

    Its warnings are dropped, since they may not hold at the optimum, which brings its own.
    """
    warnings, before = scope.context.warnings, set(scope.context.warnings)
    samples = [_samples_of(one) for one in names]
    fits = {one.name: own[0].fits for one, own in zip(names, samples, strict=True)}
    variants, errors = Variants(scope, compile_one, fits), []
    for values in islice(product(*samples), _MOST_STARTS):
        try:
            return variants.variant_at(_by_name(names, values))
        except ReldslError as caught:
            if any(one.code in ("timeout", "limit") for one in caught.diagnostics):
                raise
            errors.append(caught)
        finally:
            for added in warnings.keys() - before:
                del warnings[added]
    raise errors[0]


def _samples_of(name: SweptName) -> list[ScriptValue]:
    if not name.choices:
        return [name.scaled(x) for x in (sum(name.ends) / 2, *name.ends)]
    count = len(name.choices)
    return [name.choices[n] for n in dict.fromkeys((count // 2, 0, count - 1))]


def _by_name(names: Sequence[SweptName], values: Sequence[ScriptValue]) -> dict[str, Value]:
    return {one.name: value_in(value) for one, value in zip(names, values, strict=True)}


def _warn_if_idle(
    sweep: nodes.Option, sweeps: Sequence[nodes.Option], used: list[str], scope: Scope
) -> None:
    """Warn if the swept value reaches nothing. It stops at a `let` that is given or swept too."""
    assert sweep.variable is not None
    names = scope.names
    scope.context.spend(len(scope.order))
    given = [*scope.evaluator.host.params, *(one.variable.text for one in sweeps if one.variable)]
    fixed = set(map(names.declared.get, given))
    following = (position for position in scope.order if position not in fixed)
    moved = names.dependents_of([names.declared[sweep.variable.text]], following)
    if moved.isdisjoint(map(names.declared.get, used)) and not any(
        acts_indirectly(names.statements[position]) for position in moved
    ):
        message = f"nothing in this analysis depends on `{sweep.variable.text}`"
        hint = "use it in the model, or sweep another `let`"
        scope.context.warn("idle-sweep", message, hint, sweep.variable.span)


def _check_independent(sweep: nodes.Option, sweeps: Sequence[nodes.Option], scope: Scope) -> None:
    """Each list is worked out once, so it could not follow another swept name."""
    names = scope.names
    behind = names.dependencies_of(names.uses_in(sweep.values).declared) if sweeps[1:] else ()
    for other in (one.variable for one in sweeps if one.variable != sweep.variable):
        if other and names.declared.get(other.text) in behind:
            message = f"these values depend on `{other.text}`, which is swept too"
            hint = "give fixed values; in a search, `require` can rule combinations out"
            raise error("bad-sweep", message, hint, sweep.values[0].span)


def _swept_name(sweep: nodes.Option, let: nodes.Let, scope: Scope, is_search: bool) -> SweptName:
    [written], name = sweep.values, let.name.text
    scope.begin(name)
    is_range = isinstance(written, nodes.Call) and written.function.text.lower() == "between"
    if isinstance(written, nodes.Call) and is_range and not _is_own(written.function.text, scope):
        if not is_search:
            message = "a continuous range can only be searched"
            hint = "add `minimize` or `maximize`, or list values with `range(from, to, step)`"
            raise error("bad-sweep", message, hint, written.span)
        return _range_of(written, let, scope)
    values = _values_of(written, let, scope)
    fits = scope.fits_behind(scope.names.uses_in([written]).declared)
    listed = SweptName(name, written.span, tuple(ScriptValue(one, fits) for one in values))
    numeric = [one for one in values if isinstance(one, Numeric) and not one.is_condition]
    numbers = tuple(one.value for one in numeric if isinstance(one.value, float))
    if len(numbers) < len(values):
        return listed
    return replace(listed, numbers=numbers, unit=ScriptValue(replace(numeric[0], value=1.0), fits))


def _is_own(function: str, scope: Scope) -> bool:
    let = scope.names.statement_of(function)
    return isinstance(let, nodes.Let) and isinstance(let.value, nodes.Function)


def _range_of(written: nodes.Call, let: nodes.Let, scope: Scope) -> SweptName:
    given = scope.evaluator.arguments(written.arguments)
    ends = {one.name or place: one for one, place in zip(given, ("low", "high"), strict=False)}
    if len(given) != 2 or set(ends) != {"low", "high"}:
        hint = "write `between(low, high)`"
        raise error("bad-sweep", "`between` takes the two ends of a range", hint, written.span)
    numbers, dimension = [], None
    for end in (ends["low"], ends["high"]):
        with located(end.span):
            slot = replace(scope.evaluator.slot("an end of `between`", written), span=end.span)
            numbers.append(_END.accept(end.value, slot))
            assert isinstance(end.value, Numeric)
            dimension = units.common(dimension, end.value.dimension)
        scope.warn_if_unit_is_lost(let, end.value, end.span)
    low, high = numbers
    if not low < high:
        message = f"this range is empty, since {low:g} is not below {high:g}"
        raise error("bad-sweep", message, "put the lower end first", written.span)
    fits = scope.fits_behind(scope.names.uses_in([written]).declared)
    unit = ScriptValue(Numeric(1.0, dimension), fits)
    return SweptName(let.name.text, written.span, ends=(low, high), unit=unit)


def _values_of(written: nodes.Expression, let: nodes.Let, scope: Scope) -> list[Value]:
    name = let.name.text
    given = require_defined(scope.evaluator.evaluate(written), written.span)
    count = length_of(given) or 1
    limits.enforce(count, limits.SWEEP_VALUES, "sweep values", "use fewer", written.span)
    values = items_of(given)
    if not values or not is_fixed(values, shared=Structure | Copies):
        message = "`sweep` needs a list of fixed numbers, texts or laws"
        hint = f"write `sweep {name} = [1, 2, 3]`; to weigh designs, use `for a, b compare`"
        raise error("bad-sweep", message, hint, written.span)
    scope.warn_if_unit_is_lost(let, given, written.span)
    # The name keys the random numbers, which every value should have in common.
    return [replace(one, name=name) if isinstance(one, Crew | Stock) else one for one in values]
