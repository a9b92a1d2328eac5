"""The fleet of a `forecast`: the survivors of a fit, or units of given ages."""

from __future__ import annotations

import numpy as np

from reldsl.diagnostics import error
from reldsl.fitting.fit_arguments import Series, require_one_length
from reldsl.fitting.law_fit import origin_of
from reldsl.laws.law import Law
from reldsl.processes.first_failures import Fleet

_NAME_THE_FLEET = "name the fleet, as in `forecast(life, ages = d.age)` or `ages = 0, count = 500`"


def survivors_of(law: Law, count: Series | None) -> Fleet:
    """The units that were still running in the data to which the law was fitted."""
    if count is not None:
        raise error("missing-argument", "`count` of `forecast` needs `ages`", _NAME_THE_FLEET)
    origin, hint = origin_of(law), _NAME_THE_FLEET
    if origin is None:
        reason = "the law does not come straight from a `fit` without `uncertainty = true`"
    elif origin.stress is not None:
        reason = "the units of the fit ran under other stresses"
    elif origin.fit.data.has_removals:
        reason = "some units of the fit left service without a failure"
        hint = (
            'with `let age = date("2026-06-30") - d.installed`, give the units that still run as '
            '`ages = age[d.ended == ""]`; the forecast then assumes that no more are removed'
        )
    elif not origin.fit.data.running.any():
        reason = "every unit of the fit has failed"
    else:
        data = origin.fit.data
        return Fleet.of(data.lower[data.running], data.count[data.running])
    raise error("missing-argument", f"`forecast` needs `ages`, since {reason}", hint)


def from_ages(ages: Series, count: Series | None) -> Fleet:
    """A fleet with `count` units of each age. One count serves for all the ages."""
    times, sizes = ages.numbers(), np.ones(1)
    ages.require(np.isfinite(times) & (times >= 0), "is not an age", "a new unit has the age 0")
    if count is not None:
        require_one_length(ages, None if len(count) == 1 else count)
        sizes = count.numbers()
        is_whole = (sizes >= 0) & (sizes <= 1e12) & (sizes == np.floor(sizes))
        count.require(
            is_whole, "is not a number of units", "`count` takes whole numbers, 0 or more"
        )
    if not len(times) or not sizes.any():
        hint = "check any condition that selects the rows; words must match exactly"
        raise error("no-data", "the fleet of `forecast` has no units", hint)
    return Fleet.of(times, np.broadcast_to(sizes, times.shape))
