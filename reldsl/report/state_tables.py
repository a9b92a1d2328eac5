"""The table of the states of a Markov chain."""

from __future__ import annotations

from reldsl.estimates import Estimate
from reldsl.report.cell_formats import cell_of, written_time
from reldsl.report.layout_model import Cell, Table, omitted_note, room, room_for
from reldsl.results import Result
from reldsl.vocabulary import measures

_MOST_STATES, _MOST_TIMES = 20, 3


def state_tables(result: Result) -> list[Table]:
    """The probability of each state at the last few times, and in the long run."""
    columns: dict[float | None, dict[str | None, Estimate]] = {}
    for measure in (measures.STATE_PROBABILITY, measures.STEADY_STATE_PROBABILITY):
        for row in result.rows(measure):
            columns.setdefault(row.at, {})[row.of] = row
    times = sorted(time for time in columns if time is not None)
    shown: list[float | None] = [*times[-room(_MOST_TIMES) :], *[None] * (None in columns)]
    states = list(next(iter(columns.values()), {}))
    body = [
        [Cell(state or ""), *(cell_of(columns[time].get(state), brief=True) for time in shown)]
        for state in states[: room_for(len(states), _MOST_STATES)]
    ]
    header = ["long run" if t is None else f"at {written_time(t, result)}" for t in shown]
    hidden = [
        omitted_note(len(states) - len(body), "states"),
        omitted_note(len(times[: -room(_MOST_TIMES)]), "times"),
    ]
    footnote = "; ".join(filter(None, hidden))
    table = Table("Probability of each state", ("state", *header), body, footnote=footnote)
    return [table] if body else []
