"""Finds the units in which the times and swept values of an analysis were written."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from reldsl.compiler.scope import Scope
from reldsl.compiler.units import period_named
from reldsl.model.as_written import PERCENT, AsWritten, WrittenUnit, WrittenUnits
from reldsl.syntax import nodes
from reldsl.vocabulary.analysis_options import CRITERIA

_MOST_NODES = 2000


def as_written(node: nodes.Analysis, scope: Scope) -> AsWritten:
    """What a report needs to repeat the statement's numbers as the user wrote them."""

    def written(*keywords: str) -> list[nodes.Expression]:
        return [value for one in node.options if one.keyword in keywords for value in one.values]

    inside = nodes.subexpressions(*written(*CRITERIA))
    asked = _units([one for one in inside if isinstance(one, nodes.WithUnit)], scope)
    at, until = _units(written("at"), scope), _units(written("until"), scope)
    units = {**asked.of_value, **at.of_value, **until.of_value}
    axis = until.of_axis if written("until") else at.of_axis
    times = {value: unit for value, unit in units.items() if unit != PERCENT}
    swept = {one.variable.text: _units(one.values, scope) for one in node.options if one.variable}
    unit = replace(scope.context.unit)
    return AsWritten(
        WrittenUnits(times, None if axis == PERCENT else axis),
        swept,
        unit.convert(1.0, "year") if unit.label and unit.period else None,
        bool(written("until")) and not written("at"),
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


def _is_range(node: nodes.Expression, scope: Scope) -> bool:
    return (
        isinstance(node, nodes.Call)
        and node.function.text.lower() in ("range", "between")
        and node.function.text not in scope.names.declared
    )
