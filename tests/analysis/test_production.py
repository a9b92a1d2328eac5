"""Capacities as a user meets them: figures from the textbook, errors, warnings and reports."""

import math

import pytest

import reldsl

# Each pump is down for a tenth of the time, once a start of a few hours is over.
PUMPS = "component a, b, c ~ exponential(mtbf = 9) with repair = exponential(mean = 1), {}\n"
HALVES = PUMPS.format("capacity = 50%")
UP = 0.9


def run(script, **settings):
    return reldsl.run(script, seed=1, threads=1, **settings)


def codes(script, **settings):
    try:
        return [
            one.code
            for one in run(script, **settings).diagnostics
            if one.code != "unused-component"
        ]
    except reldsl.ReldslError as caught:
        return [one.code for one in caught.diagnostics if one.severity == "error"]


@pytest.mark.parametrize(
    ("structure", "production"),
    [
        ("a | b", UP),
        ("a & b", UP**2 / 2),
        ("2 of (a, b)", UP**2),
        ("2 of copies(a, 2)", UP**2),
        ("series(copies(a, 2))", UP**2 / 2),
        ("2 of (a, b, c)", 1 - 0.1**3 - 3 * UP * 0.1**2),
        ("parallel(copies(a, 3))", 1 - 0.1**3 - 1.5 * UP * 0.1**2),
        ("a | b with demand = 50%", 1 - 0.1**2),
        ("a | b with capacity = 80%", 0.8 * UP**2 + UP * 0.1),
    ],
)
def test_the_rules_of_flow(structure, production):
    exact, simulated = run(f"{HALVES}system = {structure}\nexact until 500\nsimulate 64 until 5e3")
    assert exact["production_availability"].value == pytest.approx(production, rel=1e-3)
    row = simulated["production_availability"]
    assert abs(row.value - production) < 4 * row.stderr


def test_downtime_cost_is_charged_on_lost_production_in_the_long_run_too():
    [result] = run(f"{HALVES}system = a | b with downtime_cost = 200\nexact until 500")
    assert result["cost_rate"].value == pytest.approx(20 * (1 - 0.9 / 500))
    assert result["steady_cost_rate"].value == pytest.approx(20)


def test_capacities_without_repair_and_the_quantiles_of_production():
    script = "component a ~ exponential(0.1) with capacity = 100%\n"
    exact, simulated = run(f"{script}exact for a until 10\nsimulate 2e4 for a until 10")
    assert exact["production_availability"].value == pytest.approx(1 - math.exp(-1))
    for row in simulated.rows("production_quantile"):
        assert row.value == pytest.approx(min(-math.log(1 - row.at), 1), abs=4 * row.stderr + 1e-9)
        assert row.high <= 1


def test_ten_tenths_meet_the_demand():
    script = "component p[10] ~ exponential(0.01) with repair = 1, capacity = 10%\n"
    for result in run(f"{script}system = parallel(p)\nexact until 50\nsimulate 500 until 50"):
        assert [row.at for row in result.rows("capacity_probability")][-3:] == [0.8, 0.9, 1.0]
        assert "demand-above-capacity" not in [one.code for one in result.diagnostics]


def test_too_many_levels_are_rounded_or_refused():
    shares = [round(0.11 + 2**n / 7001, 6) for n in range(9)]
    script = f"component p[9] ~ exponential(0.01) with repair = 5, capacity = {shares}\n"
    script += "system = parallel(p)\n"
    [result] = run(f"{script}simulate 200 until 100")
    assert sum(row.value for row in result.rows("capacity_probability")) == pytest.approx(1)
    assert any("whole percents" in note for note in result.notes)
    assert codes(f"{script}exact until 100") == ["not-exact"]


@pytest.mark.parametrize(
    ("script", "code"),
    [
        (PUMPS.format("capacity = 60") + "system = a | b", "missing-demand"),
        (PUMPS.format("capacity = [60, 50%, 50%]") + "system = a | b", "missing-demand"),
        (PUMPS.format("capacity = 120%") + "system = a | b", None),
        ("let size = 120%\n" + PUMPS.format("capacity = size") + "system = a | b", None),
        (PUMPS.format("capacity = 60") + "system = a | b with demand = 100", None),
        (PUMPS.format("capacity = -1") + "system = a", "out-of-range"),
        (HALVES + "system = (a & b) | (a & c)", "capacity-counted-twice"),
        (HALVES + "system = a | b with demand = 100", "demand-above-capacity"),
        (PUMPS.format("capacity = [50%, 50%, inf]") + "system = a | b | c", "partial-capacities"),
        (PUMPS.format("capacity = [50%, 50%, inf]") + "system = (a & c) | (b & c)", None),
        (PUMPS.format("age = 0") + "system = a | b with demand = 100", "idle-setting"),
        (HALVES + "block x = a | b with demand = 50%\nsystem = x | c", "inner-settings"),
        (HALVES + "block x = a | b with demand = 50%\nsystem = x", None),
    ],
)
def test_errors_and_warnings(script, code):
    assert codes(f"{script}\nexact until 100") == [code] * bool(code)


@pytest.mark.parametrize("analysis", ["exact", "simulate 100", "plot losses"])
def test_capacities_need_a_horizon(analysis):
    assert codes(f"{HALVES}system = a | b\n{analysis}") == ["missing-horizon"]


def test_the_report_ranks_downtime_before_it_counts_stops():
    report = run("""unit hours
        component trip ~ exponential(mtbf = 500) with repair = 0.5
        component gearbox ~ exponential(mtbf = 40_000) with repair = 900
        block drive = gearbox
        exact for trip & drive until 1 year""")
    losses, stops = str(report).split("number of stops")
    components, blocks = losses.split("per year by component")[1].split("per year by block")
    assert components.index("gearbox") < components.index("trip")
    assert "drive" in blocks
    assert "drive" not in components
    assert stops.index("trip") < stops.index("gearbox")


def test_the_plot_of_losses_ranks_the_components():
    script = PUMPS.format("capacity = [20%, 50%, 30%]") + "block x = a | b\nsystem = x | c\n"
    [ax] = run(f"{script}exact until 100\nplot losses").plot("losses").axes
    assert [label.get_text() for label in ax.get_yticklabels()] == ["b", "c", "a"]
    assert "avoidable loss" in ax.get_xlabel()


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [("Size (%)", "120 60", []), ("Size", "120% 60%", []), ("Size", "3 6", ["missing-demand"])],
)
def test_the_percent_sign_may_stand_in_the_table(header, cells, expected, tmp_path):
    first, second = cells.split()
    (tmp_path / "items.csv").write_text(f"Tag,{header}\nA,{first}\nB,{second}\n")
    script = """let eq = read("items.csv")
        component item[eq.tag] ~ exponential(0.01) with mttr = 1, capacity = eq.size
        exact for parallel(item) until 10"""
    assert codes(script, data_dir=tmp_path) == expected
