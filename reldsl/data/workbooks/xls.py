"""The sheets of an xls workbook, as Excel saved them until 2003.

Calamine can end the process on a damaged xls file, so xlrd reads these. The format itself keeps a
sheet to 65,536 rows of 256 cells.
"""

from __future__ import annotations

import io
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from reldsl import cancellation
from reldsl.data.table import UNCALCULATED, Percentage
from reldsl.data.table_finder import enforce_size
from reldsl.data.workbooks.sheets import (
    Area,
    Contents,
    Sheet,
    damaged,
    enforce_unpacked,
    is_percent_format,
)
from reldsl.diagnostics import ReldslError

_XLWT_AUTHOR = b"\x5c\x00\x70\x00None "
"""The record that names the author, as xlwt writes it."""


def sheets(raw: bytes, origin: str) -> list[Sheet]:
    """The worksheets in the bytes of an xls file."""
    import olefile
    import xlrd

    # Unlike xlrd, olefile does not follow a damaged chain of sectors for ever.
    with _reporting_damage(origin), olefile.OleFileIO(io.BytesIO(raw)) as container:
        name = "Workbook" if container.exists("Workbook") else "Book"
        if max(container.get_size(name), container.root.size) > len(raw):
            raise damaged(origin)
        stream = container.openstream(name).read()
        book = xlrd.open_workbook(
            file_contents=stream,
            logfile=io.StringIO(),
            formatting_info=True,
            on_demand=True,
            ragged_rows=True,
        )
    # xlwt, with which scripts write xls files, stores empty text as the result of every formula.
    empty = UNCALCULATED if _XLWT_AUTHOR in stream[:200] else ""
    # xlrd has no public way to tell that a sheet is hidden without loading it.
    return [
        Sheet(
            name, not book._sheet_visibility[index], partial(_contents, book, index, origin, empty)
        )
        for index, name in enumerate(book.sheet_names())
    ]


@contextmanager
def _reporting_damage(origin: str) -> Iterator[None]:
    """Report any exception as a damaged file, since bad bytes may cause any kind."""
    try:
        yield
    except ReldslError:
        raise
    except Exception:
        raise damaged(origin) from None


def _contents(book: Any, index: int, origin: str, empty: str) -> Contents:
    with _reporting_damage(origin):
        sheet = book.sheet_by_index(index)
        book.unload_sheet(index)
    enforce_size(sum(map(sheet.row_len, range(sheet.nrows))), origin)
    records = []
    formats = {
        key for key, one in book.format_map.items() if is_percent_format(one.format_str or "")
    }
    percent_styles = {n for n, style in enumerate(book.xf_list) if style.format_key in formats}
    for row in range(sheet.nrows):
        cancellation.checkpoint()
        cells = zip(sheet.row_types(row), sheet.row_values(row), strict=True)
        record = [_value(kind, value, book, empty) for kind, value in cells]
        for column, cell in enumerate(record if percent_styles else ()):
            if isinstance(cell, float) and sheet.cell_xf_index(row, column) in percent_styles:
                record[column] = Percentage(cell)
        records.append(record)
    text = sum(len(cell) for record in records for cell in record if isinstance(cell, str))
    enforce_unpacked(text, origin)
    width = max(map(len, records), default=0)
    enforce_size(width * len(records), origin)
    for record in records:
        record += [""] * (width - len(record))
    merged = [
        Area(top, left, bottom - top, right - left)
        for top, bottom, left, right in sheet.merged_cells
    ]
    return Contents(records, merged)


def _value(kind: int, value: Any, book: Any, empty_text: str) -> object:
    import xlrd

    if kind == xlrd.XL_CELL_DATE:
        try:
            return xlrd.xldate_as_datetime(value, book.datemode)
        except (OverflowError, ValueError):
            return "a date that is out of range"
    if kind == xlrd.XL_CELL_BOOLEAN:
        return bool(value)
    if kind == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code.get(value, "#N/A")
    return empty_text if kind == xlrd.XL_CELL_TEXT and not value else value
