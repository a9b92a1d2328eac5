"""Finds the cells of an xlsx workbook that are shown as percentages.

Calamine does not tell a cell's format. So such a cell passes through it as marked text.
"""

from __future__ import annotations

import html
import re

from reldsl.data.table import Percentage
from reldsl.data.workbooks.sheets import is_percent_format

_MARK = "\ue000percent:"
_BUILT_IN = (b"9", b"10", b"67", b"68")
_TAG = rb"<(?:\w{1,20}:)?"
_QUOTED = rb"""\s*=\s*(?:"([^"<]*)"|'([^'<]*)')"""
_FORMAT = re.compile(_TAG + rb"""numFmt\s(?:[^<>"']|"[^"<]*"|'[^'<]*')*""")
_CELL_STYLES = re.compile(rb"</?(?:\w{1,20}:)?cellXfs\b")
_STYLE = re.compile(_TAG + rb"xf\b[^<>]*")
_OTHER_FORMATS = re.compile(_TAG + rb"dxfs\b")
_NUMBER_CELL = re.compile(
    rb"(?P<start><(?P<prefix>(?:\w{1,20}:)?)c(?:\s[^<>]*)?)(?<!/)>\s*"
    rb"(?:<(?P=prefix)f\b[^<>]*(?:/>|(?<!/)>[^<]*</(?P=prefix)f>)\s*)?"
    rb"<(?P=prefix)v>\s*(?P<value>[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?)\s*</"
)
_STYLE_USED = re.compile(rb"""\ss\s*=\s*["'](\d{1,12})""")
_TYPE = re.compile(rb"""\st\s*=\s*["'](\w*)["']""")


def styles_in(parts: dict[str, bytes]) -> set[int]:
    """The numbers of the cell styles that show a percentage."""
    xml = next((xml for name, xml in parts.items() if name.lower().endswith("styles.xml")), b"")
    is_percent = dict.fromkeys(_BUILT_IN, True)
    # Conditional formats come last, and may use the same numbers again.
    for tag in _FORMAT.findall(_OTHER_FORMATS.split(xml)[0]):
        code = html.unescape(_attribute(tag, b"formatCode").decode(errors="replace"))
        is_percent[_attribute(tag, b"numFmtId")] = is_percent_format(code)
    styles = _STYLE.findall(b"".join(_CELL_STYLES.split(xml)[1:2]))
    return {n for n, tag in enumerate(styles) if is_percent.get(_attribute(tag, b"numFmtId"))}


def _attribute(tag: bytes, name: bytes) -> bytes:
    found = re.search(rb"\s" + name + _QUOTED, tag)
    return found[1] or found[2] or b"" if found else b""


def marked(sheet: bytes, styles: set[int]) -> bytes:
    """The XML of a sheet, with each number of those styles as marked text."""

    def as_text(cell: re.Match[bytes]) -> bytes:
        start, prefix = cell["start"], cell["prefix"]
        style = _STYLE_USED.search(start)
        if (int(style[1]) if style else 0) not in styles or _TYPE.findall(start) not in (
            [],
            [b"n"],
        ):
            return cell[0]
        value = _MARK.encode() + cell["value"]
        return b'%b t="str"><%bv>%b</' % (_TYPE.sub(b"", start), prefix, value)

    return _NUMBER_CELL.sub(as_text, sheet) if styles else sheet


def restored(records: list[list[object]]) -> list[list[object]]:
    """The rows, with a `Percentage` for each marked text."""

    def cell_of(cell: object) -> object:
        is_marked = isinstance(cell, str) and cell.startswith(_MARK)
        return Percentage(str(cell).removeprefix(_MARK)) if is_marked else cell

    return [list(map(cell_of, record)) for record in records]
