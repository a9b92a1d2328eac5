"""The sheets of an OpenDocument workbook, read after making sure that they fit in memory."""

from __future__ import annotations

import io
import re
import zipfile
from dataclasses import dataclass, field
from itertools import product
from typing import TYPE_CHECKING
from xml.parsers import expat

from reldsl import cancellation
from reldsl.data.table import UNCALCULATED, Percentage, is_filled
from reldsl.data.table_finder import enforce_size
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

_CELLS = ("table:table-cell", "table:covered-table-cell")
_VALUES = {f"office:{kind}value" for kind in ("", "string-", "date-", "time-", "boolean-")}
_SPREADSHEET = re.compile(rb"generator>[^<]*(?:Office|Gnumeric|Calligra)", re.IGNORECASE)


def sheets(parts: dict[str, bytes], origin: str) -> list[Sheet]:
    """The worksheets in the unpacked `parts` of an ods file."""
    scan = _Scan(origin)
    scan.read(parts["content.xml"])
    calculated = bool(_SPREADSHEET.search(parts.get("meta.xml", b"")))
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr("content.xml", parts["content.xml"])
    packed.seek(0)

    def contents(sheet: CalamineSheet) -> Contents:
        records, found = records_of(sheet), scan.sheets.get(sheet.name, _Findings())
        for area, value in found.percentages:
            _write(records, area, value)
        zeros = [area for area in found.zeros if area.column not in found.believed]
        for area, text in found.errors + [(area, UNCALCULATED) for area in zeros if not calculated]:
            _write(records, area, text)
        return Contents(records, [_mended(area, records) for area in found.merged])

    return calamine_sheets(packed, contents)


def _mended(merged: Area, records: list[list[object]]) -> Area:
    """Correct a merged area that pandas wrote.

    pandas merges an index with a width of 0, and a height that runs on into the next group.
    """
    if merged.width:
        return merged
    top, column = merged.row, merged.column
    end = min(top + merged.height, len(records))
    own = (row for row in range(top + 1, end) if any(map(is_filled, records[row][column:][:1])))
    return Area(top, column, next(own, end) - top, 1)


def _write(records: list[list[object]], area: Area, value: object) -> None:
    top, left, height, width = area
    records += [[] for _ in range(top + height - len(records))]
    for row, column in product(range(top, top + height), range(left, left + width)):
        records[row] += [""] * (column + 1 - len(records[row]))
        records[row][column] = value


@dataclass
class _Findings:
    """What calamine does not tell of a sheet. It reads an error such as `#N/A` as empty."""

    merged: list[Area] = field(default_factory=list)
    errors: list[tuple[Area, str]] = field(default_factory=list)
    percentages: list[tuple[Area, Percentage]] = field(default_factory=list)
    zeros: list[Area] = field(default_factory=list)
    """Formulas stored as 0 or nothing, which is what a program that cannot calculate writes."""
    believed: set[int] = field(default_factory=set)
    """Columns in which some formula has another value."""
    height: int = 0
    width: int = 0


class _Scan:
    """One pass over the XML, which measures what its repeat counts unfold to.

    Calamine unfolds all sheets on opening, and ends the process if memory runs out.
    """

    def __init__(self, origin: str) -> None:
        self.origin = origin
        self.sheets: dict[str, _Findings] = {}
        self.found = _Findings()
        self.row = self.column = self.earlier_cells = self.characters = 0
        self.repeats = 1
        self.area = Area(0, 0, 0, 0)
        self.cell: dict[str, str] | None = None
        self.text: list[str] = []

    def read(self, xml: bytes) -> None:
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = self.text.append
        parser.StartDoctypeDeclHandler = self._refuse
        try:
            parser.Parse(xml, True)
        except LookupError:
            self._refuse()

    def _refuse(self, *_: object) -> None:
        raise damaged(self.origin)

    def _count(self, attributes: dict[str, str], name: str) -> int:
        if (count := int(attributes.get(name, 1))) < 0:
            self._refuse()
        return count

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag in _CELLS:
            if self.cell is not None:
                self._refuse()
            width = self._count(attributes, "table:number-columns-repeated")
            self.area, self.cell = Area(self.row, self.column, self.repeats, width), attributes
            self.column += width
            self.text.clear()
        elif tag == "table:table-row":
            cancellation.checkpoint()
            self.column, self.repeats = 0, self._count(attributes, "table:number-rows-repeated")
        elif tag == "table:table":
            self.earlier_cells += self.found.height * self.found.width
            self.row, self.found = 0, _Findings()
            self.sheets[attributes.get("table:name", "")] = self.found
        elif tag == "text:s":
            self._add_characters(self._count(attributes, "text:c"))

    def _end(self, tag: str) -> None:
        if tag == "table:table-row":
            self.row += self.repeats
        elif tag in _CELLS and self.cell is not None:
            cell, self.cell = self.cell, None
            if "office:value-type" in cell or "table:formula" in cell or _VALUES & cell.keys():
                self._measure(cell)
                self._note(cell)

    def _measure(self, cell: dict[str, str]) -> None:
        found = self.found
        found.height = max(found.height, self.row + self.repeats)
        found.width = max(found.width, self.column)
        enforce_size(self.earlier_cells + found.height * found.width, self.origin)
        self._add_characters(sum(map(len, self.text)) + len(cell.get("office:string-value", "")))

    def _add_characters(self, count: int) -> None:
        self.characters += count * max(self.area.height * self.area.width, 1)
        enforce_unpacked(self.characters, self.origin)

    def _note(self, cell: dict[str, str]) -> None:
        found, area = self.found, self.area
        height = self._count(cell, "table:number-rows-spanned")
        width = self._count(cell, "table:number-columns-spanned")
        if max(height, width) > 1:
            found.merged.append(area._replace(height=height, width=width))
        if cell.get("office:value-type") == "percentage" and "office:value" in cell:
            found.percentages.append((area, Percentage(cell["office:value"])))
        if cell.get("calcext:value-type") == "error":
            found.errors.append((area, "".join(self.text).strip() or "#N/A"))
        elif "table:formula" not in cell:
            return
        elif cell.get("office:value") in ("0", "0.0"):
            found.zeros.append(area)
        elif self.text or _VALUES & cell.keys():
            found.believed.add(area.column)
        else:
            found.zeros.append(area)
