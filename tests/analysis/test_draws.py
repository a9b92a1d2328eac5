"""Uncertain values. Expected figures are closed forms of the lognormal and gamma laws."""

import json
import math
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from scipy import stats

import reldsl
from reldsl import cancellation
from reldsl.analysis.draws import over_draws
from reldsl.analysis.driver import run_analyses
from reldsl.compiler.external_values import Host
from reldsl.compiler.pipeline import compile_script
from reldsl.sampling.scheduler import Workers

RATE = "uncertain rate ~ gamma(shape = 4, rate = 4000)\n"
LAW = stats.gamma(4, scale=1 / 4000)
UNIT = RATE + "component A ~ exponential(rate)\nsystem = A\n"
MENDED = RATE + "component A ~ exponential(rate) with mttr = 10\nsystem = A\n"


def ends(row):
    return row.low, row.high


@pytest.mark.parametrize(("given", "measure"), [("median", 0.5), ("mean", None)])
def test_the_error_factor_is_the_95th_percentile_over_the_median(given, measure):
    law = f"lognormal({given} = 2, error_factor = 3)"
    script = f"let x = {law}\nexact for quantile(x, 0.95) / quantile(x, 0.5), "
    ratio, centre = reldsl.run(script + ("quantile(x, 0.5)" if measure else "mean(x)"))
    assert (ratio["mean"].value, centre["mean"].value) == pytest.approx((3, 2))


def test_rows_and_curves_have_the_mean_and_the_percentiles():
    report = reldsl.run(UNIT + "exact at 500 confidence 90% draws 4096")
    result = report[0]
    row = result["reliability"]
    assert (row.interval, row.stderr, result.draws) == ("uncertainty", None, 4096)
    assert row.value == pytest.approx((1 + 500 / 4000) ** -4, rel=1e-3)
    assert ends(row) == pytest.approx(np.exp(-500 * LAW.ppf([0.95, 0.05])), rel=2e-3)
    assert result["mttf"].value == pytest.approx(4000 / 3, rel=3e-3)
    assert ends(result["mttf"]) == pytest.approx(1 / LAW.ppf([0.95, 0.05]), rel=3e-3)
    curve = result.curves["reliability"]
    assert curve.high == pytest.approx(np.exp(-curve.x * LAW.ppf(0.05)), rel=0.02)
    assert "4,096 draws" in str(report)
    assert "90% ranges over the uncertain values" in str(report)
    assert json.loads(report.to_json())["results"][0]["draws"] == 4096


def test_values_are_independent_and_one_name_is_one_value():
    script = (
        "uncertain p[2] ~ uniform(0, 1)\nevent a[2] ~ probability(fails = p)\n"
        "event b[2] ~ probability(fails = p[1])\ngate apart = all(a)\ngate same = all(b)\n"
        "exact for apart, same at 1"
    )
    means = [result["probability"].value for result in reldsl.run(script)]
    assert means == pytest.approx([1 / 4, 1 / 3], rel=3e-3)


@pytest.mark.parametrize(
    "model",
    [
        "let twice = 2 * rate\ncomponent A ~ exponential(twice)\nuncertain k ~ uniform(1, 3)\n"
        "component B ~ weibull(900, k) with age = 50\ncomponent C ~ lognormal(6, k / 3)\n"
        "system = (A & B) | (A & C) | (B & C)",
        "uncertain q ~ uniform(0, rate * 50)\ncomponent A[3] ~ exponential(rate)\n"
        "depend A ~ common_cause(q)\ncomponent B ~ probability(fails = q)\nsystem = (2 of A) & B",
        "system = 2 of copies(exponential(rate), 3)",
    ],
)
def test_draws_taken_together_agree_with_draws_taken_one_by_one(model, monkeypatch):
    script = f"{RATE}{model}\nexact at 1, 300 importance cuts confidence 50% draws 4"
    monkeypatch.setattr(over_draws, "repeat", None)
    together = reldsl.run(script)[0]
    monkeypatch.undo()
    monkeypatch.setattr(over_draws, "figures_together", lambda *_: None)
    one_by_one = {row.label: row for row in reldsl.run(script)[0].estimates}
    lacking = {label.measure for label in one_by_one.keys() - {r.label for r in together.estimates}}
    assert lacking == ({"cause", "cause_by"} if "depend" in model else set())
    for row in together.estimates:
        other, slack = one_by_one[row.label], 1e-9 * row.measure.startswith("cause")
        assert row.value == pytest.approx(other.value, 1e-5, slack), row
        assert (row.high or row.value) == pytest.approx(other.high or other.value, 1e-5, slack), row


def test_a_value_that_reaches_the_target_only_through_a_coupling_is_drawn():
    script = "uncertain b ~ uniform(0.1, 0.3)\ncomponent A[2] ~ exponential(1e-9)\n"
    result = reldsl.run(script + "depend A ~ common_cause(b)\nexact for parallel(A) at 1")[0]
    assert ends(result["unreliability"]) == pytest.approx((1.05e-10, 2.95e-10), rel=0.01)


def test_a_target_without_uncertain_values_has_no_draws():
    first, second = reldsl.run(UNIT + "exact for exponential(1), A at 1 draws 64")
    assert (first.draws, first["mttf"].low, second.draws) == (None, None, 64)


def test_mtbf_and_mdt_are_ratios_of_means():
    result = reldsl.run(MENDED + "exact until 1000 confidence 80% draws 8")[0]
    down, failures = result["downtime"].value, result["failures"].value
    assert result["mtbf"].value == pytest.approx((1000 - down) / failures)
    assert result["mtbf"].value == pytest.approx(1000, rel=0.1)  # The mean of 1 / rate is 1,333.
    assert result["mdt"].value == pytest.approx(down / failures)


