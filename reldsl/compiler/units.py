"""Time units, and the dimensions that follow values through arithmetic."""

from __future__ import annotations

from dataclasses import dataclass, field

from reldsl.diagnostics import Diagnostic, Span, error, warning

_HOURS_IN = {
    "second": 1 / 3600,
    "minute": 1 / 60,
    "hour": 1.0,
    "day": 24.0,
    "week": 168.0,
    "month": 730.0,
    "year": 8760.0,
}
_FIT_PER_HOUR = 1e-9

PERIODS = tuple(_HOURS_IN)
TIME, RATE, PLAIN = 1, -1, 0


@dataclass(frozen=True, slots=True)
class Dimension:
    """A power of time. A bare number has no Dimension at all, since it suits any.

    A bare factor may itself stand for a time or a rate, so a product with one is not `certain`.
    `word` is the unit that the value was written in, as in `5 years` or `2/year`.
    """

    power: float
    certain: bool = True
    word: str | None = field(default=None, compare=False)

    def clashes_with(self, power: float) -> bool:
        """Whether it cannot be this power. If not `certain`, only time against rate clashes."""
        return self.power != power if self.certain else self.power * power == -1

    def __str__(self) -> str:
        return dimension_name(self.power)


def dimension_name(power: float) -> str:
    """What messages call a power of time, such as "a rate"."""
    names: dict[float, str] = {TIME: "a duration", RATE: "a rate", PLAIN: "a plain number"}
    return names.get(power, f"a time to the power {power:g}")


def product(left: Dimension | None, right: Dimension | None) -> Dimension | None:
    """The dimension of a product. None stands for a bare number."""
    if left and right:
        return Dimension(left.power + right.power, left.certain and right.certain)
    known = left or right
    return Dimension(known.power, certain=False) if known and known.power else None


def raised(base: Dimension | None, exponent: float) -> Dimension | None:
    """The dimension of a value raised to `exponent`."""
    return Dimension(base.power * exponent, base.certain) if base else None


def common(left: Dimension | None, right: Dimension | None) -> Dimension | None:
    """The dimension of two values that are added, compared or listed together."""
    if left and right and left.clashes_with(right.power) and right.clashes_with(left.power):
        hint = "a rate is one over a duration, as in `1 / (5 years)`"
        raise error("wrong-dimension", f"this mixes {left} with {right}", hint)
    return right if left is None or (right and right.certain) else left


def period_named(word: str) -> str | None:
    """The singular name of a unit of time, such as `hour` for `h`, or None if it is not one."""
    singular = "hour" if word.lower() == "h" else word.lower().removesuffix("s")
    return singular if singular in _HOURS_IN else None


def hours_in(period: str | None) -> float | None:
    """The length in hours of a unit of time, or None for a model whose unit is no time."""
    return None if period is None else _HOURS_IN[period]


def is_unit_word(word: str) -> bool:
    """Whether the word is a unit of time or FIT."""
    return word.lower() == "fit" or period_named(word) is not None


@dataclass
class ModelUnit:
    """The unit of the model's bare numbers, and how the script has used units so far."""

    declared: str | None = None
    saw_unit_word: bool = False
    first_bare: Span | None = None
    bare_columns: tuple[Diagnostic, ...] = ()
    """Warnings of columns in another unit. They hold only if the model turns out to have one."""

    @property
    def period(self) -> str | None:
        """The unit of time in the singular, or None for a plain label such as `km`."""
        return period_named(self.declared or "hours")

    @property
    def label(self) -> str | None:
        """The unit as reports show it, or None if the script uses no units."""
        if self.declared is None:
            return "hours" if self.saw_unit_word else None
        return f"{self.period}s" if self.period else self.declared

    def convert(self, amount: float, word: str) -> float:
        """Convert `amount` from the unit `word` to the model's unit."""
        self.saw_unit_word = True
        own = self.period
        period = period_named(word)
        if own is None:
            spelt = word if period else word.upper()
            raise error(
                "wrong-unit",
                f"`{spelt}` cannot be converted to the model's unit, `{self.declared}`",
                "write a bare number, or declare seconds, minutes, hours, days, weeks, months "
                "or years as the unit",
            )
        if period is None:
            return amount * _FIT_PER_HOUR * _HOURS_IN[own]
        # Whole seconds keep `90 minutes` at exactly 1.5 hours.
        return amount * round(_HOURS_IN[period] * 3600) / round(_HOURS_IN[own] * 3600)

    def seconds(self) -> float:
        """The length of the unit, to convert a duration from Python with."""
        if self.period is None:
            message = f"a duration cannot be converted to the model's unit, `{self.declared}`"
            raise error("wrong-unit", message, "pass plain numbers, or declare a unit of time")
        self.saw_unit_word = True
        return round(_HOURS_IN[self.period] * 3600)

    def warnings(self) -> list[Diagnostic]:
        """The warnings that bare numbers and columns are read in this unit, where needed."""
        of_columns = list(self.bare_columns) if self.label else []
        if self.declared or not self.saw_unit_word or self.first_bare is None:
            return of_columns
        message = f"`{self.first_bare.text[:40]}` has no unit, and is read in hours"
        hint = "say what bare numbers mean, with `unit hours` for instance"
        return [*of_columns, warning("assumed-hours", message, hint, self.first_bare)]
