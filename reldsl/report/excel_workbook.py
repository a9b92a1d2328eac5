"""A report as an Excel workbook, through XlsxWriter."""

from __future__ import annotations

import io
import math
import re
from collections.abc import Iterable, Sequence
from itertools import compress
from typing import Any

from reldsl.diagnostics import error, printable
from reldsl.report import export
from reldsl.report.document import Document
from reldsl.report.layout_model import Card, Cell, Table
from reldsl.results import Result

_MOST_ROWS, _MOST_CHARACTERS = 1_048_576, 32_767
_FIGURE = re.compile(r"([+-]?\d[\d,]*(?:\.(\d+))?(e-?\d+)?)(%?)")
_BOUNDS = re.compile(r"(?:at least )?(\S+)(?: to |; at most )(\S+)")


def require_xlsxwriter() -> Any:
    """The module `xlsxwriter`, or an error that says how to get it."""
    try:
        import xlsxwriter  # type: ignore[import-untyped]
    except ImportError:
        hint = "run `pip install XlsxWriter`, or install reldsl with its `xlsx` extra"
        raise error("missing-package", "a workbook needs XlsxWriter", hint) from None
    return xlsxwriter


def workbook(document: Document, results: Sequence[Result], unit: str | None) -> bytes:
    """The sheets: about the run, one for each card, every row in full, the inputs, the script."""
    output = io.BytesIO()
    with require_xlsxwriter().Workbook(output, {"in_memory": True}) as book:
        book.set_properties({"title": printable(document.title)})
        _about(_Sheet(book, "About"), document)
        for number, card in enumerate(document.cards, 1):
            _card(_Sheet(book, f"{number} {card.facts[0]} {card.title}"), card)
        _rows(_Sheet(book, "All rows"), results, unit)
        if document.inputs:
            sheet = _Sheet(book, "Inputs")
            for table in document.inputs:
                sheet.table(table)
        if document.script.strip():
            sheet = _Sheet(book, "Script")
            for line in document.script.rstrip().expandtabs(4).split("\n"):
                sheet.line(line, font_name="Consolas")
    return output.getvalue()


class _Sheet:
    """A worksheet that is written from the top down. Text is never taken for a formula or link."""

    def __init__(self, book: Any, name: str) -> None:
        self._book, self.row = book, 0
        self._formats: dict[object, Any] = {}
        self._widths: dict[int, int] = {}
        self.sheet = book.add_worksheet(" ".join(re.findall(r"\w+", name))[:31].strip())
        self.sheet.set_landscape()
        self.sheet.fit_to_pages(1, 0)

    def put(self, column: int, value: export.Field, widen: bool = True, **look: object) -> None:
        if self.row >= _MOST_ROWS:
            message = f"a sheet of the workbook would have over {_MOST_ROWS:,} rows"
            raise error("limit", message, "use `--csv`, or ask for fewer figures")
        key = tuple(look.items())
        if key not in self._formats:
            self._formats[key] = self._book.add_format(look) if look else None
        style = self._formats[key]
        if isinstance(value, bool):
            self.sheet.write_boolean(self.row, column, value, style)
        # Excel keeps 15 digits, and a seed needs all of its own.
        elif isinstance(value, float | int) and _fits_a_cell(value):
            self.sheet.write_number(self.row, column, value, style)
        elif value not in (None, ""):
            text = "\n".join(map(printable, str(value).split("\n")))
            self.sheet.write_string(self.row, column, text[:_MOST_CHARACTERS], style)
        width = min(len(str(value or "")), 66 if isinstance(value, str) else 12) + 3
        if widen and width > self._widths.get(column, 9):
            self._widths[column] = width
            self.sheet.set_column(column, column, width)

    def line(self, text: str, **look: object) -> None:
        """A line of text that may run on over the empty cells beside it."""
        self.put(0, text, widen=False, **look)
        self.row += 1

    def cells(self, values: Iterable[export.Field], **look: Any) -> None:
        for column, value in enumerate(values):
            self.put(column, value, **look)
        self.row += 1

    def figure(self, column: int, text: str) -> None:
        """A rounded figure, as a number with just the digits of its text."""
        if not (match := _FIGURE.fullmatch(text)):
            self.put(column, text, align="right")
            return
        number, decimals, exponent, percent = match.groups()
        digits = "0" + ("." + "0" * len(decimals) if decimals else "")
        shape = f"{digits}E+00" if exponent else f"#,##{digits}"
        value = float(number.replace(",", "")) / (100 if percent else 1)
        self.put(column, value, num_format=shape + percent)

    def table(self, table: Table) -> None:
        """A table, with further columns for the intervals and marks of each that has some."""
        if table.title:
            self.line(table.title, bold=True)
        # Bounds are numbers in columns of their own, so that they can be charted.
        columns = list(zip(*table.rows, strict=True))
        has_bounds = [any(map(_bounds, column)) for column in columns]
        has_more = [any(map(_beside, column)) for column in columns]
        widths = [1 + 2 * a + b for a, b in zip(has_bounds, has_more, strict=True)]
        starts = [sum(widths[:index]) for index in range(len(widths))]
        for start in compress(starts, has_bounds):
            for column, text in enumerate(("low", "high"), start + 1):
                self.put(column, text, italic=True, bottom=1, align="right")
        for index, (start, text) in enumerate(zip(starts, table.header, strict=False)):
            side = "left" if index < table.keys else "right"
            self.put(start, text.replace("\n", " "), italic=True, bottom=1, align=side)
        self.row += bool(table.header) or any(has_bounds)
        for cells in table.rows:
            for index, (start, cell) in enumerate(zip(starts, cells, strict=True)):
                if index < table.keys or cell.is_name:
                    self.put(start, cell.text)
                else:
                    self.figure(start, cell.text)
                for column, end in enumerate(_bounds(cell), start + 1):
                    self.figure(column, end)
                if has_more[index]:
                    self.put(
                        start + widths[index] - 1, _beside(cell), font_color="#666666", indent=1
                    )
            self.row += 1
        if table.footnote:
            self.line(table.footnote, font_color="#666666")
        self.row += 1


