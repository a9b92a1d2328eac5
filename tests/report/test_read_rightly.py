"""Figures that are right, but that a reader could take for something else."""

import math
import re

import pytest
from scipy.stats import chi2, t

from reldsl.report.causes import loss_shares
from reldsl.report.plots.diagram.drawing import common_cause_line, fitted
from reldsl.report.plots.diagram.shapes import TextLabel
from tests.running import assert_near, codes, results


def text_of(report):
    return re.sub(r"\s+", " ", report.to_text())


def labels_of(script):
    chart = results(script)[-1].chart
    shares = loss_shares(chart.sources[0])
    by_name = {row.of: row.value for row in shares.rows}
    drawing = fitted(chart.structures["system"], by_name, add_up=False)
    return shares.of, [one.text for one in drawing.shapes if isinstance(one, TextLabel)]


def test_a_plant_is_shaded_by_lost_production_and_shows_capacities():
    of, labels = labels_of("""
        component skid ~ exponential(1e-3) with mttr = 0.1
        component train[2] ~ exponential(1e-3) with mttr = 9.9, capacity = 50
        system = skid & parallel(train) with demand = 100
        exact until 1e5
        plot diagram""")
    # The skid loses 1e-4 of the time, and each train half of 0.0098.
    assert of == "the lost production"
    assert labels == ["skid", "1%", *("train[1]", "capacity 50% · 49%", "train[2]"), labels[3]]


def test_a_diagram_names_the_share_of_a_common_cause():
    report = results("""
        component pump[2] ~ exponential(1e-6) with mttr = 1
        depend pump ~ common_cause(10%)
        system = parallel(pump)
        plot diagram until 1000""")
    shares = {row.of: row.value for row in loss_shares(report[0].chart.sources[0]).rows}
    assert common_cause_line(shares).endswith(": pump >99%")


def test_a_stack_of_parallel_parts_does_not_add_up_their_downtimes():
    of, labels = labels_of("""
        component fan[5] ~ exponential(1) with mttr = 1
        component motor ~ exponential(1) with mttr = 1
        system = motor & parallel(fan)
        plot diagram until 1000""")
    # Down for 33/64 of the time, of which the fans alone cause 1/64.
    assert of == "the downtime"
    assert labels[-1] == "5 in parallel · largest 3%"


@pytest.mark.parametrize("other", ["exponential(1e-3) with mttr = 3", "exponential(1e-3)"])
def test_a_drawn_tree_shows_its_common_cause(other):
    report = results(f"""
        event grid ~ {other}
        event gen[2] ~ probability(fails = 0.015)
        depend gen ~ common_cause(10%)
        top = grid and all(gen)
        plot diagram at 100""")
    ((tree, _),) = report[0].chart.trees
    either = next(one for one in tree.inputs if one.symbol == "or")
    both, common = either.inputs
    assert (common.name, common.probability) == ("common cause", pytest.approx(0.0015))
    assert both.probability == pytest.approx(0.0135**2)
    assert either.probability == pytest.approx(1 - (1 - 0.0015) * (1 - 0.0135**2))
    assert not report[0].notes


def test_a_drawn_tree_marks_an_event_that_was_just_tested():
    script = "event a ~ exponential(1e-3) with inspect_every = 10\nevent b ~ exponential(1e-3)\n"
    ((tree, _),) = results(script + "top = a or b\nplot diagram at 20")[0].chart.trees
    assert [one.remark for one in tree.inputs] == ["just maintained", ""]


def test_the_formula_of_a_stress_says_which_numbers_go_in(tmp_path):
    rows = "\n".join(f"{rh},{base * k}" for rh, base in ((60, 900), (85, 300)) for k in (1, 2, 3))
    (tmp_path / "alt.csv").write_text(f"RH (%),time\n{rows}\n")
    script = 'let d = read("alt.csv")\nexplain fit(weibull, d.time, inverse_power = d.rh)'
    text = text_of(results(script, data_dir=tmp_path))
    assert "exponent log(RH) " in text
    assert "RH is a fraction, and goes from 0.6 to 0.85 in the data" in text


