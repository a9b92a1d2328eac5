"""The chains of seeded random plants that mix every feature hold against their simulation."""

from dataclasses import replace
from random import Random

import pytest

from tests.engines.events.flow_plants import flow_plant
from tests.engines.events.plants import KOutOfN, parts_of, random_plant
from tests.running import result_of

UNMATCHED = {
    "steady_availability",
    "steady_cost_rate",
    "life",
    "sd",
    "unreliability",
    "production_quantile",
}


def mixed_plant(seed):
    """An exponential plant, to which come stages, times of 0, priorities and like components."""
    plant, random = random_plant(seed, size=2 + seed % 3, markov=True), Random(-seed)
    stocks = {}
    for unit in plant.units:
        unit.law = random.choice([unit.law] * 5 + ["erlang(2, rate = 0.4)"])
        if unit.repair:
            unit.repair = random.choice([unit.repair] * 5 + ["erlang(2, rate = 1.5)", "0"])
        if unit.crew:
            unit.priority = random.choice([None, None, 1, 2])
        if unit.spares:
            lead = random.choice([unit.spares.lead, "erlang(2, rate = 1)"])
            stock = replace(unit.spares, lead=lead, holding_cost=0.5 * bool(unit.spares.size))
            unit.spares = stocks.setdefault(stock.name, stock)
    gate = random.choice([part for part in parts_of(plant.root) if isinstance(part, KOutOfN)])
    if seed % 2:
        gate.members.append(twin_of(gate.members[-1]))
    if seed % 5 == 0:
        plant.own[0].law = "probability(fails = 0.3)"
    return plant


def twin_of(part):
    if isinstance(part, KOutOfN):
        return replace(part, members=[twin_of(member) for member in part.members[:2]], need=1)
    return replace(part, name=f"{part.name}_twin")


def assert_alike(exact, simulated):
    found = {row.label: row.value for row in exact.estimates}
    compared = 0
    for row in simulated.estimates:
        if row.measure in UNMATCHED or (row.measure.startswith("cause") and not has_causes(exact)):
            continue
        sides = (0.0,) if row.high is None else (row.high - row.value, row.value - row.low)
        reach = 2.4 * max(sides)  # 4.7 standard errors
        assert found.get(row.label, 0.0) == pytest.approx(row.value, abs=reach + 1e-9), row
        compared += 1
    assert compared > 1


def has_causes(result):
    return not any("left out `cause`" in note for note in result.notes)


@pytest.mark.parametrize("seed", range(24))
def test_measures_up_to_a_horizon(seed):
    plant = mixed_plant(seed)
    assert_alike(
        result_of(f"{plant} exact at 3 until 15"),
        result_of(f"{plant} simulate 10_000 at 3 until 15", seed),
    )


@pytest.mark.parametrize("seed", range(16))
def test_named_blocks_and_capacities(seed):
    plant = flow_plant(seed, size=3 + seed % 3, markov=True)
    exact = result_of(f"{plant} exact until 15")
    assert_alike(exact, result_of(f"{plant} simulate 10_000 until 15", seed))


@pytest.mark.parametrize("seed", [102, 103, 104, 106, 108, 109])
def test_the_first_failure(seed):
    plant = mixed_plant(seed)
    exact, simulated = result_of(f"{plant} exact"), result_of(f"{plant} simulate 5000", seed)
    rows = tuple(row for row in simulated.estimates if row.at is None)
    assert_alike(exact, replace(simulated, estimates=rows))


@pytest.mark.parametrize("seed", range(200, 210))
def test_groups_without_maintenance(seed):
    plant = mixed_plant(seed)
    for group in plant.groups:
        group.members = [twin_of(member) for member in group.members]  # Not shared any more.
    lines = [f"component {unit} ~ {unit.law}" for unit in plant.own]
    text = "\n".join([*lines, f"system = {plant.root}\n"])
    assert_alike(result_of(f"{text} exact at 4"), result_of(f"{text} simulate 20_000 at 4", seed))
