"""The sheets of an xlsx workbook, read after making sure that they fit in memory."""

from __future__ import annotations

import io
import re
import zipfile
from functools import partial
from typing import TYPE_CHECKING

from reldsl import cancellation
from reldsl.data.table import UNCALCULATED
from reldsl.data.table_finder import enforce_size
from reldsl.data.workbooks import xlsx_percentages
from reldsl.data.workbooks.sheets import (
    Area,
    Contents,
    Sheet,
    calamine_sheets,
    damaged,
    enforce_unpacked,
    records_of,
)

if TYPE_CHECKING:
    from python_calamine import CalamineSheet

_TAG = rb"<(?:\w{1,20}:)?"
_FILLED_CELL = re.compile(
    _TAG + rb"""c(?:\s[^<>]*?\br\s*=\s*["']([A-Za-z]{1,9})(\d{1,12})["'])?(?:\s[^<>]*)?(?<!/)>"""
)
_ANY_CELL = re.compile(_TAG + rb"c[\s/>]")
_ROW = re.compile(_TAG + rb"""row\b(?:[^<>]*?\br\s*=\s*["'](\d{1,12}))?""")
_SHARED_STRING = re.compile(_TAG + rb"si[\s/>]")
_SHARED_USE = re.compile(rb"""t\s*=\s*["']s["'][^<>]*>\s*<[^<>]*>\s*(\d{1,12})""")
_CLAIMED_SIZE = re.compile(rb"""\s(?:uniqueCount|count)\s*=\s*["'][^"'<>]*["']""")
_CALCULATE_ON_OPENING = re.compile(rb"""(?:fullCalcOnLoad|forceFullCalc)\s*=\s*["'](?:1|true)""")
_FORMULA_CELL = re.compile(
    rb"<(?P<prefix>(?:\w{1,20}:)?)c(?P<attributes>\s[^<>]*)?(?<!/)>\s*"
    rb"<(?P=prefix)f\b[^<>]*(?:/>|(?<!/)>[^<]*</(?P=prefix)f>)\s*"
    rb"(?P<stored><(?P=prefix)v\s*/>|<(?P=prefix)v>(?P<value>[^<]*)</(?P=prefix)v>)?\s*"
    rb"</(?P=prefix)c>"
)
_ADDRESS = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]+)\d+["']""")
_TEXT_RESULT = re.compile(rb"""\st\s*=\s*["']str["']""")
_PLACEHOLDERS = (None, b"", b"0", b"0.0")


def sheets(parts: dict[str, bytes], origin: str) -> list[Sheet]:
    """The worksheets in the unpacked `parts` of an xlsx file."""
    percent_styles = xlsx_percentages.styles_in(parts)
    packed = _repacked(parts, origin, percent_styles)
    return calamine_sheets(packed, partial(_contents, has_percentages=bool(percent_styles)))


def _contents(sheet: CalamineSheet, has_percentages: bool) -> Contents:
    merged = [
        Area(top, left, bottom - top + 1, right - left + 1)
        for (top, left), (bottom, right) in sheet.merged_cell_ranges or ()
    ]
    records = records_of(sheet)
    return Contents(xlsx_percentages.restored(records) if has_percentages else records, merged)


def _repacked(parts: dict[str, bytes], origin: str, percent_styles: set[int]) -> io.BytesIO:
    """The workbook's XML, measured and uncompressed, so that calamine sees only what was checked.

    Calamine allocates a sheet's whole rectangle at once, and ends the process if that fails.
    """
    book = next((xml for name, xml in parts.items() if name.lower().endswith("workbook.xml")), None)
    if book is None:
        raise damaged(origin)
    calculated = b"calcPr" in book and not _CALCULATE_ON_OPENING.search(book)
    strings = b"".join(xml for name, xml in parts.items() if "sharedstrings" in name.lower())
    string_sizes = [len(item) for item in _SHARED_STRING.split(strings)[1:]]
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, xml in parts.items():
            cancellation.checkpoint()
            if b"sheetData" in xml:
                enforce_size(_rectangle(xml), origin)
                enforce_unpacked(_shared_text(xml, string_sizes), origin)
                cells = _with_errors_as_text(xml, calculated)
                archive.writestr(name, xlsx_percentages.marked(cells, percent_styles))
            else:
                archive.writestr(name, _CLAIMED_SIZE.sub(b"", xml))
    packed.seek(0)
    return packed


def _rectangle(xml: bytes) -> int:
    """A bound on the cells from A1 to the last filled row and column."""
    letters, height, unplaced = set(), 0, False
    for count, cell in enumerate(_FILLED_CELL.finditer(xml)):
        if cell[1]:
            letters.add(cell[1])
            height = max(height, int(cell[2]))
        else:
            unplaced = True
        if count % 100_000 == 0:
            cancellation.checkpoint()
    width = max(map(_column_number, letters), default=0)
    if unplaced:
        # A cell or row that does not state its place follows the one before.
        pieces = _ROW.split(xml)
        width += max(len(_ANY_CELL.findall(row)) for row in pieces[::2])
        stated = [int(number) for number in pieces[1::2] if number]
        height = max([height, *stated]) + len(pieces) // 2 - len(stated)
    return width * height


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(letters.upper()[::-1]))


def _shared_text(xml: bytes, sizes: list[int]) -> int:
    """The bytes of text in a sheet once each cell has its own copy of a shared string."""
    uses = (int(use[1]) for use in _SHARED_USE.finditer(xml))
    return sum(sizes[index] for index in uses if index < len(sizes))


def _with_errors_as_text(xml: bytes, calculated: bool) -> bytes:
    """Rewrite `#N/A` and uncalculated formulas as text, since calamine reads them as empty.

    A program that cannot calculate stores 0 or nothing, and asks the spreadsheet to calculate on
    opening. In such a file, a column's formulas are believed only if one has another value.
    """
    xml = xml.replace(b' t="e"', b' t="str"')
    if b"<f" not in xml and b":f" not in xml:
        return xml
    cells = () if calculated else _FORMULA_CELL.finditer(xml)
    believed = {_letters(cell) for cell in cells if cell["value"] not in _PLACEHOLDERS}

    def marked(cell: re.Match[bytes]) -> bytes:
        attributes, prefix = cell["attributes"] or b"", cell["prefix"]
        has_value = cell["value"] or _TEXT_RESULT.search(attributes)
        if has_value and (calculated or _letters(cell) in believed):
            return cell[0]
        address = _ADDRESS.search(attributes)
        start = b'<%bc%b t="str">' % (prefix, address[0] if address else b"")
        return start + b"<%bv>%b</%bv></%bc>" % (prefix, UNCALCULATED.encode(), prefix, prefix)

    return _FORMULA_CELL.sub(marked, xml)


def _letters(cell: re.Match[bytes]) -> bytes:
    address = _ADDRESS.search(cell["attributes"] or b"")
    return address[1] if address else b""
