"""`importance` and `cuts` of maintained components, against closed forms."""

import math

import pytest

import reldsl

MODEL = """component A ~ exponential(0.1) with repair = exponential(0.9)
    component B, C ~ exponential(0.2) with repair = exponential(0.8)
    system = A & (B | C)
"""
TESTED = "component A, B ~ exponential(0.01) with inspect_every = 10; system = A | B\n"


def values(result, measure):
    return {row.of: row.value for row in result.rows(measure)}


@pytest.mark.parametrize(("times", "approach"), [("at 2", -math.expm1(-2)), ("", 1)])
def test_q_is_the_unavailability(times, approach):
    a, b = 0.1 * approach, 0.2 * approach
    down = a + (1 - a) * b**2
    [found] = reldsl.run(f"{MODEL}exact {times} importance cuts")
    assert values(found, "cut_set") == pytest.approx({"A": a, "B, C": b**2}, rel=1e-5)
    birnbaum = {"A": 1 - b**2, "B": (1 - a) * b, "C": (1 - a) * b}
    assert values(found, "birnbaum") == pytest.approx(birnbaum, rel=1e-5)
    assert values(found, "fussell_vesely")["B"] == pytest.approx(b**2 / down, rel=1e-5)
    assert values(found, "raw")["A"] == pytest.approx(1 / down, rel=1e-5)


def test_a_time_just_after_a_test_warns():
    def codes(time):
        return [one.code for one in reldsl.run(f"{TESTED}exact at {time} cuts").diagnostics]

    assert (codes(20), codes(19)) == (["just-maintained"], [])


@pytest.mark.parametrize(
    ("analysis", "message"),
    [
        ("exact cuts", "need a time"),
        ("simulate 16 at 5 importance", "does not combine"),
        ("exact at 5 signature", "does not combine"),
    ],
)
def test_refusals(analysis, message):
    with pytest.raises(reldsl.ReldslError, match=message):
        reldsl.run(TESTED + analysis)
