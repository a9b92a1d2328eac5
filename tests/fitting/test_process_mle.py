import numpy as np
import pytest
from scipy import integrate, optimize

from reldsl.diagnostics import ReldslError
from reldsl.fitting.process_mle import fit_process
from tests.fitting.samples import errors, events, values

TIMES = np.array([3.0, 11, 19, 24, 31, 33, 38, 39])


def test_hpp():
    fit = fit_process(["hpp"], events(TIMES, [40, 25, 15]))
    assert (*values(fit), *errors(fit)) == pytest.approx((0.1, 0.1 / 8**0.5))
    assert fit.loglik == pytest.approx(8 * np.log(0.1) - 8)


@pytest.mark.parametrize(("until", "k"), [(40, 1), (40, 3), (None, 1)])
def test_the_power_law_has_crows_closed_form(until, k):
    fit, end = fit_process(["power_law"], events(TIMES, until, k)), until or TIMES[-1]
    shape = 8 / np.log(end / TIMES).sum()
    assert values(fit) == pytest.approx([end * (k / 8) ** (1 / shape), shape])
    assert errors(fit)[1] == pytest.approx(shape / 8**0.5)


def assert_is_the_peak(fit, loglik):
    """The estimates and their errors match those of a likelihood that the test wrote."""
    best, spread = np.array(values(fit)), np.array(errors(fit))
    assert fit.loglik == pytest.approx(loglik(best))
    peak = optimize.minimize(lambda z: -loglik(best + z * spread), np.full(len(best), 0.05))
    assert peak.x == pytest.approx(0, abs=1e-3)
    steps = np.diag(spread) * 1e-3

    def at(offset):
        return loglik(best + offset)

    bend = [[at(a + b) - at(a - b) - at(b - a) + at(-a - b) for a in steps] for b in steps]
    assert np.diag(np.linalg.inv(-np.array(bend) / 4e-6)) == pytest.approx(1, rel=1e-3)


def test_the_power_law_with_an_end_for_each_system():
    ends = np.array([40, 25, 25, 10])

    def loglik(parameters):
        scale, shape = np.abs(parameters)
        intensity = shape / scale * (TIMES / scale) ** (shape - 1)
        return np.log(intensity).sum() - ((ends / scale) ** shape).sum()

    assert_is_the_peak(fit_process(["power_law"], events(TIMES, ends)), loglik)


def test_eptmp():
    def log_rate(t, a, b, c, amplitude, phase):
        return a + b * t + c * t**2 + amplitude * np.sin(1.5 * t + phase)

    rng, truth = np.random.default_rng(4), (1, 0.1, -0.002, 0.7, 1)
    times = rng.uniform(0, 30, rng.poisson(30 * 30))
    times = times[30 * rng.random(len(times)) < np.exp(log_rate(times, *truth))]

    def loglik(parameters):
        def expected(end):
            return integrate.fixed_quad(lambda t: np.exp(log_rate(t, *parameters)), 0, end, n=150)[
                0
            ]

        return log_rate(times, *parameters).sum() - expected(30) - expected(4)

    assert_is_the_peak(fit_process(["eptmp"], events(times, [30, 4]), 2, [1.5]), loglik)


def test_a_list_picks_the_simplest_process_that_fits():
    fit = fit_process(["power_law", "eptmp", "hpp"], events(np.arange(0.5, 40), 40))
    assert fit.form.family == "hpp"
    assert len(fit.candidates) == 3


def test_the_laplace_test():
    statistic, p_value = events(TIMES, 40).laplace_test()
    assert statistic == pytest.approx((TIMES.mean() - 20) / (40 / (12 * 8) ** 0.5))
    assert p_value == pytest.approx(0.24463, abs=1e-4)
    until_last = events(TIMES).laplace_test()[0]
    assert until_last == pytest.approx((TIMES[:-1].mean() - 19.5) / (39 / (12 * 7) ** 0.5))


def test_the_mean_cumulative_count_divides_by_the_systems_still_watched():
    times, counts = events([1, 2, 2, 5], [2, 4, 6]).mean_cumulative_count()
    assert times.tolist() == [1, 2, 5]
    assert counts == pytest.approx([1 / 3, 1, 2])


@pytest.mark.parametrize(
    ("make", "mention"),
    [
        (lambda: events([], 5), "no events"),
        (lambda: events([0, 1], 5), "after 0"),
        (lambda: events([1, 9], 5), "after the end"),
        (lambda: events([1], [5, 6], 3), "`until` has 2 values"),
        (lambda: events([1], None, 3), "need their `until`"),
        (lambda: fit_process(["power_law"], events([5, 5])), "shape would be infinite"),
        (lambda: fit_process(["eptmp"], events([1, 2], 5), 4), "too few"),
        (lambda: fit_process(["eptmp"], events(TIMES, 40), 0, [1, 1]), "too alike"),
    ],
)
def test_refusals(make, mention):
    with pytest.raises(ReldslError, match=mention):
        make()
