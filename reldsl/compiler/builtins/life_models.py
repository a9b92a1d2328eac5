"""Checks the arguments of `fit` and `under` that choose a life model and give its stresses."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NoReturn

import numpy as np

from reldsl.array_types import Floats
from reldsl.compiler.evaluation.calls import Call
from reldsl.compiler.types import Number, domains
from reldsl.compiler.units import TIME
from reldsl.data.table import Column
from reldsl.diagnostics import ReldslError, error, listed
from reldsl.fitting.fit_arguments import Series, require_one_length
from reldsl.fitting.law_fit import LawFit, LawOptions
from reldsl.fitting.law_search import MOST_POPULATIONS, first_form
from reldsl.fitting.life_data import LifeData
from reldsl.fitting.parametrizations import PARAMETRIZATIONS
from reldsl.fitting.rank_regression import PAPERS
from reldsl.fitting.stress import ZERO_CELSIUS, Relation, StressTerm

STRESSES: tuple[Relation, ...] = ("celsius", "kelvin", "inverse_power", "linear")
_OWN = tuple(dict.fromkeys(name for one in PARAMETRIZATIONS.values() for name in one.names))
_COEFFICIENTS = {"energy": STRESSES[:2], "exponent": STRESSES[2:3], "slope": STRESSES[3:]}
FIXED = (*_OWN, "location", "fraction", "intercept", *_COEFFICIENTS)
MODEL_ARGUMENTS = (*FIXED, *STRESSES, "threshold", "limited", "populations", "method")
"""The arguments of `fit` that only a law's model takes."""

_LEAST = {"celsius": -ZERO_CELSIUS, "kelvin": 0.0, "inverse_power": 0.0, "linear": -np.inf}
_COLDEST_LIKELY_KELVIN = 200.0
_LONGEST_LABEL = 24
_RAREST_DRAW = 6.0


def with_stresses(
    data: LifeData, rows: Series, given: Mapping[Relation, Sequence[Series]], call: Call
) -> LifeData:
    """The data, not yet merged, with the stress columns. `rows` is any one of its own columns."""
    terms, columns = [], []
    for relation, all_series in given.items():
        for number, series in enumerate(all_series, 1):
            values = _numbers(series)
            if len(values) == 1:
                values = np.repeat(values, len(rows))
            else:
                require_one_length(rows, series)
            series.require(np.isfinite(values), "is not finite", "give each row its stress")
            series.require(values > _LEAST[relation], *_too_low(relation))
            _warn_of_celsius_as_kelvin(relation, values, call)
            name = next(name for name, own in _COEFFICIENTS.items() if relation in own)
            suffix = str(number) * (len(all_series) > 1)
            terms.append(StressTerm(relation, name + suffix, _label(series, suffix, call)))
            columns.append(values)
    return replace(data, stress=np.array(columns).T, terms=tuple(terms)) if terms else data


def conditions(
    terms: Sequence[StressTerm], given: Mapping[Relation, Floats | float | None], call: Call
) -> Floats:
    """The value of each of a model's stresses, from the arguments of `under`."""
    _refuse_two_temperatures(call)
    values: dict[Relation, list[float]] = {}
    own = {term.relation for term in terms}
    takes = listed([f"`{relation} =`" for relation in STRESSES if relation in own])
    for relation, value in given.items():
        if value is None:
            continue
        numbers, span = np.atleast_1d(value), call.span_of(relation)
        if numbers.min(initial=np.inf) <= _LEAST[relation]:
            reason, hint = _too_low(relation)
            raise error("out-of-range", f"`{relation}` {reason}", hint, span)
        _warn_of_celsius_as_kelvin(relation, numbers, call)
        if relation == "celsius" and "kelvin" in own:
            relation, numbers = "kelvin", numbers + ZERO_CELSIUS
        elif relation == "kelvin" and "celsius" in own:
            relation, numbers = "celsius", numbers - ZERO_CELSIUS
        wanted = sum(term.relation == relation for term in terms)
        if not wanted:
            message = f"this model was fitted without `{relation}`"
            raise error("surplus-argument", message, f"it takes {takes}", span)
        if len(numbers) != wanted:
            message = f"`{relation}` needs one value for each of the fit's columns: {wanted}"
            raise error("wrong-length", message, "give them in the order of the fit", span)
        values[relation] = numbers.tolist()
    for relation in sorted(own - values.keys()):
        raise error("missing-argument", f"`under` needs `{relation}`", f"this model takes {takes}")
    return np.array([values[term.relation].pop(0) for term in terms])


