"""The named families of laws, in all their spellings."""

from __future__ import annotations

import math
from typing import Annotated, TypeAlias

import numpy as np

from reldsl.array_types import Floats, PerRun
from reldsl.compiler.builtins.registry import Also, builtin
from reldsl.compiler.builtins.variate_methods import (
    INVERSION,
    continuous,
    with_gamma_methods,
    with_special,
)
from reldsl.compiler.evaluation.calls import Call
from reldsl.compiler.types import Choice, Number, Numbers, domains
from reldsl.compiler.types.annotations import (
    Duration,
    Position,
    Positive,
    Probabilities,
    Probability,
    Rate,
    Real,
)
from reldsl.compiler.units import RATE, TIME
from reldsl.diagnostics import error
from reldsl.formulas.printing import value_text
from reldsl.formulas.tree import apply
from reldsl.laws import discrete, families
from reldsl.laws.law import Law

_LARGEST_LIKELY_SHAPE = 50
_NORMAL_AT_95 = 1.6448536269514722
_VALUE = Number(domains.Domain("a number, or `inf`", ends="(]"), TIME)

Shape: TypeAlias = Annotated[Positive, Also("beta")]


def _derived(value: PerRun, name: str) -> PerRun:
    """A parameter worked out from others, which may have overflowed or vanished on the way."""
    if domains.POSITIVE.first_outside(value) is not None:
        message = f"these arguments make the `{name}` too large or too small to work with"
        raise error("out-of-range", message, "check their values and their units")
    return value if np.ndim(value) else float(value)


def _ratio(top: PerRun, bottom: PerRun, name: str) -> PerRun:
    with np.errstate(all="ignore"):
        return _derived(np.divide(top, bottom), name)


@builtin("exponential", then=continuous)
def exponential(rate: Rate, *, call: Call) -> Law:
    """A constant failure rate: S = exp(-rate t)."""
    if call.has_unit and call.is_positional("rate") and call.is_bare("rate") and rate > 1:
        number = value_text(rate)
        call.warn(
            "likely-mix-up",
            f"`exponential({number})` takes {number} as a rate, "
            f"so its mean is {value_text(1 / rate)}",
            f"write `mean = {number}` for a mean life, or `rate = {number}` if that is meant",
            "rate",
        )
    return families.Exponential(rate)


@builtin("exponential", then=continuous)
def exponential_by_mean(*, mean: Annotated[Duration, Also("mttf"), Also("mtbf")]) -> Law:
    return families.Exponential(_ratio(1.0, mean, "rate"))


@builtin("weibull", then=continuous)
def weibull(scale: Annotated[Duration, Also("eta")], shape: Shape, *, call: Call) -> Law:
    """S = exp(-(t/scale)^shape). A shape above 1 is wear-out, and one below 1 early failure."""
    if call.is_positional("shape") and shape > _LARGEST_LIKELY_SHAPE:
        first, second = value_text(scale), value_text(shape)
        call.warn(
            "likely-mix-up",
            f"the Weibull shape is {second}: the order is `weibull(scale, shape)`",
            f"write `weibull(scale = {second}, shape = {first})` if they are swapped, "
            f"or `shape = {second}` if that is meant",
            "shape",
        )
    return families.Weibull(scale, shape)


@builtin("weibull", then=continuous)
def weibull_by_inverse_scale(*, inverse_scale: Rate, shape: Shape) -> Law:
    return families.Weibull(_ratio(1.0, inverse_scale, "scale"), shape)


@builtin("weibull", then=continuous)
def weibull_by_mean(*, mean: Duration, shape: Shape) -> Law:
    standard_mean = apply("gamma_function", 1 + _ratio(1.0, shape, "scale"))()
    return families.Weibull(_ratio(mean, standard_mean, "scale"), shape)


@builtin("gamma", then=with_gamma_methods)
def gamma(shape: Positive, scale: Duration) -> Law:
    """The density is proportional to t^(shape - 1) exp(-t/scale). The mean is shape * scale."""
    return families.Gamma(shape, scale)


@builtin("gamma", then=with_gamma_methods)
def gamma_by_rate(shape: Positive, *, rate: Rate) -> Law:
    return families.Gamma(shape, _ratio(1.0, rate, "scale"))


@builtin("gamma", then=with_gamma_methods)
def gamma_by_moments(*, mean: Duration, sd: Duration) -> Law:
    scale = _ratio(sd, _ratio(mean, sd, "shape"), "scale")
    return families.Gamma(_ratio(mean, scale, "shape"), scale)


Stages: TypeAlias = Annotated[PerRun, Number(domains.COUNT)]


@builtin("erlang", then=with_special)
def erlang(stages: Stages, rate: Rate) -> Law:
    """The sum of `stages` exponential times, each of this rate. `mean` is that of the sum."""
    return families.Erlang(stages, rate)


@builtin("erlang", then=with_special)
def erlang_by_mean(stages: Stages, *, mean: Duration) -> Law:
    return families.Erlang(stages, _ratio(stages, mean, "rate"))


