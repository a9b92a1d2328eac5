"""Warns of slips that show only in the targets of an analysis."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

from reldsl.compiler.scope import Scope
from reldsl.compiler.units import TIME
from reldsl.compiler.values import Numeric, is_process, quoted
from reldsl.diagnostics import Span, listed
from reldsl.formulas.tree import Constant
from reldsl.model.analyses import Variant
from reldsl.model.targets import Quantity, Target
from reldsl.syntax import nodes


def warn_of_fixed_targets(
    kind: str, written: Sequence[nodes.Expression], variant: Variant, scope: Scope
) -> None:
    """Warn of `for 20 years`, which names a target where a horizon is meant."""
    fixed = [
        node
        for node, target in zip(written, variant.targets, strict=True)
        if isinstance(target, Quantity)
        and isinstance(target.formula, Constant)
        and not target.is_condition
    ]
    has_others = len(fixed) < len(written)
    # `exact` also serves as a calculator, and `compare` may take a fixed number as its reference.
    is_calculation = kind == "exact" and not has_others and not scope.names.default_targets
    if is_calculation or (has_others and variant.options.compare):
        return
    for node in fixed:
        if _is_written_time(node, scope) or (kind == "simulate" and not has_others):
            text = quoted(node.span.text)
            message = f"`for` names what to analyse, so this analyses the fixed number `{text}`"
            hint = f"for a horizon, write `until {text}`"
            scope.context.warn("fixed-target", message, hint, node.span)


def _is_written_time(node: nodes.Expression, scope: Scope) -> bool:
    if isinstance(node, nodes.Number):
        return True
    if not isinstance(node, nodes.Name | nodes.WithUnit | nodes.HostValue | nodes.Chain):
        return False
    value = scope.evaluator.evaluate(node)
    dimension = value.dimension if isinstance(value, Numeric) else None
    return dimension is not None and dimension.power == TIME and dimension.word is not None


def warn_of_shared_processes(target: Target, scope: Scope) -> None:
    """Warn that components on one `arrival(shocks)` each get events of their own."""
    known = scope.context.laws
    if not known.processes_behind:
        return
    as_written = {life: law for law, life in known.lifetimes.items()}
    coupled = {component for one in target.dependences for component in one.members[1:]}
    drawn: list[tuple[str, object, Span | None]] = [
        (component.stream_name, as_written.get(component.law, component.law), component.span)
        for component in target.components
        if component not in coupled
    ]
    drawn += [(random.name, random.source, random.span) for random in target.randoms]
    users: dict[object, list[tuple[str, Span | None]]] = defaultdict(list)
    for name, law, span in drawn:
        for process in known.processes_behind.get(law, ()):
            users[process].append((name, span))
    for name, value in scope.values.items():
        if is_process(value) and len(users.get(value, ())) > 1:
            _warn_if_shared(name, users.pop(value), scope)


def _warn_if_shared(process: str, users: list[tuple[str, Span | None]], scope: Scope) -> None:
    # The first event of `renewal(law)` is `law` itself, which others may use without the process.
    # This also leaves out `copies`, which have no declaration and say that they are independent.
    names = scope.names
    scope.context.spend(len(scope.order))
    resting = names.dependents_of([names.declared[process]], scope.order)
    users = [user for user in users if names.declared.get(user[0].partition("[")[0]) in resting]
    if len(users) > 1:
        message = (
            f"{listed([f'`{name}`' for name, _ in users])} do not share the events of "
            f"`{process}`: each gets an independent stream of its own"
        )
        hint = (
            f"if one event strikes them all, declare one `component shock ~ arrival({process})` "
            "and put it in series; if not, declare a process for each"
        )
        scope.context.warn("unshared-process", message, hint, users[1][1])