def _fits_a_cell(number: float) -> bool:
    return abs(number) < 10**15 if isinstance(number, int) else math.isfinite(number)


def _beside(cell: Cell) -> str:
    return f"{'' if _bounds(cell) else cell.detail} {cell.mark}".strip()


def _bounds(cell: Cell) -> tuple[str, ...]:
    match = _BOUNDS.fullmatch(cell.detail)
    return match.groups() if match else ()


def _about(sheet: _Sheet, document: Document) -> None:
    sheet.line(document.title, bold=True, font_size=15)
    sheet.line(document.summary)
    for fact in document.facts:
        sheet.cells(fact)
    sheet.row += 1
    for card in document.cards:
        for text in filter(None, [card.alert, card.verdict]):
            sheet.line(f"{card.title}: {text}", bold=True)
    for one in document.diagnostics:
        place = f" in line {one.line}" if one.line else ""
        sheet.line(f"{one.severity.capitalize()}{place}: {one.message}", bold=True)
        sheet.line(one.hint or "")


def _card(sheet: _Sheet, card: Card) -> None:
    sheet.line(card.title, bold=True, font_size=13)
    sheet.line(" · ".join(card.facts), font_color="#666666")
    for text in filter(None, [card.alert, card.verdict]):
        sheet.line(text, bold=True)
    sheet.row += 1
    figures = [
        [
            Cell(f"{one.label} ({one.unit})" if one.unit else one.label),
            Cell(one.value, one.interval),
        ]
        for one in card.headlines
    ]
    for table in (*card.decisions, Table("", (), figures), *card.tables):
        if table.rows:
            sheet.table(table)
    for listing in card.listings:
        sheet.line(listing.title, bold=True)
        for name, text in listing.lines:
            sheet.line(f"{name}: {text}" if name else text)
        sheet.row += 1
    for note in card.notes:
        sheet.line(note, font_color="#666666")
    if card.chart:
        from reldsl.report.plots import figures as plots

        picture = io.BytesIO(plots.png(plots.draw(card.chart, card.unit)))
        place = {"image_data": picture, "description": f"{card.chart.kind} plot"}
        sheet.sheet.insert_image(sheet.row + 1, 0, "plot.png", place)


def _rows(sheet: _Sheet, results: Sequence[Result], unit: str | None) -> None:
    names = export.columns(results)
    sheet.cells(names, bold=True)
    for record in export.records(results, unit):
        sheet.cells(record)
    sheet.sheet.freeze_panes(1, 0)
    sheet.sheet.autofilter(0, 0, sheet.row - 1, len(names) - 1)
