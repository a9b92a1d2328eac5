"""Root finding from a grid of known values."""

import numpy as np
import pytest

from reldsl.numerics.roots import first_reaching_from_grid

GRID = np.append(0.0, 2.0 ** np.arange(-8, 5))


def solved(function, targets, slack=0.0):
    targets = np.array(targets, float)
    with np.errstate(all="ignore"):
        return first_reaching_from_grid(
            function, targets, GRID, function(GRID), np.full(len(targets), slack)
        )


def test_a_smooth_function_takes_few_calls():
    calls, targets = [], np.array([1e-2, 0.1, 0.1, 2.0, 45.0, 1e4])
    found = solved(lambda t: calls.append(t) or 2 * t**2 + t**4, targets)
    assert found == pytest.approx(np.sqrt(targets / (1 + np.sqrt(1 + targets))), rel=1e-14, abs=0)
    assert len(calls) <= 5


def test_targets_in_the_first_and_last_steps_of_the_grid():
    targets = [1e-9, 1e-3, 45.0, 1e6]
    assert solved(np.expm1, targets) == pytest.approx(np.log1p(targets), rel=1e-14, abs=0)


def test_a_jump_is_found_to_the_float():
    assert solved(lambda t: t + (t >= 0.3), [0.5, 1.2]).tolist() == [0.3, 0.3]


def test_a_flat_stretch_gives_its_start():
    found = solved(lambda t: np.minimum(t, 1.5) + np.maximum(t - 5, 0), [1.5, 2.5])
    assert found == pytest.approx([1.5, 6], rel=1e-12)


def test_slack_bounds_the_miss():
    targets = np.geomspace(1e-3, 1e3, 9)
    assert np.expm1(solved(np.expm1, targets, 0.02)) == pytest.approx(targets, rel=0.02)
