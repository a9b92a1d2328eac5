"""The spellings of one date, with or without a time of day."""

from __future__ import annotations

import datetime
import re
import unicodedata
from typing import Literal, NamedTuple, TypeAlias

from reldsl.lazy import lazy_pattern

Order: TypeAlias = Literal["dmy", "mdy", "ymd"]
ORDERS: tuple[Order, ...] = ("dmy", "mdy", "ymd")

SECONDS_IN_A_DAY = 86_400
EPOCH = datetime.datetime(1970, 1, 1)
"""Dates are held as the seconds since this moment."""

CALENDAR = (-62_135_596_800, 253_402_300_799)
"""The first second of the year 1, and the last of 9999."""

_LONGEST_DATE = 80
_FIRST_YEAR_OF_LAST_CENTURY = 50
_EXCEL_DAY_OF_EPOCH = 25_569
# From 1950 to 2099. Smaller numbers are far more likely to be ages or years than dates.
_EXCEL_DAYS = (18_264, 73_051)

# English, German, French, Spanish, Italian, Portuguese and Dutch, without accents.
_MONTH_NAMES = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"  # June or July
}
_FILLERS = lazy_pattern(
    r"\b(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?|of|de|at)\b"
    r"|(?<=\d)(?:st|nd|rd|th|er)\b"
)
_CLOCK = lazy_pattern(
    r"(?:(?<=\d)t|[ ,:_]+)(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?(?:([ap])\.?m\.?)?"
    r" ?(?:z|utc|gmt)? ?(?:([+-])(\d\d):?(\d\d)?)?$"
)
_THREE_NUMBERS = lazy_pattern(r"(\d{1,4}) ?([-/. ]) ?(\d\d?) ?\2 ?(\d{1,4})\.?")
_COMPACT = lazy_pattern(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:t?(\d\d)(\d\d)(\d\d)z?)?")
_EAST_ASIAN = lazy_pattern(r"(\d{4}) ?年 ?(\d\d?) ?月 ?(\d\d?) ?日")


class Spelling(NamedTuple):
    """The three numbers of a date as written, the orders that they may be in, and the time."""

    numbers: tuple[int, int, int]
    orders: tuple[Order, ...]
    seconds_of_day: float = 0.0

    def seconds(self, order: Order) -> float | None:
        """The date in that order, or in its only one. None if the calendar has no such day."""
        if len(self.orders) == 1:
            order = self.orders[0]
        elif order not in self.orders:
            return None
        year, month, day = (self.numbers[order.index(part)] for part in "ymd")
        if year < 100:
            year += 1900 if year >= _FIRST_YEAR_OF_LAST_CENTURY else 2000
        try:
            return seconds_of(datetime.date(year, month, day)) + self.seconds_of_day
        except ValueError:
            return None


def seconds_of(date: datetime.date) -> float:
    """The seconds since `EPOCH`. A date with a time zone is taken in UTC."""
    if not isinstance(date, datetime.datetime):
        return float((date.toordinal() - EPOCH.toordinal()) * SECONDS_IN_A_DAY)
    return date.timestamp() if date.tzinfo else (date - EPOCH).total_seconds()


def date_text(seconds: float) -> str:
    """The date in ISO form, with its time of day unless that is midnight."""
    first, last = CALENDAR
    date = EPOCH + datetime.timedelta(seconds=round(min(max(seconds, first), last)))
    return date.isoformat(" ").removesuffix(" 00:00:00")


def seconds_of_number(number: float) -> float | None:
    """The date that a number stands for: Excel's count of days, or the digits of 20260630."""
    if _EXCEL_DAYS[0] <= number < _EXCEL_DAYS[1]:
        return float(round((number - _EXCEL_DAY_OF_EPOCH) * SECONDS_IN_A_DAY))
    spelling = spelling_of(f"{number:.0f}") if number % 1 == 0 else None
    return spelling.seconds("ymd") if spelling else None


def spelling_of(text: str) -> Spelling | None:
    """Split text into the parts of a date, or return None if it does not look like one."""
    if len(text) > _LONGEST_DATE:
        return None
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", re.sub("[\u2010-\u2015\u2212]", "-", text))
        text = "".join(c for c in letters if unicodedata.category(c) not in ("Mn", "Cf"))
    text = " ".join(text.lower().split()).removeprefix("'")
    if compact := _COMPACT.fullmatch(text):
        year, month, day, hour, minute, second = (int(part or 0) for part in compact.groups())
        return Spelling((year, month, day), ("ymd",), 3600.0 * hour + 60 * minute + second)
    clock = _CLOCK.search(text) if ":" in text else None
    day_part = _day_of(text[: clock.start()] if clock else text)
    if day_part is None or clock is None:
        return day_part
    seconds = _seconds_of_day(clock)
    return None if seconds is None else day_part._replace(seconds_of_day=seconds)


def _seconds_of_day(clock: re.Match[str]) -> float | None:
    hour, minute, second = int(clock[1]), int(clock[2]), float((clock[3] or "0").replace(",", "."))
    if hour > (12 if clock[4] else 24) or minute > 59 or second >= 61:
        return None
    if clock[4]:
        hour = hour % 12 + 12 * (clock[4] == "p")
    ahead_of_utc = 3600 * int(clock[6] or 0) + 60 * int(clock[7] or 0)
    return 3600 * hour + 60 * minute + second - ahead_of_utc * (-1 if clock[5] == "-" else 1)


def _day_of(text: str) -> Spelling | None:
    match = _THREE_NUMBERS.fullmatch(text)
    if not match:
        if match := _EAST_ASIAN.fullmatch(text):
            return Spelling((int(match[1]), int(match[2]), int(match[3])), ("ymd",))
        text = _FILLERS.sub(" ", text).strip(" ,.")
        if not (match := _THREE_NUMBERS.fullmatch(text)):
            return _with_month_name(text)
    first, middle, last = match[1], match[3], match[4]
    numbers = int(first), int(middle), int(last)
    if len(first) == 4:
        return Spelling(numbers, ("ymd",)) if len(last) <= 2 else None
    if len(first) > 2 or len(last) not in (2, 4):
        return None
    return Spelling(numbers, ORDERS if len(first) == len(last) == 2 else ("dmy", "mdy"))


def _with_month_name(text: str) -> Spelling | None:
    parts = re.findall(r"[a-z]+|[0-9]+|[^-/., ]", text)
    digits = [part for part in parts if part.isascii() and part.isdigit()]
    months = [_MONTHS[part] for part in parts if part in _MONTHS]
    if len(parts) != 3 or len(digits) != 2 or not months:
        return None
    day, year = digits[::-1] if len(digits[0]) == 4 else digits
    if len(day) > 2 or len(year) not in (2, 4):
        return None
    return Spelling((int(day), months[0], int(year)), ("dmy",))
