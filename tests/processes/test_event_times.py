"""The times of events, and not only their number."""

import numpy as np
import pytest
from scipy import stats

import reldsl
from reldsl.engines.counting.count_sampler import process_sampler
from reldsl.laws.families import Gamma
from reldsl.model.analyses import Options
from reldsl.model.targets import Counting
from reldsl.processes.poisson import PowerLaw
from reldsl.processes.renewal import Renewal
from reldsl.sampling.design import Design
from reldsl.sampling.streams import Draws
from tests.processes.helpers import event_times
from tests.running import result_of

LEVEL = 1e-3


def seasonal(t):
    return 4.5 * t - 1.25 * np.sin(2 * t)


def assert_unit_exponential(gaps):
    assert stats.kstest(np.ravel(gaps), "expon").pvalue > LEVEL


def first(runs, n):
    """The first n events, where the horizon is so far that it cuts no run short."""
    assert min(map(len, runs)) >= n
    return np.array([times[:n] for times in runs])


@pytest.mark.parametrize(
    ("process", "cumulative"),
    [
        ("hpp(5)", lambda t: 5 * t),
        ("power_law(0.5, 1.3)", lambda t: (2 * t) ** 1.3),
        ("nhpp(2 + 5 * sin(t)^2)", seasonal),
        ("nhpp(cumulative = 4.5 * t - 1.25 * sin(2 * t))", seasonal),
        ('nhpp(2 + 5 * sin(t)^2, method = "thinning")', seasonal),
        ('nhpp(2 + 5 * sin(t)^2, method = "thinning", bound = 7)', seasonal),
        ('nhpp(2 + 5 * sin(t)^2, method = "thinning", bound = 7 + t)', seasonal),
        (
            'nhpp(20 / (1 + t), method = "thinning", bound = "decreasing")',
            lambda t: 20 * np.log1p(t),
        ),
        (
            "nhpp(steps([1, 2, 10], [3, 0, 6]))",
            lambda t: np.interp(t, [0, 1, 2, 10], [0, 3, 3, 51]),
        ),
        ("eptmp([1, 0.1])", lambda t: 10 * np.e * np.expm1(t / 10)),
        ("minimal_repair(accelerated(weibull(2, 2), 1.5))", lambda t: (0.75 * t) ** 2),
        ("minimal_repair(proportional(weibull(2, 2), 2))", lambda t: t**2 / 2),
        ("renewal(weibull(1, 2), restoration = 0, ages = 1)", lambda t: (1 + t) ** 2 - 1),
        ("superpose(hpp(1), power_law(1, 2))", lambda t: t + t**2),
        ("superpose(copies(renewal(exponential(1)), 3), hpp(2))", lambda t: 5 * t),
        ("mmpp([5, 5], [[0, 1], [2, 0]])", lambda t: 5 * t),
        ("compound(hpp(5), 2)", lambda t: 5 * t),
        (
            "observed(counts = [6, 90], edges = [0, 2, 10], realizations = 2)",
            lambda t: np.interp(t, [0, 2, 10], [0, 3, 48]),
        ),
    ],
)
def test_rescaled_time_is_a_unit_poisson_process(process, cumulative):
    runs = event_times(process, 10, 400)
    gaps = np.diff(cumulative(first(runs, 15)), prepend=0.0)
    assert_unit_exponential(gaps)
    assert abs(np.corrcoef(gaps[:, 1:].ravel(), gaps[:, :-1].ravel())[0, 1]) < 4 / gaps.size**0.5
    shares = cumulative(np.concatenate(runs)) / cumulative(10.0)
    assert stats.kstest(shares, "uniform").pvalue > LEVEL


@pytest.mark.parametrize("method", ["", ', method = "rejection"'])
def test_the_gaps_of_a_renewal_process_follow_its_law(method):
    gaps = np.diff(first(event_times(f"renewal(gamma(2.5, 1{method}))", 90, 400), 15), prepend=0.0)
    assert_unit_exponential(-stats.gamma(2.5).logsf(gaps))


def test_each_worn_spare_has_its_own_remaining_life():
    ages = np.array([1, 0, 2, 0.5, 1, 3, 0, 0])
    runs = event_times("renewal(weibull(1, 2), ages = [1, 0, 2, 0.5, 1, 3])", 20, 1000)
    gaps = np.diff(first(runs, len(ages)), prepend=0.0)
    for cum_hazards in ((ages + gaps) ** 2 - ages**2).T:
        assert_unit_exponential(cum_hazards)


@pytest.mark.parametrize("kijima", [1, 2])
def test_imperfect_repair_follows_the_virtual_age(kijima):
    process = f"renewal(weibull(1, 2), restoration = 0.3, kijima = {kijima})"
    age, cum_hazards = 0.0, []
    for gap in np.diff(first(event_times(process, 12, 500), 12), prepend=0.0).T:
        cum_hazards.append((age + gap) ** 2 - age**2)
        age = age + 0.7 * gap if kijima == 1 else 0.7 * (age + gap)
    assert_unit_exponential(cum_hazards)


def test_an_alternating_process_waits_for_each_repair():
    times = first(event_times("alternating(exponential(1), 2)", 60, 500), 10)
    assert_unit_exponential(np.diff(times, prepend=-2.0) - 2)


def test_the_first_event_under_a_random_intensity():
    runs = event_times("nhpp(a + t)", 8, 1000, "random a ~ exponential(1)")
    times = first(runs, 1)
    assert_unit_exponential(times**2 / 2 + np.log1p(times))


def test_fixed_lives_land_on_the_horizon_despite_rounding():
    assert event_times("renewal(0.1)", 0.3, 2)[0] == pytest.approx([0.1, 0.2, 0.3])


@pytest.mark.parametrize(
    ("process", "probabilities"),
    [
        (PowerLaw(1.0, 2.0), lambda times: -np.expm1(-np.diff(times**2, prepend=0.0))),
        (Renewal(Gamma(2.0, 0.1)), lambda t: stats.gamma(2, scale=0.1).cdf(np.diff(t, prepend=0))),
    ],
)
def test_twins_mirror_each_other_event_by_event(process, probabilities):
    options = Options(until=5.0, written=frozenset({"compare"}))
    sampler = process_sampler(Counting(name="p", process=process), options)
    with np.errstate(all="ignore"):
        runs = sampler.sample(Draws(1, 512, Design(antithetic=True)))
    for one, twin in zip(runs[:256], runs[256:], strict=True):
        both = min(len(one), len(twin))
        assert probabilities(one[:both]) + probabilities(twin[:both]) == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize(
    "process",
    [
        "hpp(300)",
        "hpp(0.001)",
        "alternating(weibull(1, 2), 0.5)",
        "mixed_poisson(hpp(2), lognormal(0, 1))",
        'nhpp(t, method = "thinning")',
        "superpose(copies(renewal(gamma(2, 1)), 4), mmpp([1, 5], [[0, 1], [1, 0]]))",
    ],
)
def test_samples_are_the_runs_that_are_counted(process):
    counts = np.array([len(times) for times in event_times(process, 3, 3001)])
    result = result_of(f"simulate 3001 for {process} until 3", seed=3)
    assert result["count"].value == pytest.approx(counts.mean())
    for row in result.rows("quantile"):
        assert row.value == np.quantile(counts, row.at, method="inverted_cdf")


def test_a_run_may_have_a_million_events():
    times = reldsl.compile("process p ~ hpp(1)").sample(2, target="p", until=1e6, seed=1)[1]
    assert abs(len(times) - 1e6) < 4500
    assert_unit_exponential(np.diff(times))
