"""Sets of states as the bits of integers."""

import numpy as np
import pytest

from reldsl.engines.markov.state_sets import StateSets


@pytest.mark.parametrize("states", [0, 1, 64, 65, 300])
@pytest.mark.parametrize("members", [5, 20])
def test_at_least_counts_as_numpy_does(states, members):
    is_up = np.random.default_rng(1).random((members, states)) < 0.5
    sets = StateSets(is_up, 2 * members)
    found = [sets.at_least(need, sets.rows[:members]) for need in range(members + 1)]
    expected = is_up.sum(axis=0) >= np.arange(members + 1)[:, None]
    assert np.array_equal(sets.unpacked(found), expected)
