"""The short loop for components that only live and are repaired gives the main loop's very runs."""

import math

import numpy as np
import pytest

from reldsl.engines.events.kernel_layout import Layout
from reldsl.engines.events.lowering import lower_model
from reldsl.engines.events.run_chunk import simulate
from reldsl.sampling.design import Design
from reldsl.sampling.streams import Draws
from tests.engines.events.scripts import target_of

PLAIN = "component A, B, C ~ weibull(3, 1.5) with repair = lognormal(-1, 0.8), repair_cost = 3\n"
SCRIPTS = {
    "tree": PLAIN + "system = (A | B) & C",
    "shared": PLAIN + "system = (A & B) | (B & C) | (A & C)",
    "crew": "let c = crew(1)\n"
    "component P[4] ~ gamma(2, 1) with repair = exponential(2), crew = c\nsystem = 2 of P",
    "instant": "component A, B ~ exponential(1) with repair = 0\nsystem = A & B",
    "aged": "component A, B ~ weibull(2, 3) with repair = 0.5, age = 1.5\nsystem = A | B",
    "mixed": PLAIN + "component D ~ weibull(4, 2) with repair = 1, inspect_every = 2\n"
    "component E ~ constant(2) with repair = 1\n"
    "component F ~ weibull(2, 2) with repair = 0.5, replace_at_age = 1, restoration = 0.5\n"
    "system = 4 of (A, B, C, D, E, F)",
    "standby": PLAIN + "system = standby(A, B) & C",
    "capacities": PLAIN + "block a = A with capacity = 60%\nblock b = B with capacity = 60%\n"
    "system = (a | b) & C",
}


@pytest.mark.parametrize("horizon", [30.0, math.inf])
@pytest.mark.parametrize("name", SCRIPTS)
def test_both_loops_give_the_same_runs(name, horizon, monkeypatch):
    layout = lower_model(target_of(SCRIPTS[name]), (3.0, 20.0), horizon)
    draws = Draws(5, 200, Design(antithetic=True))
    assert layout.has_alternating
    short = simulate(layout, draws)
    monkeypatch.setattr(Layout, "has_alternating", False)
    for ours, theirs in zip(short, simulate(layout, draws), strict=True):
        assert np.array_equal(ours, theirs)
    assert short.totals.any()
