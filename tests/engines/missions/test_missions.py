"""Missions against closed forms and matrix exponentials, and each engine against the others."""

import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.linalg import expm

import reldsl

BOTH = ["exact", "simulate 4e4"]
# A cost makes a component maintained, so that the event kernel runs it, but repairs nothing.
BY_EVENTS = " with repair_cost = 0"


def rows_of(text):
    return {row.label: row for row in reldsl.run(text, seed=3, threads=1)[0].estimates}


def check(rows, expected, rel=1e-9):
    for label, value in expected.items():
        row = rows[label]
        assert row.value == pytest.approx(value, rel=rel, abs=4.5 * (row.stderr or 0) + 1e-15), (
            label
        )


def refusal(text):
    with pytest.raises(reldsl.ReldslError) as caught:
        reldsl.run(text)
    return caught.value.diagnostics[0].message


@pytest.mark.parametrize(("how", "upkeep"), [*((how, "") for how in BOTH), (BOTH[1], BY_EVENTS)])
def test_a_component_lost_earlier_ends_the_mission_as_it_is_needed(how, upkeep):
    rows = rows_of(f"""component A ~ weibull(100, 2){upkeep}; component B ~ weibull(80, 0.5)
        phase either = A | B with duration = 50; phase both = A & B with duration = 10
        {how} for mission(either, both) at 55""")
    a, b = (lambda t: math.exp(-((t / 100) ** 2))), (lambda t: math.exp(-math.sqrt(t / 80)))
    first = (1 - a(50)) * (1 - b(50))
    # A fails second within the first phase, or else first while B outlasts that phase.
    by_a = quad(lambda t: t / 5000 * a(t) * (1 - b(t) + b(50)), 0, 50)[0]
    by_a += quad(lambda t: t / 5000 * a(t) * b(t), 50, 60)[0]
    expected = {
        ("reliability", 50, None): 1 - first,
        ("reliability", 55, None): a(55) * b(55),
        ("phase_failure", None, "either"): first,
        ("phase_failure", None, "both"): 1 - first - a(60) * b(60),
    }
    check(rows, expected)
    check(rows, {("cause", None, "A"): by_a / (1 - a(60) * b(60))}, rel=1e-6)


TANGLED = """component A, B, C ~ weibull([90, 120, 150], [0.7, 1.5, 3]){upkeep}
    component valve[2] ~ probability(works = 0.9); component D ~ exponential(0.004)
    let cells = copies(weibull(200, 2), 3); block bank = 2 of cells
    phase one = (A | B) & bank with duration = 2, acceleration = 10, idle = [C]
    phase two = 2 of (A, C, D) & parallel(valve) with duration = 30, idle = [bank, B]
    phase three = (A & B | C & D) & valve[1] with duration = 20, acceleration = 0.5
    system = mission(one, two, three, one)
"""


@pytest.mark.parametrize(
    ("upkeep", "depend"), [("", ""), (BY_EVENTS, ""), ("", "depend valve ~ common_cause(0.3)")]
)
def test_simulation_agrees_with_exact(upkeep, depend):
    exact = rows_of(f"{TANGLED.format(upkeep='')}{depend}\nexact at 0, 17")
    rows = rows_of(f"{TANGLED.format(upkeep=upkeep)}{depend}\nsimulate 4e4 at 0, 17")
    assert ("phase_failure", None, "one (2)") in rows
    shared = {label: row.value for label, row in exact.items() if label in rows}
    if depend:
        shared = {label: value for label, value in shared.items() if "valve" not in str(label)}
    check(rows, shared)
    assert len(shared) > 18


@pytest.mark.parametrize(("how", "upkeep"), [*((how, "") for how in BOTH), (BOTH[1], BY_EVENTS)])
def test_a_failure_at_the_end_of_a_phase_belongs_to_it(how, upkeep):
    rows = rows_of(f"""component A ~ constant(0.9){upkeep}
        phase one = A with duration = 0.1, acceleration = 3
        phase two = A with duration = 0.2, acceleration = 3
        phase rest = A with duration = 5, idle = [A]
        {how} for mission(one, two, rest, one)""")
    assert rows["reliability", 0.1, None].value == 1
    assert rows["phase_failure", None, "two"].value == 1


def test_tiny_probabilities_keep_their_digits():
    rows = rows_of("""component A, B ~ exponential(1e-12)
        phase one = A | B with duration = 1; phase two = A | B with duration = 2
        exact for mission(one, two)""")
    assert rows["phase_failure", None, "two"].value == pytest.approx(8e-24, rel=1e-9, abs=0)
    assert rows["cause", None, "A"].value == pytest.approx(0.5)


@pytest.mark.parametrize("upkeep", ["", BY_EVENTS])
def test_a_cold_spare_is_not_launched_twice(upkeep):
    rows = rows_of(f"""component A, spare ~ exponential(1e-4){upkeep}
        phase launch = standby(A, spare) with duration = 1, acceleration = 5000
        phase orbit = standby(A, spare) with duration = 999
        simulate 4e4 for mission(launch, orbit)""")
    check(rows, {("reliability", 1000, None): math.exp(-0.5999) * 1.5999})


