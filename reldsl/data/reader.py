"""From a file's bytes to a table. The content decides the format, whatever the file is called."""

from __future__ import annotations

from reldsl.data import delimited, workbook
from reldsl.data.table import Table
from reldsl.data.table_finder import ReadOptions, find_table
from reldsl.diagnostics import ReldslError, error

_OTHER_FORMATS = {
    b"\x1f\x8b": "compressed with gzip",
    b"%PDF-": "a PDF document",
    b"PAR1\x15": "a Parquet file",
    b"<?xml": "an XML document",
    b"<!DOCTYPE": "a web page",
    b"<html": "a web page",
}


def read_table(raw: bytes, origin: str, options: ReadOptions) -> Table:
    """Read the table in a text file or workbook. `origin` names the file in messages."""
    for signature, what in _OTHER_FORMATS.items():
        if raw.startswith(signature):
            raise error("unknown-format", f"{origin} is {what}", "save it as plain CSV or xlsx")
    if raw.startswith(workbook.SIGNATURES):
        _refuse_options(options, ("separator", "encoding"), f"{origin} is a workbook")
        return find_table(workbook.read_sheet(raw, origin, options.sheet), options)
    _refuse_options(options, ("sheet",), f"{origin} is a text file")
    text = _decoded(raw, origin, options.encoding)
    return find_table(delimited.split(text, origin, options.separator), options)


def _refuse_options(options: ReadOptions, names: tuple[str, ...], reason: str) -> None:
    for name in names:
        if getattr(options, name) is not None:
            raise error("unused-option", f"{reason}, so it has no `{name}`", f"remove `{name} =`")


def _decoded(raw: bytes, origin: str, encoding: str | None) -> str:
    from reldsl.decoding import decode

    try:
        return decode(raw, encoding)
    except ReldslError as caught:
        cause = caught.diagnostics[0]
        raise error(cause.code, f"cannot read {origin}: {cause.message}", cause.hint) from None
