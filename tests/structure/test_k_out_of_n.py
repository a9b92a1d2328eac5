"""k out of n, against the plain recurrence in 28 digits."""

import random
from decimal import Decimal

import numpy as np
import pytest

from reldsl.structure.k_out_of_n import KOutOfNRule


def working_counts(fails):
    counts = [Decimal(1)]
    for q in fails:
        counts = [a * q + b * (1 - q) for a, b in zip([*counts, 0], [0, *counts], strict=True)]
    return counts


@pytest.mark.parametrize(
    ("need", "count"),
    [
        (1, 1),
        (1, 2),
        (2, 2),
        (2, 3),
        (3, 5),
        (1, 9),
        (9, 9),
        (4, 11),
        (17, 19),
        (20, 45),
        (30, 43),
        (41, 90),
    ],
)
def test_tiny_chances_keep_their_digits(need, count):
    rng = random.Random(count)
    fails = [1 / Decimal(rng.choice([2, 7, 10**3, 10**6])) for _ in range(count)]
    arrays = np.array([[[float(1 - q)] for q in fails], [[float(q)] for q in fails]])
    vote, counts = KOutOfNRule(need, count), working_counts(fails)
    others = [working_counts(fails[:place] + fails[place + 1 :]) for place in range(count)]
    for found, expected in [
        (vote.probabilities(*arrays), [sum(counts[need:]), sum(counts[:need])]),
        (vote.birnbaum(*arrays), [rest[need - 1] for rest in others]),
        (vote.fails_despite(*arrays), [sum(rest[: need - 1]) for rest in others]),
    ]:
        np.testing.assert_allclose(np.ravel(found), list(map(float, expected)), rtol=1e-13)
