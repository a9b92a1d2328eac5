"""`exact`, plain `simulate` and `synchronized` agree on random structures of awkward laws."""

import random

import numpy as np
import pytest

from tests.engines.exact.structures import answers, random_model

LAWS = [
    "weibull(2, 0.7)",
    "weibull(1, 3, location = 0.5)",
    "lognormal(0, 0.8)",
    "gamma(3, 0.5) with age = 1",
    "uniform(0.5, 2)",
    "constant(1.5)",
    "probability(works = 0.8)",
    "competing(constant(1), exponential(0.5))",
    "mixture([constant(1), weibull(2, 2)], [0.4, 0.6])",
    "gompertz(1, -0.5)",
]


def assert_agree(script):
    exact = answers(f"{script}\nexact at 0.7, 1, 1.5")
    for design in ("", "synchronized"):
        simulated = answers(f"{script}\nsimulate 4e4 at 0.7, 1, 1.5 {design}")
        assert {label for label in simulated if label.measure == "cause"} <= set(exact)
        for label, row in simulated.items():
            if label.measure in ("mttf", "unreliability", "cause") and np.isfinite(row.value):
                slack = 4.5 * (row.stderr or 0) + (label.measure != "mttf") * 3e-4 + 1e-12
                assert abs(row.value - exact[label].value) <= slack, (design, label)


@pytest.mark.parametrize("seed", range(16))
def test_random_structures(seed):
    model, rng = random_model(seed, 7), random.Random(seed)
    script = model.script([rng.choice(LAWS) for _ in range(model.count)])
    if seed % 2:
        shared = rng.choice([law for law in LAWS if "with" not in law])
        script = model.script(["same"] * 3 + [rng.choice(LAWS) for _ in range(4)])
        script += f"let same = {shared}\ndepend c0, c1, c2 ~ common_cause(0.3)"
    assert_agree(script)


@pytest.mark.parametrize(
    "script",
    [
        """component A, B, C, D, E ~ weibull(2, 2)
        system = network(in -> A -> D -> out, in -> B -> E -> out, A <-> C <-> E, B <-> C <-> D)""",
        """component A ~ constant(1.5)
        system = A & 2 of copies(discrete([1, 1.5, 3], [0.2, 0.3, 0.5]), 3)""",
        """component A ~ weibull(2, 5); component disk[150] ~ exponential(0.1)
        system = A & 130 of disk""",
        """component A, B ~ exponential(0.5); depend A, B ~ common_cause(0.4)
        block pair = A | B
        system = 2 of copies(pair, 3)""",
    ],
    ids=["network", "tied pool", "wide gate", "copied common cause"],
)
def test_other_structures(script):
    assert_agree(script)
