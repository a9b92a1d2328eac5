"""Forecasts, the mean cumulative function, MTBF bounds, grouped counts and test plans."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

import reldsl
from reldsl.engines.counting.count_distribution import binomials


def first(script, **params):
    return reldsl.run(script, params=params)[0]


def ends(row):
    return row.value, row.low, row.high


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("test_units(90%, 90%)", 22),
        ("test_units(95%, 95%, failures = 1)", 93),
        ("test_units(50%, 75%)", 2),
        ("test_units(90%, 90%, ratio = 2, shape = 2)", 6),
        ("test_ratio(90%, 90%, 5, shape = 2)", math.sqrt(math.log(0.1) / math.log(0.9) / 5)),
        ("quantile(weibull(100, 2), 10%)", 100 * math.sqrt(-math.log(0.9))),
        ("reliability(weibull(100, 2), 50)", math.exp(-0.25)),
        ("mean(gamma(3, 2))", 6),
        ("mean([1, 2, 6])", 3),
        ("weibull(100, 2).shape", 2),
        ("fit(exponential, [1, 2, 5]).rate", 3 / 8),
    ],
)
def test_figures(expression, expected):
    assert first(f"exact for {expression}").get("mean").value == pytest.approx(expected)


def test_a_plain_number_prints_without_quantiles_but_keeps_its_rows():
    report = reldsl.run("exact for test_units(90%, 90%)")
    assert "22" in str(report)
    assert "quantile" not in str(report)
    assert report[0].get("quantile", at=0.5).value == 22


@pytest.mark.parametrize(("until", "time", "degrees"), [(", until = 6000", 6000, 8), ("", 4400, 6)])
def test_chi_square_bounds_on_a_constant_mtbf(until, time, degrees):
    result = first(f"explain fit(hpp, [700, 2900, 4400]{until}) confidence 90%")
    low, high = 2 * time / stats.chi2.ppf([0.95, 0.05], [degrees, 6])
    assert ends(result.get("mtbf")) == pytest.approx((time / 3, low, high))
    assert result.get("parameter", of="rate").high == pytest.approx(1 / low)


def test_no_event_gives_a_lower_bound_only():
    row = first("explain fit(hpp, [], until = 1000) confidence 90% one_sided").get("mtbf")
    assert ends(row) == pytest.approx((1000, 1000 / math.log(10), math.inf))


def test_crows_bounds_leave_their_tail_when_a_failure_ends_the_test():
    row = first("explain fit(power_law, [6, 19, 48, 90, 170]) confidence 80%").get("mtbf")
    times = np.random.default_rng(1).exponential(size=(100_000, 5)).cumsum(axis=1) ** 2
    last = times[:, -1]
    estimates = last * np.log(last[:, None] / times).sum(axis=1) / 25
    true_over_estimate = 2 * np.sqrt(last) / estimates
    beyond = [true_over_estimate < row.low / row.value, true_over_estimate > row.high / row.value]
    assert np.mean(beyond, axis=1) == pytest.approx(0.1, abs=4 * math.sqrt(0.09 / 100_000))


def test_crows_bounds_when_a_time_ends_the_test():
    from scipy.special import factorial, i1

    row = first("explain fit(power_law, [6, 19, 48], until = 100) confidence 90%").get("mtbf")

    def at_most(count, bound):
        x, j = 9 * row.value / bound, np.arange(1, count + 1)
        return np.sum(x ** (j - 0.5) / factorial(j) / factorial(j - 1)) / i1(2 * math.sqrt(x))

    assert (at_most(3, row.low), at_most(2, row.high)) == pytest.approx((0.05, 0.95))


def test_likelihood_bounds_on_the_mtbf_lie_on_the_profile():
    times, until = np.array([6, 19, 48, 90, 170]), np.array([60, 200])
    script = 'explain fit(power_law, $t, until = $u, bounds = "likelihood")'
    result = first(script, t=times, u=until)

    def misfit(shape, mtbf):
        expected = 200 / mtbf / shape * np.sum((until / 200) ** shape)
        return expected - np.log((times / 200) ** (shape - 1) / mtbf).sum()

    for bound in ends(result.get("mtbf"))[1:]:
        best = optimize.minimize_scalar(misfit, bounds=(0.01, 9), args=(bound,))
        assert 2 * (result.get("loglik").value + best.fun) == pytest.approx(3.8415, abs=0.01)


def test_grouped_counts_maximize_the_poisson_likelihood():
    counts, edges = np.array([11, 8, 9, 6]), np.array([0, 100, 250, 500, 800])
    result = first(
        "explain fit(power_law, counts = $c, edges = $e, realizations = 2)", c=counts, e=edges
    )

    def misfit(x):
        return -stats.poisson.logpmf(counts, 2 * np.diff((edges / np.exp(x[0])) ** x[1])).sum()

    best = optimize.minimize(misfit, [1, 0.5], method="Nelder-Mead", tol=1e-10)
    assert result.get("parameter", of="shape").value == pytest.approx(best.x[1], rel=1e-5)
    assert result.get("loglik").value == pytest.approx(-best.fun)
    mtbf = result.get("mtbf")
    assert mtbf.value == pytest.approx(2 * 800 / 34 / best.x[1], rel=1e-5)
    assert mtbf.low < mtbf.value < mtbf.high


def test_the_mcf_steps_at_each_event():
    result = first("exact for mcf([3, 5, 8, 10, 12, 15, 20], until = [10, 16, 24]) at 2, 10, 24")
    assert [row.value for row in result.rows("count")] == pytest.approx([0, 4 / 3, 10 / 3])
    assert result.get("count", at=2).high == pytest.approx(-math.log(0.025) / 3)


def test_robust_variance_is_that_of_the_systems_counts_when_they_end_together():
    counts = np.array([0, 1, 0, 7, 2, 0, 0, 5, 1, 0])
    owners = np.repeat(np.arange(10), counts)
    times = np.random.default_rng(2).uniform(1, 9, len(owners))
    script = "exact for mcf($t, until = 9, system = $s, end_system = range(0, 9)) at 9"
    factor = math.exp(stats.norm.ppf(0.975) * counts.std() / math.sqrt(10) / 1.6)
    row = first(script, t=times, s=owners).get("count", at=9)
    assert ends(row) == pytest.approx((1.6, 1.6 / factor, 1.6 * factor))


def test_robust_variance_with_unequal_ends():
    script = (
        'mcf([6, 1, 2], until = [3, 8, 8], system = ["b", "a", "a"], end_system = ["a", "b", "c"])'
    )
    row = first(f"exact for {script} at 8").get("count", at=8)
    variance = (4 / 9) ** 2 + (1 / 4 - 2 / 9) ** 2 + (1 / 4 + 2 / 9) ** 2
    assert row.high == pytest.approx(7 / 6 * math.exp(1.959964 * math.sqrt(variance) * 6 / 7))


@pytest.mark.parametrize(("size", "p"), [(1, 0.5), (7, 0.0), (7, 1.0), (40, 0.3), (10**6, 0.01)])
def test_a_sum_of_binomials(size, p):
    found = binomials(np.array([size, 2.0 * size]), np.array([p, p]))
    counts = found.first + np.arange(len(found.values))
    assert found.values == pytest.approx(stats.binom.pmf(counts, 3 * size, p), abs=1e-12)


def test_a_forecast_of_a_known_law():
    target = "forecast(weibull(100, 2), ages = [0, 50], count = [30, 10])"
    exact, simulated = reldsl.run(
        f"exact for {target} at 50; simulate 4000 for {target} at 50 seed 1"
    )
    p = -np.expm1([-0.25, -0.75])
    pmf = np.convolve(
        *(stats.binom.pmf(np.arange(n + 1), n, q) for n, q in zip([30, 10], p, strict=True))
    )
    assert exact.get("count", at=50).value == pytest.approx(p @ [30, 10])
    assert exact.get("count_probability", at=50, of="12").value == pytest.approx(pmf[12])
    wanted = np.searchsorted(pmf.cumsum(), [0.5, 0.025, 0.975])
    assert ends(exact.get("predicted_count", at=50)) == tuple(wanted)
    for measure in "count", "count_variance":
        row = simulated.get(measure, at=50)
        assert row.value == pytest.approx(exact.get(measure, at=50).value, abs=4 * row.stderr)


def test_the_prediction_interval_holds_the_error_of_the_fit():
    fit = "fit(exponential, [100, 200], failed = [1, 0], count = [8, 496])"
    row = first(f"exact for forecast({fit}) at 1000 confidence 90%").get("predicted_count", at=1000)
    rates = stats.gamma.ppf((np.arange(2000) + 0.5) / 2000, 8) / 100_000
    cdf = stats.binom.cdf(np.arange(200)[:, None], 496, -np.expm1(-1000 * rates)).mean(axis=1)
    assert ends(row) == pytest.approx(np.searchsorted(cdf, [0.5, 0.05, 0.95]), abs=1)
    assert row.interval == "prediction"


@pytest.mark.parametrize(
    ("expression", "words"),
    [
        ("forecast(weibull(1, 2))", "needs `ages`"),
        ("forecast(fit(weibull, [1, 2, 4]))", "every unit"),
        ("forecast(uniform(0, 1), ages = 2)", "no unit survives"),
        (
            'forecast(fit(exponential, start = "2024-01-01", as_of = "2025-01-01", '
            'end = ["2024-02-01", "2024-03-01"], failed = [1, 0]))',
            "left service",
        ),
        ("forecast(weibull(9, 2), ages = [3, 4], warranty = 3)", "younger than the `warranty`"),
        ("fit(weibull, [5, 6], entry = [3, 4], warranty = 3)", "entered the data after"),
        ("fit(hpp, [5, 6], warranty = 3)", "is for a law"),
        ("mcf([1, 5], until = [3, 8], system = [1, 1], end_system = [1, 2])", "end of its system"),
        (
            "mcf([1, 2], until = [3, 8], system = [1, 3], end_system = [1, 2])",
            "not in `end_system`",
        ),
        ("mcf([1, 2], until = [3, 8], system = [1, 1])", "go together"),
        ("fit(power_law, counts = [4, 0], edges = [0, 1, 2])", "outside the first"),
        ("fit(power_law, counts = [4, 1], edges = [1, 2, 3])", "starting at 0"),
        ("fit(power_law, counts = [4, 1], edges = [0, 1, 2], until = 3)", "does not go with"),
        ("fit(weibull, counts = [4, 1], edges = [0, 1, 2])", "is for a process"),
        ("test_ratio(90%, 90%, 2, failures = 2)", "demonstrates nothing"),
        ("weibull(1, 2).slope", "no parameter"),
    ],
)
def test_refusals(expression, words):
    with pytest.raises(reldsl.ReldslError, match=words):
        reldsl.run(f"let x = {expression}")
