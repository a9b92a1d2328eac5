"""`rare` against closed forms, quadrature and enumeration."""

import math

import numpy as np
import pytest
from scipy import integrate, stats
from scipy.special import gammainc

import reldsl
from reldsl import limits
from tests.engines.rare.structures import enumerated, random_structure

BRIDGE = "component A, B, C, D, E ~ weibull(1, 2)\nsystem = A & D | B & E | A & C & E | B & C & D"


def estimate(model, time, options="", runs=20_000):
    report = reldsl.run(f"{model}\nsimulate {runs} rare at {time} {options}", seed=1, threads=1)
    return report[0].get("unreliability", at=time)


def assert_near(row, truth, relative_error=0.04):
    assert abs(row.value - truth) <= 4 * row.stderr + 1e-9 * truth
    assert row.stderr <= relative_error * truth


def bridge(time):
    q = -math.expm1(-(time**2))
    return 2 * q**2 + 2 * q**3 - 5 * q**4 + 2 * q**5


def over_normal(function, peak):
    return integrate.quad(
        lambda z: stats.norm.pdf(z) * function(z), -12, 15, epsabs=0, points=[peak]
    )[0]


def group(count, law, structure):
    return f"component A[{count}] ~ {law}\nsystem = {structure}"


def with_switch(spares, switch, cum_hazard):
    return sum(
        stats.binom.pmf(k, spares, switch) * gammainc(k + 1, cum_hazard) for k in range(spares + 1)
    )


@pytest.mark.parametrize("seed", range(24))
def test_random_structures_of_very_unequal_components(seed):
    random = np.random.default_rng(seed)
    text, function = random_structure(random, 7)
    failed = (10 ** random.uniform(-9 if seed % 3 else -1.5, -0.1, 7)).tolist()
    model = f"component c[7] ~ probability(fails = {failed})\nsystem = {text} & (1 of c)"
    truth = enumerated(lambda works: function(works) and any(works), failed)
    assert_near(estimate(model, 1), truth)


