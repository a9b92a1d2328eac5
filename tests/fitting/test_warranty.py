"""Fits to warranty claims, and forecasts of claims and of fleets with removals."""

import math

import pytest

import reldsl

FLEET = "forecast(weibull(100, 2), ages = [0, 40, 70], count = [300, 200, 900], warranty = 60)"
CLAIMS = (
    "fit(exponential, [10, 30, 80, 40, 90], failed = [1, 1, 1, 0, 0], count = [1, 1, 1, 5, 7]{})"
)


def failing(age, later):
    return 1 - math.exp((age / 100) ** 2 - (later / 100) ** 2)


def test_a_unit_makes_no_claim_after_its_warranty():
    script = f"process claims ~ {FLEET}\nexact for claims at 10, 30, 500\n"
    exact, simulated = reldsl.run(script + "simulate 2000 for claims at 10, 30, 500 seed 1")
    for time in (10, 30, 500):
        expected = 300 * failing(0, min(time, 60)) + 200 * failing(40, min(40 + time, 60))
        assert exact.get("count", at=time).value == pytest.approx(expected)
        assert exact.get("predicted_count", at=time).value == pytest.approx(expected, abs=1)
        row = simulated.get("count", at=time)
        assert row.value == pytest.approx(expected, abs=4 * row.stderr)


def test_the_first_claim_may_never_come():
    claim = "arrival(forecast(weibull(100, 2), ages = 40, warranty = 60))"
    row = reldsl.run(f"simulate 4000 for {claim} at 500 seed 1")[0].get("unreliability", at=500)
    assert row.value == pytest.approx(failing(40, 60), abs=4 * row.stderr)


def test_a_fit_with_uncertainty_hands_on_its_warranty_too():
    # 1,000 failures in 100,000 hours leave the rate within a few percent of 0.01.
    life = "fit(exponential, [10, 90], failed = [1, 0], count = [1000, 1800], warranty = 50, {})"
    claims = f"forecast({life.format('uncertainty = true')}, ages = 40, count = 100)"
    row = reldsl.run(f"simulate 2000 for {claims} until 500 seed 1")[0].get("count", at=500)
    assert row.value == pytest.approx(100 * -math.expm1(-0.01 * 10), abs=4 * row.stderr)


def test_a_fit_to_claims_stops_at_the_warranty_and_hands_it_on():
    report = reldsl.run(
        f"let life = {CLAIMS.format(', warranty = 50')}\n"
        "exact for forecast(life), forecast(life, warranty = 100) at 1000"
    )
    rate = 2 / (10 + 30 + 5 * 40 + 8 * 50)
    claims = [
        5 * -math.expm1(-10 * rate),
        5 * -math.expm1(-60 * rate) + 7 * -math.expm1(-10 * rate),
    ]
    assert [one.get("count").value for one in report] == pytest.approx(claims)
    assert "8 censored at the end of the warranty, of which 1 failed later" in report.to_text()


@pytest.mark.parametrize(
    ("in_fit", "warranty", "warns"),
    [("", 85, True), ("", 50, False), (", warranty = inf", 85, False)],
)
def test_a_fit_that_may_have_missed_late_failures_warns(in_fit, warranty, warns):
    report = reldsl.run(f"explain forecast({CLAIMS.format(in_fit)}, warranty = {warranty})")
    assert ("past-warranty" in [one.code for one in report.diagnostics]) == warns


def test_removed_units_are_not_in_the_fleet():
    [result] = reldsl.run(
        'unit days\nexact at 100 for forecast(fit(exponential, start = "2023-01-01", '
        'end = ["2023-01-11", "2023-01-21", ""], as_of = "2023-01-31", failed = [1, 0, 0], '
        "count = [2, 3, 4]))"
    )
    assert result.get("count").value == pytest.approx(4 * -math.expm1(-100 * 2 / 200))
    assert "no more units leave service" in result.notes[-1]
