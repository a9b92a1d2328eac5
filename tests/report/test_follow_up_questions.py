"""What cards and plots say when a study goes on to sweeps, searches and comparisons."""

import math
import re

import numpy as np
import pytest

import reldsl
from reldsl.report.plots import figures
from tests.running import results

FITTED = """
unit days
let ages = [200, 410, 650, 730]
let w = fit(weibull, ages, failed = [1, 1, 1, 0], count = [2, 3, 4, 90])
"""
SWEPT = "unit hours; let s = 1000; component a ~ weibull(s, 2)\n"


def text_of(script):
    return re.sub(r"\s+", " ", results(script).to_text())


def axes_of(script):
    result = results(script)[-1]
    return figures.draw(result.chart, result.unit).axes[0]


def frames_of(script):
    return results(script)._repr_mimebundle_()["text/html"].split('class="reldsl-card')[1:]


def test_a_warning_stands_on_the_card_that_it_is_about():
    first, second = frames_of(SWEPT + "exact for a; exact for a sweep s = [1, 2, 3] maximize mttf")
    assert "Warning" not in first
    assert "upper edge" in second


def test_a_warning_about_the_script_stands_apart_from_several_cards():
    script = SWEPT + "component b ~ exponential(1e-3); system = a; exact; exact at 5"
    assert ["Warning" in one for one in frames_of(script)] == [True, False, False]


def test_a_sweep_and_its_plot_lead_with_the_life_that_was_asked_for():
    script = SWEPT + "exact for a life 10% sweep s = [1000, 2000]; plot sweep"
    assert " s B10 life (hours) " in text_of(script)
    b10 = math.sqrt(-math.log(0.9))
    assert axes_of(script).lines[0].get_ydata() == pytest.approx([1000 * b10, 2000 * b10])


def test_the_plot_of_a_sweep_draws_the_time_that_was_asked_for():
    ax = axes_of(SWEPT + "exact for a at 500 sweep s = [1000, 2000]; plot sweep")
    assert ax.lines[0].get_ydata() == pytest.approx(1 - np.exp([-1 / 4, -1 / 16]))


def test_a_search_for_the_least_value_draws_what_is_required():
    search = "sweep s = [500, 1000, 2000] minimize s require reliability[500] > 0.9"
    ax = axes_of(f"{SWEPT}exact for a {search}; plot sweep")
    assert ax.get_ylabel() == "reliability at 500 hours"
    assert ax.lines[0].get_ydata() == pytest.approx(np.exp([-1, -1 / 4, -1 / 16]))


def test_figures_beyond_the_data_say_so():
    assert "the data of the fit end at an age of 730 days" in text_of(FITTED + "exact for w")
    assert "end at an age" not in text_of("exact for fit(weibull, [2, 4, 5, 6, 7, 8, 15]) at 3")


def test_two_laws_of_the_same_data_are_not_independent():
    compared = "exact for fit(exponential, [3, 5, 9]), fit(weibull, {}, shape = 2) compare"
    assert "take the fits as independent" in text_of(compared.format("[3, 5, 9]"))
    assert "take the fits as independent" not in text_of(compared.format("[3, 5, 12]"))


@pytest.mark.parametrize(
    "analysis",
    ["w at 365", "forecast(w) at 365", "w, weibull(3000, 2) at 365 compare"],
)
def test_one_sided_bounds_are_never_written_as_an_interval(analysis):
    text = text_of(f"{FITTED}exact for {analysis} confidence 90% one_sided")
    assert "(at least " in text
    assert not re.search(r"\d to -?\d", text)


def test_what_is_left_out_has_its_label():
    plant = "component a[2] ~ exponential(1e-3) with mttr = 9, capacity = 50%; system = parallel(a)"
    assert "left out: quantiles of production, which" in text_of(plant + "; exact until 1000")
    text = text_of("""
        event a ~ exponential(1e-4) with inspect_every = 100, mttr = 5
        event b ~ weibull(1000, 2) with mttr = 5
        top = a and b; exact until 1000""")
    assert "left out: probability of any failure, which" in text
    assert "Share of the number of failures" in text


def test_a_main_cause_names_its_ties():
    text = text_of("""
        event a[3] ~ exponential(1e-3) with mttr = 50
        gate two = at_least(2, a); gate three = at_least(3, a)
        exact for two, three until 1000 compare""")
    assert text.count("tied with 2 more") == 2


def test_the_ends_of_phases_head_their_columns_and_have_few_digits():
    mission = """
        unit hours; let d = 1; component a ~ exponential(1e-3)
        phase out = a with duration = d; phase back = a with duration = 1/3
        system = mission(out, back)
    """
    assert "(at end of" not in text_of(mission + "exact sweep d = [1, 2]")
    assert "end of back (1.33333 hours)" in text_of(mission + "exact")


@pytest.mark.parametrize(
    "plot", ["reliability for a, b, c", "sweep for a, b, c at 500 sweep s = [900, 1000]"]
)
def test_a_curve_on_top_of_another_is_dashed(plot):
    ax = axes_of(f"{SWEPT}let b = weibull(s, 2); let c = weibull(s / 2, 2); plot {plot}")
    assert [line.get_linestyle() for line in ax.get_legend().get_lines()] == ["-", "--", "-"]


@pytest.mark.parametrize("name", ["cdf", "unreliability"])
def test_the_probability_of_failure_by_a_time_has_a_hint(name):
    with pytest.raises(reldsl.ReldslError, match=r"1 - reliability\(law, time\)"):
        results(f"exact for {name}(weibull(9, 2), 5)")
