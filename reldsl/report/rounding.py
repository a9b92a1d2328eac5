"""Numbers with only the digits that their intervals support."""

from __future__ import annotations

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from typing import NamedTuple

EXACT_DIGITS = 6
_MOST_DIGITS = 15
_PLAIN_EXPONENTS = range(-4, 9)


class Rounded(NamedTuple):
    """A value and its interval, as text. `margin` is empty where the interval is lopsided."""

    value: str
    low: str
    high: str
    margin: str


def plain(value: float, digits: int = EXACT_DIGITS) -> str:
    """Format with at most `digits` significant digits, and no trailing zeros."""
    if value == 0 or not math.isfinite(value):
        return f"{value + 0.0:g}"
    return _written(Context(prec=digits).create_decimal_from_float(float(value)), trim=True)


def given(value: float | str) -> str:
    """A time or a swept value, as the user would have written it."""
    return value if isinstance(value, str) else plain(value, 10)


def percent(fraction: float) -> str:
    """Format a fraction as a percentage, such as `95%`."""
    return f"{given(100 * fraction)}%"


def whole(value: float) -> str:
    """A count in full, as long as a float holds all its digits."""
    return f"{value:,.0f}" if abs(value) < 2**53 else plain(value)


def probability(value: float) -> str:
    """An exact probability, with three digits after any leading nines."""
    if not 0.5 < value < 1:
        return plain(value)
    return plain(value, min(max(EXACT_DIGITS, 2 - _exponent(1 - value)), _MOST_DIGITS + 1))


def availability(value: float) -> str:
    """An exact availability, with three digits of the time down: `99.30%` or `99.9813%`."""
    if not 0.01 < value < 1:
        return as_percent(plain(value, 4))
    text = _to_place(value, min(-4, _exponent(1 - value) - 2))
    return as_percent(text.rstrip("0").ljust(len("0.9930"), "0"))


def as_percent(text: str) -> str:
    """A fraction's text as a percentage with the same digits."""
    number = Decimal(text.replace(",", ""))
    return f"{_written(number.scaleb(2))}%" if number.is_finite() else text


def upper_bound(value: float) -> str:
    """Format an upper bound with two digits, rounded up."""
    return _to_place(value, _exponent(value) - 1, ROUND_CEILING)


def lower_bound(value: float) -> str:
    """Format a lower bound near 1 with two digits after the nines, rounded down."""
    return _to_place(value, _exponent(1 - value) - 1, ROUND_FLOOR)


def with_interval(value: float, low: float, high: float, is_probability: bool = False) -> Rounded:
    """Round to the first digit of the half-width, or to its second after a 1 or a 2."""
    sides = [side for side in (value - low, high - value) if 0 <= side < math.inf]
    half_width = sum(side / len(sides) for side in sides)
    if half_width == 0:
        return Rounded(plain(value, 3), plain(low, 3), plain(high, 3), "")
    place = _exponent(half_width / 3)
    if value:
        place = max(place, _exponent(value) - _MOST_DIGITS + 1)
    if value and (low >= 0 or high <= 0):
        place = min(place, _exponent(value) - 1)

    def shown(number: float) -> str:
        # An end far below the value keeps two digits, and a large probability does not become 1.
        own = place
        if number and math.isfinite(number) and (low >= 0 or high <= 0):
            own = min(own, _exponent(number) - 1)
        if is_probability and 0.5 < number < 1:
            own = min(own, _exponent(1 - number))
        return _to_place(number, own)

    even = len(sides) == 2 and abs(sides[0] - sides[1]) <= 0.4 * half_width
    margin = _to_place(max(sides), min(place, _exponent(half_width))) if even else ""
    return Rounded(shown(value), shown(low), shown(high), margin)


def availability_with_interval(value: float, low: float, high: float) -> Rounded:
    """As `with_interval`, but with at most three digits of the time down. More are only noise."""
    rounded = with_interval(value, low, high, is_probability=True)
    place = min(-4, _exponent(1 - value) - 2)
    if not 0.01 < value < 1 or len(rounded.value.partition(".")[2]) <= -place:
        return rounded
    margin = _to_place(max(value - low, high - value), place, ROUND_CEILING) * bool(rounded.margin)
    ends = _to_place(low, place, ROUND_FLOOR), _to_place(high, place, ROUND_CEILING)
    return Rounded(_to_place(value, place), *ends, margin)


def _exponent(value: float) -> int:
    return Decimal(repr(float(value))).adjusted()


def _to_place(value: float, place: int, rounding: str = ROUND_HALF_EVEN) -> str:
    """`value` rounded to a multiple of 10 ** place."""
    if value == 0 or not math.isfinite(value):
        return plain(value)
    place = max(place, _exponent(value) - _MOST_DIGITS - 1)
    context = Context(prec=2 * _MOST_DIGITS, rounding=rounding)
    return _written(context.quantize(Decimal(repr(float(value))), Decimal(f"1e{place}")))


def _written(number: Decimal, trim: bool = False) -> str:
    if trim:
        number = number.normalize(Context(prec=2 * _MOST_DIGITS))
    if not number:
        return f"{abs(number):f}" if number.adjusted() in range(-6, 0) else "0"
    if number.adjusted() in _PLAIN_EXPONENTS:
        return f"{number:,f}"
    return f"{number:e}".replace("e+", "e")
