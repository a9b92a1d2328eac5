"""The tables of one result. Each stays short, and says what it left out."""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias, TypeVar

from reldsl.estimates import Estimate, FitSummary
from reldsl.report import rounding
from reldsl.report.causes import WHOLE_LIFE, causes_by_horizon, is_timed, period_of
from reldsl.report.cell_formats import (
    cell_in,
    cell_of,
    label_of,
    name_of,
    rough_time,
    share_cell,
    unit_of,
    with_unit,
    written_time,
)
from reldsl.report.layout_model import Cell, Table, omitted_note, room, room_for
from reldsl.report.loss_tables import loss_tables
from reldsl.report.per_year import for_planning, per_year, yearly, yearly_cell
from reldsl.report.phase_table import phase_table
from reldsl.report.relevance import is_gate
from reldsl.report.safety_tables import pfd_share_tables
from reldsl.results import Result
from reldsl.vocabulary import measures
from reldsl.vocabulary.measures import measure_of, measures_in

Rows: TypeAlias = Mapping[str, list[Estimate]]
_Item = TypeVar("_Item")

_NEGLIGIBLE = 1e-6
_MOST_TIMES = 16
_MOST_CAUSES = 5
_MOST_ROWS = 12
_MOST_CUT_SETS = 20
_MOST_IMPORTANCE_TIMES = 3

FIT_OF = "Fit of"
_OVERLAP = "several cut sets can hold at once, so the shares add up to more than 100%"
_WAITS = {measures.CREW_WAIT: "Wait for a crew", measures.SPARES_WAIT: "Wait for a part"}
_OVER_TIME = measures_in("over_time")
_IMPORTANCE = measures_in("importance")
OF_STRUCTURE = measures_in("importance", "structure")


def by_measure(rows: Iterable[Estimate]) -> Rows:
    """Group rows by measure. A measure without rows maps to an empty list."""
    grouped = defaultdict(list)
    for row in rows:
        grouped[row.measure].append(row)
    return grouped


def is_tabulated(measure: str, result: Result) -> bool:
    """Whether the measure is shown in a table, and so not as a headline."""
    if measure in _leading_over_time(result):
        return False
    return measure_of(measure).table != "summary" or (
        (measure == measures.QUANTILE and result.kind == "process")
        or (measure == measures.PROBABILITY and result.kind != "number")
    )


def _leading_over_time(result: Result) -> tuple[str, ...]:
    """The measures at a time that are headlines, since the study is about that one time."""
    rows = [row for row in result.estimates if row.measure in (*_OVER_TIME, measures.PROBABILITY)]
    if len({row.at for row in rows}) != 1:
        return ()
    if measures.PREDICTED_COUNT in result:
        return _OVER_TIME
    if is_gate(result):
        return (measures.PROBABILITY, *[measures.UNRELIABILITY] * (result.kind == "maintained"))
    return _OVER_TIME if result.kind == "maintained" and result.as_written.has_only_horizon else ()


def evenly(items: Sequence[_Item], most: int) -> list[_Item]:
    """At most `most` of the items, evenly spread, with the first and the last."""
    if len(items) <= most:
        return list(items)
    return [items[round(step * (len(items) - 1) / (most - 1))] for step in range(most)]


def largest(rows: Iterable[Estimate], most: int) -> list[Estimate]:
    """The `most` rows of highest value. Rows that differ only by rounding keep their order."""
    return heapq.nlargest(most, rows, key=lambda row: float(f"{row.value:.8g}"))


def tables_of(result: Result, rows: Rows) -> list[Table]:
    """All the tables of one result that have rows."""
    tables = [
        *pfd_share_tables(result),
        *(() if rows[measures.PFD_SHARE] else loss_tables(result)),
        _over_time(result, rows),
        phase_table(result),
        # Frequent short failures lead among the causes, but add little to a PFD.
        *(() if rows[measures.PFD_AVG] else _cause_tables(result, rows)),
        _ranked("Repairs", measures.REPAIRS, result, rows),
        *(_ranked(title, measure, result, rows) for measure, title in _WAITS.items()),
        _fill_rates(rows[measures.FILL_RATE]),
        _costs(result, rows[measures.COST_BY_KIND]),
        _counts(result, rows[measures.COUNT_PROBABILITY]),
        _stock(result, rows[measures.QUANTILE] if result.kind == "process" else []),
        *structure_tables(result, rows),
        _candidates(rows[measures.CANDIDATE_AICC]),
    ]
    if not result.fits:
        tables.append(_parameters("Parameters", rows[measures.PARAMETER]))
    return [table for table in tables if table.rows]


