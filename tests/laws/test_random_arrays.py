"""Random subsets, combinations, permutations and matrices."""

from itertools import combinations, permutations, product

import numpy as np
import pytest
from scipy import stats

from reldsl.laws.random_arrays import MultivariateNormal
from tests.laws.support import RUNS, assert_mean, assert_uniform, stream, value_of


@pytest.mark.parametrize(
    ("text", "outcomes"),
    [
        ("subset(4)", product([0, 1], repeat=4)),
        ("combination(6, 3)", combinations(range(1, 7), 3)),
        ("combination(13, 3)", combinations(range(1, 14), 3)),
        ("permutation(4)", permutations(range(1, 5))),
    ],
)
def test_every_outcome_is_as_likely_as_any_other(text, outcomes):
    twins = value_of(text).draw(stream(antithetic=True))[:, RUNS // 2 :]
    seen, counts = np.unique(twins, axis=1, return_counts=True)
    assert set(map(tuple, seen.T)) == set(outcomes)
    assert stats.chisquare(counts).pvalue > 1e-4


def test_a_few_of_very_many_need_no_list_of_them_all():
    low, high = value_of("combination(1e12, 2)").draw(stream())
    assert (low < high).all()
    assert_uniform((high / 1e12) ** 2)


def test_a_random_correlation_matrix_is_one_and_has_the_given_mean():
    mean = np.array([[1, 0.5, 0.2], [0.5, 1, 0.3], [0.2, 0.3, 1]])
    matrices = value_of(f"correlation({mean.tolist()})").draw(stream()).transpose(2, 0, 1)
    assert (matrices == matrices.transpose(0, 2, 1)).all()
    assert (np.diagonal(matrices, axis1=1, axis2=2) == 1).all()
    assert np.linalg.eigvalsh(matrices).min() >= -1e-12
    radius = np.linalg.eigvalsh(mean)[0] / np.sqrt(2)
    for row, column in combinations(range(3), 2):
        # Each coordinate of a uniform point on a sphere is uniform.
        assert_uniform((matrices[:, row, column] - mean[row, column]) / radius / 2 + 0.5)


def test_normal_parameters_of_very_different_sizes_keep_their_covariance():
    covariance = np.array([[1e16, 0.5], [0.5, 1e-16]])
    large, small = MultivariateNormal(np.zeros(2), covariance).draw(stream())
    assert_mean(large * small, 0.5)
    assert_mean(small * small, 1e-16)
