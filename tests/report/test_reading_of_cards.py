"""Cards and plots say what a reader would otherwise take wrongly."""

import math
import re
from pathlib import Path

import openpyxl
import pytest

import reldsl
from reldsl.estimates import Estimate
from reldsl.report.cell_formats import cell_of
from tests.report.test_as_entered import FITTED, text_of

EXAMPLES = Path(__file__).parents[2] / "examples"
MISSION = """unit hours
component a, b ~ exponential(mean = 1000)
phase climb = a with duration = 10
phase cruise = a with duration = 90
phase safe_cruise = a | b with duration = 90
system = mission(climb, cruise)
let safer = mission(climb, safe_cruise)
"""
SEARCH = """unit hours; let mend = 1; let age = 100
component a ~ exponential(mean = age) with mttr = mend
exact for a until 2 years sweep mend = [1, 2] sweep age = [100, 200, 300] minimize downtime
plot sweep for a"""


def test_a_mission_leads_with_its_end_and_names_its_phases():
    report = reldsl.run(MISSION + "exact; plot reliability")
    text = " ".join(report.to_text().split())
    assert text.startswith(f"system exact reliability at end of cruise {math.exp(-0.1):.6f}")
    assert "end of climb (10 hours)" in text
    assert {"climb", "cruise"} <= {one.get_text() for one in report.figures()[0].axes[0].texts}


def test_a_required_figure_has_its_difference_and_the_verdict_names_who_passes():
    text = text_of(MISSION + "exact for system, safer compare require reliability >= 95%")
    assert "met in only 1 of 2 results: safer" in text
    gain = math.exp(-0.01) * (1 - math.expm1(-0.09) * math.expm1(-0.1)) - math.exp(-0.1)
    assert f"+{gain:.6g} higher" in text


def test_one_sided_bounds_are_two_statements_in_the_unit_of_the_limit():
    script = FITTED + "exact for life confidence 90% one_sided require mttf >= 1 year"
    low = reldsl.run(script)[0]["mttf"].low
    text = " ".join(text_of(script).split())
    assert re.search(rf"MTTF \(years\) \S+ \(at least {low / 8760:.4g}; at most", text)
    assert "the two together are an interval of 80%" in text


def test_the_main_cause_counts_like_components_together():
    script = """component p[3] ~ exponential(2); component v ~ exponential(3)
    component w ~ exponential(1)
    system = series(p) & v; exact for system, series(p) & w compare"""
    assert "any p (67%)" in text_of(script)


def test_a_search_over_two_names_shows_both():
    report = reldsl.run(SEARCH)
    text = re.sub(r" +", " ", report.to_text())
    assert re.search(r"mend age downtime in 2 years \(hours\)\n 1 300 58.2\n 1 200 87.16", text)
    legend = {one.get_text() for one in report.figures()[0].axes[0].get_legend().get_texts()}
    assert {"mend = 1", "mend = 2"} <= legend
    assert report.figures()[0].axes[0].get_ylabel() == "downtime in 2 years (hours)"


def test_each_level_of_production_keeps_its_column_in_a_sweep():
    script = """let size = 50%; component a[2] ~ exponential(1) with mttr = 1, capacity = size
    system = parallel(a); exact until 1000 sweep size = [1/3, 50%, 100%]"""
    page = reldsl.run(script).to_html()
    assert "at 50% of demand" in page
    assert ">33.3333%<" in page
    assert not re.search(r"at 0\.5|at 1<", page)


def test_an_availability_has_three_digits_of_the_time_down_and_its_interval_is_rounded_outward():
    row = Estimate("mean_availability", None, None, 0.9998132, 1e-6, 0.9998111, 0.9998153)
    assert cell_of(row)[:2] == ("99.9813%", "99.9811% to 99.9816%")
    assert cell_of(row, brief=True)[:2] == ("99.9813%", "± 0.0003")


def test_a_list_of_unlike_laws_quotes_no_mean():
    assert "mean life" not in text_of("component a[2] ~ exponential([1, 2]); exact for a[1]")


def test_the_plot_of_a_test_follows_the_level_of_its_card_and_gives_the_acceleration():
    script = """unit hours; let d = read("capacitors.csv")
    let test = fit(weibull, d.hours, failed = d.state, celsius = d.celsius, inverse_power = d.volts)
    let use = under(test, celsius = 85, inverse_power = 50)
    exact for use confidence 90% one_sided; plot stress for use"""
    exact, plot = reldsl.run(script, data_dir=EXAMPLES)
    exponent = exact.fits[0].findings.estimates
    [power] = [row.value for row in exponent if row.of == "exponent"]
    assert plot.chart.sources[0].level == (0.9, True)
    assert f"{(70 / 50) ** power:.3g} at 85 °C, volts 70" in plot.notes[0]


def test_bounds_are_numbers_in_the_workbook(tmp_path):
    report = reldsl.run(FITTED + "exact for life")
    report.to_xlsx(tmp_path / "a.xlsx")
    rows = openpyxl.load_workbook(tmp_path / "a.xlsx").worksheets[1].iter_rows(values_only=True)
    [line] = [row for row in rows if row[0] == "MTTF (hours)"]
    mttf = report[0]["mttf"]
    assert line[1:4] == pytest.approx((mttf.value, mttf.low, mttf.high), abs=1)
