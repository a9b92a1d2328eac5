"""Units in column headers, as in `MTBF (h)`, `Rate [per 1e6 h]` and `Capacity (%)`."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from reldsl.array_types import Floats
from reldsl.data.table import Column
from reldsl.lazy import lazy_pattern

_PERIODS = {
    spelling: period
    for period, spellings in {
        "second": "s sec secs second seconds",
        "minute": "min mins minute minutes",
        "hour": "h hr hrs hour hours",
        "day": "d day days",
        "week": "wk wks week weeks",
        "month": "mo mos mth mths month months",
        "year": "y yr yrs year years annum",
    }.items()
    for spelling in spellings.split()
}
_MONEY = r"eur|usd|gbp|chf|jpy|cny|inr|cad|aud|nok|sek|dkk|brl|zar|[$€£¥₹]"
CELSIUS = ("°c", "oc", "deg c", "degc", "celsius")
# Money and stresses, which the model has no unit for. `km`, `cycles` and `k€` might be misread.
# So might `a` and `w`, which also stand for years and weeks, and `Hz`, which is a rate.
_PLAIN = lazy_pattern(
    rf"{_MONEY}|{'|'.join(CELSIUS)}|[km]?v|[km]a|v[ad]c|k?n|kw|[km]pa|bar|psi|rpm"
)
_COUNTS = {"thousand": 1e3, "million": 1e6, "billion": 1e9}
# NFKC has made `10⁶` into `106`, so superscripts are spelled out before that.
_SUPERSCRIPTS = lazy_pattern("[⁻⁰¹²³⁴-⁹]+")
_RATE = lazy_pattern(
    rf"(?:1|f|failures?|{_MONEY})? ?(?:/|per )\s*"
    r"(?:(?P<word>thousand|million|billion)|(?:1e\+?|10\^)(?P<exponent>\d\d?)"
    r"|(?P<digits>1(?:0*|0{0,2}(?:[ ,_]000)+)))? ?(?P<period>[a-z]+)"
)
_RECIPROCAL = lazy_pattern(r"([a-z]+)\^?[-−]1")


class HeaderUnit(NamedTuple):
    """A unit as a power of time: 1 for a time, -1 for a rate, and 0 for `%`.

    A rate is per so many `periods` of the `period`.
    """

    power: int
    period: str = ""
    periods: float = 1.0


def plain_spelling(text: str) -> str:
    """The text of a header's brackets in small letters, with its signs spelled in one way."""
    spelled = unicodedata.normalize("NFKC", _SUPERSCRIPTS.sub(r"^\g<0>", text))
    return " ".join(spelled.lower().split()).removeprefix("in ").removesuffix(".")


def needs_no_conversion(text: str, model_unit: str | None) -> bool:
    """Whether the text in a header's brackets names money, a stress, or the model's own unit."""
    words = plain_spelling(text)
    is_own = model_unit is not None and words.removesuffix("s") == model_unit.lower().removesuffix(
        "s"
    )
    return is_own or bool(_PLAIN.fullmatch(words))


def unit_named(text: str) -> HeaderUnit | None:
    """The unit that the text in a header's brackets names, or None if it is not known."""
    words = plain_spelling(text)
    if words in ("%", "percent", "per cent"):
        return HeaderUnit(0)
    if words in ("fit", "fits", "fpmh"):
        return HeaderUnit(-1, "hour", 1e6 if words == "fpmh" else 1e9)
    if words in _PERIODS:
        return HeaderUnit(1, _PERIODS[words])
    if (reciprocal := _RECIPROCAL.fullmatch(words)) and reciprocal[1] in _PERIODS:
        return HeaderUnit(-1, _PERIODS[reciprocal[1]])
    rate = _RATE.fullmatch(words)
    if not rate or rate["period"] not in _PERIODS:
        return None
    count = float(re.sub(r"\D", "", rate["digits"] or "1")) * 10.0 ** int(rate["exponent"] or 0)
    return HeaderUnit(-1, _PERIODS[rate["period"]], _COUNTS.get(rate["word"], count))


@dataclass(frozen=True, eq=False)
class ScaledColumn(Column):
    """A column whose numbers are converted from its header's unit: by `times / over`.

    `power` is the power of time in that unit.
    """

    times: float = 1.0
    over: float = 1.0
    power: int = 0

    @staticmethod
    def of(column: Column, times: float, over: float, power: int) -> ScaledColumn:
        """The column with that conversion."""
        parts = {one.name: getattr(column, one.name) for one in fields(Column)}
        return ScaledColumn(**parts, times=times, over=over, power=power)

    def numbers(self, empty: float | None = None) -> Floats:
        values = super().numbers(empty)
        as_read = ~self.holds_numbers()
        if not self.power:
            as_read |= self.holds_percentages()
        return np.where(as_read, values, values * self.times / self.over)
