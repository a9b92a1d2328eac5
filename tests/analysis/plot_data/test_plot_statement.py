"""What a `plot` statement draws, and what it refuses."""

import math
from statistics import NormalDist

import numpy as np
import pytest

import reldsl

MODEL = """
let scale = 1
component A, B, C ~ weibull(scale, 2)
component R ~ weibull(1, 2) with repair = 0.1
block pair = B | C
system = A & pair
process p ~ hpp(2)
random x ~ normal(0, 1)
"""


def plotted(statements):
    return reldsl.run(MODEL + statements, seed=1)[-1]


def drawn(statements):
    return [(one.analysis, one.target, one.runs) for one in plotted(statements).chart.sources]


def test_a_plot_is_one_result_with_no_rows():
    (result,) = reldsl.run(MODEL + "plot reliability for A, pair sweep scale = [1, 2]")
    assert (result.analysis, result.target, result.estimates) == ("plot", "A, pair", ())
    assert len(result.chart.sources) == 4


def test_it_draws_the_latest_analysis_of_its_target_and_the_exact_curve():
    statements = "simulate 100; simulate 200; simulate 300 for A; plot reliability"
    assert drawn(statements) == [("simulate", "system", 200), ("exact", "system", None)]


def test_it_makes_an_exact_analysis_if_it_can_and_else_simulates():
    assert drawn("plot hazard") == [("exact", "system", None)]
    assert drawn("plot hazard for weibull(exp(x), 2)")[0][::2] == ("simulate", 100_000)


def test_sampling_options_make_a_simulation_of_their_own():
    result = plotted("simulate 100; plot reliability antithetic seed 5 confidence 99%")
    source = result.chart.sources[0]
    assert (source.design, source.seed, source.confidence) == ("antithetic", 5, 0.99)
    assert (result.runs, result.seed) == (100_000, 5)


@pytest.mark.parametrize("until", [1e-4, 0.5, 6])
@pytest.mark.parametrize("before", ["", "simulate 1000 for A;"])
def test_until_is_where_the_curve_ends(before, until):
    for source in plotted(f"{before} plot unreliability for A until {until}").chart.sources:
        curve = source.curves["unreliability"]
        assert curve.x[-1] == pytest.approx(until) or (source.runs and curve.y[-1] > 0.99)
        assert len(curve.x) >= 30
        if not source.runs:
            assert curve.y[-1] == pytest.approx(-math.expm1(-(until**2)), rel=1e-3)


def test_at_and_life_mark_points():
    (source,) = plotted("plot reliability for A at 1 life 5%").chart.sources
    assert {row.label: row.value for row in source.estimates} == pytest.approx(
        {("reliability", 1, None): math.exp(-1), ("life", 0.05, None): math.sqrt(-math.log(0.95))}
    )


@pytest.mark.parametrize(
    ("options", "label"),
    [("", ("mttf", None)), ("at 1", ("unreliability", 1)), ("life 1%", ("life", 0.01))],
)
def test_the_options_of_a_sweep_choose_its_measure(options, label):
    sources = plotted(f"plot sweep sweep scale = [1, 2] {options}").chart.sources
    assert [row.label[:2] for source in sources for row in source.estimates] == [label] * 2


def test_a_swept_value_may_set_the_time():
    sources = plotted(
        "plot unreliability for weibull(1, 2) until scale sweep scale = [1, 2]"
    ).chart.sources
    assert [source.curves["unreliability"].x[-1] for source in sources] == [1, 2]


def test_a_simulated_curve_is_fine_enough_up_to_until():
    curve = (
        plotted("plot unreliability for A until 0.1 seed 2")
        .chart.sources[0]
        .curves["unreliability"]
    )
    errors = abs(curve.y - (1 - np.exp(-(curve.x**2))))
    assert len(curve.x) > 50
    assert (errors <= curve.high - curve.low).all()  # About four standard errors.


def test_a_histogram_is_a_density():
    (source,) = plotted("plot density for x").chart.sources
    curve = source.curves["density"]
    middles, normal = curve.x.reshape(-1, 2).mean(axis=1), NormalDist()
    errors = abs(curve.y[::2] - [normal.pdf(x) for x in middles])
    assert (errors <= (curve.high - curve.low)[::2]).all()


def test_an_infinite_mean_is_not_what_a_sweep_shows():
    sources = plotted("plot sweep for lomax(scale, 0.5) sweep scale = [1, 2]").chart.sources
    assert [source["life"].value for source in sources] == pytest.approx([19 / 81, 38 / 81])


def test_a_diagram_is_not_shaded_by_another_swept_model():
    assert drawn("simulate 100 sweep scale = [2, 3]; plot diagram") == [("exact", "system", None)]


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("plot availability", "does not suit `system`, which is never repaired"),
        ("plot reliability for p", "which is a process"),
        ("plot diagram for x", "which is a number"),
        ("plot density for x > 1", "which is a condition"),
        ("plot importance for R", "which is maintained"),
        ("plot fit", "rests on no `fit`"),
        ("plot sweep", "no sweep of `system`"),
        ("plot count for R", "needs a horizon"),
        ("plot timeline for p", "needs a horizon"),
        ("plot availability for p until 3", "it is never down"),
        ("plot hazard for probability(works = 0.9)", "no density"),
        ("plot density for A, x", "of different kinds"),
        ("plot causes for weibull(1, 2)", "has no components"),
        ("plot hazard at 1", "`at` does not combine with `plot hazard`"),
        ("plot causes at 1", "`at` does not combine with `plot causes`"),
        ("plot reliability for A, B compare", "`compare` does not combine"),
        ("plot diagram sweep scale = [1, 2]", "`sweep` does not combine"),
        ("plot density for x sobol", "`sobol` does not combine"),
    ],
)
def test_what_does_not_suit_is_refused_at_its_line(statement, message):
    with pytest.raises(reldsl.ReldslError) as caught:
        plotted(statement)
    fault = caught.value.diagnostics[-1]
    assert message in fault.message
    assert fault.hint
    assert fault.line == MODEL.count("\n") + 1


def test_results_can_be_plotted_without_a_statement():
    report = reldsl.run(MODEL + "simulate 100 for p until 3")
    assert report.plot().axes[0].get_ylabel() == "mean count"
    with pytest.raises(reldsl.ReldslError, match="add `plot diagram`"):
        report.plot("diagram")
    with pytest.raises(reldsl.ReldslError, match="did you mean `count`"):
        report.plot("cuont")
