"""The table of a mission's failures by phase."""

from __future__ import annotations

from reldsl.report.cell_formats import cell_of
from reldsl.report.layout_model import Cell, Table, omitted_note, room_for
from reldsl.results import Result
from reldsl.vocabulary import measures

_MOST_PHASES = 16


def phase_table(result: Result) -> Table:
    """The phases in their order, or the riskiest of them if they are many."""
    rows = result.rows(measures.PHASE_FAILURE)
    riskiest = sorted(rows, key=lambda row: -row.value)[: room_for(len(rows), _MOST_PHASES)]
    tallest = riskiest[0].value if rows else 0.0
    body = [
        [Cell(row.of or ""), cell_of(row)._replace(bar=row.value / (tallest or 1.0))]
        for row in rows
        if row in riskiest
    ]
    footnote = omitted_note(len(rows) - len(body), "phases")
    return Table("Where the mission fails", ("phase", "probability"), body, footnote=footnote)
