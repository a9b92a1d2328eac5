"""`cause_by` between the edges of the quadrature, and the tables that hold its rows."""

import math
import pickle
from dataclasses import asdict, replace

import pytest
from scipy.integrate import quad

import reldsl

PAIR = "component a ~ weibull(100, {})\ncomponent b ~ weibull(150, {})\nsystem = a {} b\n"


def mass(own, other, operator, end):
    """The probability that the component `own` ends the system by then."""

    def density(u):
        t = end * u**8  # This removes the pole of a shape below 1.
        mine, theirs = ((t / scale) ** shape for scale, shape in (own, other))
        critical = math.exp(-theirs) if operator == "&" else -math.expm1(-theirs)
        return 8 * own[1] * mine / u * math.exp(-mine) * critical

    return quad(density, 0, 1, epsabs=0, epsrel=1e-12, limit=200)[0]


@pytest.mark.parametrize(
    ("first", "second", "operator"), [(1.3, 2.6, "|"), (0.5, 3.5, "&"), (1.5, 40.5, "&")]
)
def test_every_share_keeps_its_digits_however_small(first, second, operator):
    [result] = reldsl.run(PAIR.format(first, second, operator) + "exact at 10 ^ range(-3, 2, 0.05)")
    rows = [row for row in result.rows("cause_by") if row.of == "b"]
    assert [row.at for row in rows] == [row.at for row in result.rows("reliability")]
    a, b = (100, first), (150, second)
    for row in rows[::3]:
        by_a, by_b = mass(a, b, operator, row.at), mass(b, a, operator, row.at)
        assert row.value == pytest.approx(by_b / (by_a + by_b), rel=1e-9, abs=0)


def test_the_rows_of_a_result_are_a_plain_tuple():
    [result] = reldsl.run(PAIR.format(1, 1, "&") + "exact at 1, 2")
    copied = pickle.loads(pickle.dumps(result))
    assert type(result.estimates) is tuple
    assert result.estimates == copied.estimates == replace(result, unit="h").estimates
    assert [(row.at, row.of, row.value) for row in result.estimates[-4:]] == [
        (time, name, pytest.approx(share))
        for time in (1, 2)
        for name, share in (("a", 0.6), ("b", 0.4))
    ]
    assert asdict(result)["estimates"][-1]["measure"] == "cause_by"
    assert f"{len(result.estimates)} rows" in repr(result)
