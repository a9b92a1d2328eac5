import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

from reldsl.diagnostics import ReldslError
from reldsl.fitting.law_mle import fit_law
from reldsl.fitting.parametrizations import PARAMETRIZATIONS
from tests.fitting.samples import errors, intervals, lives, values

# For each family: true parameters, SciPy's family, and our parameters as SciPy's arguments.
SCIPY = {
    "exponential": ([0.5], stats.expon, lambda rate: (0, 1 / rate)),
    "weibull": ([3, 1.7], stats.weibull_min, lambda scale, shape: (shape, 0, scale)),
    "gamma": ([2.5, 2], stats.gamma, lambda shape, scale: (shape, 0, scale)),
    "lognormal": ([1, 0.8], stats.lognorm, lambda mu, sigma: (sigma, 0, np.exp(mu))),
    "normal": ([10, 2], stats.norm, lambda mean, sd: (mean, sd)),
    "loglogistic": ([4, 3], stats.fisk, lambda scale, shape: (shape, 0, scale)),
    "lomax": ([2, 0.6], stats.lomax, lambda scale, shape: (shape, 0, scale)),
    "gompertz": ([0.1, 0.9], stats.gompertz, lambda rate, growth: (rate / growth, 0, 1 / growth)),
    "inverse_gaussian": ([2, 9], stats.invgauss, lambda mean, shape: (mean / shape, 0, shape)),
    "birnbaum_saunders": ([5, 0.6], stats.fatiguelife, lambda scale, shape: (shape, 0, scale)),
}


def censored_sample(family, seed, size):
    """Exact, right-censored, left-censored and interval rows, as (lower, upper)."""
    truth, law, arguments = SCIPY[family]
    rng = np.random.default_rng(seed)
    times, *visits = law.rvs(*arguments(*truth), size=(3, size), random_state=rng)
    early, late = np.sort(visits, axis=0)
    inspected = rng.random(size) < 0.4
    lower = np.where(inspected, np.where(times < early, -np.inf, early), times)
    upper = np.where(inspected, np.where(times < early, early, late), times)
    return np.where(times > late, late, lower), np.where(times > late, np.inf, upper)


def scipy_loglik(family, parameters, lower, upper):
    _, law, arguments = SCIPY[family]
    shape, exact = arguments(*parameters), lower == upper
    within = law.sf(lower[~exact], *shape) - law.sf(upper[~exact], *shape)
    return law.logpdf(lower[exact], *shape).sum() + np.log(within).sum()


@pytest.mark.parametrize("family", PARAMETRIZATIONS)
@pytest.mark.parametrize(("seed", "size"), [(0, 120), (1, 185), (2, 250)])
def test_fits_agree_with_scipy_on_censored_data(family, seed, size):
    lower, upper = censored_sample(family, seed, size)
    fit = fit_law([family], intervals(lower, upper))
    truth, law, arguments = SCIPY[family]
    *shapes, location, scale = arguments(*truth)
    theirs = law.fit(
        stats.CensoredData.interval_censored(lower, upper),
        *shapes,
        scale=scale,
        **{"loc" if family == "normal" else "floc": location},
    )
    assert arguments(*values(fit)) == pytest.approx(theirs, rel=2e-3)
    assert fit.loglik == pytest.approx(scipy_loglik(family, values(fit), lower, upper), rel=1e-10)


@pytest.mark.parametrize("family", PARAMETRIZATIONS)
def test_standard_errors_invert_the_curvature_of_scipys_likelihood(family):
    lower, upper = censored_sample(family, 1, 200)
    fit = fit_law([family], intervals(lower, upper))
    best = np.array(values(fit))
    steps = np.diag(best * 1e-4)

    def at(offset):
        return scipy_loglik(family, best + offset, lower, upper)

    bend = [[at(a + b) - at(a - b) - at(b - a) + at(-a - b) for a in steps] for b in steps]
    covariance = np.linalg.inv(-np.array(bend) / np.outer(best, best) / 4e-8)
    assert errors(fit) == pytest.approx(np.sqrt(np.diag(covariance)), rel=1e-4)


def test_the_exponential_has_its_closed_form():
    fit = fit_law(["exponential"], lives([10, 30, 60], [1, 1, 0], [0, 5, 20], count=[1, 3, 2]))
    rate, (row,) = 4 / (10 + 3 * 25 + 2 * 40), fit.estimates()
    assert (row.value, row.stderr) == pytest.approx((rate, rate / 2), rel=1e-6)
    assert (row.low, row.high) == pytest.approx(rate * np.exp([-0.979982, 0.979982]), rel=1e-6)
    assert fit.aicc == pytest.approx(2 - 2 * (4 * np.log(rate) - 4) + 4 / (6 - 2))


def weibull_by_root(times, failed, entry=0.0, count=1.0):
    """The textbook equation for the shape, with the scale profiled out."""
    top = times.max()
    x, e, w = times / top, entry / top + 0 * times, count + 0 * times

    def score(k):
        moment = w @ (x**k * np.log(x) - e**k * np.log(e + (e == 0))) / (w @ (x**k - e**k))
        return 1 / k + np.average(np.log(x), weights=w * failed) - moment

    shape = optimize.brentq(score, 0.01, 1e7, xtol=1e-13)
    return top * (w @ (x**shape - e**shape) / (w @ failed)) ** (1 / shape), shape


