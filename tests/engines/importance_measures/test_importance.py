"""`importance` and `signature` under `simulate`, against `exact` and against enumeration."""

import numpy as np
import pytest

import reldsl
from reldsl import limits
from tests.engines.rare.structures import random_structure

MEASURES = {"birnbaum", "criticality", "fussell_vesely", "raw", "rrw", "structural", "signature"}
BRIDGE = """
    component A, B, C, D, E ~ probability(works = [0.9, 0.8, 0.7, 0.95, 0.85])
    system = A & D | B & E | A & C & E | B & C & D
"""


def rows_of(result):
    return {row.label: row for row in result.estimates if row.measure in MEASURES}


def assert_agrees_with_exact(model, options=""):
    ask = "at 0.4, 1 importance signature"
    script = f"{model}\nexact {ask}\nsimulate 6001 {ask} {options}"
    exact, simulated = map(rows_of, reldsl.run(script, seed=2, threads=1))
    assert simulated.keys() == {label for label, row in exact.items() if row.value < np.inf}
    for label, row in simulated.items():
        assert abs(row.value - exact[label].value) <= 5 * row.stderr + 1e-9, label


@pytest.mark.parametrize("seed", range(10))
def test_random_structures(seed):
    random = np.random.default_rng(seed)
    rates = random.uniform(0.7, 2, 7).tolist()
    text, _ = random_structure(random, 7)
    assert_agrees_with_exact(f"component c[7] ~ exponential({rates})\nsystem = {text} & 1 of c")


@pytest.mark.parametrize("design", ["", "antithetic", "sobol", "latin", "synchronized"])
def test_copies_networks_ages_and_a_common_cause(design):
    model = """
        component A, B, D ~ exponential(1)
        component C, E ~ weibull(2, 2) with age = 1
        depend A, B ~ common_cause(0.2)
        block bridge = network(in -> A -> D -> out, in -> B -> E -> out, A <-> C <-> B)
        system = bridge & 2 of copies(exponential(0.5), 4)
    """
    assert_agrees_with_exact(model, design)


def test_the_bridge_against_an_enumeration_of_its_states():
    result = reldsl.run(f"{BRIDGE}\nsimulate 1e5 at 1 importance signature", seed=1)[0]
    expected = {
        ("birnbaum", 1, "A"): 0.23015,
        ("criticality", 1, "A"): 0.6960532285,
        ("fussell_vesely", 1, "A"): 0.7137456525,
        ("raw", 1, "C"): 1.403296537,
        ("rrw", 1, "C"): 1.208957952,
        ("structural", None, "C"): 0.125,
        ("signature", 3, None): 0.6,
    }
    for label, truth in expected.items():
        row = rows_of(result)[label]
        assert abs(row.value - truth) <= 4 * row.stderr <= 0.12 * truth


def test_a_random_rate_is_averaged_over():
    script = """
        random rate ~ exponential(1)
        component A, B ~ exponential(rate)
        simulate 4e4 for A | B at 1 importance
    """
    rows = rows_of(reldsl.run(script, seed=1)[0])
    for measure, truth in {"birnbaum": 1 / 2, "raw": (1 / 2) / (1 / 3)}.items():
        row = rows[measure, 1, "A"]
        assert abs(row.value - truth) <= 4 * row.stderr


def test_a_component_that_was_never_critical_still_gets_an_interval():
    model = "component A, B, C ~ probability(fails = [0.2, 0.5, 1e-6])\nsystem = A & (B | C)"
    row = rows_of(reldsl.run(f"{model}\nsimulate 1000 at 1 importance", seed=1)[0])["raw", 1, "B"]
    assert row.value == 1 < 1 + 2e-6 < row.high


def test_only_fussell_vesely_needs_a_diagram(monkeypatch):
    monkeypatch.setattr(limits, "DIAGRAM_INPUTS", 2)
    result = reldsl.run(f"{BRIDGE}\nsimulate 1000 at 1 importance signature", seed=1)[0]
    assert {label.measure for label in rows_of(result)} == MEASURES - {"fussell_vesely"}
    assert any("left out `fussell_vesely`" in note for note in result.notes)


@pytest.mark.parametrize("word", ["importance", "signature"])
def test_groups_are_refused(word):
    with pytest.raises(reldsl.ReldslError, match=f"`{word}` does not combine with `standby`"):
        reldsl.run(f"component A[2] ~ exponential(1)\nsimulate 100 for standby(A) {word}")
