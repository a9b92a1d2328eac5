"""One table for the results of `compare` or `sweep`."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Sequence
from itertools import compress
from typing import TypeAlias

from reldsl.diagnostics import listed
from reldsl.estimates import Estimate, Label
from reldsl.report import rounding
from reldsl.report.causes import main_shares, period_of, with_known_causes
from reldsl.report.cell_formats import (
    difference_cell,
    is_inapplicable,
    is_plain_number,
    name_of,
    setting_of,
    swept_text,
    unit_of,
    with_unit,
    written_time,
)
from reldsl.report.decision_tables import outcome_cell
from reldsl.report.interval_words import bounds_text
from reldsl.report.layout_model import Cell, Table, omitted_measures, omitted_note, room, room_for
from reldsl.report.per_year import yearly, yearly_cell, yearly_label
from reldsl.report.tables import OF_STRUCTURE, evenly, largest
from reldsl.results import Result
from reldsl.vocabulary import measures
from reldsl.vocabulary.measures import measure_of

_Slot: TypeAlias = tuple[str, float]
"""A measure, and which of its rows. Times may differ between swept values, and still line up."""

_MOST_MEASURES = 12
_MOST_COLUMNS = 5
_CLEAR_LEAD = 0.1
_MOST_LINES = 40
_NUMBERED = re.compile(r"\[\d+\]$")
_VERDICTS = "higher, lower: the difference is clear of zero; unclear: its interval includes zero"


def comparison_table(results: Sequence[Result]) -> Table:
    """The table that sets the results of `compare` or `sweep` side by side."""
    swept, results = any(result.parameters for result in results), with_known_causes(results)
    return _sweep_table(results) if swept else _compare_table(results)


def lowest_cost(results: Sequence[Result]) -> Result | None:
    """The cheapest of the results that meet their requirements, unless they all cost the same."""
    measure = _cost_measure(results)
    costed = [one for one in results if one.baseline is None and measure in one and one.passed]
    if len({result[measure].value for result in costed}) < 2:
        return None
    return min(costed, key=lambda result: result[measure].value)


def _cost_measure(results: Sequence[Result]) -> str:
    """The cost up to the horizon, or without one the long-run rate if all the results have it."""
    own = [result for result in results if result.baseline is None]
    is_steady = all(measures.STEADY_COST_RATE in one and measures.COST not in one for one in own)
    return measures.STEADY_COST_RATE if is_steady else measures.COST


def cost_notes(results: Sequence[Result]) -> list[str]:
    """A note that names the cheapest result, and those whose intervals overlap its own."""
    best = lowest_cost(results)
    if best is None:
        return []
    several = len({result.target for result in results}) > 1
    measure = _cost_measure(results)
    ceiling = best[measure].high or best[measure].value
    close = [
        _name(result, several)
        for result in results
        if result is not best and result.baseline is None and result.passed
        for cost in result.rows(measure)
        if (cost.value if cost.low is None else cost.low) <= ceiling
    ]
    label = "long-run cost" if measure == measures.STEADY_COST_RATE else "cost"
    note = f"the {label} is lowest for {_name(best, several)}"
    note += ", among those that meet the requirements" * bool(best.verdicts)
    return [f"{note}; its interval overlaps that for {listed(close, most=4)}" if close else note]


def _name(result: Result, with_target: bool) -> str:
    return ", ".join(filter(None, [result.target if with_target else "", setting_of(result)]))


def _comparable(result: Result) -> list[Estimate]:
    """Rows about the whole target, the most telling first. One of R and 1 - R is enough."""
    rows = [row for row in result.estimates if row.of is None and row.measure not in OF_STRUCTURE]
    rows = [row for row in rows if row.measure not in measures.OF_DECISIONS]
    if is_plain_number(result):
        return [row for row in rows if row.measure not in (measures.SD, measures.QUANTILE)]
    if any(row.measure == measures.UNRELIABILITY for row in rows):
        rows = [row for row in rows if row.measure != measures.RELIABILITY]
    required = [row for one in result.verdicts for row in one.rows if row.of is None]
    said = {row.at for row in required if row.measure == measures.RELIABILITY}
    if result.phase_ends:  # The end of a mission matters most.
        rows = [
            row for row in rows[::-1] if row.measure != measures.UNRELIABILITY or row.at not in said
        ]
    rows += [row for row in dict.fromkeys(required) if row not in rows]
    return sorted(rows, key=lambda row: (row not in required, _rank(row, result)))


def _rank(row: Estimate, result: Result) -> int:
    """Lives that were asked for by name come early, and long lists of times come after totals."""
    if row.measure == measures.LIFE and row.at in result.as_written.lives:
        return -1
    if row.measure == measures.PROBABILITY:
        return -1
    rank = measure_of(row.measure).rank
    return int(row.at is not None) if rank is None else rank


def _without_inapplicable(results: Sequence[Result]) -> dict[Result, list[Estimate]]:
    """The comparable rows, but for measures that none of the models has."""
    used = {
        row.measure for result in results for row in result.estimates if not is_inapplicable(row)
    }
    return {result: [r for r in _comparable(result) if r.measure in used] for result in results}


def _causes_by_list(result: Result) -> list[Estimate]:
    """The causes, with `pump[1]` and `pump[2]` as one. Apart, a lesser cause would seem to lead."""
    rows, of = main_shares(result)
    if of:  # Such shares overlap, and cannot be added.
        return list(rows)
    lists: dict[str, list[Estimate]] = {}
    for row in rows:
        lists.setdefault(_NUMBERED.sub("[]", row.of or ""), []).append(row)
    if len(lists) < 2:
        return list(rows)
    return [
        Estimate(
            own[0].measure, own[0].at, f"any {name.removesuffix('[]')}", sum(r.value for r in own)
        )
        if len(own) > 1
        else own[0]
        for name, own in lists.items()
    ]


def _cause_changes(results: Sequence[Result]) -> bool:
    """Whether one result's main cause is clearly not another's. Near ties are only noise."""
    tops = [(result, top) for result in results for top in largest(_causes_by_list(result), 1)]
    names = {top.of for _, top in tops}
    return any(
        sum(
            row.of in names and row.value > top.value - _CLEAR_LEAD
            for row in _causes_by_list(result)
        )
        < len(names)
        for result, top in tops
    )


def _figure(row: Estimate | None, result: Result, best: Result | None, brief: bool) -> Cell:
    if result.baseline is not None:
        return difference_cell(row and yearly(row, result), brief)
    cell = yearly_cell(row, result, brief)
    return (
        cell._replace(mark="lowest")
        if row and result is best and row.measure == _cost_measure([result])
        else cell
    )


def _main_cause(result: Result) -> Cell:
    causes = _causes_by_list(result) if result.baseline is None else []
    top = largest(causes, 1)
    if not top or not top[0].value:
        return Cell()
    of = main_shares(result).of
    share = f"{top[0].value:.0%}" + f" of {of}" * bool(of)
    ties = sum(math.isclose(row.value, top[0].value, rel_tol=1e-6) for row in causes) - 1
    # A block may have the same share as a part inside it.
    is_tied = ties > 0 and top[0].of not in result.blocks
    return Cell(top[0].of or "", share + f"; tied with {ties:,} more" * is_tied, is_name=True)


def _compare_table(results: Sequence[Result]) -> Table:
    """Measure by measure, each target beside its difference from the first."""
    targets = [result for result in results if result.baseline is None]
    differences = [result for result in results if result.baseline is not None]
    found = {
        one: {row.label: row for row in rows}
        for one, rows in _without_inapplicable(results).items()
    }
    gaps = [{row.label: row for row in one.estimates if row.of is None} for one in differences]
    counts = Counter(label for result in targets for label in found[result])
    labels = [label for label, count in counts.items() if count > 1] or list(counts)
    most = max(min(_MOST_MEASURES, _MOST_LINES // max(len(targets), 1)), 1)
    shown = labels[: room_for(len(labels), most)]
    best = lowest_cost(targets)

    def line(label: Label, position: int) -> list[Cell]:
        target = targets[position]
        name = with_unit(
            yearly_label(Estimate(*label, 0.0), target), unit_of(label.measure, target)
        )
        gap = gaps[position - 1] if 0 < position <= len(gaps) else {}
        figure = _figure(found[target].get(label), target, best, brief=True)
        gap_cell = difference_cell(yearly(gap[label], target) if label in gap else None, brief=True)
        return [Cell("" if position else name), Cell(target.target), figure, gap_cell]

    body = [line(label, position) for label in shown for position in range(len(targets))]
    title = f"main cause {period_of(targets)}".rstrip()
    body += [
        [Cell("" if position else title), Cell(target.target), _main_cause(target), Cell()]
        for position, target in enumerate(targets)
        if any(len(main_shares(result).rows) > 1 for result in targets)
    ]
    header = ("", "", "estimate", f"difference from {differences[0].baseline}")
    footnotes = [_verdicts(results), omitted_note(len(counts) - len(shown), "measures")]
    return Table("", header, body, keys=2, footnote="; ".join(filter(None, footnotes)))


def _verdicts(results: Sequence[Result]) -> str:
    """The key to the words beside differences. Exact ones need none."""
    rows = (row for one in results if one.baseline is not None for row in one.estimates)
    return _VERDICTS * any(row.low is not None for row in rows)


def _slots(rows: Sequence[Estimate]) -> dict[_Slot, Estimate]:
    seen: Counter[str] = Counter()
    slots = {}
    for row in rows:
        # A level of production that one result lacks must not move the others' columns.
        is_level = row.measure == measures.CAPACITY_PROBABILITY
        slots[row.measure, (row.at or 0.0) if is_level else seen[row.measure]] = row
        seen[row.measure] += 1
    return slots


def _sweep_table(results: Sequence[Result]) -> Table:
    """A line for each swept value and target, and a column for each of the main measures."""
    best = lowest_cost(results)
    settings = list(dict.fromkeys(map(setting_of, results)))
    most = max(room(_MOST_LINES) * len(settings) // len(results), 2)
    kept = {*evenly(settings, room_for(len(settings), most)), setting_of(best or results[0])}
    lines = [result for result in results if setting_of(result) in kept]
    found = {result: _slots(rows) for result, rows in _without_inapplicable(lines).items()}
    slots = list(dict.fromkeys(slot for rows in found.values() for slot in rows))
    levels = [slot for slot in slots if slot[0] == measures.CAPACITY_PROBABILITY]
    slots = [*(slot for slot in slots if slot not in levels), *sorted(levels, reverse=True)]
    # Differences and their verdicts make wide columns.
    width = room(_MOST_COLUMNS) - any(result.baseline is not None for result in results)
    same = []
    if len(slots) > _MOST_COLUMNS and len(lines) > 2:
        columns = [_sweep_column(slot, found, best) for slot in slots]
        is_same = [n > 0 and len(set(cells)) == 1 for n, (_, cells) in enumerate(columns)]
        same = [
            " ".join(f"{title} {_as_words(cells[0], lines[0])}".split())
            for title, cells in compress(columns, is_same)
        ]
        slots = [slot for slot, is_level in zip(slots, is_same, strict=True) if not is_level]
    columns = [_sweep_column(slot, found, best) for slot in slots[:width]]
    if _cause_changes([result for result in lines if result.baseline is None]):
        columns.append(
            (f"main cause\n{period_of(lines)}".rstrip(), [_main_cause(result) for result in lines])
        )
    required = [one.text for one in results[0].verdicts]
    if required:
        columns.insert(0, ("requirements", [outcome_cell(result) for result in lines]))
    keys = [
        (name, [Cell(swept_text(name, result.parameters[name], result)) for result in lines])
        for name in results[0].parameters
    ]
    if len({(result.target, result.baseline) for result in results}) > 1:
        keys.append(("", [Cell(result.target) for result in lines]))
    footnotes = [
        *(f"requirement {number}: {text}" for number, text in enumerate(required, 1)),
        _verdicts(results),
        f"the same in every row: {', '.join(same)}" * bool(same),
        omitted_measures([_column_title(slot, found) for slot in slots[width:]]),
        omitted_note(len(settings) - len(kept), "swept values"),
    ]
    header, cells = zip(*keys, *columns, strict=True)
    body = list(zip(*cells, strict=True))
    return Table("", header, body, len(keys), "; ".join(filter(None, footnotes)))


def _as_words(cell: Cell, result: Result) -> str:
    bounded = cell._replace(detail=bounds_text(cell.detail, result.level))
    return f"{cell.text} {bounded.bracketed}"


def _is_one_time(rows: dict[Result, Estimate]) -> bool:
    """Whether the rows are all at one time, or all at the end of one phase."""
    places = {_place(row, result) for result, row in rows.items()}
    is_of_phase = all(row.at in result.phase_ends for result, row in rows.items())
    return len({row.at for row in rows.values()}) == 1 or (is_of_phase and len(places) == 1)


def _place(row: Estimate, result: Result) -> str:
    is_time = measure_of(row.measure).statistic != "quantile"
    has_unit = is_time and (
        row.at in result.phase_ends or result.as_written.times.unit_for(row.at or 0.0)
    )
    return written_time(row.at or 0.0, result) if has_unit else rounding.given(row.at or 0.0)


def _column_title(slot: _Slot, found: dict[Result, dict[_Slot, Estimate]]) -> str:
    present = {result: rows[slot] for result, rows in found.items() if slot in rows}
    first, example = next(iter(present.items()))
    return (
        yearly_label(example, first) if _is_one_time(present) else name_of(example.measure, first)
    )


def _sweep_column(
    slot: _Slot, found: dict[Result, dict[_Slot, Estimate]], best: Result | None
) -> tuple[str, list[Cell]]:
    present = {result: rows[slot] for result, rows in found.items() if slot in rows}
    first, example = next(iter(present.items()))
    one_time = _is_one_time(present)
    cells = []
    for result in found:
        row = present.get(result)
        cell = _figure(row, result, best, brief=True)
        if row and row.at is not None and not one_time:
            cell = cell._replace(detail=f"{cell.detail} at {_place(row, result)}".strip())
        cells.append(cell)
    label = _column_title(slot, found)
    return with_unit(label, unit_of(example.measure, first)).replace(" at ", "\nat "), cells