@settings(max_examples=40)
@given(
    seed=st.integers(0, 2**32),
    scale=st.sampled_from([1e-9, 1, 1e12]),
    shape=st.sampled_from([0.2, 1, 4, 50, 2000]),
    survivors=st.sampled_from([1, 3_000, 10**7]),
    size=st.sampled_from([3, 30, 5_000]),
)
@example(seed=101, scale=1, shape=2000, survivors=1, size=3)
def test_extreme_scales_shapes_and_censoring(seed, scale, shape, survivors, size):
    times = np.sort(scale * np.random.default_rng(seed).weibull(shape, size))
    failed, count = np.arange(size) < size - 1, np.append(np.ones(size - 1), survivors)
    fit = fit_law(["weibull"], lives(times, failed, count=count))
    expected = weibull_by_root(times, failed, count=count)
    assert values(fit) == pytest.approx(expected, rel=2e-5)


@pytest.mark.parametrize("size", [200, 20_000])
def test_left_truncation(size):
    rng = np.random.default_rng(3)
    times, entry = 100 * rng.weibull(2, size), rng.uniform(0, 120, size)
    times, entry = times[times > entry], entry[times > entry]
    failed, times = times < entry + 40, np.minimum(times, entry + 40)
    fit = fit_law(["weibull"], lives(times, failed, entry))
    assert values(fit) == pytest.approx(weibull_by_root(times, failed, entry), rel=1e-6)


def test_ties_and_counts_are_the_same_thing():
    tied = fit_law(["lognormal"], lives([5] * 900 + [6] * 100))
    counted = fit_law(["lognormal"], lives([6, 7, 5], count=[100, 0, 900]))
    logs = np.log([5] * 900 + [6] * 100)
    assert values(tied) == values(counted) == pytest.approx([logs.mean(), logs.std()])


def test_the_normal_takes_negative_values_and_a_tiny_spread():
    assert values(fit_law(["normal"], lives([-3, -1, 4]))) == pytest.approx(
        [0, (26 / 3) ** 0.5], abs=1e-6
    )
    fit = fit_law(["normal"], lives([1e6 - 1, 1e6 + 1]))
    assert values(fit) == pytest.approx([1e6, 1], rel=1e-6)


def test_a_family_that_fails_does_not_stop_the_list():
    times = 100 * np.random.default_rng(5).weibull(3, 200)
    fit = fit_law(["lomax", "exponential", "weibull"], lives(times))
    assert fit.form.family == "weibull"
    assert list(fit.candidates) == ["exponential", "weibull"]
    assert "turns into an `exponential`" in fit.left_out["lomax"]


NO_ESTIMATE = {
    "no failure": ("weibull", lives([1, 2], [0, 0])),
    "every failure is at the one time 10": ("weibull", lives([10, 10, 10])),
    "the one time 9": ("lognormal", lives([5, 7, 9], [0, 0, 1])),
    "could be at the one time": ("gamma", intervals([1, 2], [3, 4])),
    "shorter life": ("exponential", intervals([0, 0], [3, 4])),
    "failure at time 0": ("weibull", lives([0, 1, 2])),
    "negative time -1": ("weibull", lives([-1, 1, 2])),
    "no peak": ("weibull", intervals([0, 1, 0, 2], [1, np.inf, 2, np.inf], count=[6, 4, 3, 7])),
    "`mean` grows": ("inverse_gaussian", lives([1, 2, 30, 400], [1, 1, 1, 0], count=[1, 1, 1, 99])),
}


@pytest.mark.parametrize("reason", NO_ESTIMATE)
def test_where_no_estimate_exists_the_reason_is_given(reason):
    family, data = NO_ESTIMATE[reason]
    with pytest.raises(ReldslError, match=reason) as caught:
        fit_law([family], data)
    assert caught.value.diagnostics[0].code == "no-estimate"


def test_drawn_parameters_scatter_by_the_standard_errors():
    fit = fit_law(["weibull"], lives(50 * np.random.default_rng(2).weibull(2, 2000)))
    laws = fit.drawn(np.random.default_rng(3).normal(size=(2, 20_000)))
    assert [laws.scale.std(), laws.shape.std()] == pytest.approx(errors(fit), rel=4 / 200)


@pytest.mark.parametrize("family", ["inverse_gaussian", "lognormal"])
def test_an_outlier_whose_density_underflows(family):
    times = np.append(np.random.default_rng(1).uniform(99, 101, 5000), 0.001)
    closed_forms = {
        "inverse_gaussian": [times.mean(), 1 / np.mean(1 / times - 1 / times.mean())],
        "lognormal": [np.log(times).mean(), np.log(times).std()],
    }
    assert values(fit_law([family], lives(times))) == pytest.approx(closed_forms[family], rel=1e-5)
