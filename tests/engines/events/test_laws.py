"""Every kind of law serves in every role, and after imperfect repairs."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

from reldsl.engines.events.event_sampler import first_failure_source
from reldsl.sampling.streams import Draws
from tests.engines.events.reference import philox
from tests.engines.events.scripts import target_of
from tests.running import assert_near, result_of

RANDOMS = "random r ~ discrete([1, 3], [0.5, 0.5])\n"
CONTINUOUS = {
    "exponential(2, location = 0.25)": stats.expon(0.25, 0.5),
    "weibull(2, 0.6)": stats.weibull_min(0.6, scale=2),
    "gamma(2.5, 0.4)": stats.gamma(2.5, scale=0.4),
    "erlang(3, 2)": stats.gamma(3, scale=0.5),
    "lognormal(0.2, 1.5)": stats.lognorm(1.5, scale=math.exp(0.2)),
    "normal(1, 1)": stats.truncnorm(-1, math.inf, 1, 1),
    "loglogistic(1, 3)": stats.fisk(3),
    "lomax(2, 1.5)": stats.lomax(1.5, scale=2),
    "gompertz(0.5, 1)": stats.gompertz(0.5),
    "inverse_gaussian(1, 2)": stats.invgauss(0.5, scale=2),
    "birnbaum_saunders(1, 0.5)": stats.fatiguelife(0.5),
    "uniform(0.5, 2)": stats.uniform(0.5, 1.5),
    "triangular(0, 1, 4)": stats.triang(0.25, scale=4),
    "beta(2, 3)": stats.beta(2, 3),
    "hazard(2 * t)": stats.weibull_min(2),
    "accelerated(gamma(2, 1, location = 1), 2)": stats.gamma(2, 0.5, 0.5),
    "proportional(weibull(1, 2), 4)": stats.weibull_min(2, scale=0.5),
    "order(uniform(0, 1), 2, 4)": stats.beta(2, 3),
    "residual(lomax(2, 3), 1)": stats.lomax(3, scale=3),
}
# Each with its chance of being at most 1.3.
OTHERS = {
    "discrete([0, 1, 2], [0.2, 0.3, 0.5])": 0.5,
    "poisson(2)": 3 * math.exp(-2),
    "probability(fails = 0.3)": 0.3,
    "empirical([0, 1, 2, 4, 8])": 0.325,
    "mixture([exponential(1), constant(2)], [0.5, 0.5])": 0.5 - math.exp(-1.3) / 2,
    "cumulative_hazard(1 - exp(-t))": 1 - math.exp(math.exp(-1.3) - 1),
    "arrival(hpp(2), 2)": stats.gamma.cdf(1.3, 2, scale=0.5),
    "exponential(r)": 1 - (math.exp(-1.3) + math.exp(-3.9)) / 2,
    "gamma(r, 1)": stats.gamma.cdf(1.3, [1, 3]).mean(),
    'gamma(2.5, 1, method = "rejection")': stats.gamma.cdf(1.3, 2.5),
    'erlang(3, 2, method = "special")': stats.gamma.cdf(1.3, 3, scale=0.5),
    'hazard(1 / (1 + t), method = "thinning", bound = "decreasing")': 1 - 1 / 2.3,
    'mixture([uniform(0, 1), uniform(1, 2)], [0.4, 0.6], method = "composition")': 0.58,
    'competing(exponential(1), uniform(0, 2), method = "minimum")': 1 - 0.35 * math.exp(-1.3),
    'uniform(0, 2, method = "polygon")': 0.65,
}
# Each of these goes down at time 10, for a time drawn from the law.
ROLES = {
    "repair": "constant(10) with repair = {}",
    "maintenance": "constant(99) with replace_at_age = 10, maintenance = {}",
    "lead time": "constant(10) with repair = 0, spares = stock(0, lead = {})",
}


@pytest.mark.parametrize("law", CONTINUOUS)
def test_a_life_is_the_quantile_of_its_uniform(law):
    source = first_failure_source(target_of(f"component A ~ {law} with repair = 1; system = A"))
    draws = Draws(3, 300)
    key = int.from_bytes(draws.key("A/life")[:8], "little")
    uniforms = [((philox(key, run, 0) >> 12) + 0.5) / 2**52 for run in range(draws.runs)]
    assert source.draw(draws)[0] == pytest.approx(CONTINUOUS[law].ppf(uniforms), rel=2e-9)


@pytest.mark.parametrize("law", ["weibull(2, 0.6)", "gamma(2.5, 0.4)", "lognormal(0.2, 1.5)"])
def test_the_far_tails_are_as_accurate(law):
    source = first_failure_source(target_of(f"component A ~ {law} with repair = 1; system = A"))
    uniform = first_failure_source(
        target_of("component A ~ beta(1, 1) with repair = 1; system = A")
    )
    draws = Draws(1, 200_000)
    lives, chances = source.draw(draws)[0], uniform.draw(draws)[0]
    far = np.minimum(chances, 1 - chances) < 1e-4
    assert far.sum() > 20
    assert CONTINUOUS[law].cdf(lives[far]) == pytest.approx(chances[far], rel=1e-8)


@pytest.mark.parametrize("law", OTHERS)
def test_any_law_as_a_life(law):
    script = f"{RANDOMS} component A ~ {law} with repair = 9; system = A; simulate 4000 until 1.3"
    assert_near(result_of(script)["availability"], 1 - OTHERS[law])


@pytest.mark.parametrize("role", ROLES)
@pytest.mark.parametrize("law", OTHERS)
def test_any_law_as_a_duration(law, role):
    script = f"{RANDOMS} component A ~ {ROLES[role].format(law)}; system = A"
    result = result_of(f"{script}; simulate 4000 antithetic until 11.3")
    assert_near(result["availability"], OTHERS[law])


@pytest.mark.parametrize(
    ("law", "hazard_between_1_and_4"),
    [
        ("weibull(2, 3, location = 1.5)", 1.25**3),
        ("exponential(2, location = 2)", 4.0),
        ("gamma(3, 0.5)", stats.gamma.logsf(2, 3) - stats.gamma.logsf(8, 3)),
        ('gamma(3, 0.5, method = "rejection")', stats.gamma.logsf(2, 3) - stats.gamma.logsf(8, 3)),
        ("hazard(5 + 4 * sin(3 * t))", integrate.quad(lambda t: 5 + 4 * math.sin(3 * t), 1, 4)[0]),
        ('hazard(t, method = "thinning")', 7.5),
        ("cumulative_hazard(3 - 3 * exp(-t))", 3 * (math.exp(-1) - math.exp(-4))),
        ("gompertz(1, 1.5)", (math.exp(6) - math.exp(1.5)) / 1.5),
        ("discrete([1.1, 1.3, 2.7, 9], [0.25, 0.25, 0.25, 0.25])", 1 / 4 + 1 / 3 + 1 / 2),
    ],
)
def test_minimal_repair_of_an_aged_unit_follows_the_hazard(law, hazard_between_1_and_4):
    script = f"component A ~ {law} with age = 1, repair = 0, restoration = 0; system = A"
    assert_near(result_of(f"{script}; simulate 2000 until 3")["failures"], hazard_between_1_and_4)


def test_a_random_parameter_holds_through_a_run():
    script = f"{RANDOMS} component A ~ exponential(r) with repair = exponential(r); system = A"
    result = result_of(f"{script}; simulate 4000 until 20")
    # For rates r and r, the chance of being up is (1 + exp(-2 r t)) / 2.
    assert_near(result["failures"], (20 * 1 + 20 * 3) / 4 + 1 / 4)


@pytest.mark.parametrize("law", ["weibull(1, 2)", "hazard(2 * t)", "proportional(hazard(t), r)"])
def test_a_random_age_holds_through_a_run(law):
    script = f"{RANDOMS} component A ~ {law} with age = r, repair = 0, restoration = 0; system = A"
    gained = [((age + 1) ** 2 - age**2) * (age / 2 if "r)" in law else 1) for age in (1, 3)]
    assert_near(result_of(f"{script}; simulate 4000 until 1")["failures"], np.mean(gained))


def test_laws_beyond_the_room_for_tables_are_supplied(monkeypatch):
    script = "component A[3] ~ gamma([2, 3, 4], 1) with repair = uniform(0, 1); system = 2 of A"
    tabled = result_of(f"{script}; simulate 500 until 30")
    monkeypatch.setattr("reldsl.engines.events.variate_sources._MOST_TABLES", 1)
    supplied = result_of(f"{script}; simulate 500 until 30")
    assert supplied["downtime"].value == pytest.approx(tabled["downtime"].value, rel=1e-7)