def test_a_poor_fit_names_the_test_that_failed():
    # The failures level off at 4%, long before the other units are last seen.
    times = [round(-100 * math.log(1 - (n + 0.5) / 40), 1) for n in range(40)]
    report = results(
        f"explain fit(weibull, {[*times, 2000]}, failed = {[1] * 40 + [0]}, "
        f"count = {[1] * 40 + [960]})"
    )
    (message,) = (one.message for one in report.diagnostics if one.code == "poor-fit")
    assert "likelihood-ratio test" in message
    assert "go by the warning" in text_of(report)


def test_a_sensitivity_names_no_time_if_an_input_moves_the_end():
    report = results("""
        let length = 100
        component a ~ exponential(1e-3)
        phase out = a with duration = length
        system = mission(out)
        exact sensitivity 20%""")
    assert report[0].get("sensitivity", at=1.2).value == pytest.approx(1 - math.exp(-0.12))
    assert "Sensitivity of unreliability input" in text_of(report)
    assert "the end moves with `length`" in text_of(report)


def test_few_failures_give_the_mtbf_a_lower_bound_and_widen_the_mean_downtime():
    report = results("component a ~ exponential(3e-5) with mttr = 5\nsimulate 100 for a until 1000")
    seen = round(report[0]["failures"].value * 100)
    assert 1 < seen < 8
    assert "few-failures" in codes(report)

    mtbf, mdt = report[0]["mtbf"], report[0]["mdt"]
    assert mtbf.low == pytest.approx(2e5 / chi2.ppf(0.975, 2 * seen + 2), rel=0.1)
    assert mdt.high >= mdt.value + t.ppf(0.975, seen - 1) * mdt.stderr


def test_a_cost_says_that_it_lacks_a_downtime_that_no_run_saw():
    report = results("""
        component a[3] ~ exponential(1e-4) with mttr = 1, repair_cost = 5
        system = parallel(a) with downtime_cost = 1000
        simulate 100 until 1000""")
    assert "no run had downtime" in text_of(report)


def test_near_ties_are_in_the_unit_of_the_sweep():
    report = results("""
        unit hours
        let age = 1 month
        component a ~ exponential(1e-3) with repair = 0, repair_cost = 1, replace_at_age = age
        simulate 50 for a until 1 year sweep age = [6, 9] months minimize cost""")
    assert re.search(r"ties[^:]*: age = [69] months", text_of(report))


GRID = "unit hours\nevent grid ~ exponential(2/year) with mttr = 3\n"
GENERATOR = GRID + "event gen ~ probability(fails = 0.015)\n"


@pytest.mark.parametrize(
    ("rest", "warns"),
    [
        ("top = grid and gen\nexact until 10 years", True),
        ("top = grid and gen\nsimulate 100 until 10 years", True),
        ("system = standby(grid, gen)\nsimulate 100 until 10 years", True),
        ("top = grid or gen\nexact until 10 years", False),
        ("event fire ~ exponential(1e-5)\ntop = grid or (fire and gen)\nexact until 100", False),
    ],
)
def test_a_probability_behind_a_repaired_event_warns(rest, warns):
    assert ("drawn-once" in codes(results(GENERATOR + rest))) == warns


def test_the_hint_for_a_failure_on_each_demand_gives_the_poisson_answer():
    report = results(f"""{GRID}event gen ~ probability(fails = 0) with mttr = 24
        depend gen ~ triggered(grid, probability = 0.015)
        top = grid and gen
        exact until 10 years""")
    assert report[0]["reliability"].value == pytest.approx(math.exp(-20 * 0.015), rel=1e-3)
    assert not codes(report)