def structure_tables(result: Result, rows: Rows) -> list[Table]:
    """The tables for the options `importance`, `cuts` and `signature`."""
    tables = [
        *_importance(result, rows),
        _cut_sets(result, rows),
        _cut_sets_by_order(rows),
        _signature(rows[measures.SIGNATURE]),
    ]
    return [table for table in tables if table.rows]


def fit_table(fit: FitSummary) -> Table:
    """The table of a fit's parameters, with a footnote on its data."""
    rows = [row for row in fit.findings.estimates if row.measure == measures.PARAMETER]
    return _parameters(f"{FIT_OF} {fit.fitted}", rows)._replace(footnote=f"data: {fit.sample}")


def _parameters(title: str, rows: list[Estimate]) -> Table:
    body = [[Cell(row.of or ""), cell_of(row)] for row in rows]
    return Table(title, ("parameter", "estimate"), body)


def _over_time(result: Result, rows: Rows) -> Table:
    names = _OVER_TIME
    if rows[measures.PROBABILITY] and result.kind != "number":
        # A gate's probability stands in place of the columns that say the same.
        same = measures.AVAILABILITY if result.kind == "maintained" else measures.UNRELIABILITY
        names = (measures.PROBABILITY, *(name for name in names if name != same))
    leading = _leading_over_time(result)
    if leading and result.kind == "lifetime":
        leading += (measures.RELIABILITY,)
    names = tuple(name for name in names if name not in leading)
    columns = {name: {row.at: row for row in rows[name]} for name in names if rows[name]}
    times = sorted({time for column in columns.values() for time in column if time is not None})
    shown = evenly(times, room_for(len(times), _MOST_TIMES))
    units = (result.as_written.times.unit_for(time) for time in shown)
    is_bare = all(unit is None or unit.size == 1 for unit in units)
    is_bare &= not result.phase_ends
    when = {time: Cell(rounding.given(time)) if is_bare else _when(time, result) for time in shown}
    body = [
        [when[time], *(cell_in(c.get(time), result) for c in columns.values())] for time in shown
    ]
    header = [
        with_unit("at", result.unit if is_bare else None),
        *(name_of(name, result) for name in columns),
    ]
    return Table("", header, body, keys=0, footnote=omitted_note(len(times) - len(shown), "times"))


def _when(time: float, result: Result) -> Cell:
    """A time, or the end of a phase with its time."""
    if time not in result.phase_ends:
        return Cell(written_time(time, result))
    return Cell(f"end of {result.phase_ends[time]}", rough_time(time, result), is_name=True)


def _cause_tables(result: Result, rows: Rows) -> list[Table]:
    """The causes up to the last time asked for, then those of the whole life, which may differ."""
    if rows[measures.PHASE_FAILURE]:
        return [_causes(rows[measures.CAUSE], period_of([result]))]
    whole = _causes(rows[measures.CAUSE], WHOLE_LIFE if result.kind == "lifetime" else "")
    if result.kind == "maintained":
        events = "failures" if is_gate(result) else "stops"
        return [whole._replace(title=f"Share of the number of {events}, whatever their length")]
    if not is_timed(result):
        return [whole]
    period, early = period_of([result]), causes_by_horizon(result)
    if not early:
        failed = any(row.value for row in rows[measures.UNRELIABILITY])
        nothing = "no run failed" if result.runs else "nothing fails"
        why = f"the causes {period} may be others" if failed else f"{nothing} {period}"
        return [whole._replace(footnote="; ".join(filter(None, [whole.footnote, why])))]
    first = _causes(early, period)
    earlier: dict[float, list[Estimate]] = defaultdict(list)
    for row in rows[measures.CAUSE_BY]:
        if row.at is not None and row.at != early[0].at:
            earlier[row.at].append(row)
    times = sorted(earlier, reverse=True)[: room(0)]
    more = [_causes(earlier[time], f"up to {written_time(time, result)}") for time in times]
    # Once nearly all has failed, the two tables say the same.
    figures = [[cell.text for line in one.rows for cell in line] for one in (first, whole)]
    return [first, *more, *[whole] * (figures[0] != figures[1] or room(0) > 0)]


