"""The PFD against the simplified formulas of IEC 61508-6, closed forms and simulation."""

import math
from itertools import pairwise

import pytest
from scipy.integrate import quad

from tests.running import assert_near, result_of, results

YEAR = 8760.0


def exact(model, until="10 years"):
    return result_of(f"unit hours\n{model}\nexact until {until} sil")


def mean_over(function, edges):
    pieces = pairwise(edges)
    return sum(quad(function, a, b, epsabs=0, epsrel=1e-11)[0] for a, b in pieces) / edges[-1]


def failed(cum_hazard):
    return -math.expm1(-cum_hazard)


def simplified(vote, rate, coverage, beta, beta_d, repair=8.0):
    """Annex B's formulas for low demand, with yearly tests and MRT = MTTR."""
    du, dd = rate * (1 - coverage), rate * coverage
    channel, group, second = (
        du / rate * (YEAR / n + repair) + coverage * repair for n in (2, 3, 4)
    )
    own = (1 - beta_d) * dd + (1 - beta) * du
    common = beta_d * dd * repair + beta * du * (YEAR / 2 + repair)
    return {
        "1oo1": rate * channel,
        "2oo2": 2 * rate * channel,
        "1oo2": 2 * own**2 * channel * group + common,
        "2oo3": 6 * own**2 * channel * group + common,
        "1oo3": 6 * own**3 * channel * group * second + common,
    }[vote]


@pytest.mark.parametrize("coverage", [0, 0.9])
@pytest.mark.parametrize(
    ("vote", "beta"),
    [(vote, 0) for vote in ("1oo1", "2oo2", "1oo2", "2oo3", "1oo3")]
    + [(vote, 0.1) for vote in ("1oo2", "2oo3", "1oo3")],
)
def test_the_simplified_formulas_hold_for_small_rates(vote, beta, coverage):
    model = f"""component c[{vote[-1]}] ~ exponential(5e-7)
        with diagnostic_coverage = {coverage}, inspect_every = 1 year, repair = 8
    {f"depend c ~ common_cause({beta}, beta_detected = {beta / 2})" * bool(beta)}
    system = {vote[0]} of c"""
    pfd = exact(model)["pfd_avg"].value
    # One mean downtime for both modes overcounts a detected failure beside a hidden one.
    is_overcounted = coverage and not beta and vote[0] != vote[-1]
    excess = simplified(vote, 5e-7, coverage, beta, beta / 2) / pfd - 1
    assert -1e-3 < excess < (0.05 if is_overcounted else 0.015)


def test_the_rows_of_two_out_of_three():
    result = exact("""component c[3] ~ exponential(2e-6) with inspect_every = 1 year
        depend c ~ common_cause(10%); system = 2 of c""")

    def down(t):
        own, common = failed(1.8e-6 * t), failed(2e-7 * t)
        return common + (1 - common) * own**2 * (3 - 2 * own)

    pfd = mean_over(down, [0, YEAR])
    assert [row.measure for row in result.estimates[:3]] == ["pfd_avg", "rrf", "sil"]
    values = [result[name].value for name in ("pfd_avg", "rrf", "sil", "pfd_max", "pfh")]
    assert values == pytest.approx([pfd, 1 / pfd, 2, down(YEAR), down(YEAR) / YEAR], rel=1e-7)
    assert [row.at for row in result.rows("availability")] == [10 * YEAR]


def test_a_tiny_pfd_of_hidden_failures_keeps_its_digits():
    result = exact(
        "component c[4] ~ exponential(1e-7) with inspect_every = 1 year; system = 1 of c"
    )
    pfd = mean_over(lambda t: failed(1e-7 * t) ** 4, [0, YEAR])
    assert result["pfd_avg"].value == pytest.approx(pfd, rel=1e-7, abs=0)
    assert result["pfd_max"].value == pytest.approx(failed(1e-7 * YEAR) ** 4, rel=1e-7, abs=0)


