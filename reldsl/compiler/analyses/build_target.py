"""Turns what follows `for` into a target, with all else in the model that bears on it."""

from __future__ import annotations

from dataclasses import replace

from reldsl.compiler.analyses import structure_checks
from reldsl.compiler.analyses.mission_checks import check_timing
from reldsl.compiler.analyses.outside_influences import influences_on
from reldsl.compiler.analyses.time_values import is_time
from reldsl.compiler.context import Budget, Context
from reldsl.compiler.declarations import is_common_cause, require_defined
from reldsl.compiler.scope import Scope
from reldsl.compiler.types import LawOf, Member
from reldsl.compiler.uncertain_values import statements_behind
from reldsl.compiler.values import (
    Numeric,
    Value,
    is_law,
    is_process,
    length_of,
    structures_in,
    text_of,
)
from reldsl.diagnostics import ReldslError, Span, conflict
from reldsl.fitting.stress_model import StressModel, StressTarget
from reldsl.formulas.random_parameters import variables_in
from reldsl.formulas.tree import Constant, Formula
from reldsl.model import targets
from reldsl.model.components import ANONYMOUS, Component, Dependence, RandomValue
from reldsl.model.structures import Copies, Structure, walk
from reldsl.model.targets import Counting, Lifetime, Quantity, Target
from reldsl.syntax import nodes


def target_of(node: nodes.Expression, scope: Scope, any_value: bool = False) -> Target:
    """Compile an expression into a target.

    `any_value` admits what cannot be analysed but can be explained.
    """
    scope.begin()
    context = scope.context
    value = require_defined(scope.evaluator.evaluate(node), node.span)
    written = " ".join(node.span.text.split())
    name = scope.names.resolve(node.text) if isinstance(node, nodes.Name) else written
    try:
        target = _bare_target(value, name, node, scope)
    except ReldslError as caught:
        if not any_value or caught.diagnostics[0].code not in ("wrong-type", "negative-lifetime"):
            raise
        target = targets.Value(name=name, text=text_of(value))
    context.spend(len(target.parts))
    target = replace(
        target,
        span=node.span,
        dependences=_dependences_in(target, context),
        fits=scope.fits_behind(scope.names.uses_in([node]).declared),
    )
    if scope.uncertain and not scope.draw:
        target = replace(target, uncertain=_uncertain_behind(target, node, scope))
    if isinstance(target, Counting):  # Observed data end, so they make no law.
        target = replace(target, estimated_by=_estimators_behind(node, scope))
    check_timing(target, context)
    _check_groups(target, context)
    return replace(target, randoms=_randoms_behind(target, context)) if context.randoms else target


def _estimators_behind(node: nodes.Expression, scope: Scope) -> tuple[str, ...]:
    scope.context.spend(len(scope.order))
    statements = (scope.names.statements[n] for n in statements_behind([node], scope.names))
    written = (one for statement in statements for one in nodes.expressions_in(statement))
    calls = (one for one in nodes.subexpressions(node, *written) if isinstance(one, nodes.Call))
    called = {call.function.text.lower() for call in calls}
    return tuple(name for name in ("observed", "mcf") if name in called)


def _uncertain_behind(
    target: Target, node: nodes.Expression, scope: Scope
) -> tuple[RandomValue, ...]:
    scope.context.spend(len(scope.order))
    names, expressions = scope.names, [node]
    if isinstance(target, Lifetime | Quantity) and target.external_users:
        # Their groups may compete for the target's spares.
        expressions += [nodes.Name(name, span=node.span) for name in names.default_targets]
    behind = statements_behind(expressions, names)
    used = (items for name, items in scope.uncertain.items() if names.declared[name] in behind)
    return tuple(item for items in used for item in items)