CASES = {
    "bridge": (BRIDGE, 1e-5, bridge(1e-5)),
    "network": (
        "component A, B, C, D, E ~ weibull(1, 2)\n"
        "system = network(in -> A -> D -> out, in -> B -> E -> out, A -> C -> E, B -> C -> D)",
        1e-3,
        bridge(1e-3),
    ),
    "pool": (
        "system = 999_995 of copies(exponential(1), 1e6)",
        1e-9,
        stats.binom.sf(5, 10**6, -math.expm1(-1e-9)),
    ),
    "many cuts": (
        group(60, "exponential(1)", "56 of A"),
        1e-5,
        stats.binom.sf(4, 60, 1e-5 - 5e-11),
    ),
    "age": ("component A[2] ~ weibull(1, 2) with age = 3\nsystem = 1 of A", 1e-11, 3.6e-21),
    "cold spares": (group(6, "exponential(1)", "standby(A)"), 1e-3, gammainc(6, 1e-3)),
    "not rare": (group(3, "exponential(1)", "standby(A)"), 3, gammainc(3, 3)),
    "wear-out": (group(3, "normal(100, 5)", "standby(A)"), 230, stats.norm.cdf(-70 / 75**0.5)),
    "least life": (
        group(3, "exponential(1, location = 1)", "standby(A)"),
        3.001,
        gammainc(3, 1e-3),
    ),
    "switch": (
        group(4, "exponential(1)", "standby(A, switch = 0.9999)"),
        1e-4,
        with_switch(3, 0.9999, 1e-4),
    ),
    "a dud, or all wear out early": (
        group(3, "mixture([constant(0), normal(100, 5)], [1e-10, 1 - 1e-10])", "standby(A)"),
        245,
        3e-10 + stats.norm.cdf(-55 / 75**0.5),
    ),
    "two switches, or one and wear": (
        group(5, "normal(100, 5)", "standby(A, switch = 1 - 1e-7)"),
        345,
        6e-14 + 4e-7 * stats.norm.cdf(-5.5),
    ),
    "need": (group(8, "exponential(1)", "standby(A, need = 4)"), 1e-3, gammainc(5, 4e-3)),
    "warm": (group(3, "exponential(1)", "standby(A, dormancy = 0.5)"), 1e-6, 2 * 1.5 * 1e-18 / 6),
    "hot": (group(3, "exponential(1)", "standby(A, dormancy = 1)"), 1e-10, 1e-30),
    "demands": (group(3, "probability(fails = 1e-5)", "standby(A)"), 1, 1e-15),
    "trains": (
        "component A[3], B[3] ~ exponential(1)\n"
        "system = standby(A[1] & B[1], A[2] & B[2], A[3] & B[3], switch = 0.999)",
        1e-3,
        with_switch(2, 0.999, 2e-3),
    ),
    "sharing": (
        group(4, "exponential(1)", "sharing(A, exponent = 2)"),
        1e-6,
        16**4 / 24 * 1e-24 / 24,
    ),
    "either order": (group(2, "exponential([1, 1e-9])", "sharing(A)"), 1e-4, 2e-17),
    "groups in a vote": (
        "component A[2] ~ exponential(1)\nblock pair = standby(A)\nsystem = 7 of copies(pair, 8)",
        1e-4,
        stats.binom.sf(1, 8, gammainc(2, 1e-4)),
    ),
    "shared rate": (
        "random r ~ lognormal(-12, 2)\n" + group(4, "exponential(r)", "1 of A"),
        1e-4,
        over_normal(lambda z: math.expm1(-1e-4 * math.exp(2 * z - 12)) ** 4, 8),
    ),
    "random group": (
        "random r ~ lognormal(-5, 1)\n" + group(3, "exponential(r)", "standby(A)"),
        1e-3,
        over_normal(lambda z: gammainc(3, 1e-3 * math.exp(z - 5)), 3),
    ),
    "three ways": (
        "random a, b ~ normal(0, 1)\n"
        "component A ~ probability(fails = if(abs(a) > 7 or b > 7, 1, 0))\nsystem = A",
        1,
        3 * stats.norm.sf(7),
    ),
    "common cause": (
        group(3, "exponential(1)", "1 of A") + "\ndepend A ~ common_cause(1e-12)",
        1e-6,
        1e-18 + (-math.expm1(-1e-6)) ** 3,
    ),
    "clayton": (
        group(3, "exponential(1)", "1 of A") + "\ndepend A ~ clayton(2)",
        1e-9,
        1e-9 / 3**0.5,
    ),
    "gumbel": (
        group(3, "exponential(1)", "1 of A") + "\ndepend A ~ gumbel(2)",
        1e-9,
        1e-9 ** (3**0.5),
    ),
    "gaussian": (
        group(2, "probability(fails = 1e-9)", "1 of A") + "\ndepend A ~ gaussian(0.5)",
        1,
        over_normal(lambda z: stats.norm.cdf(stats.norm.ppf(1e-9) * 2**0.5 + z) ** 2, 6),
    ),
    "matrix": (
        group(3, "probability(fails = 0.5)", "1 of A")
        + "\ndepend A ~ gaussian([[1, 0.5, -0.2], [0.5, 1, 0.1], [-0.2, 0.1, 1]])",
        1,
        1 / 8 + sum(map(math.asin, [0.5, -0.2, 0.1])) / (4 * math.pi),
    ),
    "opposed": (
        group(2, "probability(fails = 0.5)", "1 of A") + "\ndepend A ~ gaussian(-0.9)",
        1,
        0.25 + math.asin(-0.9) / (2 * math.pi),
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_known_answers(case):
    model, time, truth = CASES[case]
    assert_near(estimate(model, time), truth)


def test_a_rare_random_value_and_a_group_and_a_component_all_count():
    model = """
        random load ~ normal(0, 1)
        component A[3] ~ exponential(1)
        component C ~ probability(fails = if(load > 8, 1, 0))
        component D ~ probability(fails = 5e-16)
        system = standby(A) & C & D
    """
    assert_near(estimate(model, 1.5e-5), gammainc(3, 1.5e-5) + stats.norm.sf(8) + 5e-16)


@pytest.mark.parametrize("design", ["antithetic", "sobol", "latin", "sobol antithetic"])
@pytest.mark.parametrize("case", ["bridge", "switch", "random group"])
def test_designs(case, design):
    model, time, truth = CASES[case]
    assert_near(estimate(model, time, design), truth)


def test_times_of_very_different_rarity_and_their_gains():
    model = group(3, "exponential(1)", "standby(A)")
    result = reldsl.run(f"{model}\nsimulate 2e4 rare at 0, 1e-6, 0.01, 2", seed=1)[0]
    assert result.get("unreliability", at=0).high == 0
    for time in (1e-6, 0.01, 2):
        row, truth = result.get("unreliability", at=time), gammainc(3, time)
        assert_near(row, truth)
        assert row.gain == pytest.approx(truth * (1 - truth) / (2e4 * row.stderr**2), rel=0.1)


@pytest.mark.parametrize(
    "model",
    [
        group(3, "uniform(1, 2)", "standby(A)"),
        group(3, "uniform(3, 4)", "2 of A"),
        group(2, "constant(2)", "standby(A)"),
    ],
)
def test_an_impossible_failure_has_the_chance_0(model):
    row = estimate(model, 2.5)
    assert (row.value, row.high) == (0, 0)


def test_precision_stops_on_the_first_time():
    script = f"{BRIDGE}\nsimulate 1e8 rare at 0.001 precision 1%"
    result = reldsl.run(script, seed=1)[0]
    row = result.get("unreliability", at=0.001)
    assert result.runs < 1e6
    assert row.high - row.low <= 0.02 * row.value


def test_compare_and_sweep():
    script = """
        let rate = 1
        component A[3] ~ exponential(rate)
        simulate 2e4 rare at 0.001 for standby(A), standby(A, need = 2) compare sweep rate = [1, 2]
    """
    rows = [result.get("unreliability", at=0.001) for result in reldsl.run(script, seed=1)]
    for rate, (one, two, difference) in zip((1, 2), (rows[:3], rows[3:]), strict=True):
        assert_near(one, gammainc(3, rate * 1e-3))
        assert_near(two, gammainc(2, rate * 2e-3))
        assert_near(difference, gammainc(2, rate * 2e-3) - gammainc(3, rate * 1e-3))


def test_the_paths_serve_where_no_diagram_fits(monkeypatch):
    monkeypatch.setattr(limits, "DIAGRAM_INPUTS", 2)
    terms = " | ".join(
        f"series(A[{n}], A[{n % 9 + 1}], A[{(n + 1) % 9 + 1}])" for n in range(1, 10)
    )
    truth = enumerated(lambda up: any(all((up * 2)[n : n + 3]) for n in range(9)), [1e-6] * 9)
    assert_near(estimate(group(9, "probability(fails = 1e-6)", terms), 1), truth)


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (group(2, "exponential(1)", "standby(A)") + "\ndepend A ~ clayton(1)", "`depend`"),
        (group(3, "exponential(1)", "standby(A[1], A[2]) | A[1] & A[3]"), "outside"),
        (group(5, "exponential(1)", "1 of A") + "\ndepend A ~ gaussian(-0.1)", "negative `rho`"),
        ("random p ~ permutation(3)\n" + group(2, "exponential(p[1])", "1 of A"), "random object"),
        ("random s ~ normal(1000, 250)\n" + group(2, "weibull(s, 2)", "1 of A"), "truncated"),
    ],
)
def test_what_cannot_be_done_soundly_is_refused(model, words):
    with pytest.raises(reldsl.ReldslError, match=words):
        estimate(model, 1e-3)


def test_too_few_runs_are_refused():
    with pytest.raises(reldsl.ReldslError, match="too few"):
        estimate(*CASES["wear-out"][:2], runs=50)
