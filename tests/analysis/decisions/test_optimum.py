"""`minimize` and `maximize`, against closed forms and brute force."""

import math
import pickle
from concurrent.futures import ThreadPoolExecutor
from itertools import product

import pytest

import reldsl
from reldsl import cancellation
from reldsl.api.execution import Interrupted
from tests.running import codes

# The mean of a fixed number is that number, so any function can be searched.
XY = "let x = 1; let y = 1; let z = 1; exact for "
COPIES = "let n = 1; system = parallel(copies(exponential(1), n))\n"


def optimum(result):
    return [row.value for row in result.rows("optimum")]


def test_the_cheapest_replacement_age():
    report = reldsl.run(
        "unit hours; let T = 2000; component press ~ weibull(4000, 3) with repair = 0,"
        " repair_cost = 1500, replace_at_age = T, maintenance_cost = 200\n"
        "exact for press sweep T = between(0, 1 year) minimize steady_cost_rate"
    )
    # The root of Barlow and Proschan's condition for age replacement.
    assert optimum(report[0]) == pytest.approx([1706.621], rel=1e-5)
    assert report[0]["objective"].value == pytest.approx(0.1774838551)
    assert "not proven" in report.to_text()


def test_an_optimum_on_a_requirement():
    [result] = reldsl.run(
        "let r = 1; exact for exponential(r) sweep r = between(1e-6, 1)"
        " maximize r require reliability[100] >= 0.9"
    )
    assert optimum(result) == pytest.approx([-math.log(0.9) / 100], rel=1e-5)
    assert result.passed


def test_enumeration_finds_the_cheapest_design():
    works, prices = (0.8, 0.9), (5, 8)
    meets = [
        ns
        for ns in product(range(1, 7), repeat=2)
        if math.prod(1 - (1 - p) ** n for p, n in zip(works, ns, strict=True)) >= 0.98
    ]
    best = min(meets, key=lambda ns: prices[0] * ns[0] + prices[1] * ns[1])
    parts = (
        "parallel(copies(probability(works = 0.8), x))"
        " & parallel(copies(probability(works = 0.9), y))"
    )
    report = reldsl.run(
        f"{XY}{parts} sweep x = range(1, 6) sweep y = range(1, 6)"
        " minimize 5 * x + 8 * y require reliability[1] >= 0.98"
    )
    assert (len(report), tuple(optimum(report[0])), codes(report)) == (1, best, set())
    assert report[0].search.is_proven


def test_a_large_space_is_searched():
    sweeps = " ".join(f"sweep {name} = range(1, 40)" for name in "xyz")
    [result] = reldsl.run(
        f"{XY}(x - 7)^2 + (y - 30)^2 + (z - x - 4)^2 {sweeps} minimize mean require y <= 28"
    )
    assert (optimum(result), result.search.is_proven) == ([7, 28, 11], False)


def test_two_ranges_under_a_requirement():
    [result] = reldsl.run(
        f"{XY}x * y sweep x = between(1, 10) sweep y = between(1, 10)"
        " minimize x + 4 * y require mean >= 16"
    )
    assert optimum(result) == pytest.approx([8, 2], rel=0.01)
    assert result["objective"].value == pytest.approx(16, rel=1e-4)


def test_the_deeper_of_two_valleys_and_a_choice_of_text():
    [result] = reldsl.run(
        'let x = 1; let kind = "a"; exact for min((x - 2)^2 + 0.1, 9 * (x - 7.9)^2) + (kind == "a")'
        ' sweep kind = ["a", "b"] sweep x = between(0, 10) minimize mean'
    )
    assert optimum(result) == pytest.approx([2, 7.9], rel=1e-5)
    assert result.parameters["kind"] == "b"


def test_an_edge_is_warned_of_unless_nothing_lies_beyond():
    assert codes(reldsl.run(COPIES + "exact sweep n = range(1, 4) maximize mttf")) == {
        "optimum-on-edge"
    }
    assert codes(reldsl.run(COPIES + "exact sweep n = range(1, 4) minimize mttf")) == set()


def test_with_nothing_feasible_the_nearest_is_shown():
    report = reldsl.run(COPIES + "exact sweep n = range(0, 4) minimize n require mttf > 3")
    assert (optimum(report[0]), report.passed) == ([4], False)
    assert sorted(codes(report)) == ["infeasible", "skipped-values"]


