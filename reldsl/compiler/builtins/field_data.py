"""Built-ins for field data and tests: dates, forecasts, the MCF, test plans and figures of laws."""

from __future__ import annotations

from typing import Annotated, TypeAlias

import numpy as np

from reldsl.compiler.builtins.data_arguments import DateOrder, Rows, Warranty
from reldsl.compiler.builtins.registry import builtin
from reldsl.compiler.evaluation.calls import Call
from reldsl.compiler.evaluation.date_arithmetic import DateOrDates
from reldsl.compiler.types import Number, Unchecked, domains
from reldsl.compiler.types.annotations import Count, Distribution
from reldsl.compiler.units import TIME
from reldsl.compiler.values import Numeric, Value
from reldsl.data import dates as date_columns
from reldsl.data.table import Column
from reldsl.diagnostics import conflict, error
from reldsl.fitting import demonstration, fleets, recurrence_data, system_histories
from reldsl.fitting.fit_arguments import Series
from reldsl.processes.first_failures import FirstFailures
from reldsl.processes.mean_cumulative import MeanCumulative
from reldsl.processes.process import Process, is_only_drawn

_FEW_SYSTEMS = 10

Fraction: TypeAlias = Annotated[float, Number(domains.FRACTION, fixed=True)]
Factor: TypeAlias = Annotated[float, Number(domains.POSITIVE, fixed=True)]
Whole: TypeAlias = Annotated[int, Number(domains.WHOLE, fixed=True)]


@builtin("date")
def date(
    written: Annotated[Value, Unchecked("text, or a column or list of dates")],
    *,
    dates: DateOrder | None = None,
    call: Call,
) -> Value:
    """A date, such as `date("2026-06-30")`. The difference of two dates is a duration.

    A column of dates needs `date(...)` only to be given the order of day and month with `dates`,
    or if it holds numbers: Excel's day numbers, or digits such as 20260630.
    """
    if isinstance(written, str):
        return date_columns.date_of(written, dates)
    value = DateOrDates().accept(written, call.slot("written"))
    if not isinstance(value, Column):
        return value
    seconds = date_columns.seconds_of_column(date_columns.in_order(value, dates))
    return date_columns.with_seconds(value, seconds)


@builtin("forecast")
def forecast(
    law: Distribution,
    *,
    ages: Annotated[Series, Rows("ages", TIME)] | None = None,
    count: Annotated[Series, Rows("count")] | None = None,
    warranty: Warranty | None = None,
    call: Call,
) -> Process:
    """The process of first failures in a fleet from now on. A failed unit is not replaced.

    For a fitted law, the fleet is the units that were still running, each at its age in the data.
    `ages` names another fleet, with `count` units of each age. `exact` gives a prediction interval.
    A unit makes no claim after the age `warranty`, which by default is that of the `fit`.
    """
    if is_only_drawn(law):
        raise conflict("`forecast`", "a law that can only be simulated", "use another law")
    fleet = fleets.survivors_of(law, count) if ages is None else fleets.from_ages(ages, count)
    fleet = fleets.under_warranty(fleet, law, warranty)
    if unwatched := fleets.unwatched_units(law, fleet.warranty):
        message = (
            f"the fit takes {unwatched:,.0f} of its units as running after the warranty, "
            "but its data have no failure that late"
        )
        hint = (
            "if only claims are reported, the forecast is too low: give `fit` the `warranty`; "
            "if all failures are, give `fit` `warranty = inf`"
        )
        call.warn("past-warranty", message, hint, "warranty")
    with np.errstate(all="ignore"):
        if np.isinf(law.cumulative_hazard(fleet.ages[-1:])).any():
            message = f"under this law no unit survives to the age {fleet.ages[-1]:g}"
            raise error("out-of-range", message, "check the ages and their unit")
    return FirstFailures(law, fleet)


@builtin("mcf")
def mcf(
    times: Annotated[Series, Rows("times", TIME)],
    *,
    until: Annotated[Series, Rows("until", TIME)],
    realizations: Count | None = None,
    system: Annotated[Series, Rows("system")] | None = None,
    end_system: Annotated[Series, Rows("end_system")] | None = None,
    call: Call,
) -> Process:
    """Nelson's mean cumulative function: the mean count of one system, with no family assumed.

    `times` holds the age of a system at each event, and `until` the age of each system at the end
    of observation, or one age for all `realizations`. With `system` and `end_system`, which name
    the system of each event and of each end, the bounds hold even if the systems differ.
    """
    if (system is None) != (end_system is None):
        hint = "give `system` for each event, and `end_system` for each system, even one with none"
        raise error("missing-argument", "`system` and `end_system` go together", hint)
    if end_system is not None and len(until) == 1:
        realizations = realizations or len(end_system)
    data = recurrence_data.from_events(times, until, realizations)
    systems, histories = int(data.systems.sum()), None
    if system is not None and end_system is not None:
        histories = system_histories.from_names(times, until, system, end_system, systems)
        if systems < _FEW_SYSTEMS:
            message = f"robust bounds from only {systems} systems are likely to be too narrow"
            hint = "compare them with the bounds without `system` and `end_system`"
            call.warn("few-systems", message, hint, "end_system")
    return MeanCumulative.of(data.times, data.at_risk(data.times), data.horizon, systems, histories)


@builtin("test_units")
def units_of_test(
    reliability: Fraction,
    confidence: Fraction,
    failures: Whole = 0,
    ratio: Factor = 1.0,
    shape: Factor = 1.0,
) -> Value:
    """The least number of units that demonstrates a reliability over one mission.

    Each unit is tested for `ratio` times the mission, and at most `failures` of them may fail.
    `shape` is the Weibull shape that is assumed. It matters unless `ratio` is 1.
    """
    units = demonstration.units_needed(reliability, confidence, failures, ratio, shape)
    return Numeric(float(units))


@builtin("test_ratio")
def ratio_of_test(
    reliability: Fraction,
    confidence: Fraction,
    units: Count,
    failures: Whole = 0,
    shape: Factor = 1.0,
) -> Value:
    """How many times the mission each of `units` must be tested to demonstrate a reliability.

    At most `failures` of them may fail. `shape` is the Weibull shape that is assumed.
    """
    return Numeric(demonstration.ratio_needed(reliability, confidence, units, failures, shape))
