"""Checks a target's capacities: their scale, that none counts twice, and that none is missing."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

from reldsl.compiler.context import Context
from reldsl.compiler.scope import Scope
from reldsl.data.table import Table
from reldsl.diagnostics import Span, error
from reldsl.model.analyses import Variant
from reldsl.model.components import Capacity
from reldsl.model.structures import Block, Network, Structure, capacity_of, name_of, walk
from reldsl.model.targets import Lifetime
from reldsl.structure.flows import FlowModel, FlowRule, flow_members, flow_rule, maximum_flow
from reldsl.syntax import nodes

_WORD = re.compile(r"[^\W\d]\w*")
_BARE_NUMBER = re.compile(r"(?<![\w.])\d+(?:\.\d+)?(?![\w.]| ?%)")
_LARGEST_SHARE = 10


def check_capacities(variant: Variant, scope: Scope, needs_horizon: bool) -> None:
    """Refuse capacities that would give a wrong flow, and warn of those that look like slips."""
    for target in variant.targets:
        if isinstance(target, Lifetime):
            _check_target(target, scope)
            if needs_horizon and target.has_capacities and variant.options.horizon is None:
                message = f"`{target.name}` has capacities, so its analysis needs a horizon"
                hint = "add `until` with the time over which to count production"
                raise error("missing-horizon", message, hint, target.span)


def _check_target(target: Lifetime, scope: Scope) -> None:
    root, context = target.structure, scope.context
    has_demand = isinstance(root, Block) and root.demand is not None
    if not target.has_capacities:
        if has_demand:
            message = f"the `demand` of `{target.name}` has no effect without a `capacity`"
            hint = "give a component or block one, as in `with capacity = 50%`"
            context.warn("idle-setting", message, hint, target.span)
        return
    model = FlowModel(root)
    context.spend(len(model.parts))
    if not has_demand:
        _require_shares(model.parts, scope)
    _refuse_counting_twice(model.parts, context, target.span)
    _warn_of_ways_without_limit(model.parts, context, target.span)
    if (most := model.full_flows[root]) < 1:
        message = (
            f"`{target.name}` delivers only {100 * most:.4g}% of its demand when everything works"
        )
        hint = "check that `demand` and the capacities are on one scale; `50%` is the number 0.5"
        context.warn("demand-above-capacity", message, hint, target.span)


def _require_shares(parts: Sequence[Structure], scope: Scope) -> None:
    owners = {capacity: part for part in parts if (capacity := capacity_of(part))}
    for capacity, part in owners.items():
        if capacity.amount > 1 and not _is_percentage(capacity, scope):
            amount = f"{capacity.amount:g}"
            message = f"the capacity of `{name_of(part)}` is {amount}, but there is no `demand`"
            hint = (
                "give the target one on the same scale, as in `system = ... with demand = 100`; "
                "if the capacities are shares, write them with `%`, or add `demand = 100%`"
            )
            raise error("missing-demand", message, hint, capacity.span)


def _is_percentage(capacity: Capacity, scope: Scope) -> bool:
    """Whether a `%` stands in the setting, in a `let` behind it, or in its column."""
    texts, words = [capacity.span.text], set[str]()
    for text in texts:
        for word in set(_WORD.findall(text)) - words:
            words.add(word)
            if isinstance(statement := scope.names.statement_of(word), nodes.Let):
                texts.append(statement.value.span.text)
    lowered = {word.lower() for word in words}
    for table in map(scope.values.get, words):
        for column in table.columns if isinstance(table, Table) else ():
            if lowered.issuperset(_WORD.findall(column.name.lower())):
                texts += [column.name, *(cell for cell in column.cells if isinstance(cell, str))]
    written = " ".join(texts)
    is_bare = capacity.amount in map(float, _BARE_NUMBER.findall(written))
    return "%" in written and not is_bare and capacity.amount <= _LARGEST_SHARE


def _refuse_counting_twice(parts: Sequence[Structure], context: Context, span: Span | None) -> None:
    uses = Counter(member for part in parts for member in flow_members(part))
    # A part with a capacity at or under each part, and the shared parts that hold one.
    holder: dict[Structure, Structure] = {}
    shared: dict[Structure, dict[Structure, None]] = {}
    for part in parts:
        members, below = flow_members(part), dict[Structure, None]()
        for member in members:
            twice = next((one for one in shared[member] if one in below), None)
            if twice is not None and flow_rule(part)[0] is not FlowRule.LEAST:
                message = (
                    f"the capacity of `{name_of(holder[twice])}` would count twice, "
                    "since it lies on two parallel ways"
                )
                hint = (
                    "draw the ways as a `network` in which it stands once, "
                    "or put it in series with the whole group"
                )
                raise error("capacity-counted-twice", message, hint, span)
            below |= shared[member]
        context.spend(len(below))
        inner = next((holder[member] for member in members if member in holder), None)
        if owner := (part if capacity_of(part) else inner):
            holder[part] = owner
        shared[part] = below | {part: None} if owner and uses[part] > 1 else below


def _warn_of_ways_without_limit(
    parts: Sequence[Structure], context: Context, span: Span | None
) -> None:
    unlimited: dict[Structure, bool] = {}
    for part in parts:
        members, rule = flow_members(part), flow_rule(part)[0]
        free = [unlimited[member] for member in members]
        is_free = all(free) if rule in (FlowRule.LEAST, FlowRule.COMPONENT) else any(free)
        if isinstance(part, Network):
            is_free = maximum_flow(list(map(float, free)), part.links) > 0
        unlimited[part] = is_free and not capacity_of(part)
        if is_free and not all(free):
            limited = walk(members[free.index(False)], members=flow_members)
            name = name_of(next(one for one in reversed(limited) if capacity_of(one)))
            message = f"`{name}` has a capacity, but a way in parallel with it has none"
            hint = "a way without a capacity carries any flow; give each parallel way a capacity"
            context.warn("partial-capacities", message, hint, span)
