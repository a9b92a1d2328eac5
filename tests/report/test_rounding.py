import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from reldsl.estimates import Estimate
from reldsl.report import rounding
from reldsl.report.cell_formats import cell_of, difference_cell


def number(text):
    return float(text.replace(",", ""))


@pytest.mark.parametrize(
    ("figures", "shown"),
    [
        ((0.741234, 0.739987, 0.742481), ("0.7412", "0.7400", "0.7425")),
        ((123456.7, 118000.1, 128913.3), ("123,000", "118,000", "129,000")),
        ((1.2345e-12, 1.19e-12, 1.279e-12), ("1.23e-12", "1.19e-12", "1.28e-12")),
        ((5.04, 3.96, math.inf), ("5.0", "4.0", "inf")),
        ((2310.0, 567.0, 19040.0), ("2,300", "570", "19,000")),
    ],
)
def test_digits_follow_the_interval(figures, shown):
    assert rounding.with_interval(*figures)[:3] == shown


@given(st.floats(-1e300, 1e300), st.floats(1e-12, 10))
def test_rounding_moves_a_value_by_a_small_part_of_its_interval(value, fraction):
    half = abs(value) * fraction
    shown = rounding.with_interval(value, value - half, value + half)
    assert abs(number(shown.value) - value) <= half / 5 or abs(value) < 1e-290
    assert number(shown.low) <= number(shown.value) <= number(shown.high)


@pytest.mark.parametrize(
    ("row", "text"),
    [
        (Estimate("unreliability", 1, None, 0.0, 0.0, 0.0, 3.688e-5), "< 3.7e-5"),
        (Estimate("reliability", 1, None, 1.0, 0.0, 1 - 3.688e-5, 1.0), "> 0.999963"),
        (Estimate("reliability", 1, None, 0.99999987654), "0.999999877"),
        (Estimate("reliability", 1, None, 0.9999, 1e-3, 0.99, 0.99999), "0.99990"),
        (Estimate("cut_set_count", None, None, 82_000_000_000.0), "82,000,000,000"),
    ],
)
def test_rounding_never_claims_certainty(row, text):
    assert cell_of(row).text == text


@pytest.mark.parametrize(
    ("low", "high", "mark"), [(0.1, 0.3, "higher"), (-0.3, -0.1, "lower"), (-0.1, 0.3, "unclear")]
)
def test_a_difference_says_whether_it_is_clear(low, high, mark):
    row = Estimate("mttf", None, None, (low + high) / 2, 0.05, low, high)
    assert difference_cell(row).mark == mark
