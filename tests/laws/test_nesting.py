"""What must hold for any nest of laws."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from reldsl.diagnostics import ReldslError
from tests.laws.support import value_of

NUMBERS = st.sampled_from([0.4, 1, 2.5, 7])
LEAVES = [
    "exponential({})",
    "weibull({}, {})",
    "weibull({}, {}, location = 1)",
    "gamma({}, {})",
    "lognormal({}, 1)",
    "lomax({}, {})",
    "uniform(0, {})",
    "constant({})",
    "poisson({})",
    "gompertz({}, -1)",
    "empirical([0, {}, {}, 9])",
    "hazard({} * t^{})",
    "survival(1 / (1 + t)^{})",
]
WRAPPERS = [
    "mixture([{0}, {1}], [0.3, 0.7])",
    "competing({0}, {1})",
    "accelerated({0}, {2})",
    "accelerated({0}, {2} + t)",
    "proportional({0}, {2})",
    "truncated({0}, low = {2} / 4)",
    "truncated({0}, high = {2})",
    "residual({0}, {2} / 4)",
    "order({0}, 2, 4)",
]
LAWS = st.recursive(
    st.builds(str.format, st.sampled_from(LEAVES), NUMBERS, NUMBERS),
    lambda inner: st.builds(str.format, st.sampled_from(WRAPPERS), inner, inner, NUMBERS),
    max_leaves=4,
)
EXPOSURES = np.geomspace(1e-12, 30, 200)


@settings(max_examples=25)
@given(LAWS)
def test_inversion_is_monotone_and_undoes_the_cumulative_hazard(text):
    try:
        law = pickle.loads(pickle.dumps(value_of(text)))
    except ReldslError as error:
        code = error.diagnostics[0].code
    else:
        code = None
    if code:
        assert code in ("empty-range", "impossible-age")
        return
    times = law.inverse(EXPOSURES)
    assert (times[1:] >= times[:-1] * (1 - 1e-9)).all()
    finite = np.isfinite(times)
    # A remaining life is only as sharp as the age that it is added to.
    blur = 3e-9 * times[finite] + 1e-14
    assert (law.cumulative_hazard(times[finite] + blur) >= EXPOSURES[finite] * (1 - 1e-8)).all()
    assert (law.cumulative_hazard(times[finite] - blur) <= EXPOSURES[finite] * (1 + 1e-8)).all()
    assert (np.exp(-EXPOSURES[~finite]) <= law.never * (1 + 1e-9) + 1e-300).all()
    assert np.exp(law.log_inverse(np.log(EXPOSURES))) == pytest.approx(times, rel=1e-8, abs=1e-14)