@builtin("lognormal", then=with_special)
def lognormal(mu: Real, sigma: Positive) -> Law:
    """log T is normal with mean `mu` and deviation `sigma`. `mean` and `sd` are those of T.

    `error_factor` is the 95th percentile over the median.
    """
    if np.any(np.abs(mu) > math.log(np.finfo(float).max)):
        message = "`mu` is the mean of log T, and exp(mu) is beyond the range of numbers"
        hint = "give the life itself as `median =` with `sigma =`, or `mean =` with `sd =`"
        raise error("out-of-range", message, hint)
    return families.Lognormal(mu, sigma)


@builtin("lognormal", then=with_special)
def lognormal_by_median(*, median: Duration, sigma: Positive) -> Law:
    return families.Lognormal(np.log(median), sigma)


ErrorFactor: TypeAlias = Annotated[PerRun, Number(domains.Domain("a number above 1", 1, ends="()"))]


@builtin("lognormal", then=with_special)
def lognormal_by_error_factor(*, median: Duration, error_factor: ErrorFactor) -> Law:
    return families.Lognormal(np.log(median), np.log(error_factor) / _NORMAL_AT_95)


@builtin("lognormal", then=with_special)
def lognormal_by_mean_and_error_factor(*, mean: Duration, error_factor: ErrorFactor) -> Law:
    sigma = np.log(error_factor) / _NORMAL_AT_95
    return families.Lognormal(np.log(mean) - sigma**2 / 2, sigma)


@builtin("lognormal", then=with_special)
def lognormal_by_moments(*, mean: Duration, sd: Duration) -> Law:
    variance = np.logaddexp(0.0, 2 * (np.log(sd) - np.log(mean)))
    return families.Lognormal(np.log(mean) - variance / 2, _derived(np.sqrt(variance), "sigma"))


@builtin("normal", then=continuous)
def normal(mean: Position, sd: Duration) -> Law:
    """The normal law. As a lifetime or a duration it is truncated at 0."""
    return families.Normal(mean, sd)


@builtin("loglogistic", then=continuous)
def loglogistic(scale: Duration, shape: Positive) -> Law:
    """S = 1 / (1 + (t/scale)^shape). The scale is the median."""
    return families.Loglogistic(scale, shape)


@builtin("lomax", then=continuous)
def lomax(scale: Duration, shape: Positive) -> Law:
    """S = (1 + t/scale)^-shape: an exponential whose rate varies from unit to unit."""
    return families.Lomax(scale, shape)


@builtin("gompertz", then=continuous)
def gompertz(rate: Rate, growth: Annotated[PerRun, Number(domains.FINITE, RATE)]) -> Law:
    """The hazard is rate * exp(growth t). With a negative growth some units never fail."""
    return families.Gompertz(rate, growth)


@builtin("inverse_gaussian", then=continuous)
def inverse_gaussian(mean: Duration, shape: Duration) -> Law:
    """The time at which noisy wear first reaches a threshold. The variance is mean^3 / shape."""
    _ratio(shape, mean, "shape")
    return families.InverseGaussian(mean, shape)


@builtin("birnbaum_saunders", then=continuous)
def birnbaum_saunders(scale: Duration, shape: Positive) -> Law:
    """Fatigue life: (sqrt(T/scale) - sqrt(scale/T)) / shape is standard normal."""
    return families.BirnbaumSaunders(scale, shape)


@builtin("uniform", then=continuous)
def uniform(low: Position, high: Position) -> Law:
    """All values from `low` to `high` are equally likely."""
    return families.Uniform(low, high)


@builtin("triangular", then=continuous)
def triangular(low: Position, mode: Position, high: Position) -> Law:
    """The density rises in a straight line to `mode`, and falls in another to `high`."""
    return families.Triangular(low, mode, high)


@builtin("beta", then=continuous)
def beta(a: Positive, b: Positive) -> Law:
    """The density on 0 to 1 is proportional to t^(a - 1) (1 - t)^(b - 1)."""
    return families.Beta(a, b)


@builtin("constant")
def constant(value: Annotated[PerRun, _VALUE]) -> Law:
    """Always this value. `constant(inf)` never fails."""
    return discrete.Constant(value)


@builtin("discrete")
def listed(values: Annotated[Floats, Numbers(_VALUE)], probabilities: Probabilities) -> Law:
    """Each of the values with its probability. These must add up to 1."""
    return discrete.Discrete(values, probabilities)


@builtin("bernoulli")
def bernoulli(p: Probability) -> Law:
    """1 with probability p, and otherwise 0."""
    return discrete.Bernoulli(p)


@builtin("binomial")
def binomial(
    n: Annotated[PerRun, Number(domains.WHOLE)],
    p: Probability,
    *,
    method: Annotated[str, Choice((INVERSION, "special"))] = INVERSION,
) -> Law:
    """The number of successes in n trials, each of probability p."""
    if method == INVERSION:
        return discrete.Binomial(n, p)
    from reldsl.laws.variates.generator import by_special_property

    return by_special_property(discrete.Binomial(n, p))


@builtin("poisson")
def poisson(mean: Annotated[PerRun, Number(domains.NON_NEGATIVE)]) -> Law:
    """A count of independent events with this mean."""
    return discrete.Poisson(mean)


@builtin("probability")
def probability(*, works: Probability) -> Law:
    """A unit that is dead from the start, or else never fails."""
    return discrete.Probability(1 - works, works)


@builtin("probability")
def probability_by_failure(*, fails: Probability) -> Law:
    return discrete.Probability(fails)
