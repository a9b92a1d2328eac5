"""Exact availability against Markov chains, closed forms and the event simulator."""

import math

import numpy as np
import pytest
from scipy import integrate, linalg, stats

from tests.processes.helpers import assert_agree, refusal_of
from tests.running import result_of


def test_a_bridge_against_its_markov_chain():
    failing, mending = np.array([0.1, 0.2, 0.3, 0.15, 0.05]), np.array([1, 2, 0.5, 3, 0.7])
    script = "".join(
        f"component {name} ~ exponential({a}) with repair = exponential({b}), repair_cost = 2\n"
        for name, a, b in zip("ABCDE", failing, mending, strict=True)
    )
    script += "system = A & D | B & E | A & C & E | B & C & D with downtime_cost = 100\n"
    result = result_of(script + "exact at 2, 20")

    a, b, c, d, e = up = 1 - (np.arange(32) >> np.arange(5)[:, None] & 1)
    works = a & d | b & e | a & c & e | b & c & d
    chain, states, fatal = np.zeros((32, 32)), np.arange(32), np.zeros((5, 32))
    for component in range(5):
        chain[states, states ^ 1 << component] = np.where(
            up[component], failing[component], mending[component]
        )
        fatal[component] = failing[component] * works * (1 - works[states ^ 1 << component])
    chain -= np.diag(chain.sum(axis=1))
    spent = linalg.expm(20 * np.block([[chain, np.eye(32)], [np.zeros((32, 64))]]))[0, 32:]
    downtime, caused = spent @ (1 - works), fatal @ spent
    expected = {
        ("availability", 2, None): linalg.expm(2 * chain)[0] @ works,
        ("steady_availability", None, None): linalg.expm(1e3 * chain)[0] @ works,
        ("mean_availability", None, None): 1 - downtime / 20,
        ("downtime", None, None): downtime,
        ("failures", None, None): caused.sum(),
        ("cause", None, "C"): caused[2] / caused.sum(),
        ("repairs", None, "B"): mending[1] * spent @ (1 - b),
        ("cost", None, None): 100 * downtime + 2 * failing @ up @ spent,
    }
    for label, value in expected.items():
        assert result.get(*label).value == pytest.approx(value, rel=1e-6), label
    never_down = linalg.expm(20 * chain[np.ix_(works > 0, works > 0)])[0].sum()
    assert result.get("reliability", 20).value == pytest.approx(never_down, rel=1e-9)


def test_a_tiny_downtime_keeps_its_digits():
    script = "component A[3] ~ exponential(1e-6) with repair = exponential(0.5)\n"
    result = result_of(script + "system = parallel(A); exact until 1e4")
    rate = 0.5 + 1e-6
    downtime = integrate.quad(lambda t: -(math.expm1(-rate * t) ** 3), 0, 1e4, points=[50])[0]
    assert result["downtime"].value == pytest.approx(downtime * (1e-6 / rate) ** 3, rel=1e-6, abs=0)


def test_staggered_proof_tests():
    result = result_of(
        "component A ~ exponential(1e-4) with inspect_every = 1000\n"
        "component B ~ exponential(2e-4) with inspect_every = 1500, offset = 500\n"
        "system = A | B; exact"
    )

    def both_down(t):
        return math.expm1(-1e-4 * (t % 1000)) * math.expm1(-2e-4 * ((t - 500) % 1500))

    down = integrate.quad(both_down, 0, 3000, points=[500, 1000, 2000])[0] / 3000
    assert 1 - result["steady_availability"].value == pytest.approx(down, rel=1e-6)


@pytest.mark.parametrize("rate", [1e-2, 1e-7])
def test_inspection_with_a_repair_time_in_the_long_run(rate):
    script = (
        f"component A ~ exponential({rate}) with inspect_every = 100, repair = uniform(0, 20)\n"
    )
    result = result_of(script + "system = A; exact")
    lasting = math.exp(-100 * rate) * math.expm1(20 * rate) / (20 * rate)
    cycle = 100 * (1 + lasting / -math.expm1(-100 * rate))
    assert 1 - result["steady_availability"].value == pytest.approx(1 - 1 / rate / cycle, rel=1e-6)


def test_age_replacement_with_downtime_gives_only_the_steady_state():
    script = "component A ~ weibull(100, 3) with replace_at_age = 50, repair = 9, maintenance = 2\n"
    result = result_of(script + "system = A; exact until 500")
    life = stats.weibull_min(3, scale=100)
    up = integrate.quad(life.sf, 0, 50)[0]
    expected = up / (up + 9 * life.cdf(50) + 2 * life.sf(50))
    assert [row.value for row in result.estimates] == pytest.approx([expected])
    assert "`maintenance`" in " ".join(result.notes)


