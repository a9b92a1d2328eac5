"""Flows and avoidable losses: the kernel run by run, and `exact` by listing every state."""

import math
from collections import Counter
from itertools import product

import numpy as np
import pytest

from reldsl.engines.dispatch import exact_findings
from reldsl.engines.events.event_sampler import maintained_sampler
from reldsl.model.analyses import Options
from reldsl.sampling.sampler import Averages
from reldsl.sampling.streams import Draws
from reldsl.structure.flows import FlowModel, named_blocks
from tests.engines.events.flow_plants import FlowReference, flow_plant
from tests.engines.events.scripts import target_of

HORIZON = 20.0


def expected_rows(plant, times, cost):
    """The measures, from the integrals of `FlowPlant.losses`."""
    rows = {key: time for key, time in times.items() if key[0] == "avoidable_downtime"}
    if plant.capacities:
        for key, time in times.items():
            rows[key] = time / HORIZON if key[0] == "capacity_probability" else time
        lost = rows.pop(("lost", None))
        rows["production_availability", None] = 1 - lost / HORIZON
        rows["cost_by_kind", "downtime"] = cost * lost
    return rows


def key_of(label):
    return label.measure, label.at if label.of is None else label.of


@pytest.mark.parametrize("seed", range(90))
def test_the_kernel_agrees_with_the_plain_simulator_in_every_run(seed):
    plant, draws = flow_plant(seed, size=2 + seed % 7, markov=seed % 2 == 0), Draws(seed, 2)
    sampler = maintained_sampler(target_of(plant), Options(until=HORIZON))
    found = {
        key_of(label): values
        for seen in sampler.observe(draws)
        if isinstance(seen, Averages)
        for label, values in zip(seen.labels, seen.values, strict=True)
    }
    for run in range(draws.runs):
        plain = FlowReference(
            plant, lambda name: int.from_bytes(draws.key(name)[:8], "little"), run
        )
        expected = expected_rows(plant, plain.run(HORIZON).losses, plant.downtime_cost)
        for key, value in expected.items():
            assert found[key][run] == pytest.approx(value, abs=1e-6), f"{key} of\n{plant}"


@pytest.mark.parametrize("seed", range(30))
def test_exact_agrees_with_a_sum_over_all_states(seed):
    plant = flow_plant(seed, size=2 + seed % 5, independent=True)
    nodes, weights = np.polynomial.legendre.leggauss(60)
    t, times = (nodes + 1) * HORIZON / 2, Counter()
    down = {}
    for unit in plant.own:
        rates = unit.law.a + unit.repair.a
        down[unit] = unit.law.a / rates * -np.expm1(-rates * t)
    for states in product([True, False], repeat=len(down)):
        up = dict(zip(down, states, strict=True))
        chance = math.prod(1 - down[unit] if up[unit] else down[unit] for unit in down)
        for key, rate in plant.losses(up.get, {}).items():
            times[key] += rate * (chance @ weights) * HORIZON / 2
    found = {
        key_of(row): row.value
        for row in exact_findings(target_of(plant), Options(until=HORIZON)).estimates
    }
    expected = expected_rows(plant, times, plant.downtime_cost)
    for key, value in expected.items():
        assert found[key] == pytest.approx(value, rel=1e-5, abs=1e-12), f"{key} of\n{plant}"
    assert {key for key in found if key[0] == "capacity_probability"} <= set(expected)


@pytest.mark.parametrize("seed", [seed for seed in range(20) if seed % 5])
def test_the_flow_model_agrees_with_the_plain_rules(seed):
    plant = flow_plant(seed, size=3 + seed % 6, markov=True)
    root = target_of(plant).structure
    model, random = FlowModel(root), np.random.default_rng(seed)
    blocks = {block.name: block for block in named_blocks(root)}
    for _ in range(10):
        up = {unit.name for unit in plant.own if random.random() < 0.7}
        for part in [None, *(one for one in plant.named if str(one) in blocks)]:
            flow = plant.state(plant.root, lambda unit, up=up: unit.name in up, {}, part)[1]
            share = model.delivered(lambda one, up=up: one.name in up, None, blocks.get(str(part)))
            assert share == pytest.approx(min(flow / plant.demand, 1))
