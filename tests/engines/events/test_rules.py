"""Histories that can be worked out on paper, one for each rule in docs/maintenance.md."""

import math

import pytest

from reldsl.engines.events.event_sampler import maintained_sampler
from reldsl.model.analyses import Options
from reldsl.sampling.streams import Draws
from tests.engines.events.scripts import target_of
from tests.running import assert_near, result_of

A, B, C = (f"component {name} ~ constant" for name in "ABC")

HISTORIES = {
    "an instant repair is a failure, and one on the horizon counts": (
        f"{A}(10) with repair = 0; system = A; simulate 2 until 30",
        {"failures": 3, "downtime": 0, "availability": 1, "reliability": 0, "repairs of A": 3},
    ),
    "sums of decimals fall on the horizon": (
        f"{A}(0.1) with repair = 0.2; system = A; simulate 2 until 300",
        {"failures": 1000, "repairs of A": 1000, "availability": 1, "downtime": 200},
    ),
    "simultaneous failures come before instant repairs": (
        f"{A}(10) with repair = 0; {B}(10) with repair = 0; system = A | B; simulate 2 until 15",
        {"failures": 1},
    ),
    "a repair ends before a simultaneous failure": (
        f"{A}(7) with repair = 3; {B}(10) with repair = 3; system = A | B; simulate 2 until 15",
        {"failures": 0},
    ),
    "a life that ends at the replacement age is a failure": (
        f"{A}(5) with replace_at_age = 5, maintenance_cost = 1; system = A; simulate 2 until 9",
        {"failures": 1, "downtime": 4, "cost": 0},
    ),
    "both policies at one instant renew once": (
        f"{A}(99) with replace_at_age = 5, replace_every = 5, maintenance_cost = 1\n"
        "system = A; simulate 2 until 20",
        {"cost": 4},
    ),
    "a renewal is downtime but no failure": (
        f"{A}(99) with replace_every = 10, maintenance = 2\n"
        "system = A with downtime_cost = 3; simulate 2 until 31",
        {"failures": 0, "reliability": 1, "downtime": 5, "planned_downtime": 5, "cost": 15},
    ),
    "a failure during planned downtime counts": (
        f"{A}(99) with replace_at_age = 10, maintenance = 4; {B}(11) with repair = 1\n"
        "system = A & B; simulate 2 until 20",
        {"failures": 1, "downtime": 4, "planned_downtime": 3, "cause of B": 1},
    ),
    "the calendar renews a unit with a hidden failure": (
        f"{A}(3) with replace_every = 4, inspect_every = 6, maintenance_cost = 1\n"
        "system = A; simulate 2 until 8.5",
        {"downtime": 2, "cost": 2, "repairs of A": 0},
    ),
    "the calendar renews a unit whose failure is final, in planned time": (
        f"{A}(3) with replace_every = 5, maintenance = 1; system = A; simulate 2 until 12",
        {"failures": 2, "downtime": 5, "planned_downtime": 2},
    ),
    "the calendar skips a unit under repair": (
        f"{A}(3) with replace_every = 4, repair = 2, maintenance_cost = 1\n"
        "system = A; simulate 2 until 7",
        {"downtime": 2, "cost": 0},
    ),
    "the calendar skips a unit that waits for a part": (
        f"{A}(3) with replace_every = 4, repair = 0, spares = stock(0); system = A\n"
        "simulate 2 until 10",
        {"downtime": 7},
    ),
    "a unit with a hidden failure reaches its replacement age": (
        f"{A}(3) with replace_at_age = 5, inspect_every = 20; system = A; simulate 2 until 12",
        {"failures": 2, "downtime": 4},
    ),
    "each calendar has its own offset": (
        f"{A}(3) with inspect_every = 10, inspect_offset = 4, replace_every = 20, "
        "replace_offset = 9; system = A; simulate 2 until 15",
        {"failures": 3, "downtime": 1 + 2 + 2},
    ),
    "an inspection finds a failure of the same instant": (
        f"{A}(6) with inspect_every = 3, inspection_cost = 1; system = A; simulate 2 until 12",
        {"failures": 2, "downtime": 0, "cost": 4},
    ),
    "the first inspection is at the offset": (
        f"{A}(1) with inspect_every = 10, offset = 4, inspection_cost = 1\n"
        "system = A; simulate 2 until 14.5",
        {"downtime": 12, "cost": 2},
    ),
    "a spare that died unseen cannot start": (
        f"{A}(6) with repair = 9; {B}(2) with inspect_every = 10\n"
        "system = standby(A, B, dormancy = 0.5); simulate 2 until 11",
        {"failures": 1, "downtime": 4, "cause of A": 1},
    ),
    "a mended member waits, and ages only when it runs": (
        f"{A}(4) with repair = 1; {B}(10); system = standby(A, B); simulate 2 until 20",
        {"failures": 1, "downtime": 1, "repairs of A": 2},
    ),
    "a load falls back when a member returns": (
        f"{A}(4) with repair = 1; {B}(9); system = sharing(A, B); simulate 2 until 9",
        {"failures": 1, "downtime": 0.5, "cause of A": 1},
    ),
    "repairs wait for the crew": (
        f"let c = crew(1); {A}(5) with repair = 4, crew = c; {B}(6) with repair = 4, crew = c\n"
        "system = A & B; simulate 2 until 13.5",
        {"downtime": 8, "crew_wait of c": 3},
    ),
    "a pause stops own units, but not the crew or a bystander": (
        f"let c = crew(1); {A}(5) with repair = 4, crew = c; {B}(6) with repair = 1, crew = c\n"
        f"{C}(8) with repair = 3, crew = c, repair_cost = 100\n"
        "system = A & B with pause = true; simulate 2 until 14",
        {"failures": 2, "downtime": 7, "crew_wait of c": 3, "cost": 0},
    ),
    "the crew is not held while the part is awaited": (
        "let c = crew(1); let s = stock(0, lead = 5)\n"
        f"{A}(10) with repair = 1, crew = c, spares = s; {B}(11) with repair = 2, crew = c\n"
        "system = A | B; simulate 2 until 20",
        {"downtime": 2, "crew_wait of c": 0, "spares_wait of s": 5},
    ),
    "a demand at an empty shelf orders a part": (
        f"let s = stock(1, lead = 5); {A}(2) with repair = 0, spares = s\n"
        "system = A; simulate 2 until 13",
        {"failures": 4, "spares_wait of s": 3 + 2},
    ),
    "a wait for good is counted up to the horizon": (
        f"let s = stock(1); {A}(2) with repair = 1, spares = s; system = A; simulate 2 until 10",
        {"downtime": 6, "spares_wait of s": 5, "repairs of A": 1},
    ),
    "kijima 1 takes back only the latest wear": (
        f"{A}(8) with repair = 1, restoration = 0.5; system = A; simulate 2 until 17.5",
        {"failures": 3, "downtime": 3},
    ),
    "kijima 2 takes back a share of all wear": (
        f"{A}(8) with repair = 1, restoration = 0.5, kijima = 2; system = A; simulate 2 until 18.5",
        {"failures": 3, "downtime": 2.5},
    ),
    "kijima 1 keeps the age at time 0": (
        f"{A}(8) with age = 4, repair = 1, restoration = 0.5; system = A; simulate 2 until 9.5",
        {"failures": 3, "downtime": 2.5},
    ),
    "a full repair takes back the first age too": (
        f"{A}(8) with age = 6, repair = 1; system = A; simulate 2 until 10.5",
        {"failures": 1},
    ),
    "a unit past its replacement age is renewed at once": (
        f"{A}(8) with age = 7, replace_at_age = 5, maintenance = 1; system = A; simulate 2 until 5",
        {"failures": 0, "planned_downtime": 1},
    ),
}


