"""Requirements and searches on missions, and on figures that fall on the date of a test."""

import math

import pytest

import reldsl

MISSION = """let dive = 10
component a ~ exponential(rate); component b ~ exponential(0.03)
phase out = a with duration = 2, idle = [b]
phase work = a & b with duration = dive
system = mission(out, work)
"""
FIXED = "let rate = 0.01\n" + MISSION
TREE = "event valve ~ exponential(1e-4) with inspect_every = 100\ntop = valve\n"


def hint_of(script):
    with pytest.raises(reldsl.ReldslError) as caught:
        reldsl.run(script)
    return caught.value.diagnostics[0].hint


def test_the_reliability_of_a_mission_is_that_at_its_end():
    search = "exact sweep dive = between(1, 9) maximize dive require reliability >= 0.9"
    longest = (-math.log(0.9) - 0.02) / 0.04
    assert reldsl.run(FIXED + search)[0].parameters["dive"] == pytest.approx(longest, rel=1e-3)
    assert "reliability[5]" in hint_of(FIXED + "exact at 5 require reliability >= 0.9")


def test_a_mission_keeps_its_causes_in_searches_and_over_draws():
    # The share of `a` is 0.287 for a dive of 10, and 0.373 for one of 3.
    search = "exact sweep dive = [3, 10] minimize dive require cause[a] < 0.33"
    assert reldsl.run(FIXED + search)[0].parameters["dive"] == 10
    drawn = reldsl.run(f"uncertain rate ~ uniform(0.0099, 0.0101)\n{MISSION}exact draws 4")[0]
    first = -math.expm1(-0.02)
    share = (first + (1 - first) * -math.expm1(-0.4) / 4) / -math.expm1(-0.42)
    assert drawn.get("cause", of="a").value == pytest.approx(share, rel=0.01)


@pytest.mark.parametrize(
    ("options", "warns"),
    [
        ("until 200 require probability < 1e-3", True),
        ("until 250 require availability[100] > 0.999", True),
        ("until 200 require probability[199] < 1e-3", False),
        ("until 200 require mean_availability > 0.999", False),
    ],
)
def test_a_requirement_just_after_a_test_warns(options, warns):
    codes = [one.code for one in reldsl.run(f"{TREE}exact {options}").diagnostics]
    assert codes == ["just-maintained"] * warns


def test_a_gate_just_after_a_test_has_a_note():
    texts = [reldsl.run(f"{TREE}exact at {time}").to_text() for time in (100, 99)]
    assert ["has just been inspected" in text for text in texts] == [True, False]


def test_hints_lead_to_the_figure_that_was_meant():
    renewed = "component a ~ weibull(9, 3) with repair = 1, replace_at_age = 4, maintenance = 1\n"
    assert "add `until`" in hint_of(renewed + "exact for a require failures < 2")
