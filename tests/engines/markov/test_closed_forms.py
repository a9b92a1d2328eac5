"""`exact` by Markov chains holds against textbook formulas, and refuses by name."""

import math

import numpy as np
import pytest
from scipy import integrate

import reldsl
from reldsl import limits
from reldsl.engines.markov import chain_builder
from tests.running import result_of

FITTER = "let fitter = crew(1)\n"


def near(expected, rel=1e-7):
    return pytest.approx(expected, rel=rel, abs=0)


def refusal(script):
    with pytest.raises(reldsl.ReldslError) as caught:
        reldsl.run(script)
    return caught.value.diagnostics[-1]


def chains_of(script):
    return result_of(f"{script}\nexplain system").sections["Markov chains of `exact`"]


def test_a_cold_spare_that_may_not_start():
    result = result_of(
        "component A, B ~ exponential(4e-4)\nexact for standby(A, B, switch = 90%) at 1000"
    )
    assert result.get("reliability", 1000).value == near(math.exp(-0.4) * 1.36)
    assert result["mttf"].value == near(4750)


@pytest.mark.parametrize("failure", [1e-2, 1e-9])
def test_a_repaired_pair_keeps_its_digits(failure):
    script = f"component A, B ~ exponential({failure}) with mttr = 1\nexact for standby(A, B)"
    result, mean = result_of(script), (2 * failure + 1) / failure**2
    assert result["mttf"].value == near(mean)
    assert result["mtbf"].value == near((1 + failure) / failure**2)
    assert result["mdt"].value == near(0.5)
    if failure < 1e-6:
        assert result.get("life", 0.5).value == near(mean * math.log(2))


def test_a_tiny_downtime_over_decades():
    script = f"{FITTER}component A[3] ~ exponential(1e-6) with mttr = 2, crew = fitter\n"
    result = result_of(script + "exact for parallel(A) until 1e9")
    weights = np.cumprod([1, 6e-6, 4e-6, 2e-6])
    assert result["downtime"].value == near(1e9 * weights[3] / weights.sum())


def test_the_machine_repair_problem_counts_like_units():
    script = (
        "let team = crew(2)\ncomponent U[60] ~ exponential(0.001) with mttr = 10, crew = team\n"
    )
    result = result_of(script + "exact for 55 of U")
    weights = np.cumprod([1] + [(60 - k) * 0.01 / min(k + 1, 2) for k in range(60)])
    assert result["steady_availability"].value == near(weights[:6].sum() / weights.sum())
    assert "a Markov chain of 61 states" in result.notes


def test_a_module_beside_a_component_of_any_law():
    result = result_of(
        "component A, B ~ exponential(0.01); component C ~ weibull(150, 3)\n"
        "exact for standby(A, B) & C at 100"
    )

    def survival(t):
        return math.exp(-0.01 * t - (t / 150) ** 3) * (1 + 0.01 * t)

    by_spare = integrate.quad(lambda t: survival(t) * 1e-4 * t / (1 + 0.01 * t), 0, 2000)[0]
    assert result["mttf"].value == near(integrate.quad(survival, 0, 2000)[0])
    assert result.get("cause", of="B").value == near(by_spare)
    assert result.get("cause", of="A").value == 0


def test_modules_are_split_off_even_if_written_between_others():
    lines = chains_of(
        f"{FITTER}component A, C ~ exponential([1, 2]) with mttr = 1, crew = fitter\n"
        "component B ~ exponential(1) with mttr = 1\nsystem = A & B & C"
    )
    assert [line.split(" and ")[0] for line in lines] == [
        "with repair, A",
        "with repair, B: 2 states",
    ]
    assert "C: 5 states" in lines[0]


def test_what_can_no_longer_matter_is_forgotten():
    lines = chains_of(
        "component A[8] ~ exponential(range(1, 8)); component B ~ exponential(1)\n"
        "system = standby(series(A), B, dormancy = 0.5)"
    )
    assert ": 3 states" in lines[0]


