"""Each generation method: its fit, its antithetic twins, its account of itself and its refusals."""

import math
import pickle
import re

import numpy as np
import pytest
from scipy import stats

from tests.laws.support import (
    RUNS,
    assert_follows,
    assert_mean,
    assert_uniform,
    refusal,
    stream,
    value_of,
)

THINNING, REJECTION, SPECIAL = (f'method = "{m}"' for m in ("thinning", "rejection", "special"))
DECREASING = f'{THINNING}, bound = "decreasing"'
RAYLEIGH = f"density(2 * t * exp(-t^2), {REJECTION}, bound = 3 * exp(-t))"
REJECTED_GAMMA = f"gamma(2.5, 2, {REJECTION})"
GAMMA = stats.gamma(2.5, scale=2)


def by_cum_hazard(cum_hazard):
    return lambda t: -np.expm1(-cum_hazard(np.maximum(t, 0)))


def spike(t):
    return t / 10 + stats.norm.cdf(t, 2, 0.002)


GENERATED = {
    RAYLEIGH: stats.weibull_min(2).cdf,
    f"density(t * (1 - t), 0, 1, normalize = true, {REJECTION}, bound = 0.25)": stats.beta(
        2, 2
    ).cdf,
    f"density(normal_pdf(t, 0, 1), low = -inf, {REJECTION}, bound = 0.7 * exp(-abs(t)))": (
        stats.norm.cdf
    ),
    f"density(exp(-t), {REJECTION}, bound = exp(-t))": stats.expon.cdf,
    REJECTED_GAMMA: GAMMA.cdf,
    f"gamma(1, 1, {REJECTION})": stats.expon.cdf,
    f"gamma(0.3, 2, {REJECTION})": stats.gamma(0.3, scale=2).cdf,
    f"gamma(400, 1, {REJECTION}, location = 3)": stats.gamma(400, 3).cdf,
    f"hazard(1 + sin(t), {THINNING}, bound = 2)": by_cum_hazard(lambda t: t + 1 - np.cos(t)),
    f"hazard(1 + sin(t), {THINNING})": by_cum_hazard(lambda t: t + 1 - np.cos(t)),
    f"hazard(t, {THINNING}, bound = 1 + 2 * t)": by_cum_hazard(lambda t: t * t / 2),
    f"hazard(t, {THINNING}, bound = t)": by_cum_hazard(lambda t: t * t / 2),
    f"hazard(2 / (1 + 2 * t), {THINNING}, bound = 2)": stats.lomax(1, scale=0.5).cdf,
    f"hazard(2 / (1 + 2 * t), {DECREASING})": stats.lomax(1, scale=0.5).cdf,
    f"hazard(2 / (1 + 2 * t), {THINNING})": stats.lomax(1, scale=0.5).cdf,
    f"hazard(0.5 / sqrt(t), {DECREASING})": stats.weibull_min(0.5).cdf,
    f"hazard(0.5 / sqrt(t), {THINNING})": stats.weibull_min(0.5).cdf,
    f"hazard(0.5 / sqrt(t), {THINNING}, bound = 1 / sqrt(t))": stats.weibull_min(0.5).cdf,
    f"hazard(0.1 + normal_pdf(t, 2, 0.002), {THINNING})": by_cum_hazard(spike),
    f"hazard(exp(-t), {THINNING}, bound = 1)": by_cum_hazard(lambda t: -np.expm1(-t)),
    f"hazard(exp(-t), {THINNING}, bound = 2 * exp(-t))": by_cum_hazard(lambda t: -np.expm1(-t)),
    f"hazard(exp(-t), {DECREASING})": by_cum_hazard(lambda t: -np.expm1(-t)),
    f"hazard(1 / (1 + t)^2, {THINNING})": by_cum_hazard(lambda t: t / (1 + t)),
    f"hazard(1 / (1 - t), {THINNING})": stats.uniform.cdf,
    f"hazard(if(t < 1, 1, inf), {THINNING})": lambda t: np.where(t < 1, stats.expon.cdf(t), 1),
    f"hazard(steps([1, inf], [2, 1]), {DECREASING})": by_cum_hazard(lambda t: t + np.minimum(t, 1)),
    f"erlang(3, 2, {SPECIAL})": stats.gamma(3, scale=0.5).cdf,
    f"gamma(0.6, 2, {SPECIAL})": stats.gamma(0.6, scale=2).cdf,
    f"gamma(4, 2, {SPECIAL})": stats.gamma(4, scale=2).cdf,
    f"lognormal(1, 0.5, {SPECIAL})": stats.lognorm(0.5, scale=math.e).cdf,
    f"binomial(12, 0.3, {SPECIAL})": stats.binom(12, 0.3).cdf,
    'weibull(1, 2, method = "polygon")': stats.weibull_min(2).cdf,
    'normal(0, 1, method = "polygon", points = 2000)': stats.norm.cdf,
    'uniform(1, 3, method = "polygon", points = 2)': stats.uniform(1, 2).cdf,
    'mixture([exponential(2), 1, uniform(0, 3)], [0.3, 0.2, 0.5], method = "composition")': (
        lambda t: 0.3 * stats.expon.cdf(2 * t) + 0.2 * (t >= 1) + 0.5 * stats.uniform.cdf(t / 3)
    ),
    'competing(exponential(1), hazard(2 * t), method = "minimum")': by_cum_hazard(
        lambda t: t + t * t
    ),
    f"mixture([{REJECTED_GAMMA}, {RAYLEIGH}], [0.5, 0.5])": (
        lambda t: (GAMMA.cdf(t) + stats.weibull_min.cdf(t, 2)) / 2
    ),
    f"competing({RAYLEIGH}, {RAYLEIGH})": by_cum_hazard(lambda t: 2 * t * t),
    f"residual({RAYLEIGH}, 3)": by_cum_hazard(lambda t: t * (t + 6)),
    f"truncated({REJECTED_GAMMA}, high = 1)": lambda t: np.minimum(GAMMA.cdf(t) / GAMMA.cdf(1), 1),
    f"order({REJECTED_GAMMA}, 3, 3)": lambda t: GAMMA.cdf(t) ** 3,
    f"accelerated({REJECTED_GAMMA}, 2 * t)": lambda t: GAMMA.cdf(t * t),
    f"proportional(hazard(exp(-t), {THINNING}), 3)": by_cum_hazard(lambda t: -3 * np.expm1(-t)),
    f"order(binomial(12, 0.3, {SPECIAL}), 2, 2)": lambda t: stats.binom.cdf(t, 12, 0.3) ** 2,
}


