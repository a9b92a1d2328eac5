"""The warnings about a table's rows, each as its code, message and hint."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from reldsl.data.table import Column, OddRow, Table, shortened
from reldsl.diagnostics import listed

_NAMED_ROWS = 12


def of_table(table: Table) -> Iterator[tuple[str, str, str]]:
    """Warn of rows left out under any likely header, and of those that perhaps should be."""
    odd: dict[int, OddRow] = {}
    for one in table.others:
        odd |= {row: found for row, found in one.odd_rows.items() if found.kind != "doubtful"}
    odd |= table.odd_rows
    last = max([*odd, *(column.rows[-1] for column in table.columns)], default=0)
    if rows := _named(odd, "units"):
        yield (
            "units-row",
            f"left out of {table.origin} as units, not data: {rows}",
            "the numbers are read in the model's unit; for a column in days, write "
            "`d.age * 1 day`. To silence this, give `read` the `first_row =` of the data",
        )
    if rows := _named(odd, "summary"):
        yield (
            "summary-row",
            f"left out of {table.origin} as a total or other summary, not data: {rows}",
            "if such a row is data, change its label, or name it in `first_row =` or "
            "`last_row =`. To silence this, delete those rows, or end the data before them",
        )
    if rows := _named(odd, "doubtful"):
        yield (
            "summary-row",
            f"read as data from {table.origin}, but may be a total or other summary: {rows}",
            f"if so, delete it from the file; if it is data, give `read` `last_row = {last}`",
        )


def of_merged_cells(column: Column) -> Iterator[tuple[str, str, str]]:
    """Warn of values that are repeated because their cell is merged over several rows.

    A time or count that spans rows may belong to one unit, which would then count twice.
    """
    if not column.copies:
        return
    repeats = np.flatnonzero(np.isin(column.rows[1:], column.copies)) + 1
    if len(repeats):
        more = f" (and so for {len(repeats) - 1:,} more)" * (len(repeats) > 1)
        yield (
            "merged-cell",
            f"{column.place(int(repeats[0]))} is merged with the cell above, so its value counts "
            f"again{more}",
            "if the rows describe one unit, keep only one; if not, give each row its own cell",
        )


def _named(odd: Mapping[int, OddRow], kind: str) -> str:
    rows = [
        f"row {row}" + f" (`{shortened(one.text)}`)" * bool(one.text)
        for row, one in sorted(odd.items())
        if one.kind == kind
    ]
    return listed(rows, most=_NAMED_ROWS) if rows else ""
