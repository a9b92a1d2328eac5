"""Finding the table in a sheet of cells: under titles, between empty rows, above totals."""

from __future__ import annotations

import statistics
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reldsl import cancellation, limits
from reldsl.array_types import Ints
from reldsl.data import number_formats, summary_rows, unit_rows
from reldsl.data.date_formats import Order
from reldsl.data.number_formats import Mark, Notation
from reldsl.data.table import Column, Table, is_filled, is_number, object_array
from reldsl.diagnostics import ReldslError, error

_SAMPLE_ROWS = 100
_ROWS_BETWEEN_CHECKS = 10_000
_OTHER_HEADERS = 5


@dataclass(frozen=True)
class ReadOptions:
    """What the script says about a file. Rows count from 1, and `header = 0` means none."""

    sheet: str | int | None = None
    separator: str | None = None
    decimal: Mark | None = None
    encoding: str | None = None
    header: int | None = None
    first_row: int | None = None
    last_row: int | None = None
    dates: Order | None = None


@dataclass(frozen=True)
class Grid:
    """The rows of a file that are not empty, with their numbers and lengths as written."""

    origin: str
    cells: NDArray[Any]
    rows: Ints
    lengths: Ints
    separator: str | None = None
    copies: Mapping[int, Sequence[int]] = field(default_factory=dict)
    """By column, the rows that take their value from a merged cell above."""


def enforce_size(cells: float, origin: str) -> None:
    """Refuse a file with more cells than the limit."""
    hint = "keep only the rows and columns in use, and clear any stray cell far from them"
    limits.enforce(cells, limits.DATA_CELLS, f"cells in {origin}", hint)


def collect(records: Iterable[Sequence[object]], origin: str) -> Grid:
    """Pad `records` to one width, as a grid. One flat list spares the garbage collector."""
    flat: list[object] = []
    rows: list[int] = []
    lengths: list[int] = []
    for row, record in enumerate(records, 1):
        if row % _ROWS_BETWEEN_CHECKS == 0:
            cancellation.checkpoint()
        if record and (is_filled(record[0]) or any(map(is_filled, record))):
            rows.append(row)
            lengths.append(len(record))
            flat += record
    if not rows:
        raise error("empty-file", f"{origin} is empty", "save or export the data again")
    width = max(lengths)
    limits.enforce(width, limits.DATA_COLUMNS, f"columns in {origin}", "keep only those in use")
    enforce_size(width * len(rows), origin)
    cells = np.full((len(rows), width), "", dtype=object)
    cells[np.arange(width) < np.array(lengths)[:, None]] = object_array(flat)
    return Grid(origin, cells, np.array(rows), np.array(lengths))


def find_table(grid: Grid, options: ReadOptions) -> Table:
    """The table under the likeliest header.

    A wrong guess cannot lose data in silence: it yields names that the script does not ask for.
    Since the names asked for do settle the matter, the next likeliest headers are kept at hand.
    """
    sample = grid.cells[:_SAMPLE_ROWS].tolist()
    notation = replace(_notation(grid, sample, options.decimal), date_order=options.dates)
    if options.header is not None:
        return _table_under(_stated_header(grid, options.header), grid, options, notation)
    best, *rest = _likely_headers(sample, grid.rows)
    others = []
    for header in rest[:_OTHER_HEADERS]:
        with suppress(ReldslError):
            others.append(_table_under(header, grid, options, notation))
    return replace(_table_under(best, grid, options, notation), others=tuple(others))


def _notation(grid: Grid, sample: list[list[object]], stated: Mark | None) -> Notation:
    # Rows near the top may be a title such as "Version 1.2", which says nothing of the data.
    written = (cell for row in sample[len(sample) // 2 :] for cell in row if isinstance(cell, str))
    marks = {number_formats.proven_mark([cell]) for cell in written} - {None}
    elsewhere = marks.pop() if len(marks) == 1 else None
    return Notation(stated, elsewhere, point_is_usual=grid.separator not in (";", "\t"))


def _stated_header(grid: Grid, row: int) -> int | None:
    if row and row not in grid.rows:
        raise error(
            "bad-header",
            f"row {row} of {grid.origin} is empty, so it cannot be the header",
            "count rows from 1, empty ones included; `header = 0` says that there is none",
        )
    return int(np.searchsorted(grid.rows, row)) if row else None


def _likely_headers(sample: list[list[object]], rows: Ints) -> list[int | None]:
    """Places in the sample, the likeliest first. None stands for a file with no header."""
    filled = [sum(map(is_filled, row)) for row in sample]
    usual = statistics.median_low(filled[len(filled) // 2 :])
    numeric = [[is_number(cell) for cell in row] for row in sample]
    wordy = [not any(row) for row in numeric] + [False]
    candidates = [index for index in range(len(sample)) if wordy[index]]

    def rank(index: int) -> tuple[int, bool, int]:
        stands_apart = wordy[index + 1] and rows[index + 1] > rows[index] + 1
        return -min(filled[index], usual), bool(stands_apart), index

    def ends_titles(index: int) -> bool:
        return not wordy[index + 1] or any(map(unit_rows.is_unit, sample[index + 1]))

    first_full = next(index for index, count in enumerate(filled) if count >= usual)
    if not candidates:
        like_next = numeric[first_full] in numeric[first_full + 1 : first_full + 2]
        return [None if like_next or all(numeric[first_full]) else first_full]
    best = min(candidates, key=rank)
    others = {first_full, *(index for index in candidates if ends_titles(index))}
    return [best, *sorted(others - {best})]


def _table_under(header: int | None, grid: Grid, options: ReadOptions, notation: Notation) -> Table:
    start, stop = 0 if header is None else header + 1, len(grid.rows)
    if options.first_row is not None:
        start = max(start, int(np.searchsorted(grid.rows, options.first_row)))
    if options.last_row is not None:
        stop = int(np.searchsorted(grid.rows, options.last_row, side="right"))
    if start >= stop:
        raise error(
            "empty-file",
            f"{grid.origin} has no rows of data under its header",
            "check the file, and any `header =`, `first_row =` or `last_row =`",
        )
    body = slice(start, stop)
    if header is not None:
        _refuse_long_rows(grid, body, int(grid.lengths[header]))
    columns = []
    for index, cells in enumerate(grid.cells[body].T):
        title = "" if header is None else str(grid.cells[header, index]).strip()
        if title or any(map(is_filled, cells)):
            name = title.removesuffix(".0") or f"column{index + 1}"
            copies = grid.copies.get(index, ())
            columns.append(
                Column(name, grid.origin, cells, grid.rows[body], notation, None, copies)
            )
    table = Table(grid.origin, tuple(columns))
    if header is not None and columns[0].rows[0] != options.first_row:
        table = unit_rows.without_units(table)
    return summary_rows.without_summaries(table, options.first_row, options.last_row)


def _refuse_long_rows(grid: Grid, body: slice, width: int) -> None:
    """Refuse rows with more cells than the header.

    A separator inside a value shifts the rest of its row into the wrong columns.
    """
    lengths = grid.lengths[body]
    long = np.flatnonzero(lengths > width)
    if grid.separator != "," or lengths.min() == lengths.max():
        excess = grid.cells[body][long, width:].tolist()
        long = long[[any(map(is_filled, cells)) for cells in excess]] if excess else long
    if len(long):
        raise error(
            "ragged-row",
            f"row {grid.rows[body][long[0]]} of {grid.origin} has {lengths[long[0]]} cells, "
            f"but the header has {width}",
            'put quotes round a value that holds the separator, as in "1,250.5", or give `read` '
            "the right `separator =` or `header =` row",
        )
