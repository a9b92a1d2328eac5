"""Checks that need the whole model in view."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

from reldsl.compiler.analyses.statement import written_targets
from reldsl.compiler.analyses.structure_checks import checked_groups
from reldsl.compiler.context import Context
from reldsl.compiler.incremental import acts_indirectly
from reldsl.compiler.scope import Scope
from reldsl.compiler.slips.unused_rows import warn_of_unused_rows
from reldsl.compiler.values import structures_in
from reldsl.diagnostics import listed
from reldsl.model.analyses import Analysis
from reldsl.model.components import Component
from reldsl.model.group_links import GroupLinks
from reldsl.model.structures import Structure, members_of, walk
from reldsl.syntax import nodes


def check_model(scope: Scope, analyses: Sequence[Analysis], new: Sequence[nodes.Statement]) -> None:
    """Check the groups of `system`, and warn of unused or wrongly copied components.

    `new` are the statements of this script or cell.
    """
    name = next(iter(scope.names.default_targets), "system")
    system, declaration = scope.values.get(name), scope.names.statement_of(name)
    is_analysed = any(isinstance(one, nodes.Analysis) and not written_targets(one) for one in new)
    if declaration and isinstance(system, Structure):
        if not is_analysed:
            scope.error_log.attempt(declaration.span, checked_groups, walk(system), scope.context)
        elif not scope.error_log.found:
            _warn_of_unused_components(scope, new)
    if not scope.error_log.found:
        warn_of_unused_rows(scope, analyses)
    _warn_of_idle_dormancy(scope, analyses)
    if scope.context.copier.templates:
        targets = (t for one in analyses for variant in one.variants[:1] for t in variant.targets)
        parts = (part for target in targets for part in target.parts)
        _warn_of_copied_shared_components(
            [*structures_in(scope.values.values()), *parts], scope.context
        )


def _warn_of_unused_components(scope: Scope, new: Sequence[nodes.Statement]) -> None:
    """Warn of components left out of the system, which make it look better than it is."""
    names = scope.names
    used = {"system"}.union(*map(names.mentions, range(len(names.statements))))
    unused = [
        name
        for node in new
        if isinstance(node, nodes.Component) and not acts_indirectly(node)
        for name in nodes.declared_names(node)
        if name.text not in used
    ]
    if unused:
        verb = "are" if unused[1:] else "is"
        message = f"{listed([f'`{name.text}`' for name in unused])} {verb} declared but never used"
        hint = f"only what `{names.default_targets[0]}` names can make it fail"
        scope.context.warn("unused-component", message, hint, unused[0].span)


def _warn_of_idle_dormancy(scope: Scope, analyses: Sequence[Analysis]) -> None:
    """Warn of a `dormancy` on an analysed component, if none so declared is in a group."""
    targets = [t for one in analyses for variant in one.variants[:1] for t in variant.targets]
    given = [one for target in targets for one in target.components if one.dormancy is not None]
    if not given:
        return
    parts = walk(*structures_in(scope.values.values()), *(p for t in targets for p in t.parts))
    grouped = {one.span for one in GroupLinks(parts).enclosing if isinstance(one, Component)}
    if idle := next((one for one in given if one.span not in grouped), None):
        message = f"the `dormancy` of `{idle.name}` has no effect, since it never waits as a spare"
        hint = "put it in a `standby` group, or leave `dormancy` out"
        scope.context.warn("idle-setting", message, hint, idle.span)


def _warn_of_copied_shared_components(roots: Sequence[Structure], context: Context) -> None:
    """Warn when each copy of a block gets its own of a component that is also used outside."""
    parents: dict[Structure, list[Structure]] = defaultdict(list)
    for part in walk(*roots):
        for member in members_of(part):
            parents[member].append(part)
    for template, span in context.copier.templates.items():
        parts = walk(template)
        inside = set(parts)
        shared = [part for part in parts[:-1] if not inside.issuperset(parents[part])]
        if components := [
            f"`{part.name}`" for part in walk(*shared) if isinstance(part, Component)
        ]:
            message = (
                f"each copy gets its own {listed(components)}, apart from the one used elsewhere"
            )
            hint = "if the copies share that unit, take it out of the copied block"
            context.warn("copied-shared-member", message, hint, span)
