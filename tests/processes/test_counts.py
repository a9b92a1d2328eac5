"""Counts by simulation and by `exact`, against formulas and against each other."""

import math
import pickle
import tracemalloc

import numpy as np
import pytest
from scipy import stats

import reldsl
from tests.processes.helpers import assert_agree, assert_near
from tests.running import result_of


def assert_distribution(result, law):
    assert result["count"].value == pytest.approx(law.mean(), rel=1e-7)
    assert result["count_variance"].value == pytest.approx(law.var(), rel=1e-6)
    assert len(result.rows("count_probability")) > 5
    for row in result.rows("count_probability"):
        assert row.value == pytest.approx(law.pmf(int(row.of)), rel=1e-6, abs=1e-8)
    assert [row.at for row in result.rows("quantile")] == [0.1, 0.5, 0.9, 0.95, 0.99]
    for row in result.rows("quantile"):
        assert row.value == law.ppf(row.at)


@pytest.mark.parametrize(
    ("process", "law"),
    [
        ("hpp(2)", stats.poisson(6)),
        ("hpp(1e6)", stats.poisson(3e6)),
        ("nhpp(0.5 / sqrt(t))", stats.poisson(math.sqrt(3))),
        ("nhpp(1e4 * exp(-(1e4 * (t - 2))^2))", stats.poisson(math.sqrt(math.pi))),
        ("nhpp(sqrt(3 - t))", stats.poisson(2 * math.sqrt(3))),
        ("renewal(exponential(2))", stats.poisson(6)),
        ("mmpp([2, 2], [[-1, 1], [3, -3]])", stats.poisson(6)),
        ("superpose(copies(renewal(exponential(1)), 5), hpp(1))", stats.poisson(18)),
        ("mixed_poisson(hpp(2), gamma(2, 0.5))", stats.nbinom(2, 0.25)),
    ],
)
def test_exact_distributions(process, law):
    assert_distribution(result_of(f"exact for {process} until 3"), law)


def test_the_renewal_function_of_two_stages():
    result = result_of("exact for renewal(erlang(2, 1)) at 0.001, 1, 50")
    for row in result.rows("count"):
        assert row.value == pytest.approx(row.at / 2 + math.expm1(-2 * row.at) / 4, rel=1e-6)
    for row in result.rows("count_probability"):
        stages = 2 * int(row.of) + np.arange(2)
        assert row.value == pytest.approx(stats.poisson(50).pmf(stages).sum(), abs=1e-7)


@pytest.mark.parametrize("shape", [0.4, 3.5, 40])
def test_the_renewal_function_of_a_gamma(shape):
    expected = stats.gamma(shape * np.arange(1, 500)).cdf(7 * shape).sum()
    result = result_of(f"exact for renewal(gamma({shape}, 1)) until {7 * shape}")
    assert result["count"].value == pytest.approx(expected, rel=1e-6)


def test_failures_at_time_zero_are_not_counted():
    result = result_of("exact for renewal(discrete([0, 1], [0.5, 0.5])) at 0, 3")
    assert [row.value for row in result.rows("count")] == pytest.approx([0, 6])


def test_the_band_of_observed_counts():
    process = "observed(counts = [6, 0, 9], edges = [0, 2, 3, 6], realizations = 3)"
    count = result_of(f"exact for {process} until 6 confidence 90%")["count"]
    assert (count.low, count.high) == pytest.approx(stats.norm(5, math.sqrt(5 / 3)).interval(0.9))


@pytest.mark.parametrize(
    "process",
    [
        "eptmp([0.5, 0.1], [0.8], [2], [0.3])",
        "nhpp(cumulative = floor(t))",
        "renewal(weibull(1, 0.5))",
        "renewal(poisson(1))",
        "renewal(hazard(exp(-t)))",
        "renewal(uniform(0, 2), ages = [1, 1.5, 0, 1.9, 1, 1])",
        "renewal(arrival(hpp(3), 2))",
        "alternating(weibull(1, 2), lognormal(-1, 1))",
        "mixed_poisson(power_law(1, 2), discrete([0, 3], [0.5, 0.5]))",
        'mixed_poisson(nhpp(1 + t, method = "thinning", bound = 5), lognormal(0, 0.5))',
        "mmpp([0, 10, 0], [[0, 1, 0], [2, 0, 1], [0, 0, 0]])",
        "compound(renewal(gamma(2, 1)), normal(-1, 2))",
        "superpose(compound(hpp(1), 2), compound(renewal(1), exponential(1)))",
        "observed([1, 1, 1, 4], until = 4)",
    ],
)
@pytest.mark.parametrize("design", ["", "antithetic", "sobol"])
def test_simulation_agrees_with_exact(process, design):
    question = f"for {process} at 1, 4"
    assert_agree(result_of(f"simulate 8192 {design} {question}"), result_of(f"exact {question}"))


