"""Options of `simulate`: designs, comparing, sweeping, stopping, and their warnings."""

import math

import numpy as np
import pytest
from scipy import stats

import reldsl
from reldsl import cancellation
from reldsl.analysis.driver import run_analyses
from reldsl.analysis.raw_samples import samples_of
from reldsl.compiler.external_values import Host
from reldsl.compiler.pipeline import compile_script
from reldsl.sampling.scheduler import Workers
from tests.engines.models import THREE, THREE_MTTF
from tests.running import assert_near, codes, results


def test_the_first_example_runs_as_written():
    report = results("component A ~ weibull(1,2); system = A & (B | C); simulate 1e5 antithetic")
    assert_near(report[0]["mttf"], THREE_MTTF)
    assert 2.5 < report[0]["mttf"].gain < 3.5
    assert codes(report) == {"assumed-copies"}


@pytest.mark.parametrize(
    ("asked", "made"),
    [("1001", 1001), ("1001 antithetic", 1002), ("1001 latin", 1024), ("3000 sobol", 4096)],
)
def test_runs_are_rounded_up_as_the_design_needs(asked, made):
    assert results(f"{THREE} simulate {asked}")[0].runs == made


def test_antithetic_errors_come_from_pair_means():
    [result] = results("simulate 1e5 antithetic for exponential(1)")
    assert result["mttf"].stderr == pytest.approx(math.sqrt((2 - math.pi**2 / 6) / 1e5), rel=0.03)


def test_no_failures_give_clopper_and_pearsons_bound_and_advice():
    report = results("simulate 1e4 for weibull(1, 2) at 1e-9")
    row = report[0]["unreliability"]
    assert (row.value, row.low) == (0, 0)
    assert row.high == pytest.approx(stats.beta.ppf(0.975, 1, 1e4))
    [doubt] = report.diagnostics
    assert "rare" in doubt.hint
    assert "exact" in doubt.hint


def test_runs_that_all_agree_are_doubted_unless_they_must():
    assert codes(results("simulate 100 for discrete([5, 1e9], [1 - 1e-6, 1e-6])")) == {"no-spread"}
    assert "no-spread" not in codes(results("simulate 100 for constant(5)"))


def test_sobol_points_run_out():
    with pytest.raises(reldsl.ReldslError, match="Sobol runs"):
        results("simulate 1e12 sobol for exponential(1)")


def test_a_life_beyond_the_runs_is_doubted():
    assert codes(results("simulate 1000 for exponential(1) life 0.01%")) == {"few-failures"}


def test_compare_subtracts_on_common_random_numbers():
    script = "component A, B, C, D ~ weibull(1, 2); block two = A & (B | C);"
    report = results(script + "block three = A & (B | C | D); simulate 4e4 for two, three compare")
    assert [result.target for result in report] == ["two", "three", "three - two"]
    assert_near(report[2]["mttf"], 0.04644382344)
    assert report[2]["mttf"].gain > 5


def test_targets_that_agree_in_every_run_may_still_differ():
    script = "component A ~ exponential(1); component B ~ exponential(1e-9);"
    row = results(script + "simulate 1e4 for A, A & B at 1 compare")[2]["unreliability"]
    assert row.value == 0
    assert row.high > 3e-4


def test_a_sweep_uses_the_same_numbers_and_times_for_each_value():
    report = results("let s = 1; simulate 5000 for weibull(s, 2) sweep s = [1, 3]")
    assert [result.parameters for result in report] == [{"s": 1}, {"s": 3}]
    assert report[1]["mttf"].value == pytest.approx(3 * report[0]["mttf"].value, rel=1e-12)
    first, second = ([row.at for row in result.rows("reliability")] for result in report)
    assert first == second


@pytest.mark.parametrize("design", ["", "antithetic", "sobol", "latin antithetic"])
def test_precision_stops_soon_after_it_is_reached(design):
    [result] = results(f"{THREE} simulate 1e9 precision 0.1% {design}")
    row = result["mttf"]
    assert (row.high - row.low) / 2 <= 0.001 * row.value
    assert result.runs < 1.25 * (1.96 * 0.3415 / THREE_MTTF / 0.001) ** 2
    assert_near(row, THREE_MTTF)


def test_precision_watches_the_unreliability_when_the_mean_is_infinite():
    [result] = results("simulate 1e9 for probability(fails = 0.1) at 1 precision 0.5%")
    assert 0.9 < result.runs / (1.96**2 * 9 / 0.005**2) < 1.15


def test_reaching_the_cap_warns():
    assert codes(results(f"{THREE} simulate 1000 precision 0.01%")) == {"precision-not-reached"}


def test_a_short_period_warns():
    assert "generator-period" in codes(results(f"{THREE} simulate 100 generator lcg(5, 5, 7)"))


@pytest.mark.parametrize("name", ["mt19937", "pcg64", "philox", "sfc64", "lehmer"])
def test_every_generator_gives_the_right_mean(name):
    report = results(f'{THREE} simulate 2e4 generator "{name}"')
    assert_near(report[0]["mttf"], THREE_MTTF)
    assert not codes(report)


def test_an_undefined_expression_is_an_error():
    with pytest.raises(reldsl.ReldslError, match="undefined in some runs"):
        results("random x ~ normal(0, 1); simulate 100 for log(x)")


def test_explain_names_the_passes_and_generators():
    script = THREE + "explain; explain 2 of copies(gamma(2, 1), 1000)"
    system, pool = ("\n".join(result.sections["generators"]) for result in results(script))
    assert "combined before inverting" in system
    assert "order statistic" in pool


def test_laws_are_echoed_with_their_names_and_means():
    [result] = results("component p[3], q ~ weibull(1, 2); simulate 10 for series(p, q)")
    [echo] = result.echoes
    assert (echo.names, echo.text) == ("p[1..3], q", "weibull(scale=1, shape=2), mean 0.8862")


def test_samples_are_the_runs_that_were_simulated():
    [analysis] = compile_script(THREE + "simulate 1e4 antithetic", "", Host()).analyses
    [variant] = analysis.variants
    [result] = run_analyses([analysis], unit=None, seed=5, workers=Workers())
    samples = np.concatenate(list(samples_of(variant.targets[0], variant.options, 5, Workers())))
    assert result["mttf"].value == pytest.approx(samples.mean(), rel=1e-12)
    assert result["sd"].value == pytest.approx(samples.std(), rel=1e-4)


class Impatient(cancellation.Listener):
    def progress(self, label, done, total):
        if 1e5 < done < total:
            raise KeyboardInterrupt


@pytest.mark.parametrize("threads", [1, 2])
def test_an_interrupt_keeps_what_was_computed(threads):
    analyses = compile_script(THREE + "simulate 1e12", "", Host()).analyses
    answers = run_analyses(analyses, unit=None, seed=1, workers=Workers(threads))
    with cancellation.reporting_to(Impatient()):
        result = next(answers)
    assert result.partial
    assert 1e5 < result.runs < 1e6
    assert_near(result["mttf"], THREE_MTTF)
    with pytest.raises(KeyboardInterrupt):
        next(answers)
