"""Faulty processes are refused with their place and what to change."""

import pytest

from tests.processes.helpers import refusal_of


@pytest.mark.parametrize("analysis", ["simulate 100", "exact"])
@pytest.mark.parametrize(
    ("question", "code", "words"),
    [
        ("hpp(1)", "missing-horizon", "until"),
        ("hpp(1) at 0", "missing-horizon", "until"),
        ("nhpp(100 - t) until 101", "negative-formula", "t = 100"),
        ("nhpp(cumulative = sin(t)) until 3", "not-monotone", "t = 1.57"),
        ("nhpp(cumulative = 1000 * t - floor(t)) until 3", "not-monotone", "falls"),
        ("nhpp(cumulative = t - exp(-(1e6 * (t - 1.3))^2)) until 3", "not-monotone", "t = 1.3"),
        ("nhpp(cumulative = exp(t)) until 3", "not-from-zero", "is 1 at"),
        ("nhpp(steps([1, 2], [100, 3])) until 3", "past-last-step", "until 2"),
        ("compound(nhpp(steps([2], [3])), 1) until 3", "past-last-step", "until 2"),
        ("observed([1], until = 2) until 3", "past-observed-data", "until 2"),
        ("observed([3], until = 2) until 1", "past-observed-data", "event at 3"),
        ("observed(counts = [1], edges = [1, 2]) until 1", "out-of-range", "start at 0"),
        ("observed(counts = [1, 2], edges = [0, 2]) until 1", "wrong-length", "3 `edges`"),
        ("nhpp(1 / (2 - t)) until 3", "endless-events", "infinite"),
        ("minimal_repair(uniform(0, 2)) until 3", "endless-events", "infinite"),
        ("renewal(0) until 1", "endless-events", "always 0"),
        ("renewal(uniform(0, 2), ages = 3) until 1", "impossible-age", "age 3"),
        ("renewal(1, ages = [0, 0], restoration = 0.5) until 1", "does-not-combine", "spares"),
        ("nhpp(t, bound = 3) until 1", "surplus-argument", "thinning"),
        ("eptmp([1], [1, 2], [1], [0]) until 1", "wrong-length", "2 `amplitudes`"),
        ("mmpp([1, 2], [[0.5, 0.5], [0.2, 0.8]]) until 1", "out-of-range", "probabilities"),
        ("mmpp([1, 2], [[0]]) until 1", "wrong-length", "2 rows"),
        ("mixed_poisson(renewal(1), 2) until 1", "does-not-combine", "not Poisson"),
        ("compound(compound(hpp(1), 1), 1) until 1", "does-not-combine", "sizes"),
        ("superpose(compound(hpp(1), 1), hpp(1)) until 1", "does-not-combine", "sizes"),
        ("arrival(nhpp(steps([5], [100])), 490)", "past-last-step", "490"),
        ("arrival(superpose(observed([1], until = 2), hpp(1)))", "past-observed-data", "fit"),
    ],
)
def test_invalid_processes(analysis, question, code, words):
    error = refusal_of(f"{analysis} for {question}")
    assert error.code == code
    assert words in f"{error.message} {error.hint}"


@pytest.mark.parametrize(
    ("process", "code"),
    [
        ("hpp(1e12)", "limit"),
        ("renewal(exponential(1e12))", "limit"),
        ("renewal(weibull(0.001, 5), restoration = 0.5)", "limit"),
        ("mmpp([1, 1], [[0, 1e12], [1e12, 0]])", "limit"),
        ("superpose(copies(renewal(1e-5), 1e4))", "limit"),
        ("renewal(uniform(0, 2), restoration = 0.5)", "endless-events"),
        ('nhpp(t, method = "thinning", bound = 1e12)', "limit"),
        ('nhpp(t, method = "thinning", bound = 4.99)', "bound-too-low"),
        ('nhpp(t, method = "thinning", bound = "decreasing")', "bound-too-low"),
        ("hpp(a)", "draw-out-of-range"),
        ("nhpp(a + t)", "negative-formula"),
    ],
)
def test_what_cannot_be_simulated(process, code):
    assert refusal_of(f"random a ~ normal(1, 1); simulate 1e4 for {process} until 5").code == code


def test_a_timeline_too_dense_to_draw():
    assert refusal_of("plot timeline for hpp(1e5) until 100").code == "limit"


@pytest.mark.parametrize(
    ("process", "words"),
    [("hpp(a)", "`a`"), ("renewal(weibull(1, 2), restoration = 0.5)", "restoration")],
)
def test_exact_names_what_prevents_it(process, words):
    error = refusal_of(f"random a ~ uniform(1, 2); exact for {process} until 5")
    assert words in error.message
    assert "simulate" in error.hint
