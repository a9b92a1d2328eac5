"""Tables and their columns. A cell is parsed only when its column is used."""

from __future__ import annotations

import datetime
import math
import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from reldsl.array_types import Bools, Floats, Ints
from reldsl.data import number_formats
from reldsl.data.number_formats import Mark, Notation
from reldsl.diagnostics import ReldslError, error, listed, nearest, on_one_line
from reldsl.lazy import lazy, lazy_pattern

UNCALCULATED = "a formula with no saved value"
"""What a cell holds in place of the result of a formula that was never calculated."""
_SHOWN_CHARACTERS = 40
_UNIT_IN_HEADER = lazy_pattern(r"(.*\S)\s*[(\[（]([^()\[\]]+)[)\]）]", re.DOTALL)
# Headers of equipment tables, whose cells are not the lives of single units.
_NOT_LIVES = lazy_pattern(r"(?i)\bm(tbf|ttf|ttr|dt)|\b(rate|cost|capacity|interval|priority)\b")
_TIMES = (datetime.date, datetime.time, datetime.timedelta)


class Percentage(float):
    """A number that a workbook shows as a percentage. It is the fraction: 0.5 for 50%."""


@dataclass(frozen=True, eq=False)
class Column:
    """One column of a table: its cells, and the row number of each in the file.

    `cells` holds floats, or else objects: text, numbers, dates, and "" for an empty cell.
    """

    name: str
    origin: str
    cells: NDArray[Any] = field(repr=False)
    rows: Ints = field(repr=False)
    notation: Notation = field(default_factory=Notation)
    whole: Column | None = field(default=None, repr=False)
    """The column that these rows were selected from."""
    copies: Sequence[int] = field(default=(), repr=False)
    """The numbers of the rows that take their value from a merged cell above."""

    def __len__(self) -> int:
        return len(self.cells)

    def __str__(self) -> str:
        return f"column `{shortened(self.name)}` of {self.origin}"

    def select(self, mask: Bools) -> Column:
        """The rows where `mask` holds. The others are never parsed."""
        notation = replace(self.notation, stated=self._decimal_mark)
        whole = self if self.whole is None else self.whole
        cells, rows = self.cells[mask], self.rows[mask]
        return replace(self, cells=cells, rows=rows, notation=notation, whole=whole)

    def texts(self) -> tuple[str, ...]:
        """The cells without their outer spaces."""
        if UNCALCULATED in self._texts:
            raise self._uncalculated(self._texts.index(UNCALCULATED))
        return self._texts

    def numbers(self, empty: float | None = None) -> Floats:
        """The cells' values. An empty cell is an error, unless `empty` says what it stands for."""
        values = self._values.copy()
        unread = np.flatnonzero(np.isnan(values))
        if empty is not None:
            blank = np.array([not _text(cell) for cell in self.cells[unread]], dtype=bool)
            values[unread[blank]] = empty
            unread = unread[~blank]
        if len(unread):
            raise self._not_a_number(unread)
        return values

    def holds_numbers(self) -> Bools:
        """Which cells are numbers, or spell one."""
        return ~np.isnan(self._values)

    def holds_percentages(self) -> Bools:
        """Which cells are written or formatted with `%`. Their values are fractions already."""
        pairs = zip(self.cells.tolist(), self._texts, strict=True)
        marked = [isinstance(cell, Percentage) or text.endswith("%") for cell, text in pairs]
        return np.array(marked, dtype=bool)

    def multiplied(self, factor: float) -> Column:
        """The column with each number multiplied. Other cells stay as they are."""
        if self.cells.dtype != object:
            return replace(self, cells=self.cells * factor)
        cells, moved = self.cells.copy(), self._values * factor
        is_percentage = self.holds_percentages()
        for index in np.flatnonzero(self.holds_numbers()):
            cells[index] = (Percentage if is_percentage[index] else float)(moved[index])
        return replace(self, cells=cells)

    def place(self, index: int) -> str:
        """The row, file and column of a cell, for messages."""
        return f"row {self.rows[index]} of {self.origin}, column `{shortened(self.name)}`"

    @lazy
    def _texts(self) -> tuple[str, ...]:
        return tuple(map(_text, self.cells.tolist()))

    @lazy
    def _is_text(self) -> Bools:
        """Which cells are text, as against numbers that a spreadsheet or data frame has typed."""
        return np.array([isinstance(cell, str) for cell in self.cells.tolist()], dtype=bool)

    @lazy
    def _decimal_mark(self) -> Mark | None:
        if self.notation.stated or self.cells.dtype != object:
            return self.notation.stated
        return number_formats.proven_mark(self._numerals) or self.notation.elsewhere

    @lazy
    def _numerals(self) -> list[str]:
        """The cells of text, less the `%` that a spreadsheet saves with a percentage."""
        written = self.cells[self._is_text].tolist()
        return [cell.strip().removesuffix("%") if "%" in cell else cell for cell in written]

    @lazy
    def _values(self) -> Floats:
        if self.cells.dtype != object:
            return self.cells.astype(float)
        values = np.empty(len(self))
        typed = self.cells[~self._is_text].tolist()
        all_flags = len(typed) == len(self) and all(isinstance(cell, bool) for cell in typed)
        values[~self._is_text] = typed if all_flags else [_number(cell) for cell in typed]
        written = self._numerals
        if self._decimal_mark is None:
            doubtful = number_formats.first_ambiguous(written, self.notation)
            if doubtful is not None:
                raise self._ambiguous(int(np.flatnonzero(self._is_text)[doubtful]))
        divisors = [100 if "%" in cell else 1 for cell in self.cells[self._is_text].tolist()]
        values[self._is_text] = number_formats.parse(written, self._decimal_mark or ".") / divisors
        return values

    def _ambiguous(self, index: int) -> ReldslError:
        text = _text(self.cells[index])
        whole, fraction = re.split("[.,]", text)
        return error(
            "ambiguous-number",
            f"`{text}` in {self.place(index)} may be {whole}.{fraction} or {whole}{fraction}",
            'give `read` the decimal mark: `decimal = "."` or `decimal = ","`',
        )

    def _uncalculated(self, index: int) -> ReldslError:
        return error(
            "uncalculated-formula",
            f"the formula in {self.place(index)} was never calculated, so the file lacks its value",
            "open the file in a spreadsheet and save it; in LibreOffice, press Ctrl+Shift+F9 first",
        )

    def _not_a_number(self, unread: Ints) -> ReldslError:
        index = int(unread[0])
        if _text(self.cells[index]) == UNCALCULATED:
            return self._uncalculated(index)
        cell, text = self.cells[index], shortened(_text(self.cells[index]))
        others = [str(row) for row in self.rows[unread[1:6]]] + [""] * max(len(unread) - 6, 0)
        also = f" (see also row{'s' * (len(others) > 1)} {listed(others, most=5)})" * bool(others)
        # A blank, a dash or a word in place of a time often marks a unit that has not failed.
        hint = (
            f"{'correct it' if text else 'fill it in'}; if the unit has not failed, give its age "
            "so far and mark it with `failed =`, since a fit without the survivors gives lives "
            "that are too short"
        )
        if _NOT_LIVES.search(self.name):
            hint = "write a plain number, with any unit in the header" if text else "fill it in"
        if not text:
            return error("empty-cell", f"the cell in {self.place(index)} is empty{also}", hint)
        if isinstance(cell, _TIMES) or re.match(r"\d+([-/.])\d+\1\d+|\d+:\d\d", text):
            hint = "for the time in service, subtract two dates, or fit with `start =`, `end =`"
        elif number_formats.is_numeral(text) and "e" not in text.lower():
            mark = self._decimal_mark
            hint = f"the decimal mark of this column is `{mark}`; write all its cells alike"
        elif index == 0 and not others and self.whole is None and len(self) > 1:
            hint += f". If the row is part of the header, give `read` `first_row = {self.rows[1]}`"
        return error("bad-cell", f"`{text}` in {self.place(index)} is not a number{also}", hint)


