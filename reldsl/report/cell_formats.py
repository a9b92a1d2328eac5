"""Writes the rows of a result as labels and table cells."""

from __future__ import annotations

import math
import re

from reldsl.estimates import Estimate
from reldsl.model.as_written import WrittenUnit
from reldsl.report import rounding
from reldsl.report.layout_model import Cell
from reldsl.results import Result
from reldsl.vocabulary import measures
from reldsl.vocabulary.measures import measure_of

# These ends are quoted as they are, and do not say how many digits the value deserves.
_QUOTED = ("data", "uncertainty")
# Relative to the value, a quoted range this narrow is lost in the last digit of an exact figure.
_NARROWEST = 1e-5
_TOO_MANY_NINES = 1 - 1e-9

IN_PERCENT = (
    *(measures.AVAILABILITY, measures.MEAN_AVAILABILITY, measures.STEADY_AVAILABILITY),
    *(measures.PRODUCTION_AVAILABILITY, measures.PRODUCTION_QUANTILE),
    *(measures.CAPACITY_PROBABILITY, measures.FILL_RATE),
)
_OF_TESTS = (measures.KS_DISTANCE, measures.FIT_P_VALUE, measures.TREND_P_VALUE)
_OF_REPAIRED_GATES = {
    measures.PROBABILITY: "probability of being failed",
    measures.UNRELIABILITY: "probability of any failure",
}
_NUMBER = re.compile(r"\d[\d,]*(?:\.\d+)?(?:e-?\d+)?")


def unit_of(name: str, result: Result) -> str:
    """The unit to print after a measure: the model's unit for a time, and otherwise none."""
    is_time = measure_of(name).is_time or (name == measures.SD and result.kind != "number")
    if result.kind == "number" and name in (measures.MEAN, measures.SD, measures.QUANTILE):
        is_time = (result.baseline or result.target) in result.as_written.durations
    return (result.unit or "") if is_time else ""


def with_unit(label: str, unit: str | None) -> str:
    """The label with its unit in brackets, such as `time (hours)`."""
    return f"{label} ({unit})" if unit else label


def time_text(time: float, unit: str | None) -> str:
    """A time with its unit, such as `1,000 hours`."""
    word = singular(unit or "") if time == 1 else unit or ""
    return f"{rounding.given(time)} {word}".rstrip()


def written_time(time: float, result: Result) -> str:
    """A time in the unit that the user wrote it in, such as `20 years`, or the end of a phase."""
    if time in result.phase_ends and time not in result.as_written.times.of_value:
        return f"end of {result.phase_ends[time]}"
    unit = result.as_written.times.unit_for(time)
    return _amount_text(time, unit) if unit else time_text(time, result.unit)


def rough_time(time: float, result: Result) -> str:
    """A time that was worked out, in the unit of the axis if it is that long."""
    unit = result.as_written.times.of_axis
    if unit and time >= unit.size:
        return _amount_text(time, unit, 4)
    return time_text(float(f"{time:.{rounding.EXACT_DIGITS}g}"), result.unit)


def swept_text(name: str, value: float | str, result: Result, digits: int = 10) -> str:
    """A swept value as the user wrote it, such as `6 months` or `50%`."""
    if isinstance(value, str):
        return value
    if math.isinf(value):
        return rounding.plain(value)
    if value % 1 and value != float(f"{value:.{digits}g}") and digits > rounding.EXACT_DIGITS:
        digits = _digits_of_fraction(value)
    units = result.as_written.swept.get(name)
    unit = units.unit_for(value) if units else None
    if units and units.of_axis and not unit:
        written = sorted(filter(None, units.of_value.values()), key=lambda one: -one.size)
        unit = next((one for one in written if one.size <= abs(value)), written[-1])
    if units and not unit and any(one and one.name != "%" for one in units.of_value.values()):
        return time_text(value, result.unit)
    return _amount_text(value, unit, min(digits, 6)) if unit else rounding.plain(value, digits)


def _digits_of_fraction(value: float) -> int:
    """Few digits for a value such as 1/3. One that is off by a rounding error keeps its own."""
    return (
        10 if math.isclose(value, float(f"{value:.10g}"), rel_tol=1e-13) else rounding.EXACT_DIGITS
    )