@pytest.mark.parametrize("text", GENERATED)
def test_draws_and_their_antithetic_twins_fit_the_law(text):
    law = pickle.loads(pickle.dumps(value_of(text)))
    assert not law.by_inversion
    for half in law.draw(stream(RUNS, antithetic=True)).reshape(2, -1):
        assert_follows(half, GENERATED[text])


@pytest.mark.parametrize("layout", ["sobol", "latin"])
@pytest.mark.parametrize("text", [RAYLEIGH, f"hazard(2 * t, {THINNING})"])
def test_scrambled_designs_leave_the_law_alone(text, layout):
    assert_follows(value_of(text).draw(stream(1 << 14, layout=layout)), stats.weibull_min(2).cdf)


@pytest.mark.parametrize(
    "text",
    [REJECTED_GAMMA, f"hazard(2 * t, {THINNING})", f"erlang(3, 2, {SPECIAL})"],
)
def test_twins_are_negatively_correlated(text):
    first, twin = value_of(text).draw(stream(antithetic=True)).reshape(2, -1)
    assert np.corrcoef(first, twin)[0, 1] < -4 / math.sqrt(len(first))


Z = np.random.default_rng(5).uniform(1, 2, 4000)
WITH_RANDOM_PARAMETERS = {
    f"gamma(z - 0.5, z, {REJECTION})": stats.gamma(Z - 0.5, scale=Z).cdf,
    f"gamma(z, 1, {SPECIAL})": stats.gamma(Z).cdf,
    f"erlang(ceil(3 * z), z, {SPECIAL})": stats.gamma(np.ceil(3 * Z), scale=1 / Z).cdf,
    f"lognormal(z, z, {SPECIAL})": stats.lognorm(Z, scale=np.exp(Z)).cdf,
    'weibull(z, z, method = "polygon")': stats.weibull_min(Z, scale=Z).cdf,
    f"density(z * exp(-z * t), {REJECTION}, bound = 2 * exp(-t))": stats.expon(0, 1 / Z).cdf,
    f"density(exp(-t), {REJECTION}, bound = z * exp(-t / z))": stats.expon.cdf,
    f"hazard(z + sin(t), {THINNING}, bound = 3)": by_cum_hazard(lambda t: Z * t + 1 - np.cos(t)),
    f"hazard(z * t, {THINNING}, bound = z * (1 + t))": by_cum_hazard(lambda t: Z * t * t / 2),
    f"hazard(t, {THINNING}, bound = z + t)": by_cum_hazard(lambda t: t * t / 2),
    f"hazard(1 / (z + t), {DECREASING})": stats.lomax(1, scale=Z).cdf,
    f"hazard(z * t^(z - 1), {THINNING})": stats.weibull_min(Z).cdf,
    f"hazard(z / 3 * t^(z / 3 - 1), {THINNING})": stats.weibull_min(Z / 3).cdf,
    f"hazard(z / 3 * t^(z / 3 - 1), {DECREASING})": stats.weibull_min(Z / 3).cdf,
    f"hazard(0.1 + normal_pdf(t, z, 0.002), {THINNING})": (
        by_cum_hazard(lambda t: t / 10 + stats.norm.cdf(t, Z, 0.002))
    ),
    'mixture([exponential(z), exponential(9)], [z - 1, 2 - z], method = "composition")': (
        lambda t: (Z - 1) * stats.expon.cdf(Z * t) + (2 - Z) * stats.expon.cdf(9 * t)
    ),
}


