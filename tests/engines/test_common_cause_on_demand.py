"""A common cause of `probability` events, beside a repaired component."""

import math

import pytest

import reldsl

MODEL = """
{first}
component grid ~ exponential(0.1) with mttr = 5
component dg[2] ~ probability(fails = q) {settings}
depend dg ~ common_cause(25%)
"""
GRID_DOWN = (1 - math.exp(-0.3 * 10)) / 3


def both_fail(q):
    return 1 - (1 - 0.25 * q) * (1 - (0.75 * q) ** 2)


def availability(first, analysis, settings="", runs=""):
    script = MODEL.format(first=first, settings=settings)
    report = reldsl.run(f"{script}{analysis} for parallel(grid, dg) at 10 {runs}")
    return report[0].rows("availability")[-1].value


@pytest.mark.parametrize(("q", "fails"), [(0.4, both_fail(0.4)), (0, 0), (1, 1)])
def test_exact_splits_the_probability(q, fails):
    assert availability(f"let q = {q}", "exact") == pytest.approx(1 - GRID_DOWN * fails, abs=1e-7)


@pytest.mark.parametrize(
    ("first", "fails"),
    [
        ("let q = 0.4", both_fail(0.4)),
        ("random q ~ discrete([0.1, 0.9], [0.5, 0.5])", (both_fail(0.1) + both_fail(0.9)) / 2),
    ],
)
def test_simulate_splits_the_probability(first, fails):
    down = GRID_DOWN * fails
    found = availability(first, "simulate 20000", runs="seed 1")
    assert found == pytest.approx(1 - down, abs=4 * math.sqrt(down * (1 - down) / 20000))


def test_members_with_repair_of_their_own_are_refused():
    with pytest.raises(reldsl.ReldslError, match="the maintenance of `dg"):
        availability("let q = 0.4", "exact", "with mttr = 5")