def _amount_text(value: float, unit: WrittenUnit, digits: int = 10) -> str:
    amount = rounding.plain(value / unit.size, digits)
    if unit.name == "%":
        return f"{amount}%"
    return f"{amount} {singular(unit.name) if amount == '1' else unit.name}"


def singular(unit: str) -> str:
    """The singular of a unit's name, such as `hour`."""
    return unit.removesuffix("s") if len(unit) > 3 else unit


def is_inapplicable(row: Estimate) -> bool:
    """Whether the row is a zero cost or planned downtime, which the model does not have."""
    return (
        row.measure in (measures.PLANNED_DOWNTIME, measures.COST) and not row.value and not row.high
    )


def is_plain_number(result: Result) -> bool:
    """Whether the target is a number that rests on nothing random, and so has no spread to show."""
    is_random = any(echo.role != "uncertain" for echo in result.echoes)
    return result.kind == "number" and not is_random and measures.MEAN in result


def name_of(measure: str, result: Result) -> str:
    """The name of a measure. A repaired gate has two probabilities, which must not be confused."""
    is_repaired_gate = result.kind == "maintained" and measures.PROBABILITY in result
    own = _OF_REPAIRED_GATES.get(measure) if is_repaired_gate else None
    return own or measure_of(measure).label


def label_of(row: Estimate, result: Result) -> str:
    """The name of a row for readers, such as `B10 life` or `reliability at 1,000 hours`."""
    label = name_of(row.measure, result)
    if row.measure == measures.MEAN and result.baseline is None and is_plain_number(result):
        return "value"
    if row.at is not None and row.measure == measures.LIFE:
        label = f"B{rounding.given(100 * row.at)} life"
    elif row.at is not None and row.measure == measures.QUANTILE:
        label = f"{rounding.percent(row.at)} quantile"
    elif row.at is not None and row.measure == measures.PRODUCTION_QUANTILE:
        label = f"{label}, {rounding.percent(row.at)} quantile"
    elif row.at is not None and row.measure == measures.CAPACITY_PROBABILITY:
        label = f"{label} at {rounding.percent(round(row.at, 6))} of demand"
    elif row.at is not None:
        word = "by" if label == _OF_REPAIRED_GATES[measures.UNRELIABILITY] else "at"
        label = f"{label} {word} {written_time(row.at, result)}"
    return label if row.of is None else f"{label} of {row.of}"


def setting_of(result: Result) -> str:
    """The swept values, such as `interval = 500`."""
    values = result.parameters.items()
    return ", ".join(f"{name} = {swept_text(name, value, result)}" for name, value in values)


def cell_of(row: Estimate | None, brief: bool = False) -> Cell:
    """The value and its interval. A `brief` one is a margin, unless the interval is lopsided."""
    if row is None:
        return Cell()
    if row.measure not in IN_PERCENT:
        return _plain_cell(row, brief)
    if row.low is None or row.high is None or _is_certain(row):
        return Cell(rounding.availability(row.value))
    return _in_percent(_plain_cell(row, brief))


def _in_percent(cell: Cell) -> Cell:
    text, detail = (
        _NUMBER.sub(lambda x: rounding.as_percent(x[0]), part) for part in (cell.text, cell.detail)
    )
    return cell._replace(text=text, detail=detail.rstrip("%") if "±" in detail else detail)


def _plain_cell(row: Estimate, brief: bool) -> Cell:
    kind = measure_of(row.measure).kind
    if row.low is None or row.high is None or _is_certain(row):
        return Cell(_certain_text(row))
    if row.interval in _QUOTED:
        figures = [row.value, row.low, row.high]
        if row.interval == "uncertainty" and kind != "probability":
            figures = [float(f"{x:.4g}") for x in figures]  # More digits would be the draws' noise.
        value, low, high = (_data_text(x, kind) for x in figures)
        if not low == value == high:
            return Cell(value, f"{low} to {high}")
    if kind != "number" and row.value == row.low == 0 and row.high < math.inf:
        return Cell(f"< {rounding.upper_bound(row.high)}", "" if brief else "none seen")
    if row.measure == measures.RRF and math.isinf(row.value):
        return Cell(f"> {rounding.plain(row.low, 3)}", "" if brief else "no outage seen")
    if kind == "probability" and row.value == row.high == 1:
        return Cell(f"> {rounding.lower_bound(row.low)}", "" if brief else "every run gave 1")
    is_count = row.measure in (measures.QUANTILE, measures.PREDICTED_COUNT)
    if is_count and all(x % 1 == 0 for x in (row.value, row.low, row.high)):
        ends = f"{rounding.whole(row.low)} to {rounding.whole(row.high)}"
        return Cell(rounding.whole(row.value), ends)
    if row.measure in IN_PERCENT:
        return _cell(rounding.availability_with_interval(row.value, row.low, row.high), brief)
    return _cell(rounding.with_interval(row.value, row.low, row.high, kind == "probability"), brief)


