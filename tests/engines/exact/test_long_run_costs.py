"""Costs, MTBF and mean downtime from `exact`, against textbook formulas."""

import math

import pytest
from scipy.integrate import quad

import reldsl

COSTS = "repair_cost = 100"
RENEWED = f"{COSTS}, maintenance_cost = 20"


def result(text):
    return reldsl.run(text, seed=1)[0]


def survival(t):
    return math.exp(-((t / 10) ** 2))


def age_replacement(repair, maintenance):
    lasting = survival(5)
    cycle = quad(survival, 0, 5)[0] + (1 - lasting) * repair + lasting * maintenance
    return (100 * (1 - lasting) + 20 * lasting) / cycle


@pytest.mark.parametrize(
    ("declaration", "expected"),
    [
        (f"uniform(2, 6) with repair = 1, {COSTS}", 100 / 5),
        (f"weibull(10, 2) with repair = 0, replace_at_age = 5, {RENEWED}", age_replacement(0, 0)),
        (
            f"weibull(10, 2) with repair = 2, replace_at_age = 5, maintenance = 1, {RENEWED}",
            age_replacement(2, 1),
        ),
        (
            f"weibull(10, 2) with repair = 0, restoration = 0, replace_every = 5, {RENEWED}",
            (100 * 0.25 + 20) / 5,
        ),
        (f"weibull(10, 2) with replace_every = 5, {RENEWED}", (100 * (1 - survival(5)) + 20) / 5),
        (
            f"exponential(0.1) with inspect_every = 4, inspection_cost = 3, {COSTS}",
            (100 * -math.expm1(-0.4) + 3) / 4,
        ),
        (
            f"weibull(10, 2) with inspect_every = 4, {COSTS}",
            100 / (4 * sum(survival(4 * n) for n in range(30))),
        ),
        (f"weibull(10, 2) with {COSTS}", 0),
    ],
)
def test_steady_cost_rate(declaration, expected):
    found = result(f"component A ~ {declaration}; exact for A")
    assert found["steady_cost_rate"].value == pytest.approx(expected, rel=1e-6)


def test_a_rate_that_grows_for_ever_is_left_out():
    found = result(
        f"component A ~ weibull(10, 2) with repair = 0, restoration = 0, {COSTS}\n"
        "exact for A until 10"
    )
    assert "steady_cost_rate" not in found
    assert any("steady_cost_rate" in note for note in found.notes)
    assert found["cost_rate"].value == pytest.approx(10)


PAIR = f"""component A, B ~ exponential(mean = 9) with repair = exponential(mean = 1), {COSTS}
    system = A | B with downtime_cost = 1000
"""


def test_the_long_run_of_a_redundant_pair():
    found = result(PAIR + "exact")
    assert found["mdt"].value == pytest.approx(0.5)
    assert found["mtbf"].value == pytest.approx(0.99 / 0.02)
    assert found["steady_cost_rate"].value == pytest.approx(2 * 100 / 10 + 1000 * 0.01)


def test_exact_and_simulate_agree_up_to_a_horizon():
    text = PAIR.replace(COSTS, f"{COSTS}, inspect_every = 2, inspection_cost = 3")
    exact, simulated = reldsl.run(text + "exact until 41; simulate 4000 until 41", seed=1)
    for measure in ("mtbf", "mdt", "cost_rate", "cost_by_kind"):
        rows = {row.of: row for row in simulated.rows(measure)}
        assert rows.keys() == {row.of for row in exact.rows(measure)} != set()
        for row in exact.rows(measure):
            assert abs(row.value - rows[row.of].value) <= 4 * rows[row.of].stderr + 1e-9
