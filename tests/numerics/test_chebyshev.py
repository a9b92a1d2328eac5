import math

import numpy as np
import pytest

from reldsl.numerics.chebyshev import ChebyshevGrid, chebyshev_values
from reldsl.numerics.integration_rules import integrate


def test_three_closed_points_give_simpsons_rule():
    grid = ChebyshevGrid(3)
    assert grid.nodes == pytest.approx([0, 0.5, 1])
    assert grid.weights == pytest.approx([1 / 6, 4 / 6, 1 / 6])


@pytest.mark.parametrize("closed", [True, False])
def test_values_slopes_and_integrals_of_exponentials(closed):
    grid, rates = ChebyshevGrid(17, closed), np.array([1.0, -2.0])
    values = np.exp(np.outer(rates, grid.nodes))
    rows, x = np.array([1, 0, 1]), np.array([0.1, 0.6, 1.0])
    found = chebyshev_values(values @ grid.to_series, rows, x)
    assert found == pytest.approx(np.exp(rates[rows] * x), rel=1e-13)
    assert values @ grid.to_slopes == pytest.approx(rates[:, None] * values, rel=1e-11)
    assert values @ grid.weights == pytest.approx(np.expm1(rates) / rates, rel=1e-14)


def test_adaptive_integration_finds_a_step_and_a_cusp():
    found = integrate(lambda t: np.sqrt(t) + (t > 1 / math.pi), np.array([0.0, 1.0]))
    assert found == pytest.approx(2 / 3 + 1 - 1 / math.pi, rel=1e-11)
