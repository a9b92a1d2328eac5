"""Numbers as people write them: decimal commas, thousands separators, typeset signs."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

import numpy as np

from reldsl.array_types import Floats
from reldsl.data.date_formats import Order
from reldsl.lazy import lazy_pattern

Mark = Literal[".", ","]

_TYPESET = str.maketrans({"−": "-", "’": "'", "\u00a0": " ", "\u202f": " ", "\u2009": " "})
_INFINITE = frozenset({"inf", "+inf", "infinity", "∞"})
_OTHER = {".": ",", ",": "."}
_ONLY_DIGITS = {mark: lazy_pattern(rf"[0-9{mark}eE+\- \n]*") for mark in _OTHER}
_EITHER_WAY = lazy_pattern(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")


def _numeral(decimal: str, group: str) -> re.Pattern[str]:
    western = rf"[1-9][0-9]{{0,2}}([{group} '])[0-9]{{3}}(?:\1[0-9]{{3}})*"
    indian = rf"[1-9][0-9]?(?:[{group}][0-9]{{2}})+[{group}][0-9]{{3}}"
    digits = rf"(?:[0-9]+|{western}|{indian})(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+"
    return lazy_pattern(rf"[+-]?(?:{digits})(?:[eE][+-]?[0-9]+)?")


_NUMERAL = {mark: _numeral(mark, other) for mark, other in _OTHER.items()}
_TO_PLAIN = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}


@dataclass(frozen=True)
class Notation:
    """What is known of a file's decimal mark and dates before a column is looked at."""

    stated: Mark | None = None
    elsewhere: Mark | None = None
    """The mark that the file's other numbers prove."""
    point_is_usual: bool = True
    """False where the separator is one that countries with decimal commas use."""
    date_order: Order | None = None


def plain(cell: str) -> str:
    """The cell without outer spaces, and with typeset signs and spaces made ASCII."""
    return cell.strip() if cell.isascii() else cell.translate(_TYPESET).strip()


def is_numeral(cell: str) -> bool:
    """Whether the cell is a number with either decimal mark."""
    text = plain(cell)
    return any(pattern.fullmatch(text) for pattern in _NUMERAL.values())


def proven_mark(cells: Iterable[str]) -> Mark | None:
    """The decimal mark of the first cell that is a number under only one of the two."""
    for cell in cells:
        if "." in cell or "," in cell:
            text = plain(cell)
            point, comma = _NUMERAL["."].fullmatch(text), _NUMERAL[","].fullmatch(text)
            if bool(point) != bool(comma):
                return "." if point else ","
    return None


def first_ambiguous(cells: Sequence[str], notation: Notation) -> int | None:
    """The index of the first cell like `1,250`, whose value depends on the decimal mark."""
    doubtful = {
        index: plain(cell)
        for index, cell in enumerate(cells)
        if ("." in cell or "," in cell) and _EITHER_WAY.fullmatch(plain(cell))
    }
    if notation.point_is_usual and not any("," in text for text in doubtful.values()):
        # No format writes both 980 and 1.250 with a decimal point; one with thousands does.
        padded = any(text.endswith("0") for text in doubtful.values())
        if not (padded and any(cell.strip().isdigit() and cell.strip("0 ") for cell in cells)):
            return None
    return next(iter(doubtful), None)


def parse(cells: Sequence[str], mark: Mark) -> Floats:
    """Each cell's value, or NaN where it is not a number."""
    lines = "\n".join(cells)
    if _ONLY_DIGITS[mark].fullmatch(lines) or all(map(_NUMERAL[mark].fullmatch, cells)):
        # Python's own `float` is many times faster than a look at each cell.
        digits = lines.replace(_OTHER[mark], "").replace(mark, ".").split("\n")
        with suppress(ValueError):
            values = np.fromiter(map(float, digits), float)
            if len(values) == len(cells) and np.isfinite(values).all():
                return values
    known = {cell: _value(cell, mark) for cell in set(cells)}
    return np.fromiter(map(known.__getitem__, cells), float, len(cells))


def _value(cell: str, mark: Mark) -> float:
    text = plain(cell)
    if not _NUMERAL[mark].fullmatch(text):
        return math.inf if text.lower() in _INFINITE else math.nan
    value = float(text.translate(_TO_PLAIN[mark]))
    return value if math.isfinite(value) else math.nan
