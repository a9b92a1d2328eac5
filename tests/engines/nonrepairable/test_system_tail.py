"""Means and variances that are infinite are reported so."""

import math

import pytest

from tests.running import assert_near, codes, results

HEAVY = "component A, B, C ~ lomax(1, 0.8); component E ~ exponential(1);"


@pytest.mark.parametrize(
    ("target", "finite_mean", "finite_sd"),
    [
        ("A", False, False),
        ("A & B", True, False),
        ("A & B & C", True, True),
        ("A | E", False, False),
        ("A & E", True, True),
        ("(A | B) & (A | C)", False, False),
        ("2 of (A, B, C)", True, False),
        ("standby(E, A)", False, False),
        ("standby(E, A, switch = 0)", True, True),
        ("3 of copies(A, 1000)", True, True),
    ],
)
def test_the_structure_decides_which_moments_exist(target, finite_mean, finite_sd):
    [result] = results(f"{HEAVY} simulate 2000 for {target}")
    assert math.isfinite(result["mttf"].value) == finite_mean
    assert math.isfinite(result["sd"].value) == finite_sd


def test_an_infinite_variance_puts_the_mean_in_doubt():
    assert "heavy-tail" in codes(results("simulate 1000 for lomax(1, 1.5)"))


@pytest.mark.parametrize(
    ("frailty", "target", "finite_mean", "finite_sd"),
    [
        ("exponential(1)", "exponential(z)", False, False),
        ("gamma(0.4, 3)", "exponential(z)", False, False),
        ("gamma(1.05, 1)", "exponential(z)", True, False),
        ("gamma(2, 1)", "exponential(z)", True, False),
        ("gamma(2.1, 1)", "exponential(z)", True, True),
        ("gamma(1, 1)", "proportional(weibull(1, 3), z)", True, True),
        ("uniform(0, 2)", "parallel(copies(exponential(z), 3))", False, False),
        ("lomax(1, 0.9)", 'gamma(2, z, method = "rejection")', False, False),
        ("lognormal(0, 6)", "exponential(z)", True, True),
        ("normal(100, 16)", "weibull(z, 2)", True, True),
        ("uniform(0, 1)", "1 / z", False, False),
        ("exponential(1.5)", "exp(z)", True, False),
        ("exponential(1)", "z ^ 20", True, True),
        ("exponential(1)", "A + z", False, False),
    ],
)
def test_a_random_value_can_make_moments_infinite(frailty, target, finite_mean, finite_sd):
    [result] = results(f"{HEAVY} random z ~ {frailty}; simulate 500 for {target}")
    mean, sd = result.estimates[:2]
    assert (math.isfinite(mean.value), math.isfinite(sd.value)) == (finite_mean, finite_sd)


def test_a_tail_that_only_the_runs_show_is_noticed():
    report = results("random x, y ~ normal(0, 1); simulate 1e5 for abs(x / y)")
    assert any("may be infinite" in diagnostic.message for diagnostic in report.diagnostics)


@pytest.mark.parametrize("law", ["exponential(1)", "weibull(1, 0.6)", "lognormal(0, 1)"])
def test_ordinary_tails_raise_no_doubt(law):
    assert not codes(results(f"simulate 2e4 for {law}"))


def test_units_that_never_fail_are_counted_and_cause_nothing():
    script = "component A, B ~ gompertz(1, -1); component C ~ gompertz(2, -1);"
    [result] = results(script + "simulate 4e4 antithetic for A & B & C life 99%")
    assert_near(result["never"], math.exp(-4))
    assert_near(result.get("cause", of="C"), 0.5)
    assert result["mttf"].value == result.get("life", at=0.99).value == math.inf


def test_a_mean_is_infinite_even_when_no_run_shows_it():
    [result] = results("simulate 100 for gompertz(30, -1)")
    assert result["mttf"].value == math.inf
    assert result["never"].value == 0 < result["never"].high


def tail_warning(text):
    return " ".join(one.message for one in results(text).diagnostics if one.code == "heavy-tail")


@pytest.mark.parametrize(
    "target", ["loglogistic(1, 2.5)", "lomax(1, 4)", "lognormal(0, 1.6)", "exponential(z)", "1 / z"]
)
def test_a_tail_too_heavy_for_a_fourth_moment_puts_the_sd_in_doubt(target):
    assert "`sd`" in tail_warning(f"random z ~ gamma(3, 1); simulate 1e4 for {target}")


def test_under_sobol_such_a_tail_puts_the_mean_in_doubt_too():
    assert "`mttf`" in tail_warning("simulate 4096 for loglogistic(1, 2.5) sobol")
    assert "`mttf`" not in tail_warning("simulate 4096 for loglogistic(1, 2.5)")


@pytest.mark.parametrize("design", ["", "sobol"])
@pytest.mark.parametrize("law", ["weibull(1, 0.7)", "lognormal(0, 1)", "loglogistic(1, 6)"])
def test_ordinary_tails_bring_no_warning(law, design):
    assert not tail_warning(f"simulate 1e4 for {law} {design}")
