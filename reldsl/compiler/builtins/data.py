"""Reading tables, and fitting laws and processes to their columns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any, TypeAlias

import numpy as np

from reldsl import limits
from reldsl.array_types import Floats
from reldsl.compiler.builtins import life_models
from reldsl.compiler.builtins.registry import builtin
from reldsl.compiler.evaluation.calls import Call
from reldsl.compiler.evaluation.date_arithmetic import DateOrDates, OneDate, seconds_in_unit
from reldsl.compiler.types import Choice, Instance, Kind, Number, Numbers, Slot, domains
from reldsl.compiler.types.annotations import Count, FixedDuration, Flag, Text
from reldsl.compiler.units import RATE, TIME
from reldsl.compiler.values import BuiltinName, Numeric, Value, column_dimension, is_tuple, items_of
from reldsl.data import row_warnings
from reldsl.data.date_formats import ORDERS, Order
from reldsl.data.dates import Date
from reldsl.data.header_units import CELSIUS, plain_spelling
from reldsl.data.number_formats import Mark
from reldsl.data.table import Column, Table, split_header
from reldsl.data.table_finder import ReadOptions
from reldsl.diagnostics import error, listed
from reldsl.estimates import FitSummary
from reldsl.fitting import grouped_events, life_data, recurrence_data, service_dates
from reldsl.fitting.fit import Fit
from reldsl.fitting.fit_arguments import Series
from reldsl.fitting.law_fit import Bounds, FittedLaw, LawFit, LawOptions, Method
from reldsl.fitting.law_mle import fit_law
from reldsl.fitting.law_summary import summarise_law
from reldsl.fitting.parametrizations import PARAMETRIZATIONS
from reldsl.fitting.process_fit import EventData
from reldsl.fitting.process_mle import PROCESS_FAMILIES, fit_process
from reldsl.fitting.process_summary import summarise_process
from reldsl.fitting.stress import Relation
from reldsl.fitting.stress_model import StressModel
from reldsl.formulas.random_parameters import Deferred
from reldsl.formulas.tree import Formula
from reldsl.laws.law import Law
from reldsl.laws.random_arrays import MultivariateNormal
from reldsl.processes.process import Process

_WHOLE = Number(domains.WHOLE, fixed=True)
_SEPARATORS = {",": ",", ";": ";", "|": "|", ":": ":", "tab": "\t", "space": " "}
_SEPARATOR_WORDS = {"\t": "tab", "\\t": "tab", " ": "space"}
_TEMPERATURE_SCALES = {
    **dict.fromkeys((*CELSIUS, "c"), "celsius"),
    **dict.fromkeys(("k", "°k", "kelvin"), "kelvin"),
    **dict.fromkeys(("f", "°f", "deg f", "degf", "fahrenheit"), "fahrenheit"),
}
_BY_DATES = ("start", "end", "as_of")
_FOR_LAWS = (
    "failed",
    "censored",
    "lower",
    "upper",
    "entry",
    "count",
    "warranty",
    *_BY_DATES,
    *life_models.MODEL_ARGUMENTS,
)
_FOR_EPTMP = ("degree", "frequencies")
_FOR_PROCESSES = ("until", "realizations", "counts", "edges", *_FOR_EPTMP)


class _Sheet(Kind):
    def accept(self, value: Value, slot: Slot) -> str | int:
        if isinstance(value, str):
            return value
        return int(Number(domains.COUNT, fixed=True).accept(value, slot))

    def __str__(self) -> str:
        return "a sheet's name, or its position"


class _Separator(Choice):
    def accept(self, value: Value, slot: Slot) -> str:
        word = _SEPARATOR_WORDS.get(value, value) if isinstance(value, str) else value
        return _SEPARATORS[super().accept(word, slot)]


class _Families(Kind):
    def accept(self, value: Value, slot: Slot) -> tuple[str, ...]:
        names = []
        for item in value if is_tuple(value) else (value,):
            if not isinstance(item, BuiltinName | str):
                hint = "name the family alone, as in `fit(weibull, d.hours)`"
                raise slot.wrong_kind(str(self), item, hint)
            names.append((item if isinstance(item, str) else item.name).lower())
            if names[-1] not in (*PARAMETRIZATIONS, *PROCESS_FAMILIES):
                known = listed([*PARAMETRIZATIONS, *PROCESS_FAMILIES], "or", most=20)
                hint = f"fit {known}; `empirical` and `observed` use data with no family"
                raise error("cannot-fit", f"`{names[-1][:40]}` cannot be fitted", hint, slot.span)
        if len({name in PARAMETRIZATIONS for name in names}) != 1:
            message = "the families of one `fit` must all be laws, or all be processes"
            hint = "fit a law to lives, and a process to the events of a repaired system"
            raise error("cannot-fit", message, hint, slot.span)
        return tuple(dict.fromkeys(names))

    def __str__(self) -> str:
        return "a family such as `weibull`, or a list of them"


@dataclass(frozen=True)
class Rows(Kind):
    """One value for each row of the data."""

    name: str
    dimension: int | None = None

    def accept(self, value: Value, slot: Slot) -> Series:
        kind = Number(dimension=self.dimension)
        if isinstance(value, Column):
            kind.check(Numeric(1.0, column_dimension(value)), slot)
            return Series(self.name, value)
        if type(value) is tuple and all(isinstance(item, str) for item in value):
            return Series(self.name, tuple(map(str, value)))
        if isinstance(value, Numeric) and not isinstance(value.value, Formula):
            kind.check(Numeric(1.0, value.dimension), slot)
            if (values := np.atleast_1d(value.value)).ndim == 1:
                return Series(self.name, values)
        hint = "pick a column, as in `d.hours`" if isinstance(value, Table) else None
        raise slot.wrong_kind("a column or a list of fixed values", value, hint)

    def __str__(self) -> str:
        return "a column or list" + " of times" * (self.dimension == TIME)


class _Temperatures(Rows):
    """Temperatures, whose header must not name another scale than the argument does."""

    def accept(self, value: Value, slot: Slot) -> Series:
        written = split_header(value.name)[1] if isinstance(value, Column) else ""
        scale = _TEMPERATURE_SCALES.get(plain_spelling(written), self.name)
        if scale != self.name:
            hint = f"write `{scale} =`"
            if scale == "fahrenheit":
                hint = f"convert it: `celsius = ({slot.written} - 32) / 1.8`"
            raise error("wrong-unit", f"{value} is not in `{self.name}`", hint, slot.span)
        return super().accept(value, slot)


class _Columns(Kind):
    """One column of `linear`, or a list of them."""

    def accept(self, value: Value, slot: Slot) -> tuple[Series, ...]:
        is_matrix = isinstance(value, Numeric) and value.levels == 2
        is_words = is_tuple(value) and all(isinstance(item, str) for item in value)
        columns = items_of(value) if is_matrix or (is_tuple(value) and not is_words) else [value]
        return tuple(Rows("linear").accept(column, slot) for column in columns)

    def __str__(self) -> str:
        return "a column, or a list of columns"


class _Values(Kind):
    """One number, or a list of them."""

    def accept(self, value: Value, slot: Slot) -> Any:
        each = Number(dimension=None, fixed=True)
        is_list = isinstance(value, Numeric) and value.levels
        return (Numbers(each) if is_list else each).accept(value, slot)

    def __str__(self) -> str:
        return "a number, or a list with one for each column"


_Known: TypeAlias = Annotated[float, Number(fixed=True)]
_KnownPositive: TypeAlias = Annotated[float, Number(domains.POSITIVE, fixed=True)]
_KnownOfAnyUnit: TypeAlias = Annotated[float, Number(dimension=None, fixed=True)]
_STRESS_MODEL = Instance(
    StressModel, "a fit with stresses", "give `fit` a stress, as in `celsius = d.temperature`"
)
Warranty: TypeAlias = Annotated[float, Number(domains.POSITIVE_OR_INFINITE, TIME, fixed=True)]
DateOrder: TypeAlias = Annotated[Order, Choice(ORDERS)]
Frequencies: TypeAlias = Annotated[Floats, Numbers(Number(domains.POSITIVE, RATE, fixed=True))]


@builtin("read")
def read(
    path: Text,
    *,
    sheet: Annotated[str | int, _Sheet()] | None = None,
    separator: Annotated[str, _Separator(tuple(_SEPARATORS))] | None = None,
    decimal: Annotated[Mark, Choice((".", ","))] | None = None,
    encoding: Text | None = None,
    header: Annotated[int, _WHOLE] | None = None,
    first_row: Count | None = None,
    last_row: Count | None = None,
    dates: DateOrder | None = None,
    call: Call,
) -> Table:
    """A table from a CSV, TSV, xlsx, ods or xls file, with columns `d.hours` or `d["Hours run"]`.

    The options are needed only where a message asks for one. Rows count from 1, as in a
    spreadsheet, and `header = 0` says that there is no header. `dates` is the order of day,
    month and year.
    """
    options = ReadOptions(sheet, separator, decimal, encoding, header, first_row, last_row, dates)
    table = call.files.table(path, options)
    for code, message, hint in row_warnings.of_table(table):
        call.warn(code, message, hint)
    return table


@builtin("fit")
def fit(
    family: Annotated[tuple[str, ...], _Families()],
    times: Annotated[Series, Rows("times", TIME)] | None = None,
    *,
    failed: Annotated[Series, Rows("failed")] | None = None,
    censored: Annotated[Series, Rows("censored")] | None = None,
    count: Annotated[Series, Rows("count")] | None = None,
    lower: Annotated[Series, Rows("lower", TIME)] | None = None,
    upper: Annotated[Series, Rows("upper", TIME)] | None = None,
    entry: Annotated[Series, Rows("entry", TIME)] | None = None,
    start: Annotated[Date | Column, DateOrDates()] | None = None,
    end: Annotated[Date | Column, DateOrDates()] | None = None,
    as_of: Annotated[Date, OneDate()] | None = None,
    warranty: Warranty | None = None,
    until: Annotated[Series, Rows("until", TIME)] | None = None,
    realizations: Count | None = None,
    counts: Annotated[Series, Rows("counts")] | None = None,
    edges: Annotated[Series, Rows("edges", TIME)] | None = None,
    degree: Annotated[int, _WHOLE] = 1,
    frequencies: Frequencies | None = None,
    uncertainty: Flag = False,
    bounds: Annotated[Bounds, Choice(("likelihood", "fisher"))] | None = None,
    method: Annotated[Method, Choice(("mle", "rank_x", "rank_y"))] = "mle",
    threshold: Flag = False,
    limited: Flag = False,
    populations: Count = 1,
    celsius: Annotated[Series, _Temperatures("celsius")] | None = None,
    kelvin: Annotated[Series, _Temperatures("kelvin")] | None = None,
    inverse_power: Annotated[Series, Rows("inverse_power")] | None = None,
    linear: Annotated[tuple[Series, ...], _Columns()] | None = None,
    shape: _KnownOfAnyUnit | None = None,
    scale: FixedDuration | None = None,
    rate: Annotated[float, Number(domains.POSITIVE, RATE, fixed=True)] | None = None,
    mu: _Known | None = None,
    sigma: _KnownPositive | None = None,
    mean: _KnownOfAnyUnit | None = None,
    sd: FixedDuration | None = None,
    growth: Annotated[float, Number(dimension=RATE, fixed=True)] | None = None,
    location: Annotated[float, Number(domains.NON_NEGATIVE, TIME, fixed=True)] | None = None,
    fraction: Annotated[float, Number(domains.FRACTION, fixed=True)] | None = None,
    intercept: _Known | None = None,
    energy: _Known | None = None,
    exponent: _Known | None = None,
    slope: _Known | None = None,
    call: Call,
) -> Value:
    """The maximum-likelihood law or process of a family, or the best of a list of them by AICc.

    For a law, `failed` or `censored` marks each row, or else `lower` and `upper` bound each
    failure. `count` gives the units in each row, and `entry` their ages when first seen.
    For `hpp`, `power_law` and `eptmp`, `until` is the end of observation: one for all
    `realizations`, or one for each. `uncertainty = true` draws the parameters anew in each run.

    `start` and `end` are dates in place of times: a unit with an empty `end` still runs at `as_of`.
    `warranty` is the age after which failures are not reported, so older units are censored at it.
    `counts` between `edges` are grouped events, for `hpp` and `power_law`.

    A parameter that is given, as in `shape = 2`, is fixed. `threshold` also fits the location,
    `limited` the fraction that ever fails, and `populations` a mixture. `celsius`, `kelvin`,
    `inverse_power` and `linear` are columns of stresses: `under` then gives the law at any stress.
    """
    _check_arguments(family, call)
    _warn_of_merged_cells((times, count), call)
    if family[0] in PARAMETRIZATIONS:
        flags = censored if failed is None else failed
        if start is not None and end is not None:
            if isinstance(end, Date):
                hint = "give each unit's date of failure; the day of the data is `as_of`"
                raise error("wrong-type", "`end` is only one date", hint, call.span_of("end"))
            rows, unit = Series("end", end), seconds_in_unit(call.context.unit)
            lives = service_dates.from_dates(start, end, as_of, unit, flags, entry, count)
            if not all(PARAMETRIZATIONS[name].takes_zero for name in family):
                lives = service_dates.within_first_day(lives, unit)
        elif lower is not None and upper is not None:
            rows, lives = lower, life_data.from_intervals(lower, upper, entry, count)
        else:
            assert times is not None
            rows, lives = times, life_data.from_times(times, flags, entry, count)
        columns: dict[Relation, Series | None] = {
            "celsius": celsius,
            "kelvin": kelvin,
            "inverse_power": inverse_power,
        }
        stresses = {name: [one] for name, one in columns.items() if one is not None}
        stresses["linear"] = list(linear or ())
        _warn_of_merged_cells([one for given in stresses.values() for one in given], call)
        lives = life_models.with_stresses(lives, rows, stresses, call)
        lives = (lives if warranty is None else lives.within_warranty(warranty)).merged()
        known = {"shape": shape, "scale": scale, "rate": rate, "mu": mu, "sigma": sigma}
        known |= {"mean": mean, "sd": sd, "growth": growth, "location": location}
        known |= {"fraction": fraction, "intercept": intercept, "energy": energy}
        known |= {"exponent": exponent, "slope": slope}
        fixed = {name: value for name, value in known.items() if value is not None}
        options = LawOptions(fixed, threshold, limited, populations, method, bounds or "default")
        life_models.check_model(family, lives, options, call)
        law = fit_law(family, lives, options)
        if uncertainty:
            life_models.check_draws(law, call)
        return _recorded(law, summarise_law(law, uncertainty), call)
    cycles = [] if frequencies is None else frequencies.tolist()
    limits.enforce(
        degree + 2 * len(cycles), limits.FITTED_TERMS, "terms in an `eptmp`", "use fewer"
    )
    events: EventData
    if counts is not None and edges is not None:
        events = grouped_events.from_counts(counts, edges, realizations)
    else:
        assert times is not None
        events = recurrence_data.from_events(times, until, realizations, family == ("hpp",))
    process = replace(fit_process(family, events, degree, cycles), bounds=bounds or "default")
    return _recorded(process, summarise_process(process, uncertainty), call)


@builtin("under")
def under(
    model: Annotated[StressModel, _STRESS_MODEL],
    *,
    celsius: _Known | None = None,
    kelvin: _Known | None = None,
    inverse_power: _KnownOfAnyUnit | None = None,
    linear: Annotated[Floats | float, _Values()] | None = None,
    call: Call,
) -> Value:
    """The law of a `fit` with stresses, at one value of each: `under(test, celsius = 40)`."""
    given: dict[Relation, Floats | float | None] = {
        "celsius": celsius,
        "kelvin": kelvin,
        "inverse_power": inverse_power,
        "linear": linear,
    }
    conditions = life_models.conditions(model.fit.data.terms, given, call)
    fitted = FittedLaw(model.fit, conditions)
    law = fitted.law()
    with np.errstate(all="ignore"):
        is_sound = 1e-290 < law.quantile(np.array([(1 - law.never) / 2]))[0] < 1e290
    if not is_sound:
        message = "at these stresses the life is too long or too short to compute with"
        raise error("out-of-range", message, "check that they are in the units of the fit's")
    life_models.warn_of_far_stresses(model.fit.data, conditions, call)
    if not model.normals:
        return law
    text = f"{law} with uncertain parameters"
    return Deferred(fitted.drawn, {"normals": model.normals}, text, Law)


def _warn_of_merged_cells(arguments: Sequence[Series | None], call: Call) -> None:
    for series in arguments:
        if series is not None and isinstance(series.source, Column):
            for code, message, hint in row_warnings.of_merged_cells(series.source):
                call.warn(code, message, hint, series.name)


def _check_arguments(families: Sequence[str], call: Call) -> None:
    def refuse(names: Sequence[str], reason: str, hint: str) -> None:
        for name in filter(call.argument, names):
            raise error("surplus-argument", f"`{name}` {reason}", hint, call.span_of(name))

    if families[0] in PARAMETRIZATIONS:
        hint = "mark units that were still running with `failed =` or `censored =`"
        refuse(_FOR_PROCESSES, f"is for a process, and `{families[0]}` is a law", hint)
    else:
        hint = (
            "select the events and the ends: `d.time[d.status == 1], until = d.time[d.status == 0]`"
        )
        refuse(_FOR_LAWS, f"is for a law, and `{families[0]}` is a process", hint)
    if "eptmp" not in families:
        refuse(_FOR_EPTMP, "is only for `eptmp`", "remove it, or fit `eptmp`")
    if call.argument("failed"):
        refuse(["censored"], "says again what `failed` says", "keep one of the two")
    needed, usage = (
        ["times"],
        "`fit(weibull, d.hours)`, or `fit(weibull, lower = d.a, upper = d.b)`",
    )
    if any(map(call.argument, _BY_DATES)):
        needed, usage = ["start", "end"], "`fit(weibull, start = d.installed, end = d.failed_on)`"
        refuse(("times", "lower", "upper"), "does not go with dates", "give either ages or dates")
    elif call.argument("counts") or call.argument("edges"):
        needed, usage = (
            ["counts", "edges"],
            "`fit(power_law, counts = [9, 4], edges = [0, 50, 90])`",
        )
        hint = "the last of the `edges` is the end of observation"
        refuse(("times", "until"), "does not go with `counts` and `edges`", hint)
    elif call.argument("lower") or call.argument("upper"):
        needed = ["lower", "upper"]
        hint = "`upper` is `inf` for a unit still running, and equals `lower` for a known time"
        refuse(("times", "failed", "censored"), "does not go with `lower` and `upper`", hint)
    for name in needed:
        if not call.argument(name):
            raise error("missing-argument", f"`fit` needs `{name}`", f"write {usage}")


def _recorded(fitted: Fit[Law | Process], summary: FitSummary, call: Call) -> Value:
    call.record_fit(summary)
    if not summary.with_uncertainty:
        return fitted.value() if isinstance(fitted, LawFit) else fitted.model
    size = len(fitted.point)
    normals = call.draw_in_each_run(MultivariateNormal(np.zeros(size), np.eye(size)))
    if isinstance(fitted, LawFit) and fitted.form.stress:
        return StressModel(fitted, normals)
    text = f"{summary.fitted} with uncertain parameters"
    return Deferred(
        fitted.drawn, {"normals": normals}, text, Process if summary.is_process else Law
    )