@pytest.mark.parametrize(
    ("process", "mean"),
    [
        ("hpp(a)", 4),
        ("nhpp(a * t)", 4),
        ("nhpp(cumulative = a * t + t^2)", 8),
        ('nhpp(a + t, method = "thinning", bound = a + 2)', 6),
        ('nhpp(a + t, method = "thinning")', 6),
        ("power_law(1, a)", 3 / math.log(2)),
        ("eptmp([log(a)])", 4),
        ("renewal(exponential(a), ages = [a, 1])", 4),
        ("renewal(exponential(a), restoration = a / 3)", 4),
        ("alternating(exponential(a), 0)", 4),
        ("mixed_poisson(hpp(a), exponential(mean = a))", 26 / 3),
        ("mmpp([a, a], [[0, a], [1, 0]])", 4),
        ("superpose(copies(renewal(exponential(a)), 5), hpp(a))", 24),
    ],
)
def test_random_parameters(process, mean):
    result = result_of(f"random a ~ uniform(1, 3); simulate 4000 for {process} until 2")
    assert_near(result["count"], mean)


def test_copies_share_their_random_values():
    script = "random a ~ uniform(1, 3); simulate 1e4 for superpose(copies(hpp(a), 10)) until 1"
    assert_near(result_of(script)["count_variance"], 20 + 100 / 3)


def test_a_compound_total_has_a_size_for_each_event():
    result = result_of("simulate 1000 for compound(hpp(40), 2.5) at 0, 1, 9")
    for row in result.rows("total"):
        assert row.value == pytest.approx(2.5 * result.get("count", row.at).value)


@pytest.mark.parametrize(
    ("arguments", "mean"),
    [
        ("nhpp(2 * t), 1000", math.exp(math.lgamma(1000.5) - math.lgamma(1000))),
        ('nhpp(2 * t, method = "thinning"), 2', math.gamma(2.5)),
        ("renewal(uniform(0, 2), ages = 1), 2", 1.5),
        ("alternating(exponential(1), 2), 3", 7),
        ("mmpp([2, 2], [[0, 1], [1, 0]]), 4", 2),
        ("mixed_poisson(hpp(1), gamma(5, 1)), 2", 0.5),
        ("superpose(copies(renewal(exponential(1)), 4)), 2", 0.5),
    ],
)
def test_arrivals(arguments, mean):
    assert_near(result_of(f"simulate 5000 for arrival({arguments})")["mttf"], mean)


def test_an_arrival_with_a_heavy_tail_has_no_mean():
    result = result_of("simulate 1000 for arrival(mixed_poisson(hpp(1), exponential(1)))")
    assert result["mttf"].value == math.inf


def test_no_events_seen_still_gives_an_upper_bound():
    count = result_of("simulate 1000 for hpp(1e-9) until 1")["count"]
    assert count.value == 0
    assert 0.002 < count.high < 0.005


@pytest.mark.parametrize(("shape", "paper"), [(1.1, 0.45), (2, 0.22), (3, 0.083)])
def test_mahlooji_variance_reduction(shape, paper):
    def reduction(method):
        script = f"simulate 1e5 antithetic for renewal(gamma({shape}, 1{method})) until 10"
        return 1 - 1 / result_of(script)["count"].gain

    assert reduction("") > 0.5
    assert reduction(', method = "rejection"') > paper - 0.02


def test_compare_uses_common_random_numbers():
    report = reldsl.run("simulate 1e4 for hpp(2), hpp(2.1) until 5 compare", seed=1, threads=1)
    assert_near(report[2]["count"], 0.5)
    assert report[2]["count"].gain > 10


def test_units_and_host_values():
    script = "unit hours; exact for superpose(hpp(2/year), observed($t, until = 1 year)) at 1 year"
    assert reldsl.run(script, params={"t": [10, 20, 30]})[0]["count"].value == pytest.approx(5)


def test_curves_hold_the_truth():
    result = result_of("simulate 2e4 for alternating(exponential(1), exponential(4)) until 2")
    up, count = result.curves["availability"], result.curves["count"]
    assert np.abs(up.y - 0.8 - 0.2 * np.exp(-5 * up.x)).max() < 0.015
    assert np.abs(count.y - 0.8 * count.x + 0.04 * np.expm1(-5 * count.x)).max() < 0.035


def test_threads_and_pickling_change_nothing():
    model = reldsl.compile('simulate 2e4 for nhpp(2 + sin(t), method = "thinning") at 1, 9')
    one = model.run(seed=1, threads=1)[0].estimates
    assert pickle.loads(pickle.dumps(model)).run(seed=1, threads=2)[0].estimates == one


def test_memory_does_not_grow_with_the_events():
    result_of("simulate 4 for compound(hpp(1), 1) until 1")
    tracemalloc.start()
    result = result_of("simulate 4 for compound(hpp(1), 1) until 2e6")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert abs(result["total"].value - 2e6) < 4.5 * math.sqrt(2e6 / 4)
    assert peak < 16e6


def test_a_swapped_power_law_warns():
    assert [found.code for found in reldsl.check("let p = power_law(1.5, 900)")] == [
        "likely-mix-up"
    ]


@pytest.mark.parametrize("design", ["", "antithetic", "sobol"])
@pytest.mark.parametrize(
    "process", ["power_law(0.5, 2)", "hpp(39)", "mixed_poisson(hpp(1), gamma(2, 1))"]
)
def test_products_of_uniforms_count_as_sums_of_exponentials_do(process, design, monkeypatch):
    script = f"simulate 1000 for {process}, hpp(1) at 0.01, 3, 10 seed 1 compare {design}"
    by_products = reldsl.run(script)[0].estimates
    monkeypatch.setattr("reldsl.processes.poisson._MOST_EVENTS_BY_PRODUCTS", -1)
    assert by_products == reldsl.run(script)[0].estimates
