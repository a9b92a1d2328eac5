"""Finding the rows of totals, averages and the like, which would pass for lives.

A label alone does not settle it, since a fitter may be called Max and a failure a total loss. The
row must also close the table, lack a cell that all data have, or hold a sum or mean of other rows.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from reldsl import cancellation
from reldsl.array_types import Floats
from reldsl.data import number_formats, summary_labels
from reldsl.data.table import UNCALCULATED, Column, OddRow, Table, is_filled, is_number
from reldsl.diagnostics import ReldslError, error
from reldsl.lazy import lazy

_SAMPLE_ROWS = 100
_END_ROWS = 30
_FEW_ROWS = 3
# Small whole numbers, such as the counts 1, 1, 1, 3, add up by chance.
_SMALL = 20


def without_summaries(table: Table, first_row: int | None, last_row: int | None) -> Table:
    """The table less its summaries. A row that the script names as first or last is data."""
    columns, rows = table.columns, table.columns[0].rows
    if labels := _labels(columns):
        stated = {
            int(index) for index in np.flatnonzero(np.isin(rows, [first_row or 0, last_row or 0]))
        }
        search = _Search(columns, labels, stated)
        summaries = search.summaries()
        doubtful = set() if last_row else search.doubtful(summaries)
        found = {index: OddRow("summary", search.label(index)) for index in summaries}
        found |= {index: OddRow("doubtful", search.label(index)) for index in doubtful}
        table = table.without({int(rows[index]): odd for index, odd in found.items()})
    if last_row is None and _ends_in_sums(table.columns):
        return _without_bare_total(table)
    return table


def _labels(columns: Sequence[Column]) -> dict[int, int]:
    """For each row with a cell that may label a summary, the place of its column."""
    labels: dict[int, int] = {}
    for place, column in enumerate(columns):
        cancellation.checkpoint()
        cells = column.cells.tolist()
        words = [cell for cell in cells if isinstance(cell, str) and not cell[:1].isdigit()]
        if summary_labels.may_hold_label("\n".join(distinct := set(words))):
            found = set(filter(summary_labels.is_label, distinct))
            labels = {index: place for index, cell in enumerate(cells) if cell in found} | labels
    return labels


def _is_figure(cell: object) -> bool:
    return is_number(cell) or cell == UNCALCULATED


class _Search:
    """The evidence on each labelled row. Rows are counted from 0, the first under the header."""

    def __init__(self, columns: Sequence[Column], labels: dict[int, int], stated: set[int]) -> None:
        self.columns, self.stated, self.size = columns, stated, len(columns[0])
        self.names = " ".join(column.name for column in columns[:_SAMPLE_ROWS])
        self.is_data = np.ones(self.size, dtype=bool)
        self.is_data[list(labels)] = False
        sample = [self._row(index) for index in np.flatnonzero(self.is_data)[:_SAMPLE_ROWS]]
        self.sample = [row for row in sample if any(map(_is_figure, row))]
        # Rows under the first summary may be summaries too, so they do not show what data have.
        early = self.sample[: max(min(labels), 2)]
        self.required = [all(map(is_filled, cells)) for cells in zip(*early, strict=True)]
        usual = np.median([sum(map(is_filled, row)) for row in self.sample] or [0])
        # A row much fuller than the rest is data, with a box of statistics at its side.
        self.labels = {
            index: place
            for index, place in labels.items()
            if index not in stated and not self._has_side_box(index, place, float(usual))
        }

    def summaries(self) -> set[int]:
        if not self.sample:
            return set()
        found: set[int] = set()
        start = 0
        for index in sorted(self.labels):
            cancellation.checkpoint()
            if self._has_figures(index) and (
                self._lacks_cell(index) or self._adds_up(index, start)
            ):
                found.add(index)
                start = index + 1
        found |= self._closing(found)
        for index in sorted(found):
            for step in (-1, 1):
                other = index + step
                while other not in found and self._continues_summary(other):
                    found.add(other)
                    other += step
        found |= self._labelled_to_the_end(found)
        return found if len(found) < self.size else set()

    def doubtful(self, summaries: set[int]) -> set[int]:
        """Rows that are kept, in spite of a label or of their place under the only totals."""
        labelled = {index: self.label(index) for index in self.labels if index not in summaries}
        rows = {
            index
            for index, label in labelled.items()
            if self._leads(index)
            and self._has_figures(index)
            and (index == self.size - 1 or (self._is_plain(index) and label.casefold() != "max"))
        }
        if summaries and max(summaries) - min(summaries) < len(summaries) and min(summaries):
            below = range(max(summaries) + 1, self.size)
            rows.update(filter(self._has_figures, below) if len(below) <= _FEW_ROWS else ())
        return rows if self.sample else set()

    def label(self, index: int) -> str:
        if index in self.labels:
            return str(self.columns[self.labels[index]].cells[index]).strip()
        return str(next(filter(is_filled, self._row(index)), "")).strip()

    def _row(self, index: int | np.intp) -> list[object]:
        return [column.cells[index] for column in self.columns]

    def _has_side_box(self, index: int, place: int, usual: float) -> bool:
        unused = not any(is_filled(row[place]) for row in self.sample)
        return unused and sum(map(is_filled, self._row(index))) > usual + 1

    def _has_figures(self, index: int) -> bool:
        return any(map(_is_figure, self._row(index)))

    def _leads(self, index: int) -> bool:
        return not any(map(is_filled, self._row(index)[: self.labels[index]]))

    def _is_plain(self, index: int) -> bool:
        return summary_labels.is_plain_label(self.label(index), self.names)

    def _has_gap(self, index: int) -> bool:
        cells = zip(self.required, self._row(index), strict=True)
        return any(required and not is_filled(cell) for required, cell in cells)

    def _lacks_cell(self, index: int) -> bool:
        """Whether the row has a gap where data have none, and nothing else that marks a unit."""
        named = self._leads(index) or self._is_plain(index)
        before = self._row(index)[: self.labels[index]]
        if not named or any(map(is_number, before)):
            return False
        return self._has_gap(index) and not self._has_words_of_data(index)

    def _has_words_of_data(self, index: int) -> bool:
        """Whether a word after the label, such as a status, is one that data have too."""
        row = self._row(index)
        label = self.labels.get(index, 0)
        return any(
            is_filled(cell)
            and not _is_figure(cell)
            and any(cell == one[place] for one in self.sample)
            for place, cell in enumerate(row)
            if place > label
        )

    @lazy
    def _values(self) -> list[Floats]:
        return [_lenient_numbers(column) for column in self.columns]

    def _adds_up(self, index: int, start: int) -> bool:
        """Whether the row sums up its group, from `start` on, or else the whole table."""
        groups = [slice(max(start, index - 100 * _SAMPLE_ROWS), index)]
        if min(index, self.size - index) < _END_ROWS:
            groups.append(slice(None))
        elif not self._is_plain(index) and not self._leads(index):
            return False
        return any(self._is_statistic_of(index, group) for group in groups)

    def _is_statistic_of(self, index: int, group: slice) -> bool:
        telling = False
        for values in self._values:
            if not np.isfinite(value := values[index]):
                continue
            others = values[group][self.is_data[group]]
            others = others[np.isfinite(others)]
            if len(others) < 2 - self._is_plain(index):
                return False
            with np.errstate(all="ignore"):
                total, mean = others.sum(), others.mean()
                # A sum may lie a little off that of rounded values, and a mean is itself rounded.
                is_sum = abs(value - total) <= 1e-4 * abs(value)
                is_mean = abs(value - mean) <= min(0.5, 5e-3 * abs(value))
            if not (is_sum or is_mean or value == len(others)):
                return False
            varied = len(others) == 1 or others.min() < others.max()
            telling |= bool((is_sum or (is_mean and varied)) and (value > _SMALL or value % 1))
        return telling

    def _closing(self, found: set[int]) -> set[int]:
        """The plainly labelled rows under the last row of data."""
        closing: set[int] = set()
        for index in range(self.size - 1, max(self.size - _END_ROWS, 0), -1):
            if index in found or self._is_plainly_labelled(index):
                closing.add(index)
            elif index in self.stated or (
                self._has_figures(index) and not self._continues_summary(index)
            ):
                break
        # A label that also stands among the data is a name.
        above = min(closing, default=0)
        names = {self.label(index) for index in self.labels if index < above and index not in found}
        return {index for index in closing if self.label(index) not in names}

    def _labelled_to_the_end(self, found: set[int]) -> set[int]:
        """The rows under the last summary, if all start with a label, however it is worded."""
        below = range(max(found, default=self.size) + 1, self.size)
        if len(below) > _END_ROWS:
            return set()
        rows = set(filter(self._has_figures, below))
        labelled = all(
            index in self.labels and self._leads(index) and not self._has_words_of_data(index)
            for index in rows
        )
        return rows if labelled else set()

    def _is_plainly_labelled(self, index: int) -> bool:
        if index not in self.labels or not self._is_plain(index):
            return False
        if self._leads(index):
            return not self._has_words_of_data(index)
        # A label after the figure stands in a column that data leave empty.
        return not any(is_filled(row[self.labels[index]]) for row in self.sample) and (
            index - 1 in self.labels or self._has_gap(index)
        )

    def _continues_summary(self, index: int) -> bool:
        """Whether a row is a summary, given that the next or the last one is."""
        if not 0 <= index < self.size or index in self.stated or not self._has_figures(index):
            return False
        if self._has_words_of_data(index):
            return False
        if index in self.labels:
            return self._leads(index) and (self._is_plain(index) or self._has_gap(index))
        return summary_labels.is_further_label(self.label(index))


def _lenient_numbers(column: Column) -> Floats:
    """The cells' values, with NaN for those that are not numbers."""
    cells = column.cells.tolist()
    written = [cell if isinstance(cell, str) else "" for cell in cells]
    notation = column.notation
    mark = notation.stated or number_formats.proven_mark(written) or notation.elsewhere or "."
    typed = [cell if isinstance(cell, int | float) else np.nan for cell in cells]
    values = number_formats.parse(written, mark)
    return np.where(np.isnan(values), np.array(typed, dtype=float), values)


