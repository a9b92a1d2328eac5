"""A card spends no room on digits, means and footnotes that tell nothing."""

import pytest

import reldsl
from reldsl.estimates import Estimate
from reldsl.report.cell_formats import cell_of
from reldsl.report.tables import _MOST_CAUSES


@pytest.mark.parametrize(("extra", "footnote"), [(2, False), (3, True)])
def test_one_row_is_never_hidden_behind_a_footnote(extra, footnote):
    pumps = f"component p[{_MOST_CAUSES + extra}] ~ exponential(1e-3) with mttr = 4\n"
    text = reldsl.run(pumps + "exact for series(p) until 100").to_text()
    assert "1 more row" not in text
    assert ("2 more components not shown" in text) == footnote


def test_a_probability_has_no_mean_beside_it():
    text = reldsl.run("component v ~ probability(fails = 0.02)\nexact for v at 1").to_text()
    assert "probability(fails = 0.02)" in text
    assert "mean inf" not in text


@pytest.mark.parametrize(
    ("measure", "value", "low", "high", "shown"),
    [
        ("reliability", 0.6183, 0.25, 0.999999999999987, ("0.6183", "0.25 to 1 - 1.3e-14")),
        ("mdt", 7.996347029, 7.996347021, 7.996347035, ("7.99635", "")),
        ("mdt", 7.996347029, 7.9, 8.1, ("7.996", "7.9 to 8.1")),
        ("reliability", 0.999998, 0.999997, 0.999999, ("0.999998", "0.999997 to 0.999999")),
    ],
)
def test_quoted_ranges_are_short(measure, value, low, high, shown):
    row = Estimate(measure, None, None, value, low=low, high=high, interval="uncertainty")
    assert cell_of(row)[:2] == shown