@pytest.mark.parametrize("keys", ["", ", inspect_every = 1 year, replace_every = 5 years"])
def test_a_tiny_pfd_of_detected_failures_keeps_its_digits(keys):
    rate, horizon = 1e-10, 10 * YEAR
    model = f"""component c ~ exponential({rate}) with diagnostic_coverage = 1, repair = 8{keys}
        system = c"""
    result = exact(model)
    assert result["pfd_avg"].value == pytest.approx(rate * 8 * (1 - 4 / horizon), rel=1e-7, abs=0)
    assert result["pfh"].value == 0


@pytest.mark.parametrize("rate", [2e-13, 2e-6, 2e-4])
def test_tests_replacements_and_a_repair_that_takes_time(rate):
    """Every replacement falls on a test, which starts the repair first."""
    found, total = 0.0, 0.0
    for _ in range(10):
        fresh = YEAR * mean_over(lambda t: failed(rate * t), [0, YEAR])
        late = 8 + (YEAR - 8) * mean_over(lambda t: failed(rate * t), [0, YEAR - 8])
        total += found * late + (1 - found) * fresh
        found = found * failed(rate * (YEAR - 8)) + (1 - found) * failed(rate * YEAR)
    keys = "inspect_every = 1 year, replace_every = 5 years, repair = 8"
    result = exact(f"component c ~ exponential({rate}) with {keys}; system = c")
    assert result["pfd_avg"].value == pytest.approx(total / (10 * YEAR), rel=1e-7, abs=0)


def test_what_the_test_misses_stays_until_the_replacement():
    keys = "inspect_every = 1 year, test_coverage = 70%, replace_every = 10 years"
    result = exact(f"component c ~ exponential(2e-6) with {keys}; system = c", "20 years")
    edges = [n * YEAR for n in range(11)]
    pfd = mean_over(lambda t: failed(1.4e-6 * (t % YEAR) + 6e-7 * t), edges)
    assert result["pfd_avg"].value == pytest.approx(pfd, rel=1e-7)


@pytest.mark.parametrize("shift", [YEAR / 2, YEAR / 4])
def test_a_common_failure_is_found_at_the_first_test_of_any_member(shift):
    model = f"""unit hours
    component v[2] ~ exponential(2e-5) with inspect_every = 1 year, offset = [0, {shift}]
    depend v ~ common_cause(30%); system = parallel(v)"""

    def down(t):
        first, second = t % YEAR, t if t < shift else (t - shift) % YEAR
        common = failed(6e-6 * min(first, second))
        return common + (1 - common) * failed(1.4e-5 * first) * failed(1.4e-5 * second)

    pfd = mean_over(down, [0, shift, YEAR, YEAR + shift, 2 * YEAR])
    found, simulated = results(f"{model}\nexact until 2 years sil\nsimulate 1e5 until 2 years sil")
    assert found["pfd_avg"].value == pytest.approx(pfd, rel=1e-7)
    assert_near(simulated["pfd_avg"], pfd)


@pytest.mark.parametrize(
    "keys",
    [
        "inspect_every = 10, inspect_offset = [0, 2], replace_every = 35, "
        "replace_offset = [0, 11], repair = 7, test_coverage = 0.8, diagnostic_coverage = 0.5",
        "inspect_every = 10, replace_every = 30, repair = exponential(mean = 12)",
        "replace_every = 30, replace_offset = [0, 4], repair = 9",
        "replace_every = 30, replace_offset = [0, 4], diagnostic_coverage = 0.6, repair = 2",
    ],
)
def test_exact_and_simulate_agree(keys):
    found, simulated = results(f"""unit hours
        component v[2] ~ exponential(0.03) with {keys}, repair_cost = 5, maintenance_cost = 3
        component s ~ exponential(0.002) with inspect_every = 10
        depend v ~ common_cause(0.3); block valves = parallel(v); system = s & valves
        exact until 70 sil; simulate 3e4 until 70 sil""")
    truth = {row.label: row.value for row in found.estimates}
    shared = [row for row in simulated.estimates if row.label in truth and row.stderr]
    assert {"pfd_avg", "pfd_max", "pfh", "cost", "cause"} <= {row.measure for row in shared}
    for row in shared:
        assert_near(row, truth[row.label])