@pytest.mark.parametrize("rule", HISTORIES)
def test_history(rule):
    script, expected = HISTORIES[rule]
    result = result_of(script)
    for name, value in expected.items():
        measure, _, of = name.partition(" of ")
        assert result.get(measure, of=of or None).value == pytest.approx(value), name


@pytest.mark.parametrize("gate", ["A & B & C", "A | B | C"])
def test_a_tie_is_shared_equally(gate):
    script = f"component A, B, C ~ constant(1) with repair = 1; system = {gate}"
    for row in result_of(f"{script}; simulate 4000 until 10").rows("cause"):
        assert_near(row, 1 / 3)


def test_near_misses_stay_apart_late_in_a_run():
    # The pair starts at time 1e13, where the tolerance for ties would span 10 units of time.
    script = (
        "component late ~ constant(1e13); component A[2] ~ exponential(0.01) with repair = 0\n"
        "system = standby(late, parallel(A)); simulate 100 until 1e13 + 1e3"
    )
    assert result_of(script)["failures"].value < 0.05


def test_a_system_that_can_no_longer_fail_ends_its_run():
    script = "component A ~ probability(works = 0.7); component B ~ exponential(1) with repair = 1"
    result = result_of(f"{script}; system = A | B; simulate 4000")
    assert_near(result["never"], 0.7)
    assert result["mttf"].value == math.inf


@pytest.mark.parametrize(
    ("key", "is_finite"), [("repair = 1", False), ("replace_at_age = 2", True)]
)
def test_a_heavy_tail_gives_an_infinite_mean_unless_the_unit_is_renewed(key, is_finite):
    result = result_of(f"component A ~ lomax(1, 0.8) with {key}; system = A; simulate 2000")
    assert math.isfinite(result["mttf"].value) == is_finite


def test_a_timeline_shows_each_condition():
    script = (
        f"let s = stock(0, lead = 2); {A}(3) with inspect_every = 4, repair = 1, spares = s\n"
        f"{B}(9) with replace_at_age = 2, maintenance = 3; system = standby(A, B)"
    )
    sampler = maintained_sampler(target_of(script), Options(until=9.0))
    lanes = {
        one.name: (one.events.tolist(), one.stretches) for one in sampler.timeline(Draws(1, 2))
    }
    assert lanes == {
        "system": ([], ((5, 7, "planned"),)),
        "A": ([3], ((3, 4, "hidden"), (4, 6, "waiting"), (6, 7, "down"))),
        "B": ([], ((0, 3, "standby"), (5, 8, "planned"), (8, 9, "standby"))),
    }