def test_an_overhaul_renews_units_that_have_failed():
    script = "component A[3] ~ weibull(8000, 2) with replace_every = 2000; system = 2 of A\n"
    result = result_of(script + "exact until 40000")
    life = stats.weibull_min(2, scale=8000)
    down = integrate.quad(lambda t: stats.binom.sf(1, 3, life.cdf(t)), 0, 2000)[0]
    assert result["downtime"].value == pytest.approx(20 * down, rel=1e-6)
    assert result["failures"].value == pytest.approx(20 * stats.binom.sf(1, 3, life.cdf(2000)))
    assert 1 - result["steady_availability"].value == pytest.approx(down / 2000, rel=1e-6)
    assert "reliability" not in result


@pytest.mark.parametrize("key", ["replace_every", "replace_at_age"])
def test_a_replacement_ends_a_hidden_failure(key):
    script = f"component A ~ exponential(0.02) with inspect_every = 30, {key} = 1; system = A\n"
    result = result_of(script + "exact until 70")
    for measure in ("mean_availability", "steady_availability"):
        assert result[measure].value == pytest.approx(-math.expm1(-0.02) / 0.02, rel=1e-8)


@pytest.mark.parametrize("repair", ["0", "45", "uniform(2, 9)"])
def test_inspection_with_age_replacement_settles_to_its_steady_state(repair):
    model = (
        f"component A ~ weibull(60, 2) with repair = {repair}, inspect_every = 30, "
        "replace_at_age = 50; system = A\n"
    )
    early, late = (result_of(f"{model}exact until {end}") for end in (1800, 2100))
    down = (late["downtime"].value - early["downtime"].value) / 300
    assert 1 - late["steady_availability"].value == pytest.approx(down, rel=1e-5)


def test_a_life_that_cannot_end_early():
    model = (
        "component A ~ weibull(60, 1.5, location = 20) with repair = uniform(1, 30), "
        "replace_at_age = 60; system = A\n"
    )
    assert_agree(result_of(model + "simulate 1e4 until 333"), result_of(model + "exact until 333"))


def test_cycles_that_stay_in_step_have_no_steady_state_here():
    script = "component A, B ~ constant(9) with repair = 1; system = A | B; exact until 95"
    result = result_of(script)
    assert result["downtime"].value == pytest.approx(9, rel=1e-6)
    assert "steady_availability" not in result


@pytest.mark.parametrize(
    "maintenance",
    [
        "repair = lognormal(2, 0.5), age = 50",
        "inspect_every = 30, repair = exponential(mean = 40), offset = 10, inspection_cost = 1",
        "inspect_every = 30, repair = 30",
        "inspect_every = 30, replace_at_age = 70, maintenance_cost = 2",
        "inspect_every = 80, replace_at_age = 35, age = 20, repair = 7, maintenance_cost = 2",
        "inspect_every = 40, replace_at_age = 60, repair = weibull(9, 1.5), maintenance_cost = 2",
        "inspect_every = 30, replace_every = 50, inspect_offset = 10, maintenance_cost = 2",
        "inspect_every = 20, replace_every = 60, replace_offset = 15, age = 40, repair = 0",
        "inspect_every = 500, replace_every = 50",
        "replace_at_age = 70, repair = uniform(5, 9), age = 20, maintenance_cost = 2",
        "replace_at_age = 50, age = 60, maintenance_cost = 2",
        "replace_every = 50, offset = 10, maintenance_cost = 2",
        "replace_every = 50, repair = 0, maintenance_cost = 2",
        "replace_every = 50, repair = 0, restoration = 0, age = 10, maintenance_cost = 2",
    ],
)
def test_the_event_simulator_agrees(maintenance):
    model = (
        f"component A ~ weibull(100, 2) with {maintenance}, repair_cost = 9\n"
        "component B[2] ~ exponential(0.01) with repair = exponential(0.05)\n"
        "system = A & parallel(B) with downtime_cost = 0.1\n"
    )
    assert_agree(
        result_of(model + "simulate 2e4 at 90, 200"), result_of(model + "exact at 90, 200")
    )


@pytest.mark.parametrize(
    ("maintenance", "system", "words"),
    [
        ("repair = 1, crew = crew(1)", "A | B", "`crew`"),
        ("repair = 1, spares = stock(1)", "A | B", "`spares`"),
        ("repair = 1, restoration = 0.5", "A | B", "`restoration`"),
        ("repair = 1, replace_every = 5", "A | B", "`replace_every`"),
        ("repair = exponential(a)", "A | B", "`a`"),
        ("repair = 1", "standby(A, B)", "`standby`"),
        ("repair = 1", "sharing(A, B)", "`sharing`"),
        ("repair = 1", "A & B with pause = true", "`pause`"),
    ],
)
def test_what_is_not_independent_is_refused_by_name(maintenance, system, words):
    script = f"random a ~ uniform(1, 2); component A, B ~ weibull(10, 2) with {maintenance}\n"
    error = refusal_of(f"{script}system = {system}; exact until 20")
    assert words in error.message
    assert "simulate" in error.hint
