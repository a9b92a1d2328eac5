"""The fleet of a `forecast`: the survivors of a fit, or units of given ages."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from reldsl.diagnostics import error
from reldsl.fitting.fit_arguments import Series, require_one_length
from reldsl.fitting.law_fit import origin_of, warranty_of
from reldsl.laws.law import Law
from reldsl.processes.first_failures import Fleet

_NAME_THE_FLEET = "name the fleet, as in `forecast(life, ages = d.age)` or `ages = 0, count = 500`"


def survivors_of(law: Law, count: Series | None) -> Fleet:
    """The units that were still running in the data to which the law was fitted."""
    if count is not None:
        raise error("missing-argument", "`count` of `forecast` needs `ages`", _NAME_THE_FLEET)
    origin = origin_of(law)
    if origin is None:
        reason = "the law does not come straight from a `fit` without `uncertainty = true`"
    elif origin.stress is not None:
        reason = "the units of the fit ran under other stresses"
    elif not origin.fit.data.survivors[1].any():
        reason = "every unit of the fit has failed" + " or left service" * bool(
            origin.fit.data.removed
        )
    else:
        return replace(
            Fleet.of(*origin.fit.data.survivors), had_removals=origin.fit.data.removed > 0
        )
    raise error("missing-argument", f"`forecast` needs `ages`, since {reason}", _NAME_THE_FLEET)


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


def under_warranty(fleet: Fleet, law: Law, warranty: float | None) -> Fleet:
    """The units that can still make a claim. Without a `warranty`, that of the law's fit holds."""
    warranty = warranty or warranty_of(law) or np.inf
    covered = fleet.ages < warranty
    if not covered.any():
        message = f"none of the {fleet} is younger than the `warranty`, {warranty:g}"
        raise error("no-data", message, "check the ages, the warranty and their units")
    return replace(fleet, ages=fleet.ages[covered], sizes=fleet.sizes[covered], warranty=warranty)


def unwatched_units(law: Law, warranty: float) -> float:
    """How many units the law's fit takes as running past that age, if none failed after it.

    That is what a list of claims looks like, in which later failures are not reported.
    """
    if (origin := origin_of(law)) is None or (data := origin.fit.data).warranty:
        return 0.0
    older = data.lower > warranty
    return 0.0 if (older & ~data.running).any() else float(data.count[older].sum())