def test_a_simulated_optimum_comes_from_fresh_runs():
    search = COPIES + "simulate 4000 sweep n = range(1, 6) minimize n require mttf > 1.7"
    [result] = reldsl.run(search, seed=5)
    [plain] = reldsl.run(COPIES + "simulate 4000", seed=5, params={"n": 3})
    assert optimum(result) == [3]  # The mean lives are 1, 1.5 and 1.83.
    assert result["mttf"] == plain["mttf"]
    with ThreadPoolExecutor(2) as executor:
        [again] = reldsl.run(search, seed=5, executor=executor)
    assert pickle.loads(pickle.dumps(again)).estimates == result.estimates


def test_trials_share_their_random_numbers_but_not_with_the_result():
    script = (
        "let s = 1; simulate 500 for exponential(mean = s) sweep s = [1, 1.01, 3] minimize mttf"
    )
    [result] = reldsl.run(script, seed=1)
    means = [one.objective.value / one.parameters["s"] for one in result.search.trials]
    assert means == pytest.approx([means[0]] * 3)
    assert result["objective"].value != pytest.approx(means[0])
    assert any("near ties" in note and "s = 1.01" in note for note in result.notes)


@pytest.mark.parametrize("seed", range(4))
def test_a_simulated_range_keeps_a_margin_for_the_fresh_runs(seed):
    script = (
        "let s = 1; simulate 2000 for exponential(mean = s) sweep s = between(1, 9)"
        " minimize s require mttf > 3"
    )
    report = reldsl.run(script, seed=seed)
    assert report.passed
    assert 3 < optimum(report[0])[0] < 3 * (1 + 10 / math.sqrt(2000))


def test_ctrl_c_keeps_the_best_so_far():
    class Stopper(cancellation.Listener):
        def notice(self, message):
            if "trial 4 of at most 9" in message:
                raise KeyboardInterrupt

    with cancellation.reporting_to(Stopper()), pytest.raises(Interrupted) as caught:
        reldsl.run(COPIES + "exact sweep n = range(1, 9) maximize mttf require mttf > 0")
    report = caught.value.report
    assert (optimum(report[0]), report[0].partial, report.passed) == ([3], True, False)
    assert "best value so far" in report.to_text()


def test_the_time_limit_ends_a_search():
    with pytest.raises(reldsl.ReldslError, match="time limit"):
        reldsl.run(COPIES + "simulate 1e12 sweep n = [1, 2] maximize mttf", timeout=0.2)


def test_plots_of_searches_and_grids():
    grid = "let a = 1; let b = 1; exact for a * b sweep a = range(1, 7) sweep b = range(1, {})"
    assert len(reldsl.run(grid.format(2)).plot().axes[0].get_legend().get_texts()) == 2
    [image] = reldsl.run(grid.format(8)).plot().axes[0].images
    assert image.get_array()[7, 2] == 8 * 3
    ax = reldsl.run(grid.format(2) + " maximize mean").plot().axes[0]
    assert ax.lines[-1].get_xydata().tolist() == [[7, 14]]


def test_only_the_warnings_of_the_optimum_are_given():
    # A test every 300 hours does not fit the horizon, and would be warned of.
    model = "unit hours; let T = 100; component v ~ exponential(1e-6) with inspect_every = T\n"
    search = "exact for v until 1000 sil sweep T = [{}] maximize T require pfd_avg < 0.01"
    assert codes(reldsl.run(model + search.format("500, 300"))) == set()
    assert codes(reldsl.run(model + search.format("300, 100"))) == {"part-cycle"}


@pytest.mark.parametrize(
    ("model", "goal"),
    [
        ("system = a", "reliability[1] >= 0.99"),
        ("top = a", "probability[1] <= 0.01"),
    ],
)
def test_a_search_ends_where_the_bound_of_the_whole_answer_meets_the_limit(model, goal):
    [result] = reldsl.run(
        "let life = fit(exponential, [100, 200, 700])\nlet speed = 1\n"
        f"component a ~ accelerated(life, speed)\n{model}\n"
        f"exact sweep speed = between(0.5, 5) maximize speed require {goal}"
    )
    most_rate = 14.449375 / 2 / 1000  # Chi-square with 6 degrees of freedom, at 97.5%
    assert result.get("optimum").value == pytest.approx(-math.log(0.99) / most_rate, rel=1e-5)
    assert result.passed
    assert result.get("mttf").low < result.get("mttf").value