def test_like_spares_are_merged_only_where_the_chain_is_large(monkeypatch):
    script = (
        f"{FITTER}component P[4] ~ exponential(0.1) with mttr = 2, crew = fitter\n"
        "exact for standby(P, need = 2, switch = 0.9, dormancy = 0.2) until 50"
    )
    apart = result_of(script)
    monkeypatch.setattr(chain_builder, "_MOST_STATES_WITH_SPARES_APART", 5)
    merged = result_of(script)
    for measure in ("downtime", "failures", "steady_availability"):
        assert merged[measure].value == near(apart[measure].value)
    assert merged.get("reliability", 50).value == near(apart.get("reliability", 50).value)
    repairs = [row.value for row in apart.rows("repairs")]
    assert merged.get("repairs", of="P[1] to P[4]").value == near(sum(repairs))
    assert len(merged.rows("repairs")) == 1


def test_past_the_limit_it_gives_what_it_can():
    script = (
        f"{FITTER}component P[30] ~ exponential(range(1, 30) / 1e4) with mttr = 1, crew = fitter\n"
    )
    result = result_of(script + "exact for 29 of P until 100")
    assert {row.measure for row in result.estimates} == {"reliability"}
    assert any("the order of the queue for `fitter`" in note for note in result.notes)
    problem = refusal(script + "exact for 10 of P until 100")
    assert (problem.code, "30 kinds" in problem.message) == ("limit", True)


def test_the_limit_holds_during_the_search(monkeypatch):
    monkeypatch.setattr(limits, "MARKOV_STATES", 50)
    problem = refusal("component A[3] ~ erlang(9, rate = 1)\nexact for standby(A, dormancy = 0.5)")
    assert "more than 50 states" in problem.message
    assert "Erlang" in problem.message


@pytest.mark.parametrize(
    ("keys", "named", "hint"),
    [
        ("repair = 8", "the repair time of exactly 8", "mttr ="),
        ("mttr = 8, spares = stock(1, lead = 5)", "the lead time of exactly 5", "exponential(mean"),
        ("mttr = 8, inspect_every = 100", "the inspection of `A`", "simulate"),
    ],
)
def test_a_time_that_is_not_exponential_is_named(keys, named, hint):
    problem = refusal(f"component A, B ~ exponential(0.01) with {keys}\nexact for standby(A, B)")
    assert named in problem.message
    assert "`standby`" in problem.message
    assert hint in problem.hint


def test_endless_events_in_one_instant_are_refused(monkeypatch):
    monkeypatch.setattr(chain_builder, "_MOST_EVENTS_AT_ONCE", 50)
    script = "component A, B ~ exponential(1) with repair = 0\n"
    assert "stands still" in refusal(script + "exact for standby(A, B, switch = 0) until 1").message


def test_production_of_like_pumps_with_one_fitter():
    result = result_of(
        f"{FITTER}component P[3] ~ exponential(0.1) with mttr = 1, crew = fitter, capacity = 50%\n"
        "system = parallel(P) with downtime_cost = 1\nexact until 1e10"
    )
    shares = np.cumprod([1, 0.3, 0.2, 0.1]) / 1.366
    lost = shares[2] / 2 + shares[3]
    assert result["production_availability"].value == near(1 - lost)
    assert result["steady_cost_rate"].value == near(lost)
    assert result.get("capacity_probability", 0.5).value == near(shares[2])
    gain = (shares[2] * 2 / 3 + shares[3]) / 2
    assert result.get("avoidable_loss", of="P[2]").value == near(1e10 * gain)


def test_several_modules_share_the_causes():
    result = result_of(
        "component A, B, C, D ~ exponential(1); component E, F ~ exponential(2)\n"
        "exact for standby(A, B) & standby(C, D) & standby(E, F) at 0.5"
    )

    def by_b(t):
        return t * (1 + t) * (1 + 2 * t) * math.exp(-4 * t)

    failed = 1 - 1.5**2 * 2 * math.exp(-2)
    assert result.get("cause", of="D").value == near(integrate.quad(by_b, 0, 50)[0])
    assert result.get("cause_by", 0.5, "B").value == near(integrate.quad(by_b, 0, 0.5)[0] / failed)
    assert result.get("cause", of="E").value == 0
