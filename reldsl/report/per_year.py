"""Totals up to a horizon of a year or more, shown as their means per year."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from reldsl.estimates import Estimate
from reldsl.report.cell_formats import cell_in, label_of, singular, written_time
from reldsl.report.layout_model import Cell
from reldsl.results import Result
from reldsl.vocabulary import measures

_TOTALS = (
    *(measures.DOWNTIME, measures.PLANNED_DOWNTIME, measures.FAILURES, measures.REPAIRS),
    *(measures.COST, measures.COST_BY_KIND, measures.AVOIDABLE_LOSS, measures.AVOIDABLE_DOWNTIME),
    *(measures.CREW_WAIT, measures.SPARES_WAIT),
)
_OF_SAFETY = (measures.PFD_AVG, measures.RRF, measures.PFD_MAX, measures.PFH)


def yearly_factor(measure: str, result: Result) -> float | None:
    """What turns the measure into a figure per year, or None if it is shown as it is."""
    year, horizon = result.as_written.year, result.as_written.horizon
    if year is None or result.kind not in ("maintained", "lifetime"):
        return None
    if measure == measures.STEADY_COST_RATE:
        return year
    # A shorter time says little about a year.
    return year / horizon if measure in _TOTALS and horizon and horizon >= year else None


def on_one_footing(results: Sequence[Result]) -> list[Result]:
    """Results to set side by side. They keep totals if horizons differ, or one is required."""
    judged = (row for one in results for verdict in one.verdicts for row in verdict.rows)
    is_judged = any(row.measure in (*_TOTALS, measures.STEADY_COST_RATE) for row in judged)
    if len({result.as_written.horizon for result in results}) == 1 and not is_judged:
        return list(results)
    return [replace(one, as_written=replace(one.as_written, year=None)) for one in results]


def per_year(measure: str, result: Result) -> str:
    """The words to put after the measure's name: " per year", or none."""
    return " per year" * (yearly_factor(measure, result) is not None)


def yearly(row: Estimate, result: Result) -> Estimate:
    """The row as a figure per year, if it is shown so."""
    factor = yearly_factor(row.measure, result)
    if factor is None:
        return row
    stderr, low, high = (x and x * factor for x in (row.stderr, row.low, row.high))
    return replace(row, value=row.value * factor, stderr=stderr, low=low, high=high)


def yearly_label(row: Estimate, result: Result) -> str:
    """The name of the row that `yearly` gives."""
    suffix = per_year(row.measure, result)
    if suffix and row.measure == measures.STEADY_COST_RATE:
        return "long-run cost per year"
    return label_of(row, result) + suffix


def total_label(row: Estimate, result: Result) -> str:
    """The name of a row as it is. A total says what it covers: `downtime in 2 years`."""
    label, horizon = label_of(row, result), result.as_written.horizon
    if row.measure == measures.STEADY_COST_RATE and result.unit:
        return f"long-run cost per {singular(result.unit)}"
    if horizon and row.measure in _TOTALS and per_year(row.measure, result):
        return f"{label} in {written_time(horizon, result)}"
    return label


def yearly_cell(row: Estimate | None, result: Result, brief: bool = False) -> Cell:
    """The cell of the row that `yearly` gives, with the digits that a plan needs."""
    return cell_in(row and for_planning(yearly(row, result), result), result, brief)


def for_planning(row: Estimate, result: Result) -> Estimate:
    """The row with an exact time or cost in whole units. Under maintenance, four digits do."""
    if row.measure in _OF_SAFETY and row.low is None:
        rounded = float(f"{row.value:.4g}")
        # A power of ten is the edge of a SIL band, and the digits must say on which side it is.
        return row if f"{rounded:.3e}".startswith("1.000") else replace(row, value=rounded)
    is_yearly = bool(per_year(row.measure, result))
    is_amount = measures.measure_of(row.measure).is_time or row.measure in (*_TOTALS, measures.SD)
    if row.low is not None or not (is_yearly or is_amount):
        return row
    if 1e3 < row.value < 1e15:
        return replace(row, value=float(round(row.value)))
    is_plan = is_yearly or result.kind == "maintained"
    return replace(row, value=float(f"{row.value:.4g}")) if is_plan else row
