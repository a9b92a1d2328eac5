"""Spellings, echoes, units and warnings of the built-in laws."""

import math

import numpy as np
import pytest
from scipy import stats

from reldsl.diagnostics import ReldslError
from reldsl.laws.as_lifetime import as_lifetime
from tests.laws.support import compiled, value_of

WEIBULL = stats.weibull_min(2, scale=4)
GAMMA = stats.gamma(4, scale=0.5)
LOGNORMAL = stats.lognorm(0.5, scale=3)
SPELLINGS = {
    "exponential(0.25)": stats.expon(scale=4),
    "exponential(mean = 4)": stats.expon(scale=4),
    "exponential(mttf = 4, location = 1)": stats.expon(1, 4),
    "exponential(200 FIT)": stats.expon(scale=5e6),
    "weibull(4, 2)": WEIBULL,
    "Weibull(beta = 2, eta = 240 minutes)": WEIBULL,
    "weibull(inverse_scale = 0.25, shape = 2)": WEIBULL,
    "weibull(mean = 2 * sqrt(pi), beta = 2)": WEIBULL,
    "gamma(4, 0.5)": GAMMA,
    "gamma(4, rate = 2)": GAMMA,
    "gamma(mean = 2, sd = 1)": GAMMA,
    "erlang(4, 2)": GAMMA,
    "erlang(4, mean = 2)": GAMMA,
    "lognormal(log(3), 0.5)": LOGNORMAL,
    "lognormal(median = 3, sigma = 0.5)": LOGNORMAL,
    f"lognormal(mean = {LOGNORMAL.mean()}, sd = {LOGNORMAL.std()})": LOGNORMAL,
    "normal(3, 2)": stats.norm(3, 2),
    "loglogistic(2, 3)": stats.fisk(3, scale=2),
    "lomax(2, 3)": stats.lomax(3, scale=2),
    "gompertz(0.5, 0.25)": stats.gompertz(2, scale=4),
    "inverse_gaussian(2, 5)": stats.invgauss(0.4, scale=5),
    "birnbaum_saunders(3, 0.5)": stats.fatiguelife(0.5, scale=3),
    "uniform(1, 5)": stats.uniform(1, 4),
    "triangular(1, 2, 5)": stats.triang(0.25, 1, 4),
    "beta(2, 3, location = 1)": stats.beta(2, 3, 1),
}


@pytest.mark.parametrize("text", SPELLINGS)
def test_each_spelling_is_the_law_that_scipy_has(text):
    law, reference = value_of(text), SPELLINGS[text]
    levels = np.array([0.01, 0.5, 0.99])
    times = reference.ppf(levels)
    assert law.quantile(levels) == pytest.approx(times, rel=1e-9)
    assert law.density(times) == pytest.approx(reference.pdf(times), rel=1e-9)
    assert (law.mean, law.sd) == pytest.approx((reference.mean(), reference.std()), rel=1e-7)


@pytest.mark.parametrize(
    ("text", "echo"),
    [
        ("weibull(1, 2, location = 3)", "weibull(scale=1, shape=2, location=3)"),
        ("exponential(mean = 4)", "exponential(rate=0.25)"),
        ("probability(works = 0.9)", "probability(works=0.9)"),
        ("hazard(0.1 + t^2)", "hazard(0.1 + t^2)"),
        ("truncated(normal(0, 1), high = -40)", "truncated(normal(mean=0, sd=1), high=-40)"),
        ("mixture([1, 2], [0.5, 0.5])", "mixture([constant(value=1), constant(value=2)], "),
    ],
)
def test_the_echo_names_the_parameters(text, echo):
    assert str(value_of(text)).startswith(echo)


@pytest.mark.parametrize(
    ("script", "warns"),
    [
        ("component A ~ weibull(2, 9000)", True),
        ("component A ~ weibull(2, shape = 9000)", False),
        ("component A ~ weibull(9000, 50)", False),
        ("unit hours; component A ~ exponential(500)", True),
        ("unit hours; component A ~ exponential(rate = 500)", False),
        ("unit years; component A ~ exponential(500 / year)", False),
        ("component A ~ exponential(500)", False),
        ("component A ~ exponential(1) with repair = lognormal(48, 0.5)", True),
        ("component A ~ lognormal(mu = 48, sigma = 0.5)", False),
    ],
)
def test_a_likely_mix_up_warns(script, warns):
    assert ("likely-mix-up" in [warning.code for warning in compiled(script).warnings]) == warns


def test_a_duration_for_a_rate_shows_the_fix():
    with pytest.raises(ReldslError, match="mean = 5 years"):
        compiled("unit hours; component A ~ exponential(5 years)")


@pytest.mark.parametrize(
    "text",
    [
        "normal(1, 1)",
        "normal(0, 1, location = 1)",
        'normal(0, 1, location = 1, method = "polygon")',
        'normal(1, 1, method = "polygon")',
        "mixture([normal(1, 1)], [1])",
        "truncated(normal(1, 1), high = 50)",
    ],
)
def test_a_normal_lifetime_is_truncated_at_zero(text):
    lifetime, removed = as_lifetime(value_of(text))
    assert removed == pytest.approx(stats.norm.cdf(-1))
    assert lifetime.mean == pytest.approx(stats.truncnorm(-1, math.inf, 1).mean())


def test_any_other_negative_lifetime_is_refused():
    with pytest.raises(ReldslError, match="cannot be negative"):
        compiled("component A ~ uniform(-1, 1)")