@pytest.mark.parametrize("text", WITH_RANDOM_PARAMETERS)
def test_each_run_follows_its_own_parameters(text):
    levels = WITH_RANDOM_PARAMETERS[text](value_of(text, Z).draw(stream(len(Z))))
    assert_uniform(levels[Z < 1.5])
    assert_uniform(levels[Z >= 1.5])


@pytest.mark.parametrize("method", [THINNING, DECREASING, f"{THINNING}, bound = 1"])
def test_thinning_with_random_parameters_lets_units_last_for_ever(method):
    lives = value_of(f"hazard(exp(-z * t), {method})", Z[:600]).draw(stream(600))
    assert_mean(np.isinf(lives) - np.exp(-1 / Z[:600]), 0)


@pytest.mark.parametrize(
    ("text", "words", "percent"),
    [
        (RAYLEIGH, "rejection", 100 / 3),
        (f"gamma(2, 7, {REJECTION})", "exponential of the same mean", 100 * math.e / 4),
        (f"gamma(0.5, 1, {REJECTION})", "rejection", 100 * math.gamma(1.5) / (1 + 0.5 / math.e)),
        (f"hazard(2 * t, {THINNING}, bound = 10)", "thinning", 10 / math.gamma(1.5)),
        (f"hazard(t, {THINNING}, bound = 4 * t)", "thinning", 25),
        (f"hazard(3, {DECREASING})", "lowered", 100),
        (f"hazard(3, {THINNING})", "derived", 100),
        # Each candidate multiplies 1 + t by 1 + E, and is kept with probability 1 / (1 + E).
        (f"hazard(1 / (1 + t), {DECREASING})", "lowered", 59.63),
        (f"residual({RAYLEIGH}, 1)", "rejection", 100 / 3),
    ],
)
def test_explain_gives_the_acceptance_rate(text, words, percent):
    explained = value_of(text).explain()
    assert words in explained
    assert float(re.search(r"rate ([\d.]+)%", explained)[1]) == pytest.approx(percent, rel=0.01)


