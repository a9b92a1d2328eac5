"""What each kind of study shows, and in which units."""

import re
from base64 import b64decode

import pytest

import reldsl
from reldsl.estimates import Estimate
from reldsl.report.cell_formats import cell_of, difference_cell

# Down for 7 hours in every 1,000, so for 61.32 hours and 8.76 times a year.
PUMP = """unit hours
let repair_time = 7
component pump ~ exponential(mtbf = 993) with mttr = repair_time, repair_cost = 100
system = pump
"""


def text_of(script):
    return re.sub(r" +", " ", reldsl.run(script, seed=1).to_text())


def test_a_long_horizon_gives_figures_per_year_and_keeps_the_rows():
    report = reldsl.run(PUMP + "exact until 20 years")
    text = re.sub(r" +", " ", report.to_text())
    for line in ("until 20 years", "mean availability 99.30%", "downtime per year 61.32 hours"):
        assert line in text
    for line in ("failures per year 8.76", "cost per year 876", "cost in 20 years 17,520"):
        assert line in text
    assert not re.search("reliability|availability at|renewal equation|Markov", text)
    assert report[0]["downtime"].value == pytest.approx(20 * 61.32, rel=1e-4)
    assert "availability" in report[0]
    assert any("renewal equation" in note for note in report[0].notes)


def test_a_short_horizon_keeps_totals_and_a_reliability_that_matters():
    text = text_of(PUMP + "exact until 993")
    assert "per year" not in text.replace("long-run cost per year", "")
    assert "reliability at 993 hours 0.367879" in text


def test_an_instant_that_was_asked_for_is_shown():
    assert re.search(r"3 weeks 99\.30%", text_of(PUMP + "exact at 3 weeks until 2 years"))


def test_horizons_that_differ_are_compared_by_their_totals():
    text = text_of(PUMP + "let h = 1 year; exact until h sweep h = [6 months, 2 years]")
    assert "per year" not in text
    assert re.search(r"6 months 438 .*\n 2 years 1,752", text)


def test_a_bare_swept_number_is_never_taken_for_a_time():
    text = text_of(
        "unit hours; let x = 1; exact for exponential(mean = x) at 1 month sweep x = [730, 2]"
    )
    assert "\n 730 730 " in text


def test_axes_are_in_the_written_unit():
    report = reldsl.run(PUMP + "exact until 20 years; plot availability")
    (ax,) = report.figures()[0].axes
    assert ax.get_xlabel() == "time (years)"
    assert ax.xaxis.get_major_formatter()(5 * 8760) == "5"
    assert ax.yaxis.get_major_formatter()(0.995) == "99.5%"


def test_a_plot_of_a_sweep_agrees_with_its_table():
    sweep = "sweep repair_time = [7 hours, 1 day]"
    (ax,) = reldsl.run(f"{PUMP}exact until 20 years {sweep}; plot sweep").figures()[0].axes
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("repair_time (days)", "cost per year")
    assert ax.lines[-1].get_ydata()[0] == pytest.approx(876, rel=1e-3)


def test_a_gate_leads_with_its_probability():
    text = text_of(
        "unit hours; event e ~ exponential(mtbf = 993) with mttr = 7; top = e; exact at 1e6"
    )
    assert text.split("\n")[2] == " probability of being failed at 1,000,000 hours 0.007"
    assert "mean probability 0.0069999" in text
    assert "availability" not in text


def test_components_without_repairs_are_not_listed_among_them():
    text = text_of(
        PUMP + "component v ~ exponential(1e-6) with inspect_every = 1 year\n"
        "exact for pump & v until 1000"
    )
    assert re.search(r"Repairs\n pump [\d.]+\n\n", text)


def test_a_forecast_from_a_fit_shows_no_counts_that_ignore_the_fits_error():
    text = text_of("""let ages = [3, 5, 8, 9, 9, 9]
        let life = fit(exponential, ages, failed = [1, 1, 1, 0, 0, 0], bounds = "fisher")
        exact for forecast(life) at 4""")
    assert "predicted count at 4" in text
    assert not re.search("variance|Count not exceeded|Number of events", text)


@pytest.mark.parametrize(
    ("figures", "expected"),
    [
        ((0.993, None, None, None), ("99.30%", "")),
        ((0.99999999123, None, None, None), ("99.999999123%", "")),
        ((0.9998132, 1e-6, 0.9998111, 0.9998153), ("99.9813%", "± 0.0003")),
        ((1.0, 0.0, 0.99963, 1.0), ("> 99.963%", "")),
    ],
)
def test_availability_is_a_percentage(figures, expected):
    assert cell_of(Estimate("mean_availability", None, None, *figures), brief=True)[:2] == expected


def test_a_difference_of_availabilities_is_in_points():
    assert difference_cell(Estimate("mean_availability", None, None, 0.001)).text == "+0.1 points"


def test_a_plot_in_a_notebook_has_one_title_and_follows_the_theme():
    card = reldsl.run("plot hazard for weibull(1, 2)")._repr_mimebundle_()["text/html"]
    assert not re.sub("<[^>]*>", "", card)
    assert b"prefers-color-scheme:dark" in b64decode(re.search('base64,([^"]*)', card)[1])


def test_a_required_total_is_never_shown_as_if_it_were_per_year():
    study = PUMP + "exact until 2 years require downtime <= 100"
    assert "failed downtime in 2 years (hours) 122." in text_of(study)
    assert "per year" not in text_of(study + " sweep repair_time = [1, 7]")
