"""The verdict of a card, and its tables of requirements, optimum and sensitivities."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

from reldsl.diagnostics import listed
from reldsl.estimates import Estimate
from reldsl.report import rounding
from reldsl.report.cell_formats import (
    cell_in,
    cell_of,
    setting_of,
    swept_text,
    unit_of,
    with_unit,
)
from reldsl.report.layout_model import Cell, Table, omitted_note, room, room_for
from reldsl.report.per_year import for_planning, total_label
from reldsl.results import Result
from reldsl.vocabulary import measures

_MOST_INPUTS = 15
_MOST_FIGURES = 4
ONLY_NAMED = "only inputs named by `let` are moved"
_UNIT_OF_LIMIT = re.compile(r"[<>]=?\s*[\d._]+\s*([a-zA-Z]+?)s?$")
_UNCLEAR = "unclear: it holds for only a part of the interval, which does not count as met"


def verdict_line(results: Sequence[Result]) -> tuple[str, bool]:
    """The verdict on a card's requirements, or "" if it has none, and whether all are met."""
    judged = [result for result in results if result.verdicts]
    outcomes = [one.outcome for result in judged for one in result.verdicts]
    if not outcomes or any(result.partial for result in results):
        return "", False
    if all(result.passed for result in judged):
        every = "the requirement is" if len(outcomes) == 1 else "all requirements are"
        return f"PASSED: {every} met", True
    word = "FAILED" if "failed" in outcomes else "UNCLEAR"
    if len(judged) > 1:
        passed = [setting_of(one) or one.target for one in judged if one.passed]
        share = f"only {len(passed):,} of {len(judged):,} results"
        names = f": {listed(passed, most=3)}" * bool(passed)
        return f"{word}: the requirements are met in {share}{names}", False
    if judged[0].search:
        return f"{word}: no value was found to meet the requirements; this is the nearest", False
    missed = len(outcomes) - outcomes.count("met")
    which = f"{missed} of {len(outcomes)} requirements {'is' if missed == 1 else 'are'}"
    which = "the requirement is" if len(outcomes) == 1 else which
    return f"{word}: {which} not {'met' if word == 'FAILED' else 'shown to be met'}", False


def outcome_cell(result: Result) -> Cell:
    """The verdict on one result of a sweep, with the numbers of the requirements not met."""
    for outcome in ("failed", "unclear"):
        if missed := [str(n) for n, one in enumerate(result.verdicts, 1) if one.outcome == outcome]:
            return Cell(outcome, ", ".join(missed) if len(result.verdicts) > 1 else "")
    return Cell("met" if result.verdicts else "")


def decision_tables(result: Result) -> list[Table]:
    """The tables that lead a card: the optimum, the requirements and the sensitivities."""
    tables = [_optimum(result), requirement_table([result]), sensitivity_table(result)]
    return [table for table in tables if table.rows]


def _optimum(result: Result) -> Table:
    if result.search is None:
        return Table("", (), [])
    body = [
        [Cell(name), Cell(swept_text(name, value, result, _digits(value)))]
        for name, value in result.parameters.items()
    ]
    if result.search.goal.partition(" ")[2] not in result.parameters:
        figure = objective_cell(result[measures.OBJECTIVE], result)
        body.append([Cell(objective_label(result)), figure])
    title = "Best so far" if result.partial else "Optimum" if result.passed else "Nearest"
    return Table(f"{title}, to {result.search.goal}", (), body)


def _digits(value: float | str) -> int:
    """A value that the user listed keeps its digits. One that a search closed in on needs four."""
    is_listed = isinstance(value, str) or value % 1 == 0 or value == float(f"{value:.6g}")
    return 10 if is_listed else 4


def _objective_row(result: Result) -> Estimate | None:
    """The row that a search optimizes, if its objective is just the name of one."""
    rows = result.rows(result.search.goal.partition(" ")[2]) if result.search else []
    return rows[0] if len(rows) == 1 and rows[0].measure not in result.parameters else None


