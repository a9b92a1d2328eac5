"""Antithetic pairs, comparisons, sweeps, precision and samples, through the whole product."""

import math
import pickle

import numpy as np
import pytest
from scipy import integrate

import reldsl
from reldsl.analysis.raw_samples import samples_of
from reldsl.engines.events.event_sampler import maintained_sampler
from reldsl.model.analyses import Options
from reldsl.sampling.scheduler import Workers
from reldsl.sampling.streams import Draws
from tests.engines.events.scripts import target_of
from tests.running import assert_near, result_of

UNIT = "component A ~ exponential(0.1) with repair = exponential(0.5); system = A\n"
MEAN_AVAILABILITY = 5 / 6 + (1 - math.exp(-0.6 * 50)) / 6 / 0.6 / 50
SUPPLIED = (
    "random r ~ gamma(4, 0.25); let c = crew(1)\n"
    'component A[2] ~ gamma(2, r) with repair = gamma(2, 0.1, method = "rejection"), crew = c,\n'
    "    restoration = 0.5, replace_every = 7\n"
    "system = parallel(A)\n"
)


def test_antithetic_pairs_gain():
    row = result_of(f"{UNIT} simulate 20_000 antithetic until 50")["mean_availability"]
    assert_near(row, MEAN_AVAILABILITY)
    assert row.gain > 1.5


def test_precision_stops_early():
    result = result_of(f"{UNIT} simulate 1e8 until 50 precision 0.1%")
    row = result["mean_availability"]
    assert result.runs < 200_000
    assert row.high - row.value <= 0.001 * row.value
    assert_near(row, MEAN_AVAILABILITY)


def test_a_comparison_shares_the_histories_of_common_units():
    script = f"{UNIT} component B ~ exponential(0.001) with repair = exponential(0.5)\n"
    *_, difference = reldsl.run(f"{script} simulate 10_000 for A, A & B compare until 50", seed=1)

    def up(rate, t):
        return (0.5 + rate * math.exp(-(0.5 + rate) * t)) / (0.5 + rate)

    lost = integrate.quad(lambda t: up(0.1, t) * (1 - up(0.001, t)), 0, 50)[0] / 50
    assert_near(difference["mean_availability"], -lost)
    assert difference["mean_availability"].gain > 20


def test_a_sweep_over_the_replacement_age_gives_a_smooth_cost_curve():
    script = (
        "let age = 50; system = A\n"
        "component A ~ weibull(100, 3) with repair = 0, replace_at_age = age,\n"
        "    repair_cost = 10, maintenance_cost = 1\n"
        "simulate 1000 until 10_000 sweep age = range(30, 50, 2)"
    )
    ages = np.arange(30, 51, 2)
    costs = np.array([result["cost"].value for result in reldsl.run(script, seed=1)])
    cycles = [integrate.quad(lambda t: math.exp(-((t / 100) ** 3)), 0, age)[0] for age in ages]
    long_run = 10_000 * (1 + 9 * -np.expm1(-((ages / 100) ** 3))) / cycles
    assert costs == pytest.approx(long_run, rel=0.01)
    assert (np.diff(costs, 2) > 0).all()
    assert costs.argmin() == long_run.argmin()


@pytest.mark.parametrize("script", [UNIT, SUPPLIED])
def test_threads_do_not_change_the_numbers(script):
    one, two = (reldsl.run(f"{script} simulate 9000 until 9", seed=2, threads=n) for n in (1, 2))
    assert one[0].estimates == two[0].estimates


def test_a_plan_pickles():
    sampler = maintained_sampler(target_of(SUPPLIED), Options(until=20.0))
    first, again = (
        one.sample(Draws(1, 50)) for one in (sampler, pickle.loads(pickle.dumps(sampler)))
    )
    assert np.concatenate(first).size > 0
    assert all(map(np.array_equal, first, again))


@pytest.mark.parametrize("script", [UNIT, SUPPLIED])
def test_samples_are_the_runs_of_the_simulation(script):
    [runs] = samples_of(target_of(script), Options(runs=300, until=20.0), 5, Workers(1))
    result = result_of(f"{script} simulate 300 until 20", seed=5)
    assert np.mean([len(times) for times in runs]) == pytest.approx(result["failures"].value)


def test_the_curves_follow_the_closed_forms():
    curves = result_of(f"{UNIT} simulate 10_000 until 20").curves
    times, four_errors = curves["availability"].x, 4 * 0.5 / 100
    assert curves["availability"].y == pytest.approx(
        (5 + np.exp(-0.6 * times)) / 6, abs=four_errors
    )
    assert curves["reliability"].y == pytest.approx(np.exp(-0.1 * times), abs=four_errors)
