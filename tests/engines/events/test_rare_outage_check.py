"""Rare long outages and rare large costs, which the runs may miss, are named in a warning."""

import re

import pytest

from tests.running import assert_near, results

VALVE = "component valve ~ exponential(1e-4) with repair = 0.1\n"
PUMPS = "component pump[2] ~ exponential(1e-5) with repair = exponential(mean = 800)"


def unseen(report):
    return [one.message for one in report.diagnostics if one.code == "rare-events-unseen"]


def run(declarations, target, runs=1000, seed=1):
    return results(f"{VALVE}{declarations}\nsimulate {runs} for {target} until 8760", seed)


@pytest.mark.parametrize("seed", range(5))
def test_a_rare_long_outage_is_named_whatever_the_runs_saw(seed):
    [message] = unseen(run(PUMPS, "parallel(pump) & valve", seed=seed))
    assert "pump[1..2]" in message
    assert "valve" not in message
    assert "`downtime` and `mean_availability`" in message
    # By the Markov chain, the pumps make 84% of the downtime.
    assert 74 <= int(re.search(r"(\d+)%", message)[1]) <= 94


def test_enough_runs_end_the_warning():
    report = run(PUMPS, "parallel(pump) & valve", runs=100_000)
    assert not unseen(report)
    assert_near(report[0]["downtime"], 0.564)


@pytest.mark.parametrize(
    ("declarations", "target", "named"),
    [
        ("component A ~ exponential(1e-7) with repair = 2000", "A", "by A;"),
        ("component A ~ weibull(1e5, 3)", "A", "by A;"),
        ("component A ~ exponential(1e-4) with repair = lognormal(0, 2.5)", "A", "by A;"),
        (
            "component A ~ exponential(1e-3) with repair = discrete([1, 3000], [0.9999, 0.0001])",
            "A",
            "by A;",
        ),
        (
            "random z ~ uniform(500, 900)\n"
            "component A ~ exponential(1e-7) with repair = exponential(mean = z)",
            "A",
            "by A;",
        ),
        ("component A[2] ~ exponential(3e-6) with inspect_every = 8760", "parallel(A)", "A[1..2]"),
        ("component A[2] ~ exponential(1e-5) with repair = 500", "standby(A, switch = 0.99)", "A["),
        ("component A, B, C ~ exponential(1e-7) with repair = 900", "(A & B | A & C)", "by A;"),
        (
            "let shelf = stock(2, lead = 2000)\n"
            "component A ~ exponential(2e-5) with repair = 1, spares = shelf",
            "A",
            "A (waiting for shelf)",
        ),
        (
            "let fitter = crew(1)\n"
            "component A[2] ~ exponential(1e-7) with repair = 3000, crew = fitter\n"
            "component B ~ exponential(1e-3) with repair = 0.1, crew = fitter",
            "parallel(A) & B",
            "B (waiting for fitter)",
        ),
    ],
)
def test_each_source_of_a_long_outage_is_found(declarations, target, named):
    [message] = unseen(run(declarations, f"{target} & valve"))
    assert named in message


def test_a_rare_large_cost_is_named():
    declarations = """
        component seal ~ exponential(1e-3) with repair = 1, repair_cost = 10
        component rotor ~ exponential(1e-7) with repair = 1, repair_cost = 1e6
    """
    [message] = unseen(run(declarations, "seal & rotor"))
    assert "large costs of rotor;" in message
    assert "downtime" not in message


def test_a_price_on_downtime_puts_the_cost_in_doubt_too():
    plant = f"{PUMPS}\nblock plant = parallel(pump) & valve with downtime_cost = 50"
    [message] = unseen(run(plant, "plant"))
    assert "`cost`" in message


@pytest.mark.parametrize(
    ("declarations", "target"),
    [
        ("component A[2] ~ weibull(1000, 1.5) with repair = lognormal(mean = 8, sd = 4)", "1 of A"),
        ("component A[2] ~ exponential(1e-4) with repair = exponential(mean = 100)", "1 of A"),
        ("component A ~ exponential(1e-4) with repair = lognormal(2, 1)", "A & valve"),
        ("component A ~ exponential(1e-12) with repair = 2000", "A & valve"),
        ("component A ~ exponential(1e-7) with repair = 0.2", "A & valve"),
        (
            "component A[3] ~ exponential(1e-7) with repair = 1, replace_every = 3000, "
            "offset = [1000, 2000, 3000], maintenance = 50",
            "parallel(A) & valve",
        ),
    ],
)
def test_what_is_well_seen_or_cannot_matter_brings_no_warning(declarations, target):
    assert not unseen(run(declarations, target))
