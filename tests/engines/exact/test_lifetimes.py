"""Lifetimes with closed forms, at the edges of what floats and laws allow."""

import math

import numpy as np
import pytest

import reldsl
from tests.engines.exact.structures import values

TRIO = "system = A & (B | C)\n"


def close(expected, rel=1e-9):
    return pytest.approx(expected, rel=rel, abs=0)


@pytest.mark.parametrize("shape", [0.05, 0.5, 2, 40])
@pytest.mark.parametrize("scale", [1e-9, 1, 1e12])
def test_moments_and_causes_of_weibulls(scale, shape):
    found = values(f"component A, B, C ~ weibull({scale}, {shape})\n{TRIO}exact")
    mean, square = (
        scale**k * math.gamma(1 + k / shape) * (2 * 2 ** (-k / shape) - 3 ** (-k / shape))
        for k in (1, 2)
    )
    assert found["mttf", None, None] == close(mean)
    assert found["sd", None, None] == close(math.sqrt(square - mean**2))
    assert found["cause", None, "A"] == close(2 / 3)


@pytest.mark.parametrize(
    ("law", "mean", "sd"),
    [
        ("normal(1000, 0.001)", 1000, 0.001),
        ("lognormal(0, 5)", math.exp(12.5), math.sqrt(math.expm1(25) * math.exp(25))),
        ("lomax(1, 2.01)", 1 / 1.01, math.sqrt(201) / 1.01),
        ("lomax(1, 1.01)", 100, math.inf),
        ("loglogistic(2, 1)", math.inf, math.inf),
        ("beta(0.3, 0.2)", 0.6, 0.4),
        ("mixture([exponential(1), exponential(1e-30)], [1, 1e-25])", 100_001, math.sqrt(2e35)),
        ("constant(5)", 5, 0),
        ("poisson(3)", 3, math.sqrt(3)),
        ("mixture([uniform(0, 2), normal(100, 1e-4)], [0.99, 0.01])", 1.99, math.sqrt(97.3599)),
    ],
)
def test_moments_of_awkward_laws(law, mean, sd):
    found = values(f"exact for {law}")
    assert (found["mttf", None, None], found["sd", None, None]) == close((mean, sd))


def test_a_series_can_have_a_mean_that_its_members_lack():
    found = values(f"component A, B, C ~ lomax(1, 1)\n{TRIO}exact")
    assert found["mttf", None, None] == close(1.5)
    assert found["sd", None, None] == math.inf


@pytest.mark.parametrize("law", ["weibull(1, 0.3, location = 5)", "beta(0.3, 0.2)"])
def test_causes_next_to_a_pole_of_the_density(law):
    assert values(f"component A, B, C ~ {law}\n{TRIO}exact")["cause", None, "B"] == close(
        1 / 6, 1e-7
    )


def test_both_tails_keep_their_digits():
    bridge = "A & D | B & E | A & C & E | B & C & D"
    found = values(f"component A, B, C, D, E ~ exponential(1)\nexact for {bridge} at 1e-15, 100")
    assert found["unreliability", 1e-15, None] == close(2e-30, 1e-13)
    assert found["reliability", 100, None] == close(2 * math.exp(-200), 1e-13)


def test_units_that_never_fail():
    found = values(
        "component A ~ probability(works = 0.6); component B ~ exponential(1)\n"
        "component C ~ probability(works = 0.5)\n"
        f"{TRIO}exact at 1 life 70%"
    )
    assert found["never", None, None] == close(0.3)
    assert found["mttf", None, None] == found["life", 0.7, None] == math.inf
    assert found["life", 0.1, None] == 0
    assert found["life", 0.5, None] == close(math.log(1.5))
    assert found["cause", None, "A"] == close(4 / 7)


def test_a_life_that_falls_on_a_step_is_the_lower():
    assert values("exact for discrete([1, 2], [0.5, 0.5])")["life", 0.5, None] == 1
    law = "mixture([uniform(0, 1), uniform(2, 3)], [0.5, 0.5])"
    assert values(f"exact for {law}")["life", 0.5, None] == close(1)


def test_a_billion_copies():
    found = values("exact for 999_999_990 of copies(exponential(1), 1e9)")
    assert found["mttf", None, None] == close(sum(1 / (1e9 - lost) for lost in range(11)))


def test_copies_count_one_by_one_in_importance():
    found = values("exact for 2 of copies(probability(fails = 0.1), 4) at 1 importance cuts")
    birnbaum = [value for label, value in found.items() if label.measure == "birnbaum"]
    assert birnbaum == close([3 * 0.01 * 0.9] * 4)
    assert found["cut_set_count", None, None] == 4


def test_a_common_cause_is_an_event_in_the_cut_sets():
    found = values(
        "component A, B ~ exponential(1); depend A, B ~ common_cause(0.1)\n"
        "exact for A | B at 1 cuts signature"
    )
    assert found["cut_set", 1, "common cause of A and B"] == close(-math.expm1(-0.1))
    assert found["cut_set", 1, "A, B"] == close(math.expm1(-0.9) ** 2)
    assert found["signature", 2, None] == 1


def test_a_coupling_to_outsiders_changes_nothing():
    script = "component A, B ~ exponential(2); depend A, B ~ clayton(3)\nexact for A"
    assert values(script)["mttf", None, None] == close(0.5)


def test_curves_reach_the_horizon():
    curves = reldsl.run("component A, B ~ weibull(1, 2)\nexact for A & B until 7")[0].curves
    t = curves["reliability"].x
    assert t[0] == 0
    assert t[-1] == 7
    np.testing.assert_allclose(curves["reliability"].y, np.exp(-2 * t**2), rtol=1e-12)
    np.testing.assert_allclose(curves["hazard"].y, 4 * t, rtol=1e-12)
    np.testing.assert_allclose(curves["density"].y, 4 * t * np.exp(-2 * t**2), rtol=1e-12)


@pytest.mark.parametrize(
    "law",
    [
        *("exponential({})", "weibull(2, {})", "gamma({}, 2)", "lognormal(0, {})"),
        *("loglogistic(1, {})", "lomax({}, 2)", "probability(works = 1 / {})"),
        *("weibull(1, 2, location = 1 / {})", "accelerated(gamma(2, 1), {})"),
        "proportional(lognormal(0, 1), {})",
    ],
)
def test_laws_of_one_family_are_evaluated_together_as_they_are_alone(law):
    script = f"component A ~ {law.format(1.5)}; component B ~ {law.format(3)}\n"
    both, first, second = (
        values(f"{script}exact for {target} at 0.8")["reliability", 0.8, None]
        for target in ("A & B", "A", "B")
    )
    assert both == close(first * second, 1e-13)
