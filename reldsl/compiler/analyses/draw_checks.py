"""Refuses the uses of `uncertain` values that draws cannot follow, and warns of idle `draws`."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from reldsl import limits
from reldsl.compiler.scope import Scope
from reldsl.compiler.uncertain_values import statements_behind, uncertain_names
from reldsl.diagnostics import conflict, error
from reldsl.model.analyses import Variant
from reldsl.syntax import nodes

_PLOTS_OF_SINGLE_RUNS = ("timeline", "fit", "stress")


def check_draws(
    variant: Variant,
    node: nodes.Analysis,
    plot_kind: str | None,
    written: Sequence[nodes.Expression],
    scope: Scope,
) -> None:
    """Check an analysis of the targets `written` against the uncertain values of the script."""
    if scope.uncertain:
        unknown = uncertain_names(scope.names, scope.order)
        settings = (
            one for option in node.options if option.keyword != "for" for one in option.values
        )
        for setting in [*filter(None, [node.runs]), *settings]:
            _require_certain("an option", setting, unknown, scope)
        behind = [
            scope.names.statements[n] for n in sorted(statements_behind(written, scope.names))
        ]
        _check_fits(
            [*written, *(x for one in behind for x in nodes.expressions_in(one))], unknown, scope
        )
        for one in behind:
            for declared in one.names if isinstance(one, nodes.Uncertain) else ():
                for size in declared.shape:
                    _require_certain("the size of an `uncertain` list", size, unknown, scope)
    if option := next((one for one in node.options if one.keyword == "draws"), None):
        _check_option(variant, node.kind, plot_kind, option, scope)


def _require_certain(what: str, node: nodes.Expression, unknown: set[str], scope: Scope) -> None:
    for name in filter(unknown.__contains__, scope.names.uses_in([node]).declared):
        message = f"{what} must be the same in every draw, but `{name}` is uncertain"
        raise error("does-not-combine", message, "give a fixed value here", node.span)


def _check_fits(expressions: Iterable[nodes.Expression], unknown: set[str], scope: Scope) -> None:
    """Nothing is fitted again for a draw, so no call that fits may take an uncertain value."""
    if not scope.context.fit_calls:
        return
    fitting = {"fit"}
    for one in (scope.names.statements[n] for n in scope.order):
        if isinstance(one, nodes.Let) and isinstance(one.value, nodes.Function):
            fitting.update([one.name.text.lower()] if _calls([one.value], fitting) else [])
    for call in _calls(expressions, fitting):
        _require_certain("a `fit`", call, unknown, scope)


def _calls(expressions: Iterable[nodes.Expression], functions: set[str]) -> list[nodes.Call]:
    calls = (one for one in nodes.subexpressions(*expressions) if isinstance(one, nodes.Call))
    return [call for call in calls if call.function.text.lower() in functions]


def _check_option(
    variant: Variant, kind: str, plot_kind: str | None, option: nodes.Option, scope: Scope
) -> None:
    count = variant.options.draws or 0
    limits.enforce(count, limits.DRAWS, "draws", "ask for fewer", option.span)
    if plot_kind in _PLOTS_OF_SINGLE_RUNS:
        raise conflict("`draws`", f"`plot {plot_kind}`", "leave it out", option.span)
    if any(target.uncertain for target in variant.targets):
        return
    has_fits = any(not fit.with_uncertainty for one in variant.targets for fit in one.fits)
    if not has_fits:
        message = "`draws` has no effect, since nothing in this analysis is uncertain"
        hint = "declare a value with `uncertain`, and use it in the model"
        scope.context.warn("idle-setting", message, hint, option.span)
    elif kind == "exact":
        message = "`draws` has no effect, since `exact` finds the bounds of a fit without draws"
        scope.context.warn("idle-setting", message, "leave it out", option.span)
