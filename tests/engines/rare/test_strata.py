"""`rare` where the risk lies in the middle of a random value's range."""

import math

import pytest
from scipy import integrate, stats

import reldsl

HOT, COLD = math.expm1(-1) ** 2, math.expm1(-1e-9) ** 2
WINDOW = "if({}, 1, 1e-9)"
EVEN = "[0.5, 1e-8, 0.49999999]"
TWENTY = f"discrete({list(range(22))}, [0.5, {'1e-9, ' * 20}0.49999998])"
LOGNORMALS = "[lognormal(mu = 0, sigma = 0.1), lognormal(mu = 5, sigma = 0.1), uniform(1e3, 1e4)]"


def run(randoms, rate, system="parallel(pump)", options="", seed=1):
    script = f"{randoms}\ncomponent pump[2] ~ exponential({rate})\n"
    return reldsl.run(
        f"{script}simulate 2e4 rare for {system} at 1 {options}", seed=seed, threads=1
    )


def assert_near(report, truth):
    row = report[0]["unreliability"]
    assert abs(row.value - truth) <= 4 * row.stderr + 1e-6 * truth
    assert row.stderr <= 0.03 * truth
    assert not report.diagnostics


@pytest.mark.parametrize(
    ("randoms", "condition", "chance"),
    [
        (f"random x ~ discrete([1, 2, 3], {EVEN})", "x == 2", 1e-8),
        ("random x ~ discrete([1, 2, 3], [0.5, 1e-17, 0.5])", "x == 2", 1e-17),
        (f"random x ~ {TWENTY}", "x == 13", 1e-9),
        (f"random x ~ truncated(discrete([1, 2, 3], {EVEN}), low = 0, high = 5)", "x == 2", 1e-8),
        (f"random x ~ mixture({LOGNORMALS}, {EVEN})", "x > 20 and x < 900", 1e-8),
        (f"random x ~ mixture([constant(1), constant(2), constant(3)], {EVEN})", "x == 2", 1e-8),
        ("random x ~ uniform(0, 1)", "x > 0.4 and x < 0.40000001", 1e-8),
        ("random x ~ normal(0, 1)", "abs(x - 1) < 1e-8", 2e-8 * stats.norm.pdf(1)),
        ("random x ~ uniform(0, 1)", "floor(1e8 * x) == 31415926", 1e-8),
        ("random x ~ poisson(1000)", "x == 850", stats.poisson.pmf(850, 1000)),
        (f"random x, y ~ discrete([1, 2, 3], {EVEN})", "x == 2 and y == 2", 1e-16),
        (
            "random p ~ uniform(0, 2e-8)\nrandom x ~ discrete([1, 2, 3], [0.5, p, 0.5 - p])",
            "x == 2",
            1e-8,
        ),
    ],
)
def test_a_rare_scenario_is_found_wherever_it_lies(randoms, condition, chance):
    assert_near(run(randoms, WINDOW.format(condition)), chance * HOT + (1 - chance) * COLD)


@pytest.mark.parametrize("options", ["sobol", "antithetic", "latin"])
def test_a_scenario_that_picks_from_a_list(options):
    randoms = f"random x ~ discrete([1, 2, 3], {EVEN})\nlet rates = [1e-9, 1, 1e-9]"
    assert_near(run(randoms, "rates[x]", options=options), 1e-8 * HOT + COLD)


def test_a_narrow_smooth_peak():
    area = integrate.quad(lambda z: math.expm1(-math.exp(-z * z)) ** 2, -9, 9)[0]
    report = run("random x ~ uniform(0, 1)", "1e-12 + exp(-((x - 0.3) / 1e-8)^2)")
    assert_near(report, 1e-8 * area)


def test_a_scenario_behind_a_standby_group():
    report = run(
        f"random x ~ discrete([1, 2, 3], {EVEN})", WINDOW.format("x == 2"), "standby(pump)"
    )
    assert_near(report, 1e-8 * (1 - 2 / math.e))


def test_a_middle_value_that_is_worst_without_any_condition():
    script = f"random x ~ discrete([1e-20, 1, 1e20], {EVEN})\n"
    script += "component a ~ exponential(x)\ncomponent b ~ exponential(1 / x)\n"
    assert_near(reldsl.run(f"{script}simulate 2e4 rare for a | b at 1", seed=1), 1e-8 * HOT)


@pytest.mark.parametrize(
    ("randoms", "condition"),
    [
        ("random x, y ~ uniform(0, 1)", "abs(x - y - 0.3) < 1e-8"),
        ("random x, y ~ uniform(0, 1)", "x > y + 0.3 and x < y + 0.30000001"),
        ("random y ~ uniform(0, 1)\nrandom x ~ normal(y, 1)", "x > 0.4 and x < 0.40000001"),
        ("random x ~ uniform(0, 1)", "sin(1e5 * x) > 0.999999999999"),
    ],
)
def test_a_window_that_strata_cannot_follow_gets_a_warning(randoms, condition):
    report = run(randoms, WINDOW.format(condition))
    assert [one.code for one in report.diagnostics] == ["narrow-range"]


def test_stress_against_strength_is_quiet():
    randoms = "random stress ~ normal(0, 1)\nrandom strength ~ normal(7, 1)"
    chance = stats.norm.sf(7 / math.sqrt(2))
    assert_near(run(randoms, WINDOW.format("stress > strength")), chance * HOT)
