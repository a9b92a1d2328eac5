"""Partial stroke tests, against the mean of the probability of failure written out."""

import numpy as np
import pytest

import reldsl

VALVE = (
    "unit hours\ncomponent v{} ~ exponential(2e-5) with inspect_every = 1200, test_coverage = 90%, "
    "replace_every = 2400, partial_test_every = 300, partial_test_coverage = 60%{}\n"
)
TIMES = np.arange(2400) + 0.5


def since(period, offset=0):
    """The time since the last date of a calendar, or since the start."""
    return np.minimum((TIMES - offset) % period, TIMES)


def failed(rate, partial, full):
    return -np.expm1(-rate * (0.6 * partial + 0.3 * full + 0.1 * TIMES))


@pytest.mark.parametrize("offset", [0, 500])
def test_each_share_waits_for_its_own_test(offset):
    valve = VALVE.format("", f", inspect_offset = {offset}")
    exact, simulated = reldsl.run(
        valve + "exact for v until 2400 sil\nsimulate 2e4 for v until 2400 sil seed 1"
    )
    expected = failed(2e-5, since(300, offset), since(1200, offset)).mean()
    assert exact.get("pfd_avg").value == pytest.approx(expected, rel=1e-5)
    row = simulated.get("pfd_avg")
    assert row.value == pytest.approx(expected, abs=4 * row.stderr)


def test_a_common_cause_is_found_by_the_partial_test_of_any_member():
    valves = VALVE.format("[2]", ", inspect_offset = [0, 100]")
    [result] = reldsl.run(
        valves + "depend v ~ common_cause(10%)\nexact for parallel(v) until 2400 sil"
    )
    first, second = (np.array([since(300, x), since(1200, x)]) for x in (0, 100))
    both = failed(1.8e-5, *first) * failed(1.8e-5, *second)
    common = failed(2e-6, *np.minimum(first, second))
    expected = (both + common - both * common).mean()
    assert result.get("pfd_avg").value == pytest.approx(expected, rel=1e-5)


def test_a_sweep_can_leave_the_partial_test_out():
    valve = VALVE.format("", "").replace("= 300", "= period")
    [result] = reldsl.run(f"let period = inf\n{valve}exact for v until 2400 sil")
    expected = failed(2e-5, since(1200), since(1200)).mean()
    assert result.get("pfd_avg").value == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("= 300", "= 500", "whole multiple"),
        ("inspect_every = 1200, test_coverage = 90%,", "", "whole multiple"),
        ("= 60%", "= 95%", "is above `test_coverage`"),
        (", partial_test_coverage = 60%", "", "no effect without"),
        ("exponential(2e-5)", "weibull(9, 2)", "`partial_test_coverage` needs"),
    ],
)
def test_refusals(old, new, words):
    with pytest.raises(reldsl.ReldslError, match=words):
        reldsl.run(VALVE.format("", "").replace(old, new) + "exact for v until 2400")
