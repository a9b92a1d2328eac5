"""Finds how an analysis was written: its inputs, and the units of its times and swept values."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

from reldsl.compiler.analyses.statement import targets_in
from reldsl.compiler.entered_inputs import EnteredInputs, InputsByTarget
from reldsl.compiler.scope import Scope
from reldsl.compiler.units import PERIODS, period_named
from reldsl.model.analyses import Analysis
from reldsl.model.as_written import PERCENT, AsWritten, WrittenUnit, WrittenUnits
from reldsl.model.targets import Quantity
from reldsl.syntax import nodes
from reldsl.vocabulary.analysis_options import CRITERIA

_MOST_NODES = 2000


def as_written(
    node: nodes.Analysis, analysis: Analysis, scope: Scope, entered: EnteredInputs
) -> AsWritten:
    """What a report needs to repeat the statement's numbers as the user wrote them."""

    def written(*keywords: str) -> list[nodes.Expression]:
        return [value for one in node.options if one.keyword in keywords for value in one.values]

    inside = nodes.subexpressions(*written(*CRITERIA))
    asked = _units([one for one in inside if isinstance(one, nodes.WithUnit)], scope)
    at, until = _units(written("at"), scope), _units(written("until"), scope)
    units = {**asked.of_value, **at.of_value, **until.of_value}
    axis = until.of_axis if written("until") else at.of_axis
    if node.kind == "plot" and analysis.variants and not written("at", "until"):
        axis = _unit_of_lives(targets_in(node, scope), scope)
    times = {value: unit for value, unit in units.items() if unit != PERCENT}
    swept = {
        one.variable.text: _swept_units(one.values, scope) for one in node.options if one.variable
    }
    unit = replace(scope.context.unit)
    is_answered = node.kind in ("simulate", "exact") and analysis.variants
    expressions = targets_in(node, scope) if is_answered else []
    settings = [value for one in node.options if one.keyword != "for" for value in one.values]
    targets = [target for variant in analysis.variants for target in variant.targets]
    pairs = zip(expressions, targets, strict=False)
    roots = {target.name: [expression, *settings] for expression, target in pairs}
    return AsWritten(
        WrittenUnits(times, None if axis == PERCENT else axis),
        swept,
        unit.convert(1.0, "year") if unit.label and unit.period else None,
        bool(written("until")) and not written("at"),
        inputs=InputsByTarget(entered, scope.names, roots),
        durations=frozenset(
            one.name for one in targets if isinstance(one, Quantity) and one.is_time
        ),
        lives=analysis.variants[0].options.life if analysis.variants else (),
    )


def _units(roots: Iterable[nodes.Expression], scope: Scope) -> WrittenUnits:
    """The units of plain numbers, lists and ranges. Of anything else, nothing is assumed."""
    found: dict[float, WrittenUnit | None] = {}
    pending: list[tuple[nodes.Expression, str | None]] = [(root, None) for root in roots]
    is_known, unit = True, replace(scope.context.unit)
    for _ in range(_MOST_NODES):
        if not pending:
            break
        node, word = pending.pop()
        let = scope.names.statement_of(node.text) if isinstance(node, nodes.Name) else None
        if isinstance(node, nodes.Number) and word:
            found[unit.convert(node.value, word)] = WrittenUnit(f"{word}s", unit.convert(1.0, word))
        elif isinstance(node, nodes.Number):
            found[node.value] = PERCENT if node.span.text.endswith("%") else None
        elif isinstance(node, nodes.WithUnit) and unit.period and period_named(node.unit):
            pending.append((node.value, period_named(node.unit)))
        elif isinstance(node, nodes.List) or _is_range(node, scope):
            pending += [(child, word) for child in nodes.children(node)]
        elif isinstance(let, nodes.Let):
            pending.append((let.value, word))
        else:
            is_known = False
    units = [one for value, one in found.items() if value]
    has_axis = is_known and not pending and units and all(units)
    return WrittenUnits(found, found[max(found)] if has_axis else None)


def _swept_units(roots: Iterable[nodes.Expression], scope: Scope) -> WrittenUnits:
    """The axis of a sweep is in the unit of most of its values."""
    units = _units(roots, scope)
    counts = Counter(filter(None, units.of_value.values()))
    usual = max(counts, key=lambda one: (counts[one], one.size)) if units.of_axis else None
    if set(counts) == {PERCENT}:  # As in [1/3, 40%, 50%]: none of them is a time.
        return WrittenUnits(dict.fromkeys(units.of_value, PERCENT), PERCENT)
    return replace(units, of_axis=usual)


def _unit_of_lives(targets: list[nodes.Expression], scope: Scope) -> WrittenUnit | None:
    """The least unit of time in the lives behind the targets, if each is written with one."""
    names, unit = scope.names, replace(scope.context.unit)
    behind = [names.statements[n] for n in names.dependencies_of(names.uses_in(targets).declared)]
    lives = [one.law for one in behind if isinstance(one, nodes.Component)]
    if not lives:
        lives = [*targets, *(one.value for one in behind if isinstance(one, nodes.Let))]
        lives = [one for one in lives if isinstance(one, nodes.Call)]
    words = [_periods_in(life) for life in lives]
    if not (unit.period and words and all(words)):
        return None
    least = min((word for own in words for word in own), key=PERIODS.index)
    return WrittenUnit(f"{least}s", unit.convert(1.0, least))


def _periods_in(law: nodes.Expression) -> list[str]:
    timed = (one for one in nodes.subexpressions(law) if isinstance(one, nodes.WithUnit))
    return list(filter(None, (period_named(one.unit) for one in timed)))


def _is_range(node: nodes.Expression, scope: Scope) -> bool:
    return (
        isinstance(node, nodes.Call)
        and node.function.text.lower() in ("range", "between")
        and node.function.text not in scope.names.declared
    )