def _causes(rows: list[Estimate], period: str) -> Table:
    seen = [row for row in rows if row.value > 0 and len(rows) > 1]
    shown = largest(seen, room_for(len(seen), _MOST_CAUSES))
    body = [[Cell(row.of or ""), share_cell(row)] for row in shown]
    rest = sum(row.value for row in seen) - sum(row.value for row in shown)
    others = len(seen) - len(shown)
    footnote = f"{others:,} others share {rounding.plain(100 * rest, 3)}%" if others else ""
    return Table(f"Main causes of failure {period}".rstrip(), (), body, footnote=footnote)


def _ranked(title: str, measure: str, result: Result, rows: Rows) -> Table:
    # A component that is not repaired before the horizon has no place among the repairs.
    seen = [row for row in rows[measure] if row.value or row.high or measure in _WAITS]
    shown = largest(seen, room_for(len(seen), _MOST_CAUSES + 1))
    body = [[Cell(row.of or ""), yearly_cell(row, result, brief=True)] for row in shown]
    title = with_unit(title + per_year(measure, result), unit_of(measure, result))
    footnote = omitted_note(len(seen) - len(shown), "rows" if measure in _WAITS else "components")
    return Table(title, (), body, footnote=footnote)


def _fill_rates(rows: list[Estimate]) -> Table:
    shown = heapq.nsmallest(room_for(len(rows), _MOST_ROWS), rows, key=lambda row: row.value)
    body = [[Cell(row.of or ""), cell_of(row, brief=True)] for row in shown]
    footnote = omitted_note(len(rows) - len(shown), "stocks")
    return Table("Demands met from the shelf", ("", "fill rate"), body, footnote=footnote)


def _costs(result: Result, rows: list[Estimate]) -> Table:
    """The costs by kind. One kind alone would only repeat the total."""
    shown = largest(rows, len(rows)) if len(rows) > 1 else []
    body = _bars(
        (row.of or "" for row in shown),
        [for_planning(yearly(row, result), result) for row in shown],
    )
    return Table(f"Cost{per_year(measures.COST_BY_KIND, result)} by kind", (), body)


def _bars(names: Iterable[str], rows: Sequence[Estimate]) -> list[list[Cell]]:
    tallest = max((row.value for row in rows), default=0.0) or 1.0
    return [
        [Cell(name), cell_of(row, brief=True)._replace(bar=row.value / tallest)]
        for name, row in zip(names, rows, strict=True)
    ]


def _likeliest(rows: list[Estimate], what: str) -> tuple[list[Estimate], str]:
    """The likeliest rows in their own order, and a footnote on the rest."""
    kept = {id(row) for row in largest(rows, room(_MOST_ROWS)) if row.value >= _NEGLIGIBLE}
    kept |= {id(row) for row in largest(rows, _MOST_ROWS)}
    shown = [row for row in rows if id(row) in kept]
    if len(shown) == len(rows):
        return shown, ""
    rest = max(1 - sum(row.value for row in shown), 0.0)
    return shown, f"other {what} share {rounding.plain(round(rest, 12), 2)}"


def _counts(result: Result, rows: list[Estimate]) -> Table:
    shown, footnote = _likeliest(sorted(rows, key=lambda row: float(row.of or 0)), "counts")
    body = _bars((row.of or "" for row in shown), shown)
    title = f"Number of events{_by(result, rows[0].at if rows else None)}"
    return Table(title, ("events", "probability"), body, keys=0, footnote=footnote)


def _stock(result: Result, rows: list[Estimate]) -> Table:
    body = [
        [Cell(rounding.percent(row.at or 0.0)), cell_of(row)]
        for row in evenly(rows, room_for(len(rows), _MOST_TIMES))
    ]
    title = f"Count not exceeded{_by(result, result.horizon)}"
    footnote = (
        omitted_note(len(rows) - len(body), "rows") or "so many spares suffice with that chance"
    )
    return Table(title, ("with chance", "events"), body, keys=0, footnote=footnote)


def _by(result: Result, time: float | None) -> str:
    return "" if time is None else f" up to {written_time(time, result)}"


def _signature(rows: list[Estimate]) -> Table:
    shown, footnote = _likeliest(rows, "positions")
    body = _bars((rounding.whole(row.at or 0) for row in shown), shown)
    return Table("Signature", ("fatal failure", "probability"), body, keys=0, footnote=footnote)