def test_exact_counts_the_failures_of_a_tree_with_probability_events():
    rate = 1 / (4380 + 3)
    behind = results(GENERATOR + "top = grid and gen\nexact until 10 years")[0]
    assert behind["failures"].value == pytest.approx(0.015 * 87600 * rate, rel=1e-5)
    exact, simulated = results(
        GENERATOR + "top = grid or gen\nexact until 100\nsimulate 2e4 until 100"
    )
    assert exact["failures"].value == pytest.approx(0.015 + 0.985 * 100 * rate, rel=1e-3)
    assert_near(simulated["failures"], exact["failures"].value)
    assert "cause" not in exact


TESTED = """event a, b ~ exponential(1e-6) with inspect_every = 1000
    event c ~ probability(fails = 1e-6)
    top = (a and b) or c
    exact until 3000 cuts importance"""


def test_with_a_horizon_importance_and_cuts_are_of_the_mean():
    report = results(TESTED)
    # Each of a and b rises from 0 to 1e-3, so the mean of their product is 1e-6 / 3.
    expected = {
        ("mean_cut_set", "a, b"): 1e-6 / 3,
        ("mean_cut_set_share", "a, b"): 1 / 4,
        ("mean_birnbaum", "a"): 5e-4,
        ("mean_criticality", "a"): 1 / 4,
        ("mean_fussell_vesely", "c"): 3 / 4,
        ("mean_raw", "a"): (5e-4 + 1e-6) / (4e-6 / 3),
        ("mean_rrw", "c"): 4,
        ("cut_set", "a, b"): 0,
        ("cut_set_order", "a, b"): 2,
    }
    for (measure, of), value in expected.items():
        assert report[0].get(measure, of=of).value == pytest.approx(value, rel=2e-3)
    assert not codes(report)


def test_the_card_says_whether_cut_sets_are_of_the_mean_or_of_an_instant():
    text = text_of(results(TESTED))
    assert "Importance over the time up to 3,000" in text
    assert re.search(r"order share mean probability c 1 75[.\d]*% 1e-6 \S+ a, b 2 2[45]", text)
    text = text_of(results(TESTED.replace("until 3000", "at 2500")))
    assert "Importance at 2,500" in text
    assert "share probability at 2,500" in text


@pytest.mark.parametrize("how", ["exact", "simulate 2e4"])
def test_a_repaired_gate_names_its_two_probabilities(how):
    text = text_of(results(f"event a ~ exponential(1e-3) with mttr = 1\ntop = a\n{how} until 500"))
    assert "probability of being failed at 500 0.00" in text
    assert "probability of any failure by 500 0.39" in text


# The switch trips 100 times as often, but the valve is down 10 times as long.
SHORT_AND_LONG = """
    let wait = 1000
    component switch ~ exponential(1e-3) with mttr = 1
    component valve, spare ~ exponential(1e-5) with mttr = wait
"""


@pytest.mark.parametrize(
    ("model", "option", "whole"),
    [
        ("block one = switch & valve\nblock two = switch & (valve | spare)", "sil", "PFD"),
        ("block one = switch & valve\nblock two = switch & (valve | spare)", "", "downtime"),
        ("gate one = switch or valve\ngate two = switch or (valve and spare)", "", "mean prob"),
        (
            "block a = valve with capacity = 1\nblock one = switch & a\nblock two = switch",
            "",
            "lost production",
        ),
    ],
)
def test_the_main_cause_is_by_what_the_study_is_about(model, option, whole):
    text = text_of(
        results(f"{SHORT_AND_LONG}{model}\nexact for one, two until 1e6 {option} compare")
    )
    assert f"main cause one valve (91% of the {whole}" in text
    assert "interval includes zero" not in text


def test_a_sweep_shows_where_the_main_cause_of_downtime_changes():
    sweep = "system = switch & valve\nexact until 1e6 sweep wait = [10, 1000]"
    text = text_of(results(SHORT_AND_LONG + sweep))
    assert re.search(r"switch \(91% of the downtime\).*valve \(91% of the downtime\)", text)
