"""Compiles `simulate`, `exact`, `explain` and `plot`."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from itertools import takewhile

from reldsl.compiler.analyses.build_target import target_of
from reldsl.compiler.analyses.capacity_checks import check_capacities
from reldsl.compiler.analyses.compatibility import check_variant
from reldsl.compiler.analyses.decision_options import (
    check_criteria,
    criteria_in,
    criteria_of,
    with_inputs,
    with_rows_asked,
)
from reldsl.compiler.analyses.draw_checks import check_draws
from reldsl.compiler.analyses.gate_checks import check_gates
from reldsl.compiler.analyses.mission_checks import check_missions
from reldsl.compiler.analyses.options import check_keywords, options_of
from reldsl.compiler.analyses.other_parameters import TargetRecompiler
from reldsl.compiler.analyses.plot_checks import check_plot, plot_kind_of
from reldsl.compiler.analyses.safety_checks import check_safety
from reldsl.compiler.analyses.sweeps import first_valid, swept, swept_names
from reldsl.compiler.analyses.variants import Parameters, VariantCompiler
from reldsl.compiler.scope import Scope
from reldsl.compiler.slips.in_targets import warn_of_fixed_targets, warn_of_shared_processes
from reldsl.diagnostics import error
from reldsl.fitting.stress_model import UNDER_HINT, StressTarget
from reldsl.model.analyses import Analysis, Variant
from reldsl.model.criteria import SweptName
from reldsl.syntax import nodes
from reldsl.vocabulary.analysis_options import CRITERIA, OBJECTIVES

_TORNADO_SHARE = 0.2


def written_targets(node: nodes.Analysis) -> list[nodes.Expression]:
    """The expressions after `for`."""
    return [value for option in node.options if option.keyword == "for" for value in option.values]


def targets_in(node: nodes.Analysis, scope: Scope) -> list[nodes.Expression]:
    """The expressions after `for`, or else the targets that are implied."""
    return written_targets(node) or _implied_targets(node, scope)


def analysis_of(node: nodes.Analysis, scope: Scope) -> Analysis:
    """Compile an analysis statement. The result is incomplete if the scope has errors."""
    scope.error_log.add_all(check_keywords(node))
    plot_kind = scope.error_log.attempt(node.span, plot_kind_of, node.plot_kind)
    targets = targets_in(node, scope)
    compile_one = partial(_variant, node, plot_kind, targets)
    is_search = any(option.keyword in OBJECTIVES for option in node.options)
    names = _swept_names(node, targets, scope, is_search)
    if not names or scope.error_log.found:
        variants = [compile_one(scope, {})]
    elif is_search:
        variants = [first_valid(names, scope, compile_one)]
    else:
        variants = list(swept(names, scope, compile_one))
    compiler, space = VariantCompiler(scope, compile_one), names if is_search else ()
    return Analysis(node.kind, tuple(filter(None, variants)), plot_kind, node.span, compiler, space)


def _swept_names(
    node: nodes.Analysis, targets: list[nodes.Expression], scope: Scope, is_search: bool
) -> tuple[SweptName, ...]:
    sweeps = [option for option in node.options if option.keyword == "sweep"]
    if not sweeps or not scope.is_ready_for(sweep.values[0] for sweep in sweeps):
        return ()
    criteria = [option.values[0] for option in criteria_in(node)]
    if scope.error_log.add_all(check_criteria(node, scope) if criteria else ()):
        return ()
    used = scope.names.uses_in([*targets, *_settings(node), *criteria]).declared
    return swept_names(sweeps, used, scope, is_search)


def _implied_targets(node: nodes.Analysis, scope: Scope) -> list[nodes.Expression]:
    defaults = scope.names.default_targets
    if len(defaults) == 1 or (defaults and node.kind == "explain"):
        return [nodes.Name(name, span=node.span) for name in defaults]
    if defaults:
        message = f"`system` and `top` are both declared, so `{node.kind}` needs `for`"
        if not scope.names.unparsed.intersection(defaults):
            scope.error_log.add(
                error("two-targets", message, "add `for top` or `for system`", node.span)
            )
        return []
    if node.kind == "plot" and (earlier := _targets_before(node, scope)):
        return earlier
    if node.kind != "explain" or not scope.names.declared:
        scope.error_log.add(scope.names.undeclared("system", node.span))
        return []
    return [nodes.Name(name, span=node.span) for name in scope.names.declared]


def _targets_before(node: nodes.Analysis, scope: Scope) -> list[nodes.Expression]:
    """The targets of the last statement before `node` that names any."""
    before = takewhile(lambda one: one is not node, scope.names.statements)
    named = (written_targets(one) for one in before if isinstance(one, nodes.Analysis))
    return [[], *filter(None, named)][-1]


def _settings(node: nodes.Analysis) -> list[nodes.Expression]:
    """The expressions that `options_of` evaluates."""
    options = (one for one in node.options if one.keyword not in ("for", "sweep", *CRITERIA))
    return [*filter(None, [node.runs]), *(value for option in options for value in option.values)]


def _variant(
    node: nodes.Analysis,
    plot_kind: str | None,
    written: list[nodes.Expression],
    scope: Scope,
    parameters: Parameters,
) -> Variant | None:
    """Compile the analysis at one sweep value. None means that an error has been logged."""
    scope.begin()
    options = None
    if scope.is_ready_for(_settings(node)):
        options = scope.error_log.attempt(node.span, options_of, node, scope.evaluator)
    found = [
        scope.error_log.attempt(one.span, target_of, one, scope, any_value=node.kind == "explain")
        for one in written
        if scope.is_ready_for([one])
    ]
    targets = tuple(filter(None, found))
    criteria = criteria_of(node, scope)
    if options is None or criteria is None or not targets or len(targets) < len(written):
        return None
    options = with_rows_asked(options, criteria)
    if plot_kind == "tornado" and not options.sensitivity:
        options = replace(options, sensitivity=_TORNADO_SHARE)
    if options.sensitivity:
        pairs = list(zip(written, targets, strict=True))
        criteria = with_inputs(criteria, pairs, tuple(parameters), scope)
    recompiler = TargetRecompiler(scope, written, tuple(parameters))
    variant = Variant(targets, options, parameters, with_models=recompiler, criteria=criteria)
    if node.kind != "explain":
        scope.error_log.attempt(node.span, _check, node, plot_kind, variant, scope)
        scope.error_log.attempt(node.span, check_draws, variant, node, plot_kind, written, scope)
        warn_of_fixed_targets(node.kind, written, variant, scope)
        for target in targets:
            warn_of_shared_processes(target, scope)
    return variant


def _check(node: nodes.Analysis, plot_kind: str | None, variant: Variant, scope: Scope) -> None:
    analysed = tuple(one for one in variant.targets if not isinstance(one, StressTarget))
    for target in variant.targets:
        if target not in analysed and node.kind != "plot":
            message = f"`{node.kind}` needs a law, but `{target.name}` is a fit with stresses"
            raise error("wrong-type", message, UNDER_HINT.format(target.name), target.span)
    whole, variant = variant, replace(variant, targets=analysed)
    check_missions(variant, node, plot_kind, scope.context)
    check_gates(variant, node, plot_kind)
    places = {option.keyword: option.span for option in node.options}
    for word, values in (("at", variant.options.at), ("life", variant.options.life)):
        if values and word not in places and criteria_in(node):
            places[word] = criteria_in(node)[0].span
    check_variant(variant, places, scope.context)
    check_safety(variant, node, scope.context)
    check_capacities(variant, scope, needs_horizon=node.kind != "plot")
    if plot_kind:
        check_plot(plot_kind, whole, node.span)
