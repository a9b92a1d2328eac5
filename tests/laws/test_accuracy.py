"""Every continuous law against its cumulative hazard in high precision."""

import math
from functools import cache

import numpy as np
import pytest

from tests.laws.references import CONTINUOUS, mpf
from tests.laws.support import stream, value_of

TAIL = np.geomspace(1e-15, 0.45, 17)
EXPOSURES = np.concatenate([-np.log1p(-TAIL), -np.log(TAIL[::-1])])
TOLERANCE = 1e-9

law_of = cache(value_of)
every_law = pytest.mark.parametrize("text", CONTINUOUS)


def reference(text, t):
    return float(CONTINUOUS[text][0](mpf(min(float(t), 1e305)))) if t > 0 else 0.0


def assert_within(text, t, cum_hazard, slack):
    """The cumulative hazard is reached within the tolerance of the time t."""
    assert reference(text, t * (1 - TOLERANCE)) <= cum_hazard * (1 + slack)
    assert t == math.inf or cum_hazard * (1 - slack) <= reference(text, t * (1 + TOLERANCE))


@every_law
def test_the_inverse_is_within_1e_9_from_1e_15_to_the_far_tail(text):
    for cum_hazard, t in zip(EXPOSURES, law_of(text).inverse(EXPOSURES), strict=True):
        assert_within(text, t, cum_hazard, slack=1e-13)


@every_law
def test_the_cumulative_hazard_keeps_its_digits_in_both_tails(text):
    law = law_of(text)
    times = law.inverse(EXPOSURES)
    times = times[np.isfinite(times)]
    for t, cum_hazard in zip(times, law.cumulative_hazard(times), strict=True):
        assert_within(text, t, cum_hazard, slack=TOLERANCE)


@every_law
def test_the_hazard_is_the_slope_of_the_cumulative_hazard(text):
    law, cum_hazard = law_of(text), CONTINUOUS[text][0]
    times = law.inverse(np.array([0.0101, 0.3001, 0.9001, 5.0]))
    for t in times[np.isfinite(times)]:
        step = mpf(t) * 1e-20
        slope = (cum_hazard(t + step) - cum_hazard(t - step)) / (2 * step)
        assert law.hazard(np.array([t]))[0] == pytest.approx(float(slope), rel=1e-7, abs=0)


@pytest.mark.parametrize("text", [text for text, (_, mean) in CONTINUOUS.items() if mean])
def test_the_mean(text):
    assert law_of(text).mean == pytest.approx(float(CONTINUOUS[text][1]), rel=1e-8, abs=0)


@every_law
def test_draws_fit_the_law(text):
    values = np.sort(law_of(text).draw(stream(4000)))
    assert not np.isnan(values).any()
    for rank in (40, 400, 1200, 2000, 2800, 3600, 3960):
        fraction = np.mean(values <= min(values[rank], 1e300))
        expected = -math.expm1(-reference(text, values[rank]))
        assert abs(fraction - expected) < 4.5 * math.sqrt(expected * (1 - expected) / 4000)


@every_law
def test_the_fraction_that_never_fails(text):
    lasting = math.exp(-reference(text, 1e300)) if CONTINUOUS[text][1] == math.inf else 0.0
    assert law_of(text).never == pytest.approx(lasting, rel=1e-9, abs=1e-100)