def test_a_derived_bound_wastes_little_even_on_a_spike():
    explained = value_of(f"hazard(0.1 + normal_pdf(t, 2, 0.002), {THINNING})").explain()
    assert float(re.search(r"rate ([\d.]+)%", explained)[1]) > 85


def test_the_polygon_joins_equally_likely_nodes_and_says_it_is_approximate():
    law = value_of('triangular(0, 1, 1, method = "polygon", points = 3)')
    expected = np.interp(stream().uniforms(), [0, 0.5, 1], [0, math.sqrt(0.5), 1])
    assert law.draw(stream()) == pytest.approx(expected, abs=1e-7)
    assert law.approximate
    assert "approximate" in law.explain()
    assert str(law) == 'triangular(low=0, mode=1, high=1, method="polygon", points=3)'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"hazard(2 * t, {THINNING}, bound = 1)", "bound lies below the hazard at t = 0.5"),
        (f"hazard(1, {THINNING}, bound = 0)", "bound lies below the hazard at t = 0"),
        (f"hazard(1, {THINNING}, bound = -1)", "bound lies below the hazard at t = 0"),
        (f"hazard(0.5 / sqrt(t), {THINNING}, bound = 1000)", "below the hazard at t = 0"),
        (f"hazard(0.1 + normal_pdf(t, 2, 1e-9), {THINNING}, bound = 1)", "hazard at t = 2"),
        (f"hazard(0.1 + normal_pdf(t, 2, 1e-9), {DECREASING})", "rises at t = 2"),
        (f"hazard(if(t < 3, 1, 2), {DECREASING})", "rises at t = 3"),
        (f"hazard(t, {DECREASING})", "rises at t = 0"),
        (f"hazard(1, {THINNING}, bound = 1e9)", "never end"),
        (f"hazard(1 / (1 + t)^2, {THINNING}, bound = 1)", "never end"),
        (f"hazard(0.2 / (1 + t), {THINNING}, bound = 1)", "never end"),
        (f"density(2 * t * exp(-t^2), {REJECTION}, bound = exp(-t))", "density at t = 0.39"),
        (f"density(normal_pdf(t, 2, 1e-6), {REJECTION}, bound = 9 * exp(-t))", "density at t = 2"),
        (f"density(exp(-t), {REJECTION}, bound = 1)", "the bound integrates to inf"),
        (f"density(exp(-t), {REJECTION}, bound = 1e9 * exp(-t))", "never end"),
        (f"density(exp(-t), {REJECTION})", "needs a `bound`"),
        (f"gamma(1e10, 1, {REJECTION})", "never end"),
        (f"erlang(1e9, 1, {SPECIAL})", "terms in a sum"),
        (f"weibull(1, 2, {SPECIAL})", 'must be "inversion" or "polygon"'),
        ("hazard(t, bound = 3)", '`bound` is only for `method = "thinning"`'),
        ("weibull(1, 2, points = 9)", '`points` is only for `method = "polygon"`'),
        ('hazard(exp(-t), method = "polygon")', "never fail"),
        ('mixture([1, 2], [0.5, 0.5], method = "polygon")', "discrete values"),
        (f'residual({RAYLEIGH}, 1, method = "polygon")', "another `method`"),
    ],
)
def test_a_method_that_would_mislead_or_hang_is_refused(text, message):
    assert message in refusal(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"hazard(z * t, {THINNING}, bound = 1)", "bound lies below"),
        (f"hazard(0.1 + normal_pdf(t, z, 1e-9), {THINNING}, bound = 1)", "bound lies below"),
        (f"hazard(0.1 + normal_pdf(t, z, 1e-9), {DECREASING})", "bound lies below"),
        (f"hazard(z - t, {THINNING}, bound = 2)", "negative at t"),
        (f"hazard(z - t, {THINNING})", "negative at t"),
        (f"hazard(z, {THINNING}, bound = 1e9)", "never end"),
        (f"density(z * exp(-z * t), {REJECTION}, bound = 1.5 * exp(-t))", "bound lies below"),
    ],
)
def test_the_same_errors_are_found_under_random_parameters(text, message):
    assert message in refusal(text, Z[:50])
