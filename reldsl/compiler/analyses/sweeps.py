"""`sweep x = [...]`: evaluates the script again for each value of one `let`."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from reldsl import limits
from reldsl.compiler.analyses.variants import CompileOne, Variants, is_fixed, let_named
from reldsl.compiler.context import WORK
from reldsl.compiler.declarations import require_defined
from reldsl.compiler.incremental import acts_indirectly
from reldsl.compiler.scope import Scope
from reldsl.compiler.values import Value, items_of, length_of
from reldsl.diagnostics import error
from reldsl.model.analyses import Variant
from reldsl.model.components import Crew, Stock
from reldsl.model.structures import Copies, Structure
from reldsl.syntax import nodes


def swept(
    sweep: nodes.Option,
    used: list[str],
    scope: Scope,
    compile_one: CompileOne,
) -> Iterator[Variant | None]:
    """Yield the result of `compile_one` at each value of the sweep.

    `used` are the names that the rest of the analysis uses.
    """
    assert sweep.variable is not None
    let = let_named(sweep.variable.text, scope, sweep.variable.span)
    name, position = let.name.text, scope.names.declared[let.name.text]
    _warn_if_idle(sweep, position, used, scope)
    values = _values_of(sweep, let, scope)
    if scope.error_log.found:
        yield compile_one(scope, {})
        return
    fits = scope.fits_behind(scope.names.uses_in(sweep.values).declared)
    variants = Variants(scope, compile_one, {name: fits})
    spent = scope.context.spent
    for done, value in enumerate(values, 1):
        before = spent.copy()
        variant = variants.variant_at({name: value})
        # A sweep that cannot finish is refused now, not when it has used up the budget.
        for budget in WORK:
            scope.context.afford((spent[budget] - before[budget]) * (len(values) - done), budget)
        yield variant


def _warn_if_idle(sweep: nodes.Option, position: int, used: list[str], scope: Scope) -> None:
    names = scope.names
    scope.context.spend(len(scope.order))
    aside = [n for n in scope.order if acts_indirectly(names.statements[n])]
    if sweep.variable and position not in names.dependencies_of(used).union(
        names.in_order(aside)[0]
    ):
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
    if not values or not is_fixed(values, shared=Structure | Copies):
        message = "`sweep` needs a list of fixed numbers, texts or laws"
        hint = f"write `sweep {name} = [1, 2, 3]`; to weigh designs, use `for a, b compare`"
        raise error("bad-sweep", message, hint, written.span)
    scope.warn_if_unit_is_lost(let, given, written.span)
    # The name keys the random numbers, which every value should have in common.
    return [replace(one, name=name) if isinstance(one, Crew | Stock) else one for one in values]
