"""`sensitivity` over the columns of a table, and the mean probability of a repaired gate."""

import math

import pytest

import reldsl

CSV = "Id,Train,MTBF (years),MTTR (h),Share (%)\n11,1,1,24,50%\n12,1,2,48,50\n13,2,4,6,50\n"
PLANT = """unit hours
let eq = read("eq.csv")
component item[eq.id] ~ exponential(mtbf = eq.mtbf) with mttr = eq["MTTR"]
"""
TREE = "let rate = 1e-3\nevent a, b ~ exponential(rate) with mttr = 10 {}\ntop = a and b\n"


def run(tmp_path, script):
    (tmp_path / "eq.csv").write_text(CSV)
    return reldsl.run(script, data_dir=tmp_path)


def moves(result):
    return {(row.of, row.at): row.value for row in result.rows("sensitivity")}


def test_each_column_moves_as_a_whole(tmp_path):
    [result] = run(tmp_path, PLANT + "exact for series(item[eq.train == 1]) sensitivity 20%")

    def availability(up, down):
        return math.prod(1 / (1 + r * down / (8760 * m * up)) for m, r in ((1, 24), (2, 48)))

    expected = {("eq.mtbf", f): availability(f, 1) for f in (0.8, 1.2)}
    expected |= {('eq["MTTR"]', f): availability(1, f) for f in (0.8, 1.2)}
    assert moves(result) == pytest.approx(expected, rel=1e-9)


def test_a_column_that_selects_through_a_let_is_not_moved(tmp_path):
    script = PLANT + "let train = eq.train\nexact for series(item[train == 1]) sensitivity 20%"
    [result] = run(tmp_path, script)
    assert {name for name, _ in moves(result)} == {"eq.mtbf", 'eq["MTTR"]'}
    assert "switches: `eq.train`" in result.notes[0]


def test_a_column_that_a_function_takes_from_its_table_is_moved(tmp_path):
    script = 'let eq = read("eq.csv")\nlet total(rows) = sum(rows.share)\n'
    [result] = run(tmp_path, script + "exact for total(eq) sensitivity 10%")
    assert moves(result) == pytest.approx({("eq.share", 0.9): 1.35, ("eq.share", 1.1): 1.65})


def test_percentages_stay_percentages_when_moved(tmp_path):
    [result] = run(tmp_path, 'let eq = read("eq.csv")\nexact for sum(eq.share) sensitivity 10%')
    assert list(moves(result).values()) == pytest.approx([1.35, 1.65])


def test_the_data_of_a_fit_are_not_moved(tmp_path):
    report = run(
        tmp_path, 'let eq = read("eq.csv")\nexact for fit(weibull, eq.mttr) sensitivity 9%'
    )
    assert [one.code for one in report.diagnostics] == ["idle-sensitivity"]


def test_a_table_without_a_name_warns(tmp_path):
    report = run(tmp_path, 'let k = 2.5\nexact for k * sum(read("eq.csv").mttr) sensitivity 9%')
    assert "its table has no name" in report.diagnostics[0].message


def test_a_house_event_is_not_moved():
    [result] = reldsl.run(
        "let bypassed = 1\nevent demand, trip ~ probability(fails = [0.1, 0.01])\n"
        "top = demand and (trip or bypassed == 1)\nexact at 1 sensitivity 20%"
    )
    assert not moves(result)


def mean_of_both_down(rate, horizon):
    total = rate + 0.1
    once, twice = (-math.expm1(-n * total * horizon) / (n * total * horizon) for n in (1, 2))
    return (rate / total) ** 2 * (1 - 2 * once + twice)


@pytest.mark.parametrize("crew", ["", ", crew = team\nlet team = crew(2)"])
def test_a_repaired_gate_is_judged_and_moved_by_its_probability(crew):
    over_time, steady = reldsl.run(
        TREE.format(crew) + "exact until 500 require mean_probability < 1e-4 sensitivity 20%\n"
        "exact sensitivity 20% require steady_probability < 9e-5"
    )
    assert [one.get("requirement").value for one in (over_time, steady)] == [1, 0]
    assert over_time.get("mean_probability").value == pytest.approx(mean_of_both_down(1e-3, 500))
    assert moves(over_time)["rate", 1.2] == pytest.approx(mean_of_both_down(1.2e-3, 500), rel=1e-5)
    assert moves(steady)["rate", 0.8] == pytest.approx((0.8e-3 / 0.1008) ** 2)


def test_a_small_steady_probability_keeps_its_digits():
    [result] = reldsl.run(TREE.format("") + "exact", params={"rate": 1e-11})
    assert result.get("steady_probability").value == pytest.approx(1e-20, rel=1e-6, abs=0)


def test_the_simulated_mean_and_its_difference():
    script = TREE.format("") + "gate one = a\nsimulate 4000 for top, one until 500 seed 1 compare"
    top, one, difference = reldsl.run(script, params={"rate": 0.01})
    row = top.get("mean_probability")
    assert row.value == pytest.approx(mean_of_both_down(0.01, 500), abs=4 * row.stderr)
    assert row.low < row.value < row.high < 1.2 * row.value
    gap = one.get("mean_probability").value - row.value
    assert difference.get("mean_probability").value == pytest.approx(gap)


def test_any_quantile_of_the_production_can_be_required():
    plant = "component a ~ uniform(0, 100) with capacity = 100%\nsystem = a\n"
    quantile, mean = reldsl.run(
        plant + "simulate 4000 until 100 seed 1 require production_quantile[2%] >= 5%\n"
        "exact until 100 require production_availability >= 5%"
    )
    row = quantile.get("production_quantile", at=0.02)
    assert row.value == pytest.approx(0.02, abs=4 * math.sqrt(0.02 * 0.98 / 4000))
    assert (quantile.passed, mean.passed) == (False, True)
    assert "a single period may miss" in mean.notes[-1]


def test_a_gate_takes_a_list_of_one_as_its_item():
    events = 'event bus["Bus-bar"] ~ probability(fails = 0.1)\nevent b ~ probability(fails = 0.5)\n'
    [result] = reldsl.run(events + "top = bus and b\nexact at 1")
    assert result.get("probability").value == pytest.approx(0.05)