def _cut_sets(result: Result, rows: Rows) -> Table:
    shown = largest(rows[measures.CUT_SET], room_for(len(rows[measures.CUT_SET]), _MOST_CUT_SETS))
    body = _bars((row.of or "" for row in shown), shown)
    total = max([len(rows[measures.CUT_SET]), *(row.value for row in rows[measures.CUT_SET_COUNT])])
    footnote = f"the {len(shown)} most likely of {rounding.whole(total)}"
    header: tuple[str, ...] = ()
    if shown:
        is_mean = shown[0].at is None and result.kind == "maintained" and result.horizon
        measure = measures.MEAN_CUT_SET if is_mean else measures.CUT_SET
        header = ("cut set", label_of(Estimate(measure, shown[0].at, None, 0), result))
    # A stored report may have no orders or shares.
    for name, cell in ((measures.CUT_SET_SHARE, share_cell), (measures.CUT_SET_ORDER, _whole_cell)):
        by_cut = {row.of: row for row in rows[name]}
        if shown and all(row.of in by_cut for row in shown):
            header = (header[0], measure_of(name).label, *header[1:])
            for line, row in zip(body, shown, strict=True):
                line.insert(1, cell(by_cut[row.of])._replace(bar=None))
    overlap = sum(row.value for row in rows[measures.CUT_SET_SHARE]) > 1.005
    footnotes = [footnote * (total > len(shown)), _OVERLAP * overlap]
    return Table("Minimal cut sets", header, body, footnote="; ".join(filter(None, footnotes)))


def _whole_cell(row: Estimate) -> Cell:
    return Cell(rounding.whole(row.value))


def _cut_sets_by_order(rows: Rows) -> Table:
    """How many cut sets have each order. It is left out when all cut sets are listed."""
    total = max((row.value for row in rows[measures.CUT_SET_COUNT]), default=0.0)
    orders = rows[measures.CUT_SETS_OF_ORDER] if total > len(rows[measures.CUT_SET]) else []
    body = [[Cell(row.of or ""), _whole_cell(row)] for row in orders]
    higher = total - sum(row.value for row in orders)
    footnote = f"{rounding.whole(higher)} have a higher order" if higher > 1e-12 * total else ""
    return Table("Cut sets by order", ("order", "cut sets"), body, keys=0, footnote=footnote)


def _importance(result: Result, rows: Rows) -> list[Table]:
    """One table for each time, of components by measure."""
    by_time: dict[float | None, list[Estimate]] = defaultdict(list)
    for measure in _IMPORTANCE:
        for row in rows[measure]:
            by_time[row.at].append(row)
    timeless = by_time.pop(None, [])
    times = sorted(time for time in by_time if time is not None)
    shown = evenly(times, room(_MOST_IMPORTANCE_TIMES))
    is_mean = result.kind == "maintained" and result.horizon is not None
    period = f" over the time{_by(result, result.horizon)}" * is_mean
    return [
        _importance_table(
            f"Importance at {written_time(time, result)}",
            by_measure(by_time[time] + timeless),
            len(times) - len(shown) if time == shown[-1] else 0,
        )
        for time in shown
    ] or [_importance_table(f"Importance{period}", by_measure(timeless), 0)]


def _importance_table(title: str, rows: Rows, hidden_times: int) -> Table:
    columns = {name: {row.of: row for row in rows[name]} for name in _IMPORTANCE if rows[name]}
    order = (
        measures.CRITICALITY
        if measures.CRITICALITY in columns
        else next(iter(columns), measures.BIRNBAUM)
    )
    body = [
        [Cell(row.of or ""), *(_rank_cell(c.get(row.of)) for c in columns.values())]
        for row in largest(rows[order], room_for(len(rows[order]), _MOST_ROWS))
    ]
    hidden = [
        omitted_note(len(rows[order]) - len(body), "components"),
        omitted_note(hidden_times, "times"),
    ]
    header = ["component", *(measure_of(name).label for name in columns)]
    return Table(title, header, body, footnote="; ".join(filter(None, hidden)))


def _rank_cell(row: Estimate | None) -> Cell:
    """An importance is for ranking, which needs only four digits."""
    if row and row.low is None and not 0.999 < row.value < 1.001:
        return Cell(rounding.plain(row.value, 4))
    return cell_of(row, brief=True)


def _candidates(rows: list[Estimate]) -> Table:
    body = [
        [Cell(row.of or ""), Cell(f"{row.value:,.2f}", mark="" if rank else "best")]
        for rank, row in enumerate(sorted(rows, key=lambda row: row.value))
    ]
    return Table("Families tried", ("family", "AICc"), body)
