"""The tables of a maintained model that rank its parts by loss, and show its levels of flow."""

from __future__ import annotations

import heapq
from collections.abc import Sequence

from reldsl.estimates import Estimate
from reldsl.report import rounding
from reldsl.report.cell_formats import cell_of, with_unit
from reldsl.report.layout_model import Cell, Table, omitted_note, room_for
from reldsl.report.per_year import per_year, yearly_cell
from reldsl.results import Result
from reldsl.vocabulary import measures
from reldsl.vocabulary.measures import measure_of

_MOST_PARTS = 10
_MOST_LEVELS = 8
_MEANINGS = {
    measures.AVOIDABLE_LOSS: "avoidable: what was lost, but would have been made if this part had "
    "worked, as time at full demand",
    measures.AVOIDABLE_DOWNTIME: "avoidable: the system was down, but would have run if this part "
    "had worked",
}


def leading_loss(result: Result) -> str:
    """The measure that ranks the parts: lost production where there are capacities."""
    has_flows = measures.AVOIDABLE_LOSS in result
    return measures.AVOIDABLE_LOSS if has_flows else measures.AVOIDABLE_DOWNTIME


def loss_tables(result: Result) -> list[Table]:
    """The components by loss, then the named blocks, then the time at each level of flow."""
    measure = leading_loss(result)
    rows = result.rows(measure)
    components = [row for row in rows if row.of not in result.blocks]
    blocks = [row for row in rows if row.of in result.blocks]
    tables = [
        _ranking("component", components if len(components) > 1 else [], result),
        _ranking("block", blocks, result),
    ]
    tables = [table for table in tables if table.rows]
    if tables:
        notes = [
            tables[-1].footnote,
            _MEANINGS[measure],
            "the figures need not add up to the total",
        ]
        tables[-1] = tables[-1]._replace(footnote="; ".join(filter(None, notes)))
    return [*tables, _levels(result.rows(measures.CAPACITY_PROBABILITY))]


def _ranking(kind: str, rows: Sequence[Estimate], result: Result) -> Table:
    seen = [row for row in rows if row.value > 0]
    shown = heapq.nlargest(
        room_for(len(seen), _MOST_PARTS), seen, key=lambda row: float(f"{row.value:.8g}")
    )
    names = list(dict.fromkeys([leading_loss(result), measures.AVOIDABLE_DOWNTIME]))
    downtimes = {row.of: row for row in result.rows(measures.AVOIDABLE_DOWNTIME)}
    body = [
        [
            Cell(row.of or ""),
            yearly_cell(row, result, brief=True)._replace(bar=row.value / shown[0].value),
            *[yearly_cell(downtimes.get(row.of), result, brief=True)] * (len(names) - 1),
        ]
        for row in shown
    ]
    header = [kind, *(with_unit(measure_of(name).label, result.unit) for name in names)]
    what = "Lost production" if len(names) > 1 else "Downtime"
    footnote = omitted_note(len(seen) - len(shown), f"{kind}s")
    return Table(f"{what}{per_year(names[0], result)} by {kind}", header, body, footnote=footnote)


def _levels(rows: Sequence[Estimate]) -> Table:
    seen = [row for row in rows if row.value > 0]
    likeliest = heapq.nlargest(room_for(len(seen), _MOST_LEVELS), seen, key=lambda row: row.value)
    body = [
        [Cell(rounding.percent(round(row.at or 0.0, 6))), cell_of(row, brief=True)]
        for row in sorted(likeliest, key=lambda row: -(row.at or 0.0))
    ]
    header = ("share of demand", "fraction of the time")
    footnote = omitted_note(len(seen) - len(body), "levels")
    return Table("Time at each level of production", header, body, keys=0, footnote=footnote)
