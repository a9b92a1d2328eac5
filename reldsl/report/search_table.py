"""The table of the choices that a search tried."""

from __future__ import annotations

from reldsl.report.cell_formats import swept_text
from reldsl.report.decision_tables import objective_cell, objective_label
from reldsl.report.layout_model import Cell, Table, omitted_note, room_for
from reldsl.results import Result

_MOST_CHOICES = 5


def search_table(result: Result) -> Table:
    """The choices, the best first. The steps of a search along one range are left to its plot."""
    search = result.search
    if search is None or len(result.parameters) < 2:
        return Table("", (), [])
    sign = -1 if search.goal.startswith("max") else 1
    ranked = sorted(
        search.trials, key=lambda one: (one.outcome != "met", sign * one.objective.value)
    )
    shown = ranked[: room_for(len(ranked), _MOST_CHOICES)]
    is_judged = bool(result.verdicts)
    body = [
        [
            *(Cell(swept_text(name, one.parameters[name], result)) for name in result.parameters),
            objective_cell(one.objective, result, brief=True),
            *[Cell(one.outcome)] * is_judged,
        ]
        for one in shown
    ]
    header = [*result.parameters, objective_label(result), *["requirements"] * is_judged]
    footnotes = [
        "from the runs of the search" * bool(result.runs),
        omitted_note(len(ranked) - len(shown), "choices"),
    ]
    footnote = "; ".join(filter(None, footnotes))
    return Table("Choices tried, the best first", header, body, len(result.parameters), footnote)
