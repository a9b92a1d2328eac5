"""Couplings against their copulas."""

import numpy as np
import pytest
from scipy import stats

from reldsl.diagnostics import ReldslError
from tests.laws.support import RUNS, assert_uniform, stream, value_of

MATRIX = [[1, 0.8, -0.3], [0.8, 1, 0], [-0.3, 0, 1]]


def gaussian(matrix):
    return lambda u: stats.multivariate_normal(cov=matrix, seed=1).cdf(stats.norm.ppf(u))


def clayton(theta):
    return lambda u: (np.sum(u**-theta) - len(u) + 1) ** (-1 / theta)


def gumbel(theta):
    return lambda u: np.exp(-(np.sum((-np.log(u)) ** theta) ** (1 / theta)))


COPULAS = {
    "gaussian(0.6)": gaussian(0.6 + 0.4 * np.eye(3)),
    "gaussian(-0.4)": gaussian(1.4 * np.eye(3) - 0.4),
    "gaussian(1)": np.min,
    f"gaussian({MATRIX})": gaussian(MATRIX),
    "clayton(2)": clayton(2),
    "clayton(1e-9)": np.prod,
    "clayton(1e6)": np.min,
    "gumbel(2.5)": gumbel(2.5),
    "gumbel(1)": np.prod,
    "gumbel(1e6)": np.min,
    "common_cause(0)": np.prod,
    "common_cause(1)": np.min,
}


def failed_fractions(text, z=None, **design):
    shared = stream(**design)
    own = [shared.branch(name) for name in "ABC"]
    return -np.expm1(-np.array(value_of(text, z).cum_hazards(own, shared)))


def assert_probability(events, expected):
    assert abs(events.mean() - expected) <= 4.5 * np.sqrt(expected * (1 - expected) / len(events))


@pytest.mark.parametrize("text", COPULAS)
def test_the_joint_law_is_the_copula_and_the_margins_stay_uniform(text):
    twins = failed_fractions(text, runs=2 * RUNS, antithetic=True)[:, RUNS:]
    for margin in twins:
        assert_uniform(margin)
    for corner in np.array([[0.5, 0.5, 0.5], [0.1, 0.2, 0.9], [0.95, 0.9, 0.8]]):
        assert_probability((twins <= corner[:, None]).all(axis=0), COPULAS[text](corner))


def test_a_common_cause_strikes_all_at_once_with_its_share_of_the_hazard():
    fractions = failed_fractions("common_cause(0.2)")
    assert_uniform(fractions[0])
    assert_probability(np.ptp(fractions, axis=0) == 0, 0.2 / (0.2 + 3 * 0.8))
    assert_probability((fractions > 0.5).all(axis=0), 0.5 ** (0.2 + 3 * 0.8))


@pytest.mark.parametrize(("name", "copula"), [("clayton", clayton), ("gumbel", gumbel)])
def test_a_random_parameter_couples_each_run_by_its_own_value(name, copula):
    z = np.resize([1.0, 4.0], RUNS)
    early = (failed_fractions(f"{name}(z)", z) <= 0.3).all(axis=0)
    for theta in (1.0, 4.0):
        assert_probability(early[z == theta], copula(theta)(np.full(3, 0.3)))


@pytest.mark.parametrize(
    ("text", "message"), [("gaussian(-0.6)", "cannot all have"), ("gaussian([[1]])", "1 by 1")]
)
def test_a_correlation_that_three_components_cannot_have(text, message):
    with pytest.raises(ReldslError, match=message):
        value_of(text).check(3)


def test_a_random_correlation_is_checked_as_it_is_drawn():
    with pytest.raises(ReldslError, match="cannot all have"):
        failed_fractions("gaussian(z)", np.full(RUNS, -0.9))