class OddRow(NamedTuple):
    """A row that is not plain data, and the text that shows it.

    Rows of `units` or `summary` are dropped from the table, and `doubtful` rows stay in it.
    """

    kind: Literal["units", "summary", "doubtful"]
    text: str


@dataclass(frozen=True, eq=False)
class Table:
    """Named columns of one length. `origin` is what messages call the file or data frame."""

    origin: str
    columns: tuple[Column, ...]
    others: tuple[Table, ...] = field(default=(), repr=False)
    """The same file read under other rows that might be its header."""
    odd_rows: Mapping[int, OddRow] = field(default_factory=dict, repr=False)
    factors: Mapping[str, float] = field(default_factory=dict, repr=False)
    """By header, what `sensitivity` multiplies a column by."""

    def without(self, odd_rows: Mapping[int, OddRow]) -> Table:
        """The table less those rows, by their numbers, which it records for a warning."""
        columns = self.columns
        if gone := [row for row, odd in odd_rows.items() if odd.kind != "doubtful"]:
            kept = ~np.isin(columns[0].rows, gone)
            columns = tuple(
                replace(one, cells=one.cells[kept], rows=one.rows[kept]) for one in columns
            )
        return replace(self, columns=columns, odd_rows={**self.odd_rows, **odd_rows})

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the columns."""
        return tuple(column.name for column in self.columns)

    def __str__(self) -> str:
        rows = len(self.columns[0]) if self.columns else 0
        return f"{self.origin}: {rows:,} row{'s' * (rows != 1)} of {self._listing}"

    def column(self, name: str) -> Column:
        """The column of that name, in any case. `hours_run` also finds `Hours run`.

        Where no whole header matches, `mtbf` also finds `MTBF (h)`.
        """
        matches = self._matches(name, str) or self._matches(name, lambda one: split_header(one)[0])
        headers = [one.name for one in matches]
        if len(set(headers)) > 1 and not matching(name, headers):
            spelled = listed([f'`["{shortened(header)}"]`' for header in headers], "or")
            message = f"`{shortened(name)}` fits {len(matches)} columns of {self.origin}"
            raise error("ambiguous-column", message, f"write {spelled}")
        if len(matches) > 1:
            raise error(
                "ambiguous-column",
                f"{self.origin} has {len(matches)} columns named `{shortened(name)}`",
                "give each column a name of its own",
            )
        if not matches:
            names = [shortened(one) for one in self.names[:1000]]
            close = nearest(name, [*names, *(split_header(one)[0] for one in names)])
            if close and not close.isidentifier():
                close = f'["{close}"]'
            raise error(
                "unknown-column",
                f"{self.origin} has no column `{shortened(name)}`; it has {self._listing}",
                f"did you mean `{close}`?"
                if close
                else "if those are not the names, give `read` their row with `header =`, or the "
                "`separator =`",
            )
        [found] = matches
        return found.multiplied(self.factors[found.name]) if found.name in self.factors else found

    def _matches(self, name: str, part: Callable[[str], str]) -> list[Column]:
        for table in (self, *self.others):
            if places := matching(name, [part(header) for header in table.names]):
                return [table.columns[place] for place in places]
        return []

    @property
    def _listing(self) -> str:
        return listed([f"`{shortened(name)}`" for name in self.names], most=30) or "no columns"


def split_header(header: str) -> tuple[str, str]:
    """A header without the brackets at its end, and what they hold: `MTBF` and `h`."""
    parts = _UNIT_IN_HEADER.fullmatch(header.strip()) if len(header) < 500 else None
    return (parts[1], parts[2].strip()) if parts else (header, "")


def matching(name: str, names: Sequence[str]) -> list[int]:
    """The places of `name` among `names`, under the strictest comparison that finds any."""
    forms: tuple[Callable[[str], str], ...] = (str.strip, _folded, _squeezed, _unpunctuated)
    for form in forms:
        wanted = form(name)
        if places := [index for index, other in enumerate(names) if form(other) == wanted]:
            return places
    return []


def is_filled(cell: object) -> bool:
    """Whether a cell holds more than spaces."""
    return not isinstance(cell, str) or bool(cell.strip())


def is_number(cell: object) -> bool:
    """Whether a cell is a number, or text that spells one."""
    return (
        number_formats.is_numeral(cell) if isinstance(cell, str) else isinstance(cell, int | float)
    )


def shortened(text: str) -> str:
    """A cell's text on one short line, to quote in a message."""
    return on_one_line(text, _SHOWN_CHARACTERS)


