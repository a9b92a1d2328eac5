"""`require`, and sweeps over several names."""

import math
from itertools import product

import pytest

import reldsl

LAW = "exact for exponential(1e-5) "


def outcomes(script):
    return [one.outcome for one in reldsl.run(script, seed=1)[0].verdicts]


def test_the_last_sweep_varies_fastest():
    report = reldsl.run(
        "let a = 1; let b = 1; exact for weibull(a, b) at 5 sweep a = [10, 20]\n"
        " sweep b = [1, 2, 3]"
    )
    grid = list(product([10, 20], [1, 2, 3]))
    assert [tuple(one.parameters.values()) for one in report] == grid
    expected = [math.exp(-((5 / a) ** b)) for a, b in grid]
    assert [one["reliability"].value for one in report] == pytest.approx(expected)


def test_brackets_add_their_times_and_fractions():
    report = reldsl.run(LAW + "require reliability[1000] >= 0.99 require life[1%] > 1010")
    assert [(row.at, row.value) for row in report[0].rows("requirement")] == [(1, 1), (2, 0)]
    assert not report.passed
    assert report.to_dict()["passed"] is False
    assert "FAILED: 1 of 2" in report.to_text()
    assert "FAILED: 1 of 2" in report.to_html()


def test_a_whole_interval_must_meet_the_requirement():
    # Wilson's interval for no failure in 100 runs starts at 0.963.
    start = "simulate 100 for exponential(1e-9) at 1 "
    asked = "require reliability > 0.9 require reliability > 0.99 require reliability < 0.9"
    assert outcomes(start + asked) == ["met", "unclear", "failed"]
    assert outcomes(start + "require abs(reliability - 0.98) > 0.005") == ["unclear"]


def test_several_rows_are_judged_at_their_worst_ends():
    start = "simulate 1000 for exponential(1) at 1 "
    result = reldsl.run(start, seed=1)[0]
    worst = result["mttf"].low - result["reliability"].high
    asked = " ".join(f"require mttf - reliability > {worst + by}" for by in (-1e-6, 1e-6))
    assert outcomes(start + asked) == ["met", "unclear"]


def test_bounds_from_data_count():
    # Three failures in 3,000 hours: the estimate is 1,000, and the lower bound below 500.
    fit = "let law = fit(exponential, [500, 1000, 1500]); exact for law "
    assert outcomes(fit + "require mttf > 900 require mttf > 200") == ["unclear", "met"]


def test_rounding_error_does_not_decide():
    model = "exact for parallel(copies(probability(works = 0.9), 2)) at 1 "
    assert outcomes(model + "require reliability >= 0.99 require reliability > 0.99") == [
        "met",
        "failed",
    ]


def test_a_row_is_chosen_by_a_text_or_by_its_component():
    model = "component A ~ exponential(1); component B ~ exponential(3); exact for A & B "
    assert outcomes(model + 'require cause["A"] < 0.26 require cause[B] < 0.7') == ["met", "failed"]


def test_each_target_is_judged_but_no_difference():
    report = reldsl.run("exact for exponential(1), exponential(2) compare require mttf > 0.7")
    assert [[row.value for row in one.rows("requirement")] for one in report] == [[1], [0], []]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("require mttf", "must be a condition"),
        ("require relability[5] > 0", "did you mean `reliability`"),
        ("require cost < 5", "both a measure and a name"),
        ("at 1, 2 require reliability > 0", "any of 2 rows"),
        ("require pfd_avg < 1", "add `sil`"),
        ("require mttf > 2 / year", "mixes a duration with a rate"),
        ("until 5 require reliability[9] > 0", "past the horizon"),
        ("require life[10] > 0", "write `10%`"),
        ("minimize mttf", "no values to choose from"),
        ("sweep n = [1] minimize mttf > 1", "must be a number"),
        ("sweep n = [1] minimize n maximize n", "one objective"),
        ("sweep n = between(1, 2)", "can only be searched"),
        ("sweep n = between(2, 1) minimize n", "range is empty"),
        ("sweep n = [1, 2] sweep m = range(1, n)", "swept too"),
        ("sweep n = range(1, 40) sweep m = range(1, 40)", "1,600 sweep values"),
    ],
)
def test_mistakes_are_explained(options, words):
    with pytest.raises(reldsl.ReldslError) as caught:
        reldsl.run(f"let n = 1; let m = 1; let cost = 1; exact for exponential(n * m) {options}")
    assert words in str(caught.value)
