import numpy as np
import pytest

from reldsl.numerics.newton import maximize, maximize_concave


def test_both_solvers_find_the_log_means_of_poisson_counts():
    counts = np.array([3.0, 0.5])

    def loglik(point):
        return float(counts @ point - np.exp(point).sum())

    def derivatives(point):
        return counts - np.exp(point), np.diag(np.exp(point))

    for found in maximize(loglik, np.zeros(2)), maximize_concave(loglik, derivatives, np.zeros(2)):
        assert found.is_maximum
        assert found.point == pytest.approx(np.log(counts), rel=1e-6)
        assert found.axes @ found.axes.T == pytest.approx(np.diag(1 / counts), abs=1e-4)


def test_a_slope_that_levels_off_has_no_maximum():
    def loglik(point):
        return float(-np.exp(point[0]))

    def derivatives(point):
        return -np.exp(point), np.diag(np.exp(point))

    assert not maximize(loglik, np.zeros(1)).is_maximum
    assert maximize_concave(loglik, derivatives, np.zeros(1)) is None
