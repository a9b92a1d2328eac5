"""CSV and its relatives: finding the separator, and splitting text into cells."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from reldsl.data.number_formats import is_numeral
from reldsl.data.table_finder import Grid, collect, enforce_size
from reldsl.diagnostics import ReldslError, error

_SEPARATORS = ("\t", ";", "|", ",")
"""In order of precedence: a comma is the likeliest to be part of a value."""
_ONE_COLUMN = "\x1f"
_SAMPLE_CHARACTERS = 50_000
_EXCEL_DIRECTIVE = re.compile(r'"?sep=([^\w\n"])"?[,;\t]*(?=\n)', re.IGNORECASE)


def split(text: str, origin: str, separator: str | None) -> Grid:
    """Split delimited text into a grid of cells. A `separator` of None is detected."""
    text = text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")
    if directive := _EXCEL_DIRECTIVE.match(text):
        text, separator = text[directive.end() :], separator or directive[1]
    separator = separator or _likely_separator(text)
    enforce_size(text.count(separator) + text.count("\n"), origin)
    if separator == " ":
        text = "\n".join(line.strip() for line in text.replace("\t", " ").split("\n"))
    elif '" ' in text:
        text = re.sub(rf'" +(?={re.escape(separator)}|\n|\Z)', '"', text)
    return replace(collect(_records(text, separator, origin), origin), separator=separator)


def _likely_separator(text: str) -> str:
    """The separator that splits the most rows into the same number of cells."""
    sample = text.lstrip()[:_SAMPLE_CHARACTERS]
    if _is_one_column([line for line in sample.split("\n") if line.strip()]):
        return _ONE_COLUMN
    agreement = {separator: _rows_of_one_width(sample, separator) for separator in _SEPARATORS}
    best = max(agreement, key=agreement.__getitem__)
    return best if agreement[best] else _ONE_COLUMN


def _is_one_column(lines: list[str]) -> bool:
    """Whether the lines are single numbers, so that any commas in them are not separators."""
    numeric = [is_numeral(line) for line in lines]
    if not any(numeric):
        return False
    first = numeric.index(True)
    if 2 * sum(numeric) <= len(lines) - first:
        return False
    if first and not any(separator in lines[first - 1] for separator in _SEPARATORS):
        return True
    return not any(separator in line for line in lines[first:] for separator in _SEPARATORS)


def _rows_of_one_width(sample: str, separator: str) -> int:
    widths: Counter[int] = Counter()
    with suppress(csv.Error):
        rows = csv.reader(io.StringIO(sample), delimiter=separator, skipinitialspace=True)
        widths.update(len(row) for row in rows if len(row) > 1)
    return max(widths.values(), default=0)


def _records(text: str, separator: str, origin: str) -> Iterator[list[str]]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    line = 0
    try:
        for record in reader:
            if reader.line_num > line + 1 and _swallows_a_row(record, separator):
                raise _stray_quote(line + 1, origin)
            line = reader.line_num
            yield record
    except csv.Error:
        raise _stray_quote(line + 1, origin) from None


def _swallows_a_row(record: list[str], separator: str) -> bool:
    """Whether two stray quotes, such as ditto marks, joined rows of data into one cell."""
    lines = separator.join(record).split("\n")
    rows = [line.split(separator) for line in lines if line.count(separator) == len(record) - 1]
    return sum(any(map(is_numeral, row)) for row in rows) > 1


def _stray_quote(line: int, origin: str) -> ReldslError:
    return error(
        "bad-quote",
        f"a cell on line {line} of {origin} has a quote that does not close it, or is far too long",
        'remove the stray `"`, or save the file again from a spreadsheet',
    )