def test_a_warm_spare_may_idle_alone():
    rows = rows_of("""component A, spare ~ exponential(0.01)
        block pair = standby(A, spare, dormancy = 1)
        phase stowed = A with duration = 30, idle = [spare]; phase out = pair with duration = 50
        simulate 4e4 for mission(stowed, out)""")
    check(rows, {("reliability", 80, None): math.exp(-0.3) * (1 - math.expm1(-0.5) ** 2)})


def test_repair_mends_a_component_before_it_is_needed():
    rows = rows_of("""component A, B ~ exponential(0.01) with mttr = 10
        phase either = A | B with duration = 40, acceleration = 3
        phase both = A & B with duration = 10
        simulate 4e4 for mission(either, both)""")
    whole, degraded = expm(40 * np.array([[-0.06, 0.06], [0.1, -0.13]]))[0]
    expected = {
        ("reliability", 40, None): whole + degraded,
        ("reliability", 50, None): whole * math.exp(-0.2),
        ("cause", None, "A"): 0.5,
    }
    check(rows, expected)


SEASONS = "1 + 0.9 * sin(t / 20)"


def age_at(t):
    return t + 18 * (1 - math.cos(t / 20))


@pytest.mark.parametrize("how", BOTH)
def test_acceleration_of_independent_components(how):
    rows = rows_of(f"""component A, B ~ weibull(100, 2)
        system = A & B with acceleration = {SEASONS}
        {how} at 50""")
    works = lambda t: math.exp(-2 * (age_at(t) / 100) ** 2)  # noqa: E731
    expected = {("reliability", 50, None): works(50), ("mttf", None, None): quad(works, 0, 600)[0]}
    check(rows, expected, rel=1e-7)


@pytest.mark.parametrize(("how", "upkeep"), [*((how, "") for how in BOTH), (BOTH[1], BY_EVENTS)])
def test_a_spare_meets_the_season_of_the_system(how, upkeep):
    rows = rows_of(f"""component A, spare ~ exponential(0.01){upkeep}
        system = standby(A, spare) with acceleration = {SEASONS}; {how} at 50, 200""")
    shocks = {time: age_at(time) / 100 for time in (50, 200)}
    check(rows, {("reliability", t, None): math.exp(-n) * (1 + n) for t, n in shocks.items()})


def test_a_replacement_meets_the_season_of_the_system():
    rows = rows_of(f"""component A ~ exponential(0.01) with repair = 0
        system = A with acceleration = {SEASONS}; simulate 2e4 until 300""")
    check(rows, {("failures", None, None): age_at(300) / 100})


def test_acceleration_goes_with_pause_and_sharing():
    model = """component A, B ~ weibull({}, 2) with repair = 10; component C ~ weibull({}, 2)
        with repair = 20; system = sharing(A, B) & C with pause = true{}; simulate 500 until 900"""
    fast = rows_of(model.format(100, 300, ", acceleration = 2"))
    scaled = rows_of(model.format(50, 150, ""))
    assert fast["downtime", None, None].value == pytest.approx(scaled["downtime", None, None].value)


def test_steps_need_no_horizon_under_repair():
    rows = rows_of("""component A ~ exponential(0.01) with repair = 5
        system = A with acceleration = steps([10, 30, inf], [5, 0, 2]); simulate 4e4""")
    check(rows, {("mttf", None, None): 20 * -math.expm1(-0.5) + (20 + 50) * math.exp(-0.5)})


PHASES = """component A, B ~ exponential(0.01); block fast = A with acceleration = 2
    phase one = A | B with duration = 5, idle = [A]; phase two = A with duration = 5
    block trip = mission(one, two)
"""


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("phase p = A", "needs a `duration`"),
        ("block b = A with duration = 3", "setting of a phase"),
        ("exact for mission(one, A)", "`A` is not one"),
        ("exact for trip & B", "only be a whole target"),
        ("exact for one | two", "a part of `mission(...)` only"),
        ("phase p = one & B with duration = 1; exact for mission(one, p)", "the phase `one`"),
        ("simulate 10 for trip > 3", "only be a whole target"),
        ("exact for fast & B", "only a whole target"),
        ("system = trip with acceleration = 2; exact", "does not combine with a mission"),
        ("exact for trip at 11", "past the end of the mission"),
        ("exact for trip importance", "does not combine with a mission"),
        ("plot hazard for trip", "which is a mission"),
        ("exact for copies(trip, 2)[1]", "`copies`"),
        ("depend A, B ~ common_cause(0.1); exact for trip", "only some members"),
        ("phase p = standby(A, B) with duration = 1; exact for p", "`standby` in a mission"),
        ("system = B with acceleration = 1 - t; simulate 10", "the acceleration"),
        ("random x ~ uniform(1, 2); system = B with acceleration = x * t; exact", "random"),
    ],
)
def test_refusals(text, words):
    assert words in refusal(PHASES + text)


@pytest.mark.parametrize("target", ["mission(hard, rest)", "fast"])
def test_uncertain_values_follow_the_speed_of_ageing(target):
    rows = rows_of(f"""uncertain rate ~ uniform(0.01, 0.02); component A ~ exponential(rate)
        phase hard = A with duration = 5, acceleration = 4
        phase rest = A with duration = 5, idle = [A]; block fast = A with acceleration = 2
        exact for {target} at 10 draws 32""")
    mean = (math.exp(-0.2) - math.exp(-0.4)) / 0.2
    assert rows["reliability", 10, None].value == pytest.approx(mean, abs=0.005)
