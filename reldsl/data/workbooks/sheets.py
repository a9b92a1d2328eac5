"""What the readers of all workbook formats share: sheets, and the unpacking of archives."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from reldsl import limits
from reldsl.diagnostics import ReldslError, error

if TYPE_CHECKING:
    from python_calamine import CalamineSheet

_LITERAL_IN_FORMAT = re.compile(r'"[^"]*"|\[[^\[\]]*\]|[\\_*].')


class Area(NamedTuple):
    """A rectangle of cells, counted from 0 at A1."""

    row: int
    column: int
    height: int
    width: int


@dataclass(frozen=True)
class Contents:
    """The rows of a sheet from A1 on, and its merged cells. An empty cell is ""."""

    records: list[list[object]]
    merged: Sequence[Area]


@dataclass(frozen=True)
class Sheet:
    """A worksheet whose cells are read only when `contents` is called."""

    name: str
    visible: bool
    contents: Callable[[], Contents]


def calamine_sheets(
    packed: io.BytesIO, contents: Callable[[CalamineSheet], Contents]
) -> list[Sheet]:
    """The worksheets of an archive whose size has been checked."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    workbook = CalamineWorkbook.from_filelike(packed)

    def sheet(name: str, visible: bool) -> Sheet:
        return Sheet(name, visible, lambda: contents(workbook.get_sheet_by_name(name)))

    return [
        sheet(one.name, one.visible == SheetVisibleEnum.Visible)
        for one in workbook.sheets_metadata
        if one.typ == SheetTypeEnum.WorkSheet
    ]


def records_of(sheet: CalamineSheet) -> list[list[object]]:
    """The rows from A1 on."""
    return sheet.to_python(skip_empty_area=False) if sheet.height else []  # type: ignore[return-value]


def is_percent_format(code: str) -> bool:
    """Whether a number format shows 0.5 as 50%. A quoted sign, as in `0"%"`, is only text."""
    return "%" in _LITERAL_IN_FORMAT.sub("", code).partition(";")[0]


def damaged(origin: str) -> ReldslError:
    """The refusal of a file that starts like a workbook but cannot be read as one."""
    return error(
        "bad-workbook",
        f"{origin} is damaged, has a password, or is not an xlsx, ods or xls workbook",
        "open it in a spreadsheet, and save it as xlsx or CSV, without a password",
    )


def unpacked(raw: bytes, origin: str) -> Iterator[tuple[str, bytes]]:
    """The names and bytes of the XML parts of an archive."""
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        parts = [
            part for part in archive.infolist() if part.filename.lower().endswith((".xml", ".rels"))
        ]
        enforce_unpacked(sum(part.file_size for part in parts), origin)
        for part in parts:
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise damaged(origin)
            with archive.open(part) as file:
                yield part.filename, file.read(part.file_size)


def enforce_unpacked(size: int, origin: str) -> None:
    """Refuse a workbook that takes too many bytes once it is unpacked."""
    hint = "save only the sheet and columns in use, or save them as CSV"
    limits.enforce(size, limits.DATA_FILE_BYTES, f"unpacked bytes in {origin}", hint)
