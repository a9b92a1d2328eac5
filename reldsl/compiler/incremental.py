"""Decides which declarations of earlier notebook cells a new cell keeps and needs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from reldsl.compiler.context import Context
from reldsl.compiler.names.resolver import Names
from reldsl.compiler.units import ModelUnit
from reldsl.syntax import nodes


def kept_declarations(
    earlier: Sequence[nodes.Declaration], new: Sequence[nodes.Statement]
) -> list[nodes.Declaration]:
    """The earlier declarations, less all that the new statements declare again."""
    if not earlier:
        return []
    redeclared = {name.text for statement in new for name in nodes.declared_names(statement)}
    depends = [one for one in new if isinstance(one, nodes.Depend)]
    standing: list[nodes.Declaration] = []
    for declaration in earlier:
        match declaration:
            case nodes.Component() | nodes.Random():
                names = tuple(one for one in declaration.names if one.name.text not in redeclared)
                standing += [replace(declaration, names=names)] * bool(names)
            case nodes.Unit():
                standing += [declaration] * (not any(isinstance(one, nodes.Unit) for one in new))
            case nodes.Depend():
                source = _trigger_source(declaration)
                alike = (one for one in depends if _trigger_source(one) == source)
                recoupled = [member for one in alike for member in one.members]
                replaced = any(_overlap(a, b) for a in declaration.members for b in recoupled)
                standing += [declaration] * (not replaced)
            case _:
                standing += [declaration] * (declaration.name.text not in redeclared)
    return standing


def acts_indirectly(node: nodes.Statement) -> bool:
    """Whether a statement can affect a target that never names it: by coupling, crew or stock."""
    settings = node.settings if isinstance(node, nodes.Component) else ()
    return isinstance(node, nodes.Depend) or any(map(_is_a_resource, settings))


def indirect_dependencies(roots: Sequence[int], names: Names, carried: int) -> list[int]:
    """Those of the first `carried` statements that affect the roots without being named."""
    reaching: dict[int, set[int]] = {}
    sources: dict[int, set[int]] = {}
    for position, node in enumerate(names.statements[:carried]):
        if isinstance(node, nodes.Depend):
            reaching[position] = names.dependencies_of(names.uses_in(node.members).declared)
            if source := _trigger_source(node):
                sources[position] = names.dependencies_of(names.uses_in([source]).declared)
        elif isinstance(node, nodes.Component) and acts_indirectly(node):
            shared = [one.value for one in node.settings if _is_a_resource(one)]
            reaching[position] = {position} | names.dependencies_of(names.uses_in(shared).declared)
    for name in names.default_targets:
        # The groups of `system` compete for their spares with those of a block inside it.
        if (plant := names.declared.get(name, carried)) < carried:
            inside = names.dependencies_of([name])
            if any("standby" in names.statements[one].span.text.lower() for one in inside):
                reaching[plant] = sources[plant] = inside
    used, found = set(names.in_order(roots)[0]), []
    # Those that join may bring further crews and stocks with them.
    while joining := [position for position, reach in reaching.items() if reach & used]:
        found += joining
        used.update(*map(reaching.pop, joining), *(sources.get(one, ()) for one in joining))
    # Blocks over the components that share a crew may put them in groups, or copy them.
    sharing = [n for n in found if isinstance(names.statements[n], nodes.Component)]
    order = names.in_order(range(carried))[0] if sharing else []
    return [*found, *sorted(names.dependents_of(sharing, order))]


def warn_of_new_unit(
    earlier: Sequence[nodes.Declaration], new: Sequence[nodes.Statement], context: Context
) -> None:
    """Warn when a cell changes the unit in which the numbers of earlier cells are read."""
    before = next(
        (ModelUnit(one.name.text) for one in earlier if isinstance(one, nodes.Unit)), None
    )
    now = next((one for one in new if isinstance(one, nodes.Unit)), None)
    if before and now and before.label != context.unit.label:
        message = (
            f"bare numbers in earlier cells were in {before.label}, "
            f"and are now read in {context.unit.label}"
        )
        context.warn("changed-unit", message, "give them units, or use `--fresh`", now.span)


def _is_a_resource(setting: nodes.Argument) -> bool:
    keys = ("crew", "spares", "planned_spares")
    return setting.name is not None and setting.name.text.lower() in keys


def _trigger_source(node: nodes.Depend) -> nodes.Expression | None:
    """The source of `triggered`. A component keeps its coupling, and its triggers from others."""
    call = node.coupling
    if (
        isinstance(call, nodes.Call)
        and call.arguments
        and call.function.text.lower() == "triggered"
    ):
        return call.arguments[0].value
    return None


def _overlap(a: nodes.Expression, b: nodes.Expression) -> bool:
    return a == b or any(isinstance(x, nodes.Index) and x.base == y for x, y in ((a, b), (b, a)))