def check_model(families: Sequence[str], data: LifeData, options: LawOptions, call: Call) -> None:
    """Refuse a model that cannot be fitted whatever the failure times are."""
    _refuse_two_temperatures(call)
    _check_additions(data, options, call)
    for family in families:
        _check_family(family, data, options, call)
        if options.method != "mle":
            _check_rank_regression(family, data, options, call)
        is_more = options.threshold or options.populations > 1
        with np.errstate(all="ignore"):
            if options.fixed and not (is_more or first_form(family, data, options).free):
                reason = f"leaves no parameter of `{family}` to fit"
                _refuse(
                    [*options.fixed][-1], reason, "leave one out, or write the law itself", call
                )


def check_draws(fit: LawFit, call: Call) -> None:
    """Refuse `uncertainty` where some runs would draw a location below 0."""
    if fit.form.threshold:
        row = fit.form.free.index("location")
        far = fit.point + _RAREST_DRAW * fit.covariance[row] / np.sqrt(fit.covariance[row, row])
        if fit.parameters_at(far)["location"] < 0:
            reason = "would draw a `location` below 0 in some runs: the data do not settle it"
            hint = "give a known `location =`, or use `exact`, whose bounds allow for the fit"
            _refuse("uncertainty", reason, hint, call)


def _check_additions(data: LifeData, options: LawOptions, call: Call) -> None:
    fixed = options.fixed
    for flag, name in (("threshold", "location"), ("limited", "fraction")):
        if name in fixed and (options.threshold if flag == "threshold" else options.limited):
            hint = f"leave out `{flag}`, which would estimate it, or leave out `{name}`"
            _refuse(name, f"is given, so `{flag}` has nothing to fit", hint, call)
    coefficients = [term.parameter for term in data.terms]
    for name, relations in {"intercept": STRESSES, **_COEFFICIENTS}.items():
        if name in fixed and not (coefficients if name == "intercept" else name in coefficients):
            columns = listed([f"`{relation} =`" for relation in relations], "or")
            hint = "fit it, or leave it out"
            _refuse(name, f"needs one column of stresses, given as {columns}", hint, call)
    if options.populations > MOST_POPULATIONS:
        _refuse("populations", f"is at most {MOST_POPULATIONS}", "fit each group apart", call)
    if options.populations > 1 and (options.threshold or data.terms):
        other = "threshold" if options.threshold else data.terms[0].relation
        _refuse("populations", f"does not go with `{other}`", "fit each group apart", call)


def _check_family(family: str, data: LifeData, options: LawOptions, call: Call) -> None:
    own = PARAMETRIZATIONS[family]
    for name in options.fixed:
        if name in _OWN and name not in own.names:
            hint = f"its parameters are {listed([f'`{one}`' for one in own.names])}"
            _refuse(name, f"is no parameter of `{family}`", hint, call)
        if name == own.scale and data.terms:
            _refuse(name, "changes with the stress", "fix `intercept` instead", call)
        if name == own.scale and options.populations > 1:
            _refuse(name, "would be the same in all populations", "leave it out", call)
        if name in ("shape", "mean") and (given := call.argument(name)):
            # Only `inverse_gaussian` has a shape that is a time, and only `normal` any mean.
            domain = domains.FINITE if family == "normal" else domains.POSITIVE
            is_time = name == "mean" or family == "inverse_gaussian"
            kind = Number(domain, TIME) if is_time else Number(domain)
            kind.accept(given.value, call.slot(name))
    if data.terms and own.scale is None:
        scaled = listed(
            [f"`{n}`" for n, one in PARAMETRIZATIONS.items() if one.scale], "or", most=9
        )
        reason = f"stretches a scale, and `{family}` has none"
        _refuse(data.terms[0].relation, reason, f"fit {scaled}", call)
    if own.takes_negative and (options.threshold or "location" in options.fixed):
        name = "threshold" if options.threshold else "location"
        _refuse(name, f"adds nothing to the mean of `{family}`", "leave it out", call)


