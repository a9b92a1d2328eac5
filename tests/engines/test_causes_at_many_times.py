"""Many report times are interpolated or get a shorter rule, which must lose no digits."""

import math

import pytest
from scipy.integrate import quad

import reldsl


def test_shares_and_mean_match_quadrature():
    [result] = reldsl.run(
        "component a ~ weibull(100, 1.3); component b ~ weibull(400, 12)\n"
        "system = a & b; exact at range(2, 400, 2)"
    )

    def works(t):
        return math.exp(-((t / 100) ** 1.3) - (t / 400) ** 12)

    def density_of_b(t):
        return 0.03 * (t / 400) ** 11 * works(t)

    rows = [row for row in result.rows("cause_by") if row.of == "b"]
    assert [row.at for row in rows] == list(range(2, 401, 2))
    for row in rows[9::10]:
        share = quad(density_of_b, 0, row.at, epsabs=0, epsrel=1e-12)[0] / (1 - works(row.at))
        assert row.value == pytest.approx(share, rel=1e-9, abs=0)
    assert result.get("mttf").value == pytest.approx(quad(works, 0, 700)[0], rel=1e-10)
