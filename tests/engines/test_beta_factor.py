"""On a `probability`, `common_cause` splits the probability, in every engine."""

import pytest

from tests.running import assert_near, result_of

PAIR = "component A, B ~ probability({}); depend A, B ~ common_cause({})\n"


def both_fail(q, beta):
    return beta * q + (1 - beta * q) * ((1 - beta) * q) ** 2


@pytest.mark.parametrize(("q", "beta"), [(0.1, 0.1), (0.6, 0.3), (0.3, 0), (0.3, 1), (0, 0.5)])
def test_exact(q, beta):
    result = result_of(PAIR.format(f"fails = {q}", beta) + "exact for A | B at 1")
    assert result["unreliability"].value == pytest.approx(both_fail(q, beta), rel=1e-12)


@pytest.mark.parametrize("option", ["", "rare"])
def test_simulate(option):
    result = result_of(PAIR.format("works = 0.4", 0.3) + f"simulate 4e4 for A | B at 1 {option}")
    assert_near(result["unreliability"], both_fail(0.6, 0.3))


@pytest.mark.parametrize("option", ["", "rare"])
def test_a_random_probability(option):
    script = "random q ~ discrete([0.2, 0.8], [0.5, 0.5])\n" + PAIR.format("fails = q", 0.3)
    pair, lone = (result_of(f"{script}simulate 4e4 for {x} at 1 {option}") for x in ("A | B", "A"))
    assert_near(pair["unreliability"], (both_fail(0.2, 0.3) + both_fail(0.8, 0.3)) / 2)
    assert_near(lone["unreliability"], 0.5)


def test_simulated_importance():
    result = result_of(PAIR.format("fails = 0.6", 0.3) + "simulate 4e4 for A | B at 1 importance")
    assert_near(result.get("birnbaum", of="A"), (1 - 0.3 * 0.6) * 0.7 * 0.6)


def test_a_lone_member_keeps_its_probability():
    model = PAIR.format("fails = 0.6", 0.5)
    assert result_of(model + "exact for A at 1")["unreliability"].value == pytest.approx(0.6)
    assert_near(result_of(model + "simulate 4e4 for A at 1")["unreliability"], 0.6)
