"""A whole report to hand over, as data. The HTML page and the workbook are made from it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import dropwhile, takewhile
from typing import NamedTuple

from reldsl.compiler.provenance import DataFile, Provenance
from reldsl.diagnostics import Diagnostic, listed
from reldsl.report.cards import cards_of
from reldsl.report.input_listing import INPUTS
from reldsl.report.layout_model import Card, Cell, Table, shortened, whole_tables
from reldsl.results import Result
from reldsl.version import __version__

_LONGEST_TITLE = 200


class Document(NamedTuple):
    """A report with all that a reader needs to check it or to run it again."""

    title: str
    summary: str
    facts: Sequence[tuple[str, str]]
    diagnostics: Sequence[Diagnostic]
    cards: Sequence[Card]
    inputs: Sequence[Table]
    script: str


def document_of(
    results: Sequence[Result],
    diagnostics: Sequence[Diagnostic],
    unit: str | None,
    origin: Provenance | None,
) -> Document:
    """Lay out the results with no table cut short, and add what they rest on."""
    with whole_tables():
        cards = cards_of(results)
    title, summary = title_and_summary(origin.script if origin else "")
    names = listed(list(dict.fromkeys(card.title for card in cards)), most=3)
    inputs = [table for table in _input_tables(origin) if table.rows] if origin else []
    if inputs:
        cards = [_without_inputs(card) for card in cards]
    return Document(
        shortened(title or (f"Analysis of {names}" if names else "reldsl"), _LONGEST_TITLE),
        summary,
        [fact for fact in _facts(results, unit, origin) if fact[1]],
        diagnostics,
        cards,
        inputs,
        origin.script if origin else "",
    )


def title_and_summary(script: str) -> tuple[str, str]:
    """The first line of the comment that opens a script, and the rest of that comment."""
    lines = (line.strip() for line in script.splitlines())
    start = dropwhile(lambda line: not line or line.startswith(("#!", "unit ")), lines)
    comment = (line.strip("#=*- ") for line in takewhile(lambda line: line[:1] == "#", start))
    title, *rest = [line for line in comment if line and not line.startswith("expect ")] or [""]
    while rest and rest[0][0].islower() and title[-1] not in ".?!":
        title += f" {rest.pop(0)}"
    return title.removesuffix("."), " ".join(rest)


def _without_inputs(card: Card) -> Card:
    """The inputs stand once, as they were entered. Only `explain` shows how they were read."""
    return card._replace(listings=[one for one in card.listings if one.title != INPUTS])


def _facts(
    results: Sequence[Result], unit: str | None, origin: Provenance | None
) -> Iterator[tuple[str, str]]:
    if origin:
        yield "Date", origin.ended.strftime("%Y-%m-%d %H:%M %z")
        yield "Script", "" if origin.name.startswith("<") else origin.name
        yield "Given values", "; ".join(f"{name} = {text}" for name, text in origin.given.items())
    yield "Version", f"reldsl {__version__}"
    sources = [*results, *(one for r in results if r.chart for one in r.chart.sources)]
    seeds = dict.fromkeys(str(one.seed) for one in sources if one.seed is not None)
    yield "Seeds" if len(seeds) > 1 else "Seed", ", ".join(seeds)
    yield "Unit of the model", unit or ""


def _input_tables(origin: Provenance) -> Iterator[Table]:
    entered = [[Cell(one.names), Cell(one.text), Cell(one.place)] for one in origin.inputs]
    yield Table("As entered", ("name", "value", "where"), entered, keys=3)
    files = [
        [Cell(one.name), Cell(one.sha256), Cell(f"{one.size:,}"), Cell(_count(one.rows))]
        for one in origin.files
    ]
    yield Table("Files read", ("file", "SHA-256", "bytes", "rows"), files, keys=2)
    yield from map(_data_table, origin.files)


def _count(rows: int | None) -> str:
    return "" if rows is None else f"{rows:,}"


def _data_table(file: DataFile) -> Table:
    header = [name for name, _ in file.columns]
    lines = zip(*(cells for _, cells in file.columns), strict=True)
    body = [[Cell(text) for text in line] for line in lines]
    return Table(file.name, header, body, len(header), "the columns that the script names")