def _without_bare_total(table: Table) -> Table:
    """Drop an unlabelled total if it lacks a cell that data have; otherwise raise an error."""
    rows = table.columns[0].rows
    for column in table.columns:
        if not is_filled(column.cells[-1]) and all(map(is_filled, column.cells[:-1])):
            return table.without({int(rows[-1]): OddRow("summary", "")})
    raise error(
        "summary-row",
        f"row {rows[-1]} of {table.origin} looks like a total, not data: "
        "it holds the sum of the rows above",
        f"give `read` `last_row = {rows[-2]}` to leave it out, or "
        f"`last_row = {rows[-1]}` to keep it",
    )


def _ends_in_sums(columns: Sequence[Column]) -> bool:
    """Whether every number in the last row is the sum of the three or more above it."""
    numeric = [column for column in columns if is_number(column.cells[-1])]
    if not numeric or len(numeric[0]) < 4:
        return False
    return all(_may_end_in_sum(column) and _ends_in_sum(column) for column in numeric)


def _may_end_in_sum(column: Column) -> bool:
    """A quick test on the last rows alone, which avoids parsing a long file."""
    with suppress(ReldslError), np.errstate(all="ignore"):
        *above, last = column.select(column.rows >= column.rows[-_SAMPLE_ROWS:][0]).numbers(0.0)
        return bool(sum(above) <= last * 1.001)
    return False


def _ends_in_sum(column: Column) -> bool:
    with suppress(ReldslError), np.errstate(all="ignore"):
        values = column.numbers(0.0)
        is_sum = abs(values[:-1].sum() - values[-1]) < 1e-9 * abs(values[-1])
        return bool(is_sum and (values[-1] > _SMALL or values[-1] % 1))
    return False