def _check_rank_regression(family: str, data: LifeData, options: LawOptions, call: Call) -> None:
    obstacles = {
        f"`{family}`, which has no probability paper": family not in PAPERS,
        "failures that are known only within an interval": data.between.any(),
        "`entry`": data.late.any(),
        "stresses": data.terms,
        "`threshold`": options.threshold,
        "a limited fraction": options.limited or "fraction" in options.fixed,
        "`populations`": options.populations > 1,
    }
    for obstacle in filter(obstacles.get, obstacles):
        reason = f"asks for rank regression, which does not take {obstacle}"
        _refuse("method", reason, "leave out `method`, for maximum likelihood", call)


def _refuse_two_temperatures(call: Call) -> None:
    if call.argument("celsius") and call.argument("kelvin"):
        _refuse("kelvin", "says again what `celsius` says", "keep one of the two", call)


def _refuse(name: str, reason: str, hint: str, call: Call) -> NoReturn:
    raise error("does-not-combine", f"`{name}` {reason}", hint, call.span_of(name))


def _numbers(series: Series) -> Floats:
    try:
        return series.numbers()
    except ReldslError as caught:
        hint = 'give each row its stress; for two groups, give a condition: `d.maker == "B"`'
        raise ReldslError(replace(one, hint=hint) for one in caught.diagnostics) from None


def _too_low(relation: Relation) -> tuple[str, str]:
    if relation == "inverse_power":
        return "is not above 0", "a power law needs a stress above 0; `linear` takes any"
    return "is not above absolute zero", "check the temperature, and its scale"


def _warn_of_celsius_as_kelvin(relation: Relation, values: Floats, call: Call) -> None:
    if relation == "kelvin" and values.max() < _COLDEST_LIKELY_KELVIN:
        message = f"{values.max():g} kelvin is {values.max() - ZERO_CELSIUS:.0f} °C"
        call.warn("cold-kelvin", message, "for degrees Celsius, write `celsius =`", relation)


def _label(series: Series, suffix: str, call: Call) -> str:
    """What reports call a stress: its column's name, or what was written if that is short."""
    if isinstance(series.source, Column):
        return series.source.name
    written = " ".join(call.span_of(series.name).text.split())
    is_name = not suffix and len(written) <= _LONGEST_LABEL and not written.startswith("[")
    return written if is_name else f"{'z' if series.name == 'linear' else 'x'}{suffix}"


def warn_of_far_stresses(data: LifeData, stresses: Floats, call: Call) -> None:
    """Warn of each stress of `under` that seems to be in another unit than the test's."""
    assert data.stress is not None
    for term, value, tested in zip(data.terms, stresses, data.stress.T, strict=True):
        low, high = float(tested.min()), float(tested.max())
        if term.is_far(value, low, high):
            levels = f"{low:.6g}" if low == high else f"{low:.6g} to {high:.6g}"
            message = f"{term.text(value)} is very far from the test, which ran at {levels}"
            hint = "use the unit of the fit; a column in % is read as shares, so write `50%` there"
            if term.relation in ("celsius", "kelvin"):
                hint = "check that `celsius` and `kelvin` are not mixed up"
            call.warn("far-stress", message, hint)