def objective_cell(row: Estimate, result: Result, brief: bool = False) -> Cell:
    """A value of the objective, written as the measure that it is."""
    own = _objective_row(result) or row
    return cell_of(for_planning(replace(row, measure=own.measure), result), brief)


def objective_label(result: Result) -> str:
    """What a search optimizes, with its period or unit: `cost in 5 years`."""
    text = result.search.goal.partition(" ")[2] if result.search else ""
    if text not in measures.MEASURES or text in result.parameters:
        return text
    row = _objective_row(result) or Estimate(text, None, None, 0.0)
    return with_unit(total_label(row, result), unit_of(row.measure, result))


def requirement_table(results: Sequence[Result]) -> Table:
    """Each requirement of the results, with the figures that decide it and its verdict."""
    body, several = [], len(results) > 1
    for result in results:
        owner = ", ".join(filter(None, [result.target, setting_of(result)]))
        for verdict in result.verdicts:
            figures = [
                _figure(row, verdict.text, result) for row in verdict.rows[: room(_MOST_FIGURES)]
            ]
            for line, figure in enumerate(figures or [(Cell(), Cell())]):
                lead = [*[Cell(owner)] * several, Cell(verdict.text), Cell(verdict.outcome)]
                body.append([*([Cell()] * len(lead) if line else lead), *figure])
    is_unclear = any(one.outcome == "unclear" for result in results for one in result.verdicts)
    header = [*[""] * several, "requirement", "verdict", "figure", "value"]
    return Table("Requirements", header, body, 3 + several, _UNCLEAR * is_unclear)


def _figure(row: Estimate, requirement: str, result: Result) -> tuple[Cell, Cell]:
    """A figure that decides a requirement. A time is in the unit of its limit."""
    unit, limit = unit_of(row.measure, result), _UNIT_OF_LIMIT.search(requirement)
    written = {one.name: one.size for one in result.as_written.times.of_value.values() if one}
    if unit and limit and (size := written.get(f"{limit[1].lower()}s")):
        unit = f"{limit[1].lower()}s"
        low, high = (end and end / size for end in (row.low, row.high))
        row = replace(row, value=row.value / size, low=low, high=high)
    return Cell(with_unit(total_label(row, result), unit)), cell_in(row, result)


def swings(result: Result) -> dict[str, list[Estimate]]:
    """The rows `sensitivity` by input, the input that moves the measure furthest first."""
    base = result.sensitivity_of
    rows: dict[str, list[Estimate]] = {}
    for row in result.rows(measures.SENSITIVITY):
        rows.setdefault(row.of or "", []).append(row)

    def swing(name: str) -> float:
        values = [row.value for row in (*rows[name], *filter(None, [base]))]
        return float(f"{max(values) - min(values):.8g}") if len(set(values)) > 1 else 0.0

    return {name: rows[name] for name in sorted(rows, key=swing, reverse=True)}


def move_text(factor: float) -> str:
    """A move of an input, such as `20% lower`."""
    return f"{rounding.percent(abs(factor - 1))} {'lower' if factor < 1 else 'higher'}"


def sensitivity_table(result: Result) -> Table:
    """The chief measure with each input moved down and up."""
    base, ranked = result.sensitivity_of, swings(result)
    if base is None or not ranked:
        return Table("", (), [])
    factors = sorted({row.at or 1.0 for rows in ranked.values() for row in rows})
    body = []
    for name, rows in list(ranked.items())[: room_for(len(ranked), _MOST_INPUTS)]:
        found = {row.at: replace(row, measure=base.measure) for row in rows}
        body.append([Cell(name), *(cell_of(found.get(factor), brief=True) for factor in factors)])
    label = with_unit(total_label(base, result), unit_of(base.measure, result))
    footnotes = [
        f"with no input moved: {cell_of(base).text}",
        ONLY_NAMED,
        omitted_note(len(ranked) - len(body), "inputs"),
    ]
    header = ("input", *map(move_text, factors))
    return Table(f"Sensitivity of {label}", header, body, 1, "; ".join(filter(None, footnotes)))
