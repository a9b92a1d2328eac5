"""The sets of numbers that parameters may take."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from reldsl.array_types import Bools, PerRun

_FEW = 32


@dataclass(frozen=True, slots=True)
class Domain:
    """An interval, whose `ends` are written as in mathematics: `(]` leaves out `low`."""

    words: str
    low: float = -math.inf
    high: float = math.inf
    ends: str = "()"
    whole: bool = False

    def holds(self, value: PerRun) -> bool | Bools:
        """Whether the value is in the domain, element by element for an array."""
        above = value >= self.low if self.ends[0] == "[" else value > self.low
        below = value <= self.high if self.ends[1] == "]" else value < self.high
        return above & below & (value % 1 == 0) if self.whole else above & below

    def first_outside(self, value: PerRun) -> float | None:
        """The first number that is outside the domain, or None if all are inside."""
        if type(value) is float and self.low < value < self.high and not self.whole:
            return None
        # For a few numbers, Python is quicker than the five calls of NumPy below.
        is_short = isinstance(value, np.ndarray) and value.size <= _FEW and not self.whole
        if is_short and all(self.low < one < self.high for one in np.ravel(value).tolist()):
            return None
        inside = self.holds(value)
        if isinstance(value, np.ndarray):
            outside = value[np.logical_not(inside)]
            return float(outside.flat[0]) if outside.size else None
        return None if inside else value


_EXACT_INTEGERS = 2.0**53

ANY = Domain("a number", ends="[]")
FINITE = Domain("a finite number")
POSITIVE = Domain("above 0 and finite", 0)
NON_NEGATIVE = Domain("0 or more, and finite", 0, ends="[)")
POSITIVE_OR_INFINITE = Domain("above 0", 0, ends="(]")
NON_NEGATIVE_OR_INFINITE = Domain("0 or more", 0, ends="[]")
PROBABILITY = Domain("from 0 to 1", 0, 1, "[]")
FRACTION = Domain("above 0 and below 1", 0, 1)
WHOLE = Domain("a whole number, 0 or more", 0, _EXACT_INTEGERS, "[)", whole=True)
COUNT = Domain("a whole number, 1 or more", 1, _EXACT_INTEGERS, "[)", whole=True)