def test_the_sil_band_rests_on_the_upper_percentile():
    script = (
        "unit hours\nuncertain rate ~ uniform(0.5e-6, 2.5e-6)\n"
        "component A ~ exponential(rate) with inspect_every = 1000\n"
        "exact for A until 2000 sil confidence 80% draws 8"
    )
    result = reldsl.run(script)[0]
    pfd, rrf = result["pfd_avg"], result["rrf"]
    assert pfd.value == pytest.approx(7.5e-4, rel=0.06)
    assert (rrf.value, rrf.low, rrf.interval) == (1 / pfd.value, 1 / pfd.high, "uncertainty")
    assert result["sil"].value == 2
    assert [one.code for one in result.diagnostics].count("band-not-shown") == 1


def test_a_difference_is_taken_draw_by_draw():
    script = UNIT + "component B ~ exponential(rate / 2)\nexact for A, B at 1 compare"
    row = reldsl.run(script)[2]["mttf"]
    assert ends(row) == pytest.approx(1 / LAW.ppf([0.975, 0.025]), rel=0.02)


def test_a_sweep_has_the_same_draws_at_each_value():
    script = RATE + "let k = 1\nlet own = k * rate\nexact for exponential(own) sweep k = [1, 2]"
    one, two = (result["mttf"] for result in reldsl.run(script))
    assert (one.value, one.high) == pytest.approx((2 * two.value, 2 * two.high))


def test_a_requirement_is_judged_on_the_range():
    script = UNIT + "exact at 1 require mttf > {}"
    assert reldsl.run(script.format(400)).passed
    assert not reldsl.run(script.format(1000)).passed


def test_simulated_ranges_are_widened_and_alike_on_any_workers():
    script = UNIT + "{} at 500 confidence 80% draws 16"
    exact = reldsl.run(script.format("exact"))[0]["reliability"]
    simulated = script.format("simulate 4000")
    row = reldsl.run(simulated, seed=1, threads=1)[0]["reliability"]
    assert abs(row.value - exact.value) < 4 * row.stderr
    assert row.high - row.low > exact.high - exact.low
    assert reldsl.run(simulated, seed=1, threads=3)[0]["reliability"] == row
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        assert reldsl.run(simulated, seed=1, executor=pool)[0]["reliability"] == row


def test_draws_of_a_fit_give_its_chi_square_bounds_around_its_own_value():
    script = "let life = fit(exponential, [10, 30, 50, 70, 90])\n"
    script += "simulate 1e4 for life confidence 80% seed 2"
    row = reldsl.run(script + " draws 64")[0]["mttf"]
    assert row.value == reldsl.run(script)[0]["mttf"].value
    assert ends(row) == pytest.approx(500 / stats.chi2.ppf([0.9, 0.1], 10), rel=0.06)


def test_a_fit_beside_an_uncertain_value_is_drawn_too():
    script = "let life = fit(exponential, [10, 30, 50, 70, 90])\nuncertain k ~ uniform(1, 1.001)\n"
    row = reldsl.run(script + "exact for k * mean(life) confidence 80% draws 128")[0]["mean"]
    assert ends(row) == pytest.approx(500 / stats.chi2.ppf([0.9, 0.1], 10), rel=0.04)


def test_a_plot_has_a_band():
    chart = reldsl.run(UNIT + "plot reliability until 500 confidence 90%")[0].chart
    [source] = chart.sources
    assert source.runs is None
    low = source.curves["reliability"].low[-1]
    assert low == pytest.approx(math.exp(-500 * LAW.ppf(0.95)), rel=0.01)


def test_an_interrupt_keeps_the_draws_so_far():
    class Impatient(cancellation.Listener):
        def progress(self, label, done, total):
            if done == 5:
                raise KeyboardInterrupt

    analyses = compile_script(UNIT + "simulate 100 draws 1000", "", Host()).analyses
    answers = run_analyses(analyses, unit=None, seed=1, workers=Workers(2))
    with cancellation.reporting_to(Impatient()):
        result = next(answers)
    assert (result.partial, result.draws) == (True, 5)
    with pytest.raises(KeyboardInterrupt):
        next(answers)


def test_the_time_limit_ends_the_draws():
    with pytest.raises(reldsl.ReldslError, match="time limit"):
        reldsl.run(UNIT + "simulate 100 draws 1e5", timeout=0.2)


@pytest.mark.parametrize(
    ("script", "words"),
    [
        ("uncertain x ~ normal(1, 1)\nexact for exponential(x)", "a draw of the uncertain values"),
        ("uncertain x ~ normal(1, 1)\nsimulate 9 for exponential(x)", "in the draw with `x` = -"),
        (UNIT + "exact at 1 / rate", "same in every draw"),
        (RATE + "exact for fit(weibull, [1, 2], shape = 1000 * rate)", "a `fit` must be the same"),
        ("random r ~ uniform(1, 2)\nuncertain x ~ exponential(r)", "the random value `r`"),
        ("uncertain x ~ permutation(3)", "no random object"),
        (UNIT + "exact draws 1", "2 or more"),
        (UNIT + "exact draws 2e6", "limit"),
        ("let x = lognormal(median = 1, error_factor = 1)", "above 1"),
    ],
)
def test_errors(script, words):
    with pytest.raises(reldsl.ReldslError, match=words):
        reldsl.run(script)


@pytest.mark.parametrize(
    ("script", "code"),
    [
        ("exact for exponential(1) draws 100", "idle-setting"),
        (UNIT + "exact draws 10", "few-draws"),
    ],
)
def test_warnings(script, code):
    assert code in [one.code for one in reldsl.run(script).diagnostics]
