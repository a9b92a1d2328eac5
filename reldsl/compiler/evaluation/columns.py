"""Takes a column from a table, and honours the unit in its header."""

from __future__ import annotations

import numpy as np

from reldsl.compiler.context import Context
from reldsl.compiler.units import ModelUnit
from reldsl.compiler.values import in_model_unit
from reldsl.data.durations import DurationColumn
from reldsl.data.header_units import HeaderUnit, ScaledColumn, needs_no_conversion, unit_named
from reldsl.data.table import Column, Table, matching, shortened, split_header
from reldsl.diagnostics import Span, error, warning


def column_of(table: Table, name: str, span: Span, context: Context) -> Column:
    """The column `name`. Found by its short name, it is converted from its header's unit."""
    column = table.column(name)
    short, written = split_header(column.name)
    if isinstance(column, DurationColumn) or not written:
        return in_model_unit(column, context.unit)
    unit = unit_named(written)
    if matching(name, [column.name]):
        if unit:
            _warn_if_other_unit(column, unit, short, span, context)
        return column
    full = f'`["{" ".join(column.name.split())}"]`'
    if unit is None:
        if needs_no_conversion(written, context.unit.declared):
            return column
        message = f"`{shortened(written)}` in the header of {column} is not a known unit"
        hint = (
            f"write {full} to take its cells as they are; only times, rates and `%` are converted"
        )
        raise error("unknown-unit", message, hint)
    if not unit.power:
        _warn_of_fractions(column, full, span, context)
        return ScaledColumn.of(column, 1, 100, 0)
    if context.unit.period is None:
        message = f"{column} cannot be converted to the model's unit, `{context.unit.declared}`"
        raise error("wrong-unit", message, f"write {full} to take its cells as they are")
    own, theirs = context.unit.seconds(), ModelUnit(unit.period).seconds() * unit.periods
    if own == theirs:
        return ScaledColumn.of(column, 1, 1, unit.power)
    times, over = (theirs, own) if unit.power > 0 else (own, theirs)
    return ScaledColumn.of(column, times, over, unit.power)


def _warn_if_other_unit(
    column: Column, unit: HeaderUnit, short: str, span: Span, context: Context
) -> None:
    model = context.unit
    if unit.power and (model.period is None or (unit.period, unit.periods) == (model.period, 1)):
        return
    reading = f"in the model's unit, {model.period}s" if unit.power else "and not as percentages"
    message = f"the cells of {column} are read as bare numbers, {reading}"
    hint = f'to convert them, leave the unit out of the name: `["{shortened(short)}"]`'
    if unit.power:
        model.bare_columns += (warning("unconverted-column", message, hint, span),)
    elif not column.holds_percentages().any():
        context.warn("unconverted-column", message, hint, span)


def _warn_of_fractions(column: Column, full: str, span: Span, context: Context) -> None:
    """50% becomes 0.5 when a cell loses its format, as in a data frame or a pasted value."""
    cells = column.cells.tolist()
    plain = ~column.holds_percentages() & [isinstance(cell, int | float) for cell in cells]
    values = np.nan_to_num(np.where(plain, column.cells, 0).astype(float))
    if 0 < (largest := values.max(initial=0)) <= 1.5:
        place = column.place(int(values.argmax()))
        message = f"{largest:g} in {place} is read as {largest:g}%, and not as {100 * largest:g}%"
        hint = (
            f"if the cells are fractions, write {full}; to settle it in the file, write or format "
            "each cell with `%`"
        )
        context.warn("percent-or-fraction", message, hint, span)
