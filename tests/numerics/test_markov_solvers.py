"""The solvers of Markov chains hold against closed forms, on stiff chains too."""

import numpy as np
import pytest
from scipy import sparse, stats

from reldsl.diagnostics import ReldslError
from reldsl.numerics import markov_transient
from reldsl.numerics.markov_batch import TinyChain, solved_together
from reldsl.numerics.markov_stationary import first_passage, steady_state
from reldsl.numerics.markov_transient import Transient


def near(expected, rel=1e-9):
    return pytest.approx(expected, rel=rel, abs=0)


def independent(failures, repairs):
    """The chain of independent components. All work in the first state, and none in the last."""
    rates = sparse.csr_array((1, 1))
    for failure, repair in zip(failures, repairs, strict=True):
        rates = sparse.kronsum(rates, sparse.csr_array([[0, failure], [repair, 0]]), "csr")
    return sparse.csr_array(rates), np.eye(1, rates.shape[0])[0]


@pytest.mark.parametrize("count", [2, 5, 11])
def test_tiny_probabilities_keep_their_digits(count):
    failures, repairs = np.geomspace(1e-9, 1e-1, count) ** (2 / count), np.linspace(1, 2, count)
    rates, start = independent(failures, repairs)
    times = np.array([0.3, 7.0, 1e3, 1e9])
    total = failures + repairs
    down = failures / total * -np.expm1(-np.outer(times, total))
    assert Transient(rates, start, start[::-1, None]).at(times)[:, 0] == near(down.prod(axis=1))
    assert steady_state(rates, start)[-1] == near((failures / total).prod())


@pytest.mark.parametrize("count", [1, 9])
def test_accumulated_time_with_rates_far_apart(count):
    rates, start = independent([1e-9] + [0.5] * (count - 1), [1e-8] + [10.0] * (count - 1))
    is_down = (np.arange(len(start)) % 2.0)[:, None]
    times = np.array([1e6, 1e8, 1e12])
    expected = (times + np.expm1(-1.1e-8 * times) / 1.1e-8) / 11
    assert Transient(rates, start, is_down).accumulated(times)[:, 0] == near(expected)


@pytest.mark.parametrize("count", [1, 11])
def test_first_passage_of_a_repaired_pair(count):
    """Components that do not bear on the pair only make the chain large."""
    failure, repair = 1e-8, 1.0
    others, _ = independent([0.1] * (count - 1), [1.0] * (count - 1))
    pair = sparse.csr_array([[0, 2 * failure], [repair, 0]])
    rates = sparse.csr_array(sparse.kronsum(pair, others))
    start, exits = np.eye(1, 2**count)[0], failure * (np.arange(2**count) % 2)
    mean = (3 * failure + repair) / (2 * failure**2)
    passage = first_passage(rates, start, exits)
    assert (passage.mean, passage.sd, passage.never) == near((mean, mean, 0))
    solution = Transient(rates, start, np.column_stack([np.ones(len(start)), exits]), exits)
    values, sums = solution.both(np.array([101.0, 3 * mean]))
    assert sums[0, 1] == near(100 / mean, 1e-6)
    assert values[1, 0] == near(np.exp(-3))


def test_a_chain_with_two_ends():
    rates = np.array([[0, 1, 3, 0], [0, 0, 0, 0], [0, 0, 0, 2], [0, 0, 1, 0]], float)
    start = np.array([1.0, 0, 0, 0])
    assert steady_state(rates, start) == near([0, 0.25, 0.25, 0.5])
    passage = first_passage(rates, start, np.array([0, 5.0, 0, 0]))
    assert (passage.mean, passage.never) == near((np.inf, 0.75))


def test_a_long_queue():
    size = 20_000
    rates = sparse.diags_array([np.full(size - 1, 0.999), np.ones(size - 1)], offsets=[1, -1])
    shares = 0.999 ** np.arange(size)
    assert steady_state(rates, np.eye(1, size)[0]) == near(shares / shares.sum())


def test_a_large_stiff_chain_is_refused(monkeypatch):
    monkeypatch.setattr(markov_transient, "_MOST_STEPS", 200)
    rates, start = independent([1e-9] + [0.5] * 10, [1e-8] + [10.0] * 10)
    with pytest.raises(ReldslError, match="too far apart"):
        Transient(rates, start, start[:, None]).at(np.array([1e8]))


@pytest.mark.parametrize("count", [1, 8])
def test_two_classes_that_decay_very_slowly_are_not_taken_for_one(count):
    others, _ = independent([1.0] * count, [1.0] * count)
    rates = sparse.csr_array(sparse.kronsum(sparse.csr_array((2, 2)), others))
    start, exits = np.zeros(rates.shape[0]), np.tile([1e-15, 1e-18], 2**count)
    start[:2] = 0.5
    survival = Transient(rates, start, np.ones((len(start), 1)), exits).at(np.array([1e18]))
    assert survival[0, 0] == near(0.5 * np.exp(-1))


@pytest.mark.parametrize("stages", [3, 90, 400])
def test_stages_in_a_row_give_a_gamma_law(stages):
    rates = sparse.csr_array(sparse.diags_array([np.full(stages - 1, 2.0)], offsets=[1]))
    start, exits = np.eye(stages)[0], 2 * np.eye(stages)[-1]
    law = stats.gamma(stages, scale=0.5)
    times = np.linspace(law.ppf(1e-25), law.isf(1e-25), 300)
    rewards = np.column_stack([np.ones(stages), exits])
    values, sums = Transient(rates, start, rewards, exits).both(times)
    assert values[:, 0] == near(law.sf(times))
    assert sums[:, 1] == near(law.cdf(times))
    assert first_passage(rates, start, exits)[:2] == near((law.mean(), law.std()))


def test_chains_that_are_solved_together_keep_their_own_tails():
    laws = [(3, 2.0), (20, 1e-6), (5, 7.0), (30, 1.0), (30, 1.5)]
    chains = []
    for stages, rate in laws:
        exits = rate * np.eye(stages)[-1]
        rewards = np.column_stack([np.ones(stages), exits, 3 * exits])
        chains.append(TinyChain(rate * np.eye(stages, k=1), np.eye(stages)[0], rewards, exits))
    for (stages, rate), solution in zip(laws, solved_together(chains), strict=True):
        law = stats.gamma(stages, scale=1 / rate)
        times = np.linspace(law.ppf(1e-25), law.isf(1e-100), 30)
        assert solution.both(times, 2)[0][:, 0] == near(law.sf(times))
        assert solution.accumulated(times)[:, 2] == near(3 * law.cdf(times))
        assert solution.accumulated(np.array([np.inf]))[0, 1] == near(1)