def _bare_target(value: Value, name: str, node: nodes.Expression, scope: Scope) -> Target:
    slot = scope.evaluator.slot("a target", node)
    if isinstance(value, StressModel):
        return StressTarget(name=name, text=str(value), model=value)
    if is_law(value):
        law = LawOf(durations=True).accept(value, slot)
        value = Component(ANONYMOUS, law, law, span=node.span)
    if isinstance(value, Structure):
        parts = walk(value)
        structure_checks.warn_of_inner_settings(parts, scope.context, node.span)
        outside, triggers = influences_on(parts, scope, node.span, with_resources=True)
        if outside:
            parts = walk(value, *outside)
        return Lifetime(
            name=name,
            parts=tuple(parts),
            structure=value,
            external_users=outside,
            triggers=triggers,
        )
    if is_process(value):
        return Counting(name=name, process=value)
    if isinstance(value, Numeric) and not value.levels and not value.uses_time:
        return replace(
            _quantity(value, name, scope, node.span), is_time=is_time(value, node, scope)
        )
    hint = None
    if isinstance(value, Numeric) and value.uses_time:
        hint = "say what the formula is, as in `hazard(...)` or `nhpp(...)`"
    elif length_of(value):
        if isinstance(value, Copies) or structures_in([value]):
            Member().accept(value, slot)
        hint = "name its items one by one, with commas between them"
    raise slot.wrong_kind("a block, component, law, process or random expression", value, hint)


def _dependences_in(target: Target, context: Context) -> tuple[Dependence, ...]:
    dependences: dict[Dependence, None] = {}
    for part in target.parts:
        found = context.copier.dependence_of(part) if isinstance(part, Component) else None
        if found and found not in dependences:
            context.spend(len(found.members))
            dependences[found] = None
    present = set(target.parts)
    return tuple(one for one in dependences if not _splits_a_lone_probability(one, present))


def _splits_a_lone_probability(dependence: Dependence, present: set[Structure]) -> bool:
    """Whether a `common_cause` would split the `probability` of its only member present.

    The two parts add up to a little less than the whole, which a lone component must keep.
    """
    is_alone = len(present.intersection(dependence.members)) < 2
    is_split = is_alone and is_common_cause(dependence.coupling)
    return is_split and str(dependence.members[0].life).startswith("probability(")


def _check_groups(target: Target, context: Context) -> None:
    groups = structure_checks.checked_groups(target.parts, context)
    structure_checks.check_copied_triggers(target, context)
    if groups.linked and isinstance(target, Lifetime) and target.has_capacities:
        hint = "leave the capacities out, or make one group with a higher `need`"
        what = "groups that share a spare or are nested"
        raise conflict("`capacity`", what, hint, groups.linked[-1].span)
    if groups.groups and not target.maintained:
        lifetimes = target.lifetimes.values() if isinstance(target, Quantity) else ()
        roots = [target.structure] if isinstance(target, Lifetime) else lifetimes
        structure_checks.check_uses_outside(roots, groups)
        structure_checks.check_common_causes(target.dependences, groups)


def _quantity(number: Numeric, name: str, scope: Scope, span: Span) -> Quantity:
    context = scope.context
    formula = number.value if isinstance(number.value, Formula) else Constant(number.value)
    context.spend(len(formula.nodes))
    lifetimes = {n: context.lifetimes[n] for n in formula.variables if n in context.lifetimes}
    outside, triggers = influences_on(walk(*lifetimes.values()), scope, span, with_resources=False)
    return Quantity(
        name=name,
        parts=tuple(walk(*lifetimes.values(), *outside)),
        triggers=triggers,
        external_users=outside,
        formula=formula,
        is_condition=number.is_condition,
        lifetimes=lifetimes,
    )


def _randoms_behind(target: Target, context: Context) -> tuple[RandomValue, ...]:
    users: list[object] = [
        law for component in target.components for law in component.laws.values()
    ]
    users += [dependence.coupling for dependence in target.dependences]
    if isinstance(target, Counting):
        users.append(target.process)
    elif isinstance(target, Quantity):
        users.append(target.formula)
    pending = list(variables_in(tuple(dict.fromkeys(users))))
    needed: set[RandomValue] = set()
    while pending:
        random = context.randoms.get(pending.pop())
        if random and random not in needed:
            needed.add(random)
            pending += variables_in(random.source)
    context.spend(len(needed))
    context.spend(len(context.randoms), Budget.NUMBERS)
    return tuple(random for random in dict.fromkeys(context.randoms.values()) if random in needed)
