"""`compare` where the targets differ by rounding only, or in few runs."""

import math

import pytest
from scipy import integrate

import reldsl

VOTE = "component a, b ~ exponential(0.01); component c ~ weibull(100, 2)"
TWO_WAYS = "for 2 of (a, b, c), (a & b) | (a & c) | (b & c) compare"


def codes(report):
    return [one.code for one in report.diagnostics]


@pytest.mark.parametrize("design", ["", "antithetic", "sobol", "latin"])
def test_one_structure_written_in_two_ways_differs_by_nothing(design):
    report = reldsl.run(f"{VOTE}\nsimulate 5000 {TWO_WAYS} {design}", seed=1)
    assert all(row.value == 0 and row.low < 0 < row.high for row in report[2].estimates)


def test_exact_rounding_is_no_difference():
    script = "component a ~ weibull(100, 1); component b ~ exponential(0.01)"
    report = reldsl.run(f"{script}\nexact for a, b at 30, 70 compare")
    assert {row.value for row in report[2].estimates} == {0}


def test_a_small_exact_difference_of_reliabilities_is_kept():
    report = reldsl.run("exact for exponential(1e-12), exponential(2e-12) at 1 compare")
    assert report[2]["unreliability"].value == pytest.approx(1e-12, rel=1e-6, abs=0)
    assert report[2]["reliability"].value == pytest.approx(-1e-12, rel=1e-3, abs=0)


@pytest.mark.parametrize("differing_runs", [0.3, 2, 8, 30])
def test_intervals_cover_where_targets_seldom_differ(differing_runs):
    rate = differing_runs / 2000 / 8000
    truth = integrate.quad(
        lambda t: math.exp(-((t / 9000) ** 1.8)) * math.expm1(-rate * t), 0, 1e5
    )[0]
    script = f"component pump ~ weibull(9000, 1.8); component fuse ~ exponential({rate})\n"
    script += "simulate 2000 for pump, pump & fuse at 5000 compare"
    rows = [reldsl.run(script, seed=seed, threads=1)[2]["mttf"] for seed in range(60)]
    # Two standard errors below 95% of 60.
    assert sum(row.low <= truth <= row.high for row in rows) >= 54
    assert sum(row.high - row.value for row in rows) / 60 < 80


def test_a_warning_says_that_few_runs_differed():
    script = "component pump ~ weibull(9000, 1.8); component fuse ~ exponential({})\n"
    script += "simulate 1e4 for pump, pump & fuse compare"
    assert "seldom-differ" in codes(reldsl.run(script.format(1e-9), seed=1))
    assert "seldom-differ" not in codes(reldsl.run(script.format(1e-5), seed=1))


def test_a_small_difference_in_every_run_is_still_found():
    script = "random x ~ weibull(100, 2)\nsimulate 1e4 for x, 1.001 * x compare"
    report = reldsl.run(script, seed=1)
    row = report[2]["mean"]
    assert 0 < row.low < 0.1 * math.gamma(1.5) < row.high
    assert not codes(report)
