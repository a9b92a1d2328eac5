"""One sheet of a workbook as a grid: choosing the sheet, and filling its merged cells."""

from __future__ import annotations

import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from xml.parsers.expat import ExpatError

from reldsl import cancellation
from reldsl.data.table import is_filled, is_number, matching, shortened
from reldsl.data.table_finder import Grid, collect, enforce_size
from reldsl.data.workbooks import ods, xls, xlsx
from reldsl.data.workbooks.sheets import Contents, Sheet, damaged, unpacked
from reldsl.diagnostics import error, listed

_ARCHIVE = b"PK\x03\x04"
SIGNATURES = (_ARCHIVE, b"\xd0\xcf\x11\xe0")
"""The first bytes of xlsx and ods files, and of xls files."""
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError, ExpatError)


def read_sheet(raw: bytes, origin: str, wanted: str | int | None) -> Grid:
    """The cells of the sheet with that name or position, or else of the only one with data."""
    with _reporting_damage(origin):
        sheets = _sheets(raw, origin)
        sheet, contents = _choose(sheets, origin, wanted)
    if len(sheets) > 1:
        origin = f"{origin} (sheet `{shortened(sheet.name)}`)"
    copies = _fill_merged(contents, origin)
    return replace(collect(contents.records, origin), copies=copies)


def _sheets(raw: bytes, origin: str) -> list[Sheet]:
    if not raw.startswith(_ARCHIVE):
        return xls.sheets(raw, origin)
    parts = dict(unpacked(raw, origin))
    return (ods.sheets if "content.xml" in parts else xlsx.sheets)(parts, origin)


def _fill_merged(contents: Contents, origin: str) -> dict[int, list[int]]:
    """Copy each merged cell down, and give the numbers of the rows so filled in each column.

    A row with nothing of its own stays empty, or one tall row would count as several units.
    Only numbers are copied sideways: words that span columns are titles and labels.
    """
    records, cells = contents.records, 0
    copies: dict[int, list[int]] = {}
    if not contents.merged:
        return copies
    in_use = [any(map(is_filled, record)) for record in records]
    widest = max(map(len, records), default=0)
    for top, left, height, width in contents.merged:
        cancellation.checkpoint()
        if top >= len(records) or left >= len(records[top]):
            continue
        value = records[top][left]
        right = min(left + (width if is_number(value) else 1), widest)
        rows = range(top, min(top + height, len(records))) if is_filled(value) else range(0)
        cells += len(rows) * max(right - left, 1)
        enforce_size(cells, origin)
        for row in filter(in_use.__getitem__, rows):
            records[row] += [""] * (right - len(records[row]))
            for column in range(left, right):
                records[row][column] = value
                if row > top:
                    copies.setdefault(column, []).append(row + 1)
    return copies


@contextmanager
def _reporting_damage(origin: str) -> Iterator[None]:
    from python_calamine import CalamineError

    try:
        yield
    except BaseException as caught:
        # A panic in calamine's Rust arrives as a BaseException whose class cannot be imported.
        panic = type(caught).__name__ == "PanicException"
        if not (panic or isinstance(caught, (CalamineError, OverflowError, *_DAMAGE))):
            raise
        raise damaged(origin) from None


def _choose(sheets: list[Sheet], origin: str, wanted: str | int | None) -> tuple[Sheet, Contents]:
    names = [one.name for one in sheets]
    if not names:
        raise damaged(origin)
    if wanted is None:
        return _only_one_with_data([one for one in sheets if one.visible] or sheets, origin)
    places = matching(wanted, names) if isinstance(wanted, str) else [wanted - 1]
    if len(places) != 1 or not 0 <= places[0] < len(names):
        raise error(
            "unknown-sheet",
            f"{origin} has no sheet `{shortened(str(wanted))}`; it has {_quoted(names)}",
            "give `sheet =` one of those names, or its position counted from 1",
        )
    return sheets[places[0]], sheets[places[0]].contents()


def _only_one_with_data(sheets: list[Sheet], origin: str) -> tuple[Sheet, Contents]:
    """Empty sheets do not count, nor do notes, if another sheet has numbers."""
    with_numbers, filled = [], []
    for sheet in sheets:
        cancellation.checkpoint()
        contents = sheet.contents()
        if any(is_filled(cell) for row in contents.records for cell in row):
            filled.append(sheet)
            if len(sheets) > 1 and any(is_number(cell) for row in contents.records for cell in row):
                with_numbers.append(sheet)
        if len(with_numbers) > 1:
            break
    first, *others = with_numbers or filled or sheets[-1:]
    if others:
        raise error(
            "ambiguous-sheet",
            f"{origin} has several sheets: {_quoted([one.name for one in sheets])}",
            f'tell `read` which one, as in `sheet = "{shortened(first.name)}"`',
        )
    return first, contents if sheet is first else first.contents()


def _quoted(names: list[str]) -> str:
    return listed([f"`{shortened(name)}`" for name in names], most=20)