def object_array(cells: Sequence[object]) -> NDArray[Any]:
    """A one-dimensional array of the cells, even if they are sequences themselves."""
    return np.fromiter(cells, dtype=object, count=len(cells))


def table_from_host(obj: Any, name: str) -> Table | None:
    """`obj` as a table, if it is a pandas or Polars data frame."""
    if _is_a(obj, "pandas", "DataFrame"):
        series = [column for _, column in obj.items()]
    elif _is_a(obj, "polars", "DataFrame"):
        series = obj.get_columns()
    else:
        return None
    origin = _host_name(name)
    return Table(origin, tuple(_from_series(one, str(one.name), origin) for one in series))


def column_from_host(obj: Any, name: str) -> Column | None:
    """`obj` as a column, if it is a pandas or Polars series."""
    if not (_is_a(obj, "pandas", "Series") or _is_a(obj, "polars", "Series")):
        return None
    return _from_series(obj, str(obj.name or name), _host_name(name))


def _host_name(name: str) -> str:
    return f"`${name.removeprefix('$')}`"


def _is_a(obj: object, library: str, kind: str) -> bool:
    return any(
        base.__name__ == kind and base.__module__.partition(".")[0] == library
        for base in type(obj).__mro__
    )


def _from_series(series: Any, name: str, origin: str) -> Column:
    cells = np.array(series.to_numpy())
    if cells.dtype.kind not in "iuf" or cells.ndim != 1:
        missing = series.isna() if _is_a(series, "pandas", "Series") else series.is_null()
        cells = object_array(series.to_list())
        cells[np.asarray(missing.to_numpy(), dtype=bool)] = ""
    return Column(name, origin, cells, np.arange(1, len(cells) + 1))


def _folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _squeezed(name: str) -> str:
    return re.sub("[ #_\\-\u200b\ufeff]", "", _folded(name))


def _unpunctuated(name: str) -> str:
    """Brackets and `%` stay, since they hold a unit that the short name must honour."""
    return re.sub(r"[.,:;?!*&/'’]", "", _squeezed(name))


def _text(cell: object) -> str:
    if isinstance(cell, str):
        # A Mac may save an accent apart from its letter, which must not fail a comparison.
        return cell.strip() if cell.isascii() else unicodedata.normalize("NFC", cell).strip()
    if isinstance(cell, float):
        return "" if math.isnan(cell) else repr(float(cell)).removesuffix(".0")
    return str(cell).lower() if isinstance(cell, bool) else str(cell)


def _number(cell: Any) -> float:
    try:
        return math.nan if isinstance(cell, bool) else float(cell)
    except (TypeError, ValueError, OverflowError):
        return math.nan
