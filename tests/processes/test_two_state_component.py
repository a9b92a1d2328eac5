"""The closed form for constant rates of failure and repair, against the renewal equation."""

import numpy as np
import pytest

from reldsl.laws.families import Exponential
from reldsl.processes.availability.transient import Repaired
from reldsl.processes.renewal_equation.solver import Renewals


@pytest.mark.parametrize(("first", "later"), [(0.01, 0.01), (2.0, 2.0), (0.05, 0.01)])
def test_it_agrees_with_the_renewal_equation(first, later):
    lives, repair = (Exponential(first), Exponential(later)), Exponential(0.3)
    t = np.array([0.0, 1e-6, 0.5, 7.0, 100.0])
    component, solved = Repaired(*lives, repair, 100.0), Renewals(lives, repair, 100.0)
    np.testing.assert_allclose(component.down(t), solved.unavailability(t), rtol=1e-6)
    np.testing.assert_allclose(component.failures(t), solved.failures(t), rtol=1e-6)
