"""`exact` for numbers and conditions."""

import math
from statistics import NormalDist

import pytest

import reldsl
from tests.engines.exact.structures import values

MODEL = """
random x ~ normal(100, 15); random y ~ normal(150, 20); random u ~ uniform(0, 1)
random e ~ exponential(1); random f ~ exponential(3); random j, k ~ bernoulli(0.3)
random M[2, 2] ~ uniform(0, 1); random p ~ permutation(3)
component A, B, C ~ exponential(1); component D, E ~ probability(works = 0.7)
block pair = A | B
"""


def upper_tail(z):
    return math.erfc(z / math.sqrt(2)) / 2


@pytest.mark.parametrize(
    ("condition", "chance"),
    [
        ("2 > 1", 1),
        ("x > y", upper_tail(2)),
        ("x > y + 200", upper_tail(10)),
        ("not (y > x)", upper_tail(2)),
        ("x > 400", upper_tail(20)),
        ("x == 100", 0),
        ("abs(x - 100) < 15", 1 - 2 * upper_tail(1)),
        ("u > 0.2 and u < 0.2000001", 1e-7),
        ("u > 0.5 or e > 1", 1 - 0.5 * (1 - math.exp(-1))),
        ("e > f", 0.75),
        ("f > e + 20", math.exp(-60) / 4),
        ("e > u ^ 2", math.sqrt(math.pi) / 2 * math.erf(1)),
        ("j > k", 0.21),
        ("j >= k", 0.79),
        ("pair > C", 2 / 3),
        ("D > E", 0.21),
        ("D >= E", 0.79),
    ],
)
def test_conditions(condition, chance):
    found = values(f"{MODEL}exact for {condition}")["probability", None, None]
    assert found == pytest.approx(chance, rel=1e-8, abs=0)


@pytest.mark.parametrize(
    ("number", "mean", "sd", "tenth"),
    [
        ("3 + 4", 7, 0, 7),
        ("y - x", 50, 25, NormalDist(50, 25).inv_cdf(0.1)),
        ("1 - 2 * e", -1, 2, 1 + 2 * math.log(0.1)),
        ("log(u)", -1, 1, math.log(0.1)),
        ("floor(10 * u)", 4.5, math.sqrt(8.25), 0),
        ("pair + 1", 2.5, math.sqrt(1.25), 1 - math.log(1 - math.sqrt(0.1))),
        ("u ^ 2 - u", -1 / 6, math.sqrt(1 / 180), None),
        ("e * u", 0.5, math.sqrt(5 / 12), None),
        ("e + f", 4 / 3, math.sqrt(10 / 9), None),
        ("e * u + e", 1.5, None, None),
        ("1 / u", None, None, 1 / 0.9),
        ("1 / (1 - u)", None, None, 1 / 0.9),
    ],
)
def test_numbers(number, mean, sd, tenth):
    result = reldsl.run(f"{MODEL}exact for {number}")[0]
    for measure, expected in (("mean", mean), ("sd", sd), ("quantile", tenth)):
        if expected is None:
            assert not result.rows(measure)
            assert any(f"left out `{measure}`" in note for note in result.notes)
        else:
            assert result.rows(measure)[0].value == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    "target", ["e + f > u", "det(M)", "p[1]", "pair > A", "1 / abs(u * u - 0.5)", "max(e, f)"]
)
def test_the_rest_is_sent_to_simulate(target):
    with pytest.raises(reldsl.ReldslError) as caught:
        reldsl.run(f"{MODEL}exact for {target}")
    assert caught.value.diagnostics[-1].hint == "use `simulate`"


def test_an_undefined_expression_is_an_error():
    with pytest.raises(reldsl.ReldslError, match="undefined"):
        reldsl.run(f"{MODEL}exact for sqrt(x - 100)")