def test_the_steady_state_is_the_limit_of_long_horizons():
    keys = "inspect_every = 10, replace_every = 25, repair = 13, maintenance_cost = 1"
    model = f"component c ~ exponential(0.1) with {keys}; system = c"
    short, long = (exact(model, until) for until in (1000, 1050))
    cycle = long["downtime"].value - short["downtime"].value
    assert short["steady_availability"].value == pytest.approx(1 - cycle / 50, rel=1e-7)
    cost = long["cost"].value - short["cost"].value
    assert short["steady_cost_rate"].value == pytest.approx(cost / 50, rel=1e-7)


@pytest.mark.parametrize("unit", ["hours", "days", "years"])
def test_the_pfh_is_per_hour_and_leaves_out_detected_failures(unit):
    result = result_of(f"""unit {unit}
        component c ~ exponential(500 FIT)
            with diagnostic_coverage = 99%, inspect_every = 1 year, repair = 8 hours
        exact for c until 1 year sil""")
    assert result["pfh"].value == pytest.approx(5e-9, rel=1e-4)


def test_a_component_pays_once_for_each_test_and_replacement():
    result = exact("""component v[2] ~ exponential(1e-6) with inspect_every = 1 year, repair = 0,
            diagnostic_coverage = 0.5, test_coverage = 0.5, replace_every = 5 years,
            inspection_cost = 1, maintenance_cost = 100
        depend v ~ common_cause(0.1); system = parallel(v)""")
    assert result["cost"].value == pytest.approx(2 * (10 + 200))


@pytest.mark.parametrize(("keys", "beta"), [("test_coverage = 0", 0), ("test_coverage = 1", 1)])
def test_shares_of_nothing_and_of_all(keys, beta):
    model = f"""component v[2] ~ exponential(0.1) with inspect_every = 1, replace_every = 4, {keys}
        depend v ~ common_cause({beta}); system = parallel(v)"""
    found, simulated = results(f"{model}\nexact until 4 sil\nsimulate 2e4 until 4 sil")
    pfd = mean_over(lambda t: failed(0.1 * t) ** (2 - beta), [0, 1 if beta else 4])
    assert found["pfd_avg"].value == pytest.approx(pfd, rel=1e-7)
    assert_near(simulated["pfd_avg"], pfd)


def test_a_shared_crew_is_solved_by_a_markov_chain():
    found, simulated = results("""let fitter = crew(1)
        component v[2] ~ exponential(0.2)
            with diagnostic_coverage = 0.7, repair = exponential(1), crew = fitter
        depend v ~ common_cause(0.3); system = parallel(v)
        exact until 5 sil; simulate 3e4 until 5 sil""")
    for measure in ("pfd_avg", "pfd_max", "pfh"):
        assert_near(simulated[measure], found[measure].value)


def test_copies_have_modes_too():
    keys = "with inspect_every = 1 year, diagnostic_coverage = 0.6, repair = 8"
    listed = exact(f"component c[3] ~ exponential(1e-5) {keys}; system = 2 of c")
    copied = exact(f"component c ~ exponential(1e-5) {keys}; system = 2 of copies(c, 3)")
    assert copied["pfd_avg"].value == pytest.approx(listed["pfd_avg"].value)


def test_a_random_rate_is_split_run_by_run():
    result = result_of("""random x ~ uniform(0, 1)
        component c ~ exponential(x) with diagnostic_coverage = 0.5, inspect_every = 1, repair = 0
        simulate 4e4 for c until 1 sil""")
    pfd = mean_over(lambda x: 1 - failed(x / 2) / (x / 2), [0, 1])
    assert_near(result["pfd_avg"], pfd)