def _is_certain(row: Estimate) -> bool:
    if row.interval not in _QUOTED or row.low is None or row.high is None:
        return row.low == row.high
    figures, size = (row.value, row.low, row.high), abs(row.value)
    if measure_of(row.measure).kind == "probability":
        size = min(size, abs(1 - size))
    is_narrow = max(figures) - min(figures) <= _NARROWEST * size < math.inf
    return row.low == row.value == row.high or (is_narrow and not any(map(math.isnan, figures)))


def _data_text(number: float, kind: str) -> str:
    """Four digits, or three after any nines. Bounds from data are quoted, and have no noise."""
    if kind == "probability" and _TOO_MANY_NINES < number < 1:
        return f"1 - {rounding.plain(1 - number, 2)}"
    if kind == "probability" and 0.99 < number < 1:
        return rounding.plain(number, min(2 - math.floor(math.log10(1 - number)), 15))
    return rounding.whole(number) if 1e3 <= abs(number) < 1e6 else rounding.plain(number, 4)


def _certain_text(row: Estimate) -> str:
    if row.measure == measures.CUT_SET_COUNT:
        return rounding.whole(row.value)
    if measure_of(row.measure).kind == "probability":
        return rounding.probability(row.value)
    return rounding.plain(row.value, 3 if row.measure in _OF_TESTS else rounding.EXACT_DIGITS)


def _cell(rounded: rounding.Rounded, brief: bool) -> Cell:
    if brief and rounded.margin:
        return Cell(rounded.value, f"± {rounded.margin}")
    return Cell(rounded.value, f"{rounded.low} to {rounded.high}")


def cell_in(row: Estimate | None, result: Result, brief: bool = False) -> Cell:
    """As `cell_of`, but a reliability with too many nines to count is written as `1 - q`."""
    if row and row.measure == measures.RELIABILITY and row.value > _TOO_MANY_NINES:
        for other in result.rows(measures.UNRELIABILITY):
            if other.at == row.at and other.value > 0:
                return Cell(f"1 - {cell_of(other).text}")
    return cell_of(row, brief)


def share_cell(row: Estimate) -> Cell:
    """A share as a percentage, with a bar."""
    value, bar = 100 * row.value, min(max(row.value, 0.0), 1.0)
    if row.low is None or row.high is None or row.low == row.high:
        digits = 4 if value < 99.99 else rounding.EXACT_DIGITS
        return Cell(f"{rounding.plain(value, digits)}%", bar=bar)
    rounded = rounding.with_interval(value, 100 * row.low, 100 * row.high)
    text, detail, *_ = _cell(rounded, brief=row.interval != "uncertainty")
    return Cell(f"{text}%", detail, bar=bar)


def difference_cell(row: Estimate | None, brief: bool = False) -> Cell:
    """A signed difference, marked by whether its interval is clear of zero."""
    if row is None:
        return Cell()
    low = row.value if row.low is None else row.low
    high = row.value if row.high is None else row.high
    if low == high:
        cell = Cell(rounding.plain(row.value))
    elif row.interval in _QUOTED:
        value, *ends = (_data_text(x, "number") for x in (row.value, low, high))
        cell = Cell(value, " to ".join(ends))
    else:
        cell = _cell(rounding.with_interval(row.value, low, high), brief)
    if row.measure in IN_PERCENT:
        # A difference of percentages is in points, lest it be read as a relative change.
        cell = _in_percent(Cell(rounding.plain(row.value, 3)) if low == high else cell)
        cell = Cell(cell.text.replace("%", " points"), cell.detail.replace("%", ""))
    verdict = "higher" if low > 0 else "lower" if high < 0 else "same" if low == high else "unclear"
    return cell._replace(text=f"+{cell.text}" if row.value > 0 else cell.text, mark=verdict)
