"""Warns of a `lognormal(mu, sigma)` whose numbers look like the mean and sd of the time itself."""

from __future__ import annotations

import numpy as np

from reldsl.compiler.context import Context, UnnamedLognormal
from reldsl.compiler.evaluation.binding import Bound
from reldsl.compiler.units import ModelUnit
from reldsl.compiler.values import Numeric, is_tuple, quoted
from reldsl.diagnostics import Span
from reldsl.formulas.printing import value_text
from reldsl.laws.law import Law

_LARGEST_LIKELY_MU = 30
_UNLIKELY_SIGMA = 3
_UNLIKELY_SIGMA_OF_AN_OUTAGE = 2
_UNLIKELY_MEAN_OVER_MU = 30
_LONGEST_LIKELY_HOURS = {"repair": 336, "maintenance": 336, "down": 336, "lead": 4380}


def check_lognormal(law: object, bound: Bound, span: Span, context: Context) -> None:
    """Check a call of `lognormal`, and remember it for `warn_of_long_outages`."""
    given = {parameter.name: arguments[0] for parameter, arguments in bound.items()}
    if not isinstance(law, Law) or "mu" not in given or given["mu"].name:
        return
    first, second = given["mu"].value, given["sigma"].value
    assert isinstance(first, Numeric)
    assert isinstance(second, Numeric)
    mu, sigma = first.value, second.value
    if not isinstance(mu, float) or not isinstance(sigma, float):
        return
    call = UnnamedLognormal(mu, sigma, given["sigma"].name is not None, span)
    if mu > _LARGEST_LIKELY_MU or (mu >= sigma >= _UNLIKELY_SIGMA and not call.names_sigma):
        _warn(call, context)
    elif mu >= 1:
        context.laws.unnamed_lognormals[law] = call


def follow_lognormals(made: object, bound: Bound, context: Context) -> None:
    """Remember such a call for the laws made from it too, as by `truncated` or `mixture`."""
    known = context.laws.unnamed_lognormals
    if isinstance(made, Law):
        for value in (one.value for given in bound.values() for one in given):
            for law in value if is_tuple(value) else (value,):
                if isinstance(law, Law) and law in known:
                    known.setdefault(made, known[law])


def warn_of_long_outages(bound: Bound, context: Context) -> None:
    """Check the repair, maintenance and lead times of a call, which are shorter than lives."""
    for parameter, given in bound.items():
        hours, law = _LONGEST_LIKELY_HOURS.get(parameter.name), given[0].value
        if hours and isinstance(law, Law) and (call := context.laws.unnamed_lognormals.get(law)):
            longest = ModelUnit(context.unit.period).convert(hours, "hours")
            is_long = _mean(call) > max(longest, _UNLIKELY_MEAN_OVER_MU * call.mu)
            if is_long or (call.sigma >= _UNLIKELY_SIGMA_OF_AN_OUTAGE and not call.names_sigma):
                _warn(call, context)


def _mean(call: UnnamedLognormal) -> float:
    return float(np.exp(call.mu + call.sigma * call.sigma / 2))


def _warn(call: UnnamedLognormal, context: Context) -> None:
    mu, sigma = value_text(call.mu), value_text(call.sigma)
    message = (
        f"`{quoted(call.span.text)}` takes the mean and deviation of log T, "
        f"so the mean of T is {_mean(call):.3g}"
    )
    fixes = [f"`mean = {mu}, sd = {sigma}`"] * (not call.names_sigma)
    if call.names_sigma or call.sigma < _UNLIKELY_SIGMA_OF_AN_OUTAGE:
        fixes.append(f"`median = {mu}, sigma = {sigma}`")
    hint = (
        f"for the time itself, write {' or '.join(fixes)}; "
        f"or `mu = {mu}, sigma = {sigma}` if that is meant"
    )
    context.warn("likely-mix-up", message, hint, call.span)
