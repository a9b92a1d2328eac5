"""Merged tallies against statistics worked out from all the values at once."""

import math
from functools import reduce
from operator import add

import numpy as np
import pytest
from scipy import stats

from reldsl.estimates import Label
from reldsl.sampling.confidence import critical_value, poisson_ceiling
from reldsl.sampling.design import Design
from reldsl.sampling.estimators.estimator import Scheme
from reldsl.sampling.estimators.estimator_set import EstimatorSet
from reldsl.sampling.sampler import Averages, Distribution, Frequencies, Proportions, Ratios, Shares

RUNS, CHUNK = 200_000, 2000
X = Label("x")


def estimates(observe, values, design=Design()):  # noqa: B008
    chunks = [values[..., start : start + CHUNK] for start in range(0, values.shape[-1], CHUNK)]
    with np.errstate(all="ignore"):
        panel = EstimatorSet([observe(chunks[0])], Scheme(design, 0.95, values.shape[-1]))
        totals = reduce(add, (panel.tally([observe(c)], c.shape[-1]) for c in chunks))
        return [row.estimate for row in panel.rows(totals)]


def pair_means(values):
    return values.reshape(-1, 2, CHUNK // 2).mean(axis=1).ravel()


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.mark.parametrize(("centre", "scale"), [(0, 1), (1e12, 1), (0, 1e-200), (-5e150, 1e150)])
def test_moments_hold_at_any_scale_and_location(rng, centre, scale):
    standard = rng.standard_normal(RUNS)
    values = centre + scale * standard
    mean, sd = estimates(lambda v: Distribution(v, X, Label("sd")), values)
    assert (mean.value - centre) / scale == pytest.approx(
        standard.mean(), abs=1e-3 if centre else 1e-9
    )
    assert mean.stderr / scale == pytest.approx(stats.sem(standard), rel=1e-5)
    assert sd.value / scale == pytest.approx(standard.std(ddof=1), rel=1e-5)
    assert sd.stderr / scale == pytest.approx(1 / math.sqrt(2 * RUNS), rel=0.02)


LAWS = {
    "narrow": stats.norm(1e9, 1),
    "negative": stats.norm(-3, 2),
    "wide": stats.lognorm(8),
    "steep": stats.weibull_min(50),
}


@pytest.mark.parametrize("name", LAWS)
@pytest.mark.parametrize("p", [1e-4, 0.1, 0.5, 0.9, 0.9999])
def test_the_histogram_errs_far_less_than_sampling(rng, name, p):
    values = LAWS[name].rvs(RUNS, random_state=rng)
    least = -math.inf if name == "negative" else 0.0
    [row] = estimates(lambda v: Distribution(v, quantiles={p: X}, least=least), values)
    error = math.sqrt(p * (1 - p) / RUNS)
    for got, fraction in ((row.value, p), (row.low, p - 2 * error), (row.high, p + 2 * error)):
        assert abs(np.mean(values <= got) - fraction) < 0.4 * error


def test_a_quantile_on_an_atom_is_that_atom(rng):
    values = rng.choice([0.1, 0.3, 7.7], RUNS, p=[0.2, 0.5, 0.3])
    quantiles = {p: Label("q", p) for p in (0.1, 0.5, 0.9)}
    rows = estimates(lambda v: Distribution(v, quantiles=quantiles), values)
    assert [(row.low, row.value, row.high) for row in rows] == [(x, x, x) for x in (0.1, 0.3, 7.7)]


@pytest.mark.parametrize("mean", [0.3, 10, 1e6])
def test_quantiles_of_counts_are_counts(rng, mean):
    values = rng.poisson(mean, RUNS).astype(float)
    quantiles = {p: Label("q", p) for p in (0.1, 0.5, 0.95, 0.9999)}
    for row in estimates(
        lambda v: Distribution(v, quantiles=quantiles, least=0, whole=True), values
    ):
        truth = np.quantile(values, row.at, method="inverted_cdf")
        assert row.value % 1 == 0
        assert abs(row.value - truth) <= (0.5 * row.stderr if mean > 100 else 0)


def test_an_atom_that_the_first_chunk_missed_lies_in_its_interval(rng):
    values = 10 + rng.random(RUNS)
    values[CHUNK : CHUNK + 200] = 3.21
    [row] = estimates(lambda v: Distribution(v, quantiles={5e-4: X}, least=0.0), values)
    assert row.low <= 3.21 <= row.high


def test_pairs_set_the_error_of_means_and_fractions(rng):
    uniforms = rng.random((RUNS // CHUNK, 1, CHUNK // 2))
    values = np.concatenate([uniforms, 1 - uniforms], axis=1).ravel() ** 2
    antithetic = Design(antithetic=True)
    [mean] = estimates(lambda v: Averages([X], v[None]), values, antithetic)
    [below] = estimates(lambda v: Proportions([X], [v < 0.1]), values, antithetic)
    assert mean.stderr == pytest.approx(stats.sem(pair_means(values)))
    assert mean.gain == pytest.approx((stats.sem(values) / mean.stderr) ** 2)
    assert below.stderr == pytest.approx(stats.sem(pair_means(values < 0.1)))


@pytest.mark.parametrize("design", [Design(), Design(antithetic=True)])
def test_shares_are_ratios_of_counts(rng, design):
    picks = rng.integers(-1, 2, RUNS)
    picks[CHUNK // 2 :: 3] = picks[: -CHUNK // 2 : 3]
    share, _ = estimates(lambda v: Shares([X, Label("y")], v), picks, design)
    [ratio] = estimates(lambda v: Ratios([X], 1.0 * (v == 0)[None], 1.0 * (v >= 0)), picks, design)
    linear = ((picks == 0) - share.value * (picks >= 0)) / np.mean(picks >= 0)
    stderr = stats.sem(pair_means(linear) if design.antithetic else linear)
    assert share.value == pytest.approx(np.sum(picks == 0) / np.sum(picks >= 0))
    assert (share.stderr, ratio.stderr, ratio.value) == pytest.approx((stderr, stderr, share.value))


@pytest.mark.parametrize("hits", [0, 1, 7])
def test_few_events_get_exact_binomial_intervals(hits):
    [row] = estimates(lambda v: Proportions([X], [v]), np.arange(RUNS) < hits)
    assert (row.low, row.high) == pytest.approx(tuple(stats.binomtest(hits, RUNS).proportion_ci()))


def test_a_mean_of_a_few_rare_runs_gets_a_lopsided_interval():
    values = 1.0 * (np.arange(RUNS) % 70_000 == 5000)
    [row] = estimates(lambda v: Averages([X], v[None], bounds=(0, math.inf)), values)
    assert row.high * RUNS == pytest.approx(stats.gamma.ppf(0.975, 3 + 1), rel=0.01)


def test_frequencies_list_the_commonest_numbers(rng):
    counts = rng.poisson(5000, RUNS)
    rows = estimates(lambda v: Frequencies(X, v, most=5), counts)
    tallest = np.sort(np.bincount(counts))[-5:]
    assert sorted(row.value for row in rows) == pytest.approx(tallest / RUNS)
    assert all(row.value == np.mean(counts == int(row.of)) for row in rows)


@pytest.mark.parametrize("degrees", [1, 5, 30, 31, 200, 1e6])
@pytest.mark.parametrize("confidence", [0.5, 0.95, 0.999, 0.999999])
def test_critical_values_are_students(degrees, confidence):
    truth = stats.t.isf((1 - confidence) / 2, degrees)
    assert critical_value(confidence, degrees) == pytest.approx(truth, rel=2e-5)


def test_the_poisson_ceiling_is_garwoods():
    events = np.array([1.0, 3, 19])
    truth = stats.gamma.ppf(0.975, events + 1) / events
    assert poisson_ceiling(events, 0.95) == pytest.approx(truth, rel=0.003)
