"""Arranges results into cards, which the text and HTML reports then draw."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from reldsl.diagnostics import listed
from reldsl.estimates import Curve, Estimate, FitSummary
from reldsl.report import rounding
from reldsl.report.cell_formats import (
    cell_in,
    is_inapplicable,
    is_plain_number,
    label_of,
    setting_of,
    unit_of,
    with_unit,
    written_time,
)
from reldsl.report.comparisons import comparison_table, cost_notes
from reldsl.report.decision_tables import (
    decision_tables,
    requirement_table,
    sensitivity_table,
    verdict_line,
)
from reldsl.report.fit_notes import fit_notes
from reldsl.report.input_listing import input_listing
from reldsl.report.interval_words import (
    interval_heading,
    interval_text,
    interval_texts,
    one_sided_note,
    with_bounds_texts,
)
from reldsl.report.layout_model import (
    Card,
    Cell,
    Headline,
    Listing,
    Sparkline,
    Table,
    omitted_note,
    room,
    room_for,
)
from reldsl.report.per_year import for_planning, on_one_footing, per_year, yearly_cell, yearly_label
from reldsl.report.relevance import is_noise, relevant
from reldsl.report.search_table import search_table
from reldsl.report.state_tables import state_tables
from reldsl.report.tables import (
    FIT_OF,
    Rows,
    by_measure,
    fit_table,
    is_tabulated,
    structure_tables,
    tables_of,
)
from reldsl.results import Result
from reldsl.vocabulary import measures
from reldsl.vocabulary.measures import measure_of

_MOST_HEADLINES = 16
_MOST_EXPLAINED = 200
_MOST_NOTES = 12
_MOST_FITS = 6
_MOST_DETAILED = 6
_OF_FIT = [
    measure_of(name).label
    for name in (measures.LOGLIK, measures.AICC, measures.KS_DISTANCE, measures.FIT_P_VALUE)
]
_PARTIAL = "PARTIAL: interrupted, so these figures rest on fewer runs than were asked for"
_UNFINISHED = "PARTIAL: stopped early, so this is only {}"


def cards_of(results: Sequence[Result]) -> list[Card]:
    """One card for each result, or one for all the results of a comparison or sweep."""
    cards: list[Card] = []
    for _, members in groupby(results, key=lambda result: (result.statement, result.analysis)):
        group = list(members)
        if _is_for_comparing(group):
            own = [_comparison_card(relevant(on_one_footing(group)))]
        else:
            own = [_card(*relevant([result])) for result in group]
        cards += [with_bounds_texts(card, group[0].level) for card in own]
    return _without_repeats(cards)


def _is_for_comparing(group: list[Result]) -> bool:
    related = any(result.parameters or result.baseline is not None for result in group)
    related &= not any(result.search for result in group)
    return (
        related and len(group) > 1 and all(result.kind not in ("text", "plot") for result in group)
    )


def _without_repeats(cards: list[Card]) -> list[Card]:
    """Drop the inputs and fits that an earlier card already shows."""
    kept: list[Card] = []
    inputs: Sequence[Listing] = ()
    fits: dict[str, Table] = {}
    for card in cards:
        # A plot draws no bounds of parameters, so their level does not matter there.
        tables = [
            table
            for table in card.tables
            if table.title not in fits or not (card.chart or fits[table.title] == table)
        ]
        own = (*card.decisions, *card.tables)
        fits |= {table.title: table for table in own if table.title.startswith(FIT_OF)}
        is_repeat = card.facts[0] != "explain" and _lines_in(card.listings) <= _lines_in(inputs)
        said = {note for other in kept for note in other.notes} if card.chart else set()
        notes = [note for note in card.notes if note not in said]
        listings = () if is_repeat else card.listings
        kept.append(card._replace(tables=tables, listings=listings, notes=notes))
        inputs = inputs if is_repeat or card.chart else card.listings
    return kept


def _lines_in(listings: Sequence[Listing]) -> set[tuple[str, str]]:
    return {line for listing in listings for line in listing.lines}


def _card(result: Result) -> Card:
    rows = by_measure(result.estimates)
    headlines, hidden = _headlines(result, rows)
    card = _frame(result.target, [result])
    # A fit that is explained leads with its parameters.
    leading, fits = (card.tables, ()) if result.kind == "text" else ((), card.tables)
    tables = [search_table(result), *tables_of(result, rows), *state_tables(result), *fits]
    if leading:
        # In large type, these would draw the eye from the parameters.
        tests = [one for one in headlines if one.label in _OF_FIT]
        headlines = [one for one in headlines if one not in tests]
        body = [[Cell(one.label), Cell(one.value)] for one in tests]
        tables.insert(0, Table("Goodness of fit", (), body))
    return card._replace(
        facts=list(filter(None, ["" if result.search else setting_of(result), *card.facts])),
        decisions=[*decision_tables(result), *leading],
        headlines=headlines,
        sparkline=_sparkline(result),
        tables=[table for table in tables if table.rows],
        notes=list(filter(None, [omitted_note(hidden, "figures"), *card.notes])),
        chart=result.chart,
        unit=result.unit,
    )


def _comparison_card(results: list[Result]) -> Card:
    targets = [result for result in results if result.baseline is None]
    card = _frame(listed(list(dict.fromkeys(result.target for result in targets))), results)
    details = [_details(result) for result in targets[: room_for(len(targets), _MOST_DETAILED)]]
    hidden = len(targets) - len(details) if any(details) else 0
    notes = [*cost_notes(results), omitted_note(hidden, "detailed results"), *card.notes]
    is_judged = any(one.verdicts for one in targets) and not targets[0].parameters
    return card._replace(
        decisions=[requirement_table(targets)] * is_judged,
        tables=[comparison_table(results), *(t for ts in details for t in ts), *card.tables],
        notes=list(filter(None, notes)),
    )


def _details(result: Result) -> list[Table]:
    owner = ", ".join(filter(None, [result.target, setting_of(result)]))
    tables = structure_tables(result, by_measure(result.estimates))
    tables += [table for table in [sensitivity_table(result)] if table.rows]
    return [table._replace(title=f"{table.title}: {owner}") for table in tables]


def _frame(title: str, results: Sequence[Result]) -> Card:
    """What every card has: how it was run, what it rests on, and the notes."""
    fits = list({(fit.fitted, fit.sample): fit for r in results for fit in r.fits}.values())
    if results[0].chart and results[0].chart.kind in ("diagram", "timeline"):
        fits = []
    shown = fits[: room_for(len(fits), _MOST_FITS)]
    notes = [*_gain_notes(results), *_noise_notes(results[0])]
    notes += filter(None, [omitted_note(len(fits) - len(shown), "fits"), *fit_notes(results, fits)])
    notes += dict.fromkeys(note for result in results for note in result.notes)
    if results[0].one_sided and any(row.low is not None for row in results[0].estimates):
        notes.insert(0, one_sided_note(results[0].level))
    verdict, passed = verdict_line(results)
    return Card(
        verdict=verdict,
        passed=passed,
        title=title,
        facts=_facts(results),
        alert=next((_alert(result) for result in results if result.partial), ""),
        interval_name=interval_heading(results[0].level, results[0].estimates),
        tables=[_fit_table(fit, results[0]) for fit in shown],
        listings=[listing for listing in _listings(results) if listing.lines],
        notes=_at_most(notes, room(_MOST_NOTES)),
        diagnostics=[one for result in results for one in result.diagnostics],
    )


def _alert(partial: Result) -> str:
    if partial.sensitivity_of:
        return _UNFINISHED.format("a part of the sensitivities")
    if partial.search:
        fresh = ", and no fresh runs have confirmed it" * bool(partial.runs)
        return _UNFINISHED.format(f"the best value so far{fresh}")
    return _PARTIAL.replace("runs", "draws") if partial.draws else _PARTIAL


def _fit_table(fit: FitSummary, result: Result) -> Table:
    """A fit's table with the level of its bounds, which the card's heading may not name."""
    table = fit_table(fit)
    unit = f"; times in {result.unit}" * bool(result.unit)
    return table._replace(footnote=f"{table.footnote}{unit}; {interval_text(result.level, 'data')}")


def _facts(results: Sequence[Result]) -> list[str]:
    first = results[0]
    facts = [f"plot {first.chart.kind}" if first.chart else first.analysis]
    if runs := sorted({result.runs for result in results if result.runs}):
        span = " to ".join(f"{count:,}" for count in sorted({runs[0], runs[-1]}))
        facts.append(f"{span} {'run' if runs == [1] else 'runs'}")
    drawn = [*results, *(first.chart.sources if first.chart else ())]
    if draws := min((result.draws for result in drawn if result.draws), default=0):
        facts.append(f"{draws:,} draws")
    facts.append(first.design)
    horizons = {result.horizon for result in results}
    if first.kind in ("maintained", "process") and first.horizon and len(horizons) == 1:
        facts.append(f"until {written_time(first.horizon, first)}")
    if first.seed is not None:
        facts.append(f"seed {first.seed}")
    facts += interval_texts(results)
    return list(filter(None, facts))


def _headlines(result: Result, rows: Rows) -> tuple[list[Headline], int]:
    """The figures that no table shows, and how many of them there was no room for."""
    chosen = [row for name in rows if not is_tabulated(name, result) for row in rows[name]]
    chosen = [row for row in chosen if not is_inapplicable(row)]
    if is_plain_number(result):
        chosen = [row for row in chosen if row.measure not in (measures.SD, measures.QUANTILE)]
    if measures.MTTF in rows:
        chosen.sort(
            key=lambda row: (row.measure == measures.CUT_SET_COUNT, row.measure == measures.SD)
        )
    if result.kind == "maintained":
        chosen.sort(key=lambda row: row.measure in (measures.RELIABILITY, measures.UNRELIABILITY))
    if result.phase_ends:
        end = max(result.phase_ends)
        chosen[:0] = [row for row in rows[measures.RELIABILITY] if row.at == end]
    kept = chosen[: room_for(len(chosen), _MOST_HEADLINES)]
    return [one for row in kept for one in _headlines_of(row, result)], len(chosen) - len(kept)


def _headlines_of(row: Estimate, result: Result) -> Iterable[Headline]:
    cell = yearly_cell(row, result)
    unit = unit_of(row.measure, result) if math.isfinite(row.value) else ""
    yield Headline(yearly_label(row, result), cell.text, unit, cell.detail)
    is_longer = result.horizon != result.as_written.year
    if row.measure == measures.COST and per_year(row.measure, result) and is_longer:
        total, period = (
            cell_in(for_planning(row, result), result),
            written_time(result.horizon or 0.0, result),
        )
        yield Headline(f"cost in {period}", total.text, "", total.detail)


def _sparkline(result: Result) -> Sparkline | None:
    names: tuple[str, ...] = (
        (measures.COUNT,)
        if result.kind == "process"
        else (measures.AVAILABILITY, measures.RELIABILITY)
    )
    if result.kind == "maintained":
        # The curve of a plant or of a loop would draw the eye from its own figures.
        is_plain = measures.MEAN_AVAILABILITY in result
        is_plain &= measures.PRODUCTION_AVAILABILITY not in result
        names = (measures.AVAILABILITY,) * is_plain
    for name in names:
        if name in result.curves and not (
            name == measures.AVAILABILITY
            and (is_noise(result.curves[name]) or _is_level(result.curves[name]))
        ):
            return _in_written_units(name, result)
    return None


def _in_written_units(name: str, result: Result) -> Sparkline:
    curve, unit = result.curves[name], result.as_written.times.of_axis
    if unit:
        curve = replace(curve, x=curve.x / unit.size)
    axis = with_unit("time", unit.name if unit else result.unit)
    return Sparkline(measure_of(name).label, axis, curve, name == measures.AVAILABILITY)


def _is_level(curve: Curve) -> bool:
    """Whether a curve has settled by its second point, so that its slope shows only the grid."""
    return bool(len(curve.y) > 2 and np.ptp(curve.y[1:]) <= 0.02 * np.ptp(curve.y))


def _listings(results: Sequence[Result]) -> Iterable[Listing]:
    first = results[0]
    if first.chart is None:
        yield input_listing(results)
    fitted = [(fit.fitted,) for fit in first.fits]
    for title, lines in first.sections.items():
        if lines in fitted:
            continue  # The table of the fit has it as its title.
        if first.fits and list(first.sections) == ["generators"]:
            continue  # Who explains a fit alone is not asking how it would be drawn.
        kept = _at_most(list(lines), room(_MOST_EXPLAINED))
        yield Listing(title[:1].upper() + title[1:], [("", line) for line in kept])


def _at_most(lines: list[str], most: int) -> list[str]:
    if len(lines) <= most + 1:
        return lines
    return [*lines[:most], f"{len(lines) - most:,} more lines not shown"]


def _noise_notes(result: Result) -> Iterable[str]:
    sources = result.chart.sources if result.chart and result.chart.kind == "availability" else ()
    curves = (one.curves.get(measures.AVAILABILITY) for one in sources if one.runs)
    if any(map(is_noise, filter(None, curves))):
        yield "the dips of the simulated curve are no larger than its band, and may be only noise"


def _gain_notes(results: Sequence[Result]) -> Iterable[str]:
    first = results[0]
    if first.design and (gained := _gained(first, "plain runs")):
        yield f"{first.design}: {gained}"
    difference = next((result for result in results if result.baseline is not None), None)
    if difference and (gained := _gained(difference, "independent runs")):
        yield f"common random numbers: the difference in {gained}"


def _gained(result: Result, otherwise: str) -> str:
    """A sentence on the variance reduction achieved for the primary measure."""
    rows = [row for row in result.estimates if row.gain]
    if "rare" in result.design:
        rows.sort(key=lambda row: row.measure != measures.UNRELIABILITY)
    if not rows or not rows[0].gain:
        return ""
    label, gain = label_of(rows[0], result), rows[0].gain
    if math.isinf(gain):
        return f"{label} has no sampling error left"
    if gain < 1.05:
        return f"{label} is no more precise than from {otherwise} (gain {rounding.plain(gain, 2)})"
    return f"{label} is as precise as from {rounding.plain(gain, 2)} times as many {otherwise}"
