"""Reading tables, and fitting laws and processes to their columns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, TypeAlias

import numpy as np

from reldsl import limits
from reldsl.array_types import Floats
from reldsl.compiler.builtins import life_models
from reldsl.compiler.builtins.data_arguments import (
    SEPARATORS,
    Columns,
    DateOrder,
    Families,
    Rows,
    Separator,
    Sheet,
    Temperatures,
    Values,
    Warranty,
)
from reldsl.compiler.builtins.registry import builtin
from reldsl.compiler.evaluation.calls import Call
from reldsl.compiler.evaluation.date_arithmetic import DateOrDates, OneDate, seconds_in_unit
from reldsl.compiler.types import Choice, Instance, Number, Numbers, domains
from reldsl.compiler.types.annotations import Count, FixedDuration, Flag, Text
from reldsl.compiler.units import RATE, TIME
from reldsl.compiler.values import Value
from reldsl.data import row_warnings
from reldsl.data.dates import Date
from reldsl.data.number_formats import Mark
from reldsl.data.table import Column, Table
from reldsl.data.table_finder import ReadOptions
from reldsl.diagnostics import error
from reldsl.estimates import FitSummary
from reldsl.fitting import grouped_events, life_data, recurrence_data, service_dates
from reldsl.fitting.fit import Fit
from reldsl.fitting.fit_arguments import Series
from reldsl.fitting.law_fit import Bounds, FittedLaw, LawFit, LawOptions, Method
from reldsl.fitting.law_mle import fit_law
from reldsl.fitting.law_summary import summarise_law
from reldsl.fitting.parametrizations import PARAMETRIZATIONS
from reldsl.fitting.process_fit import EventData
from reldsl.fitting.process_mle import fit_process
from reldsl.fitting.process_summary import summarise_process
from reldsl.fitting.stress import Relation
from reldsl.fitting.stress_model import StressModel
from reldsl.formulas.random_parameters import Deferred
from reldsl.laws.law import Law
from reldsl.laws.random_arrays import MultivariateNormal
from reldsl.processes.process import Process

_WHOLE = Number(domains.WHOLE, fixed=True)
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


_Known: TypeAlias = Annotated[float, Number(fixed=True)]
_KnownPositive: TypeAlias = Annotated[float, Number(domains.POSITIVE, fixed=True)]
_KnownOfAnyUnit: TypeAlias = Annotated[float, Number(dimension=None, fixed=True)]
_STRESS_MODEL = Instance(
    StressModel, "a fit with stresses", "give `fit` a stress, as in `celsius = d.temperature`"
)
Frequencies: TypeAlias = Annotated[Floats, Numbers(Number(domains.POSITIVE, RATE, fixed=True))]


@builtin("read")
def read(
    path: Text,
    *,
    sheet: Annotated[str | int, Sheet()] | None = None,
    separator: Annotated[str, Separator(tuple(SEPARATORS))] | None = None,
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
    family: Annotated[tuple[str, ...], Families()],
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
    celsius: Annotated[Series, Temperatures("celsius")] | None = None,
    kelvin: Annotated[Series, Temperatures("kelvin")] | None = None,
    inverse_power: Annotated[Series, Rows("inverse_power")] | None = None,
    linear: Annotated[tuple[Series, ...], Columns()] | None = None,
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
    linear: Annotated[Floats | float, Values()] | None = None,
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
