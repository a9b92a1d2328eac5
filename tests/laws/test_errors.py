"""A law that makes no sense gets an error, with the time at fault where there is one."""

import numpy as np
import pytest

from tests.laws.support import refusal


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("hazard(1 - t)", "the hazard is negative at t = 1"),
        ("hazard(-1)", "negative at t = 0"),
        ("hazard(sin(t))", "negative at t = 3.1416"),
        ("hazard(0.1 - normal_pdf(t, 2, 1e-6) / 1e3)", "negative at t = 2"),
        ("hazard((t - 3)^2 - 1e-4)", "negative at t = 2.99"),
        ("hazard(sqrt(2 - t))", "undefined at t = 2"),
        ("hazard(log(t - 1))", "undefined at t = 0"),
        ("hazard(1 / t)", "no finite integral from t = 0"),
        ("hazard(steps([1, 2], [1, 2]))", "undefined past t = 2"),
        ("hazard(0.1 / abs(t - 1)^0.9)", "too sharp a pole at t = 1"),
        ("density((1 - t)^-0.9, 0, 1, normalize = true)", "too sharp a pole at t = 1"),
        ("residual(hazard(10 - t), 9)", "negative at t = 10"),
        ("proportional(hazard(steps([10], [5])), 0.01)", "undefined past t = 10"),
        ("cumulative_hazard(t * (2 - t))", "falls at t = 1"),
        ("cumulative_hazard(t - 1)", "negative at t = 0"),
        ("cumulative_hazard(t - if(t < 2, 0, 1))", "falls at t = 2"),
        ("cumulative_hazard(log(t))", "negative at t = 0"),
        ("survival(exp(t))", "rises at t = 0"),
        ("survival(2 * exp(-t))", "above 1 at t = 0"),
        ("survival(1 - t)", "negative at t = 1"),
        ("survival(exp(-t) * (1 + 0.5 * sin(9 * t)^2))", "rises at t = 0.0125"),
        ("cdf(exp(-t))", "falls at t = 0"),
        ("cdf(sin(t))", "falls at t = 1.5708"),
        ("cdf(t)", "above 1 at t = 1"),
        ("cdf(1 - exp(-t) - normal_pdf(t, 2, 1e-5) / 1e7)", "falls at t = 2"),
        ("density(exp(-2 * t))", "integrates to 0.5, not to 1"),
        ("density(1)", "integrates to inf"),
        ("density(1 / (1 + t), normalize = true)", "integrates to inf"),
        ("density(0, normalize = true)", "integrates to 0"),
        ("density(2 - t, normalize = true)", "negative at t = 2"),
        ("density(1 / (1 - t), 0, 1, normalize = true)", "integrates to inf"),
        ("density(1, 2, 1)", "`low` must be below `high`"),
        ("accelerated(exponential(1), 1 - t)", "the factor is negative at t = 1"),
        ("accelerated(exponential(1), -1)", "must be above 0"),
        ("proportional(exponential(1), 1 - t)", "negative at t = 1"),
        ("proportional(poisson(3), 1 + t)", "discrete values"),
        ("mixture([1, 2], [0.3, 0.6])", "add up to 0.9"),
        ("mixture([1, 2], [1])", "2 laws but 1 weights"),
        ("mixture([], [])", "0 laws"),
        ("competing()", "needs"),
        ("discrete([1, 2], [0.5, 0.6])", "add up to 1.1"),
        ("truncated(uniform(0, 1), low = 2)", "no probability above 2"),
        ("truncated(poisson(3), low = 1.2, high = 1.8)", "no probability above 1.2"),
        ("truncated(exponential(1))", "needs `low`, `high` or both"),
        ("residual(uniform(0, 1), 1)", "no unit survives to the age 1"),
        ("order(exponential(1), 3, 2)", "only 2 values"),
        ("empirical([1])", "at least two values"),
        ("empirical([], interpolate = false)", "at least one value"),
        ("triangular(0, 3, 2)", "not between"),
        ("weibull(mean = 1, shape = 1e-3)", "too large or too small"),
        ("lognormal(5000, 1)", "mean of log T"),
        ("probability(0.9)", "need their names"),
        ("combination(3, 4)", "cannot be chosen"),
        ("correlation([[1, 0.9, 0], [0.9, 1, 0.9], [0, 0.9, 1]])", "negative eigenvalue"),
        ("correlation([[1, 0.5], [0.4, 1]])", "symmetric"),
        ("gaussian([[2, 0], [0, 2]])", "ones on its diagonal"),
        ("gumbel(0.5)", "1 or more"),
    ],
)
def test_the_error_names_the_cause(text, message):
    assert message in refusal(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("hazard(z - t)", "negative at t = 1"),
        ("hazard(z * (1 - t))", "negative at t = 1"),
        ("hazard((z - 1.5) * t)", "negative at t = 0"),
        ("hazard(0.1 / abs(t - z)^0.9)", "too sharp a pole"),
        ("hazard(sqrt(z - t))", "undefined at t = 1"),
        ("hazard(z / 100 * steps([1, 2], [1, 2]))", "undefined past t = 2"),
        ("cumulative_hazard(t * (z - t))", "falls at t"),
        ("cumulative_hazard(t + sin(9 * z * t) / 3)", "falls at t"),
        ("cumulative_hazard(t - z)", "negative at t = 0"),
        ("survival(z * exp(-t))", "above 1 at t = 0"),
        ("survival(1 - t / z)", "negative at t = 1"),
        ("cdf(exp(-z * t))", "falls at t"),
        ("cdf(z * (1 - exp(-t)))", "above 1 at t"),
        ("density(exp(-z * t))", "not to 1"),
        ("accelerated(exponential(1), z - t)", "negative at t = 1"),
        ("accelerated(exponential(1), z - 1.5)", "a run drew -0.4"),
        ("weibull(z - 1.5, 2)", "a run drew -0.4"),
        ("uniform(z, 1.5)", "`low` must be below `high`"),
        ("mixture([1, 2], [z - 1, 0.5])", "add up to 0.6"),
    ],
)
def test_the_same_holds_with_random_parameters(text, message):
    assert message in refusal(text, np.linspace(1.1, 1.9, 200))
