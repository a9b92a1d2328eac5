"""Finding a row of units, such as `h` or `[km]`, between a table's header and its data."""

from __future__ import annotations

import re

from reldsl.data.table import OddRow, Table, is_filled, is_number

_SAMPLE_ROWS = 20
# Capital letters are left out, since `S` and `F` mark suspensions and failures.
_SYMBOLS = r"[hdsamy%#ч]|°[CF]|[€$£]"
_WORDS = (
    r"hrs?|hours?|days?|wks?|weeks?|mos?|months?|yrs?|years?|mins?|minutes?|secs?|seconds?|ms"
    r"|k?cycles?|cyc|revs?|revolutions|starts|demands|landings|km|mi|miles?|mm|kg|bar|psi|[km]pa"
    r"|kv|kw|kwh|rpm|hz|pcs|units?|count|eur|usd|fh|kh|std|stunden|tage?|monate|jahre?|zyklen"
    r"|heures?|jours?|mois|ans|horas?|d[ií]as|meses|años|ore|giorni|uur|dagen|godz|dni|hod"
    r"|час(?:ы|ов)?|小时|時間"
)
_UNIT = re.compile(
    rf"[\[(]?\s*(?:(?i:in|operating|running|flight|million|per) |1/|/)?"
    rf"(?:{_SYMBOLS}|(?i:{_WORDS}))\.?\s*[\])]?"
)


def is_unit(cell: object) -> bool:
    """Whether a cell names a unit of measure, and nothing else."""
    return isinstance(cell, str) and len(cell) < 40 and bool(_UNIT.fullmatch(cell.strip()))


def without_units(table: Table) -> Table:
    """The table less its first row, if that has no number, and a unit above a column of numbers."""
    columns = table.columns
    if any(is_number(column.cells[0]) for column in columns):
        return table
    cells = [str(one.cells[0]).strip() for one in columns if is_filled(one.cells[0])]
    # A dash stands for no unit. In a table of one column, it may as well stand for a survivor.
    only_dashes = len(columns) > 1 and all(cell in ("-", "[-]", "(-)") for cell in cells)
    for column in columns:
        heads_numbers = any(map(is_number, column.cells[1:_SAMPLE_ROWS]))
        if heads_numbers and (only_dashes or is_unit(column.cells[0])):
            return table.without({int(column.rows[0]): OddRow("units", ", ".join(cells))})
    return table
