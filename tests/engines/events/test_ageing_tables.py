"""Imperfect repair by the kernel's table, against closed forms and the law's own `remaining`."""

import math

import pytest
from scipy import stats

import reldsl
from reldsl.engines.events.variate_sources import Sources

BATHTUB = "mixture([weibull(1, 0.7), weibull(4, 3)], [0.3, 0.7])"


def failures(law, keys, runs, horizon):
    script = f"component A ~ {law} with repair = 0, {keys}; system = A"
    return reldsl.run(f"{script}; simulate {runs} until {horizon}", seed=1)[0].get("failures")


@pytest.fixture
def only_tables(monkeypatch):
    monkeypatch.delattr(Sources, "add_worn")


@pytest.mark.usefixtures("only_tables")
@pytest.mark.parametrize(
    ("law", "horizon", "cum_hazard"),
    [
        ("gamma(2, 1)", 5e4, 5e4 - math.log1p(5e4)),
        ("lognormal(mu = 1, sigma = 0.5)", 900, -stats.lognorm(0.5, scale=math.e).logsf(900)),
        ("gamma(2, 1, location = 3)", 8, 5 - math.log(6)),
        (BATHTUB, 9, -math.log(0.3 * math.exp(-(9**0.7)) + 0.7 * math.exp(-(2.25**3)))),
    ],
)
def test_minimal_repair_gives_the_cumulative_hazard(law, horizon, cum_hazard):
    row = failures(law, "restoration = 0", max(int(3e5 / cum_hazard), 40), horizon)
    assert abs(row.value - cum_hazard) < 4 * row.stderr


@pytest.mark.usefixtures("only_tables")
@pytest.mark.parametrize("keys", ["kijima = 1", "kijima = 2, age = 3", "replace_every = 7"])
def test_a_tabled_weibull_gives_the_runs_of_the_closed_form(keys):
    keys += ", restoration = 0.4"
    tabled = failures("cumulative_hazard((t / 2) ^ 2.5)", keys, 200, 30)
    assert tabled.value == pytest.approx(failures("weibull(2, 2.5)", keys, 200, 30).value, rel=1e-9)


@pytest.mark.usefixtures("only_tables")
@pytest.mark.parametrize(
    "rest",
    [
        "system = A | B; simulate 200",
        "system = sharing(A, B, exponent = 3); simulate 200 until 30",
    ],
)
def test_a_formula_is_tabled_without_a_horizon_and_under_a_shared_load(rest):
    def first_row(law):
        script = f"component A, B ~ {law} with repair = 0.5, restoration = 0.1; {rest}"
        return reldsl.run(script, seed=1)[0].estimates[0].value

    tabled = first_row("cumulative_hazard((t / 2) ^ 1.5)")
    assert tabled == pytest.approx(first_row("weibull(2, 1.5)"), rel=1e-7)


@pytest.mark.usefixtures("only_tables")
def test_a_component_that_ages_faster_than_the_calendar_stays_within_its_table():
    script = f"""component A ~ {BATHTUB} with repair = 0, restoration = 0
        component B ~ constant(0)
        system = sharing(A, B, exponent = 2)
        simulate 400 until 10"""
    row = reldsl.run(script, seed=1)[0].get("failures")
    assert abs(row.value - (40**0.7 - math.log(0.3))) < 4 * row.stderr
