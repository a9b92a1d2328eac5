"""Whole simulations of random exponential plants hold against their Markov chains."""

import pytest

from tests.engines.events.chain import Chain
from tests.engines.events.plants import random_plant
from tests.running import assert_near, result_of

HORIZON = 20.0


@pytest.mark.parametrize("seed", range(30))
def test_measures_up_to_a_horizon(seed):
    plant = random_plant(seed, size=2 + seed % 3, markov=True)
    design = "antithetic" if seed % 2 else ""
    result = result_of(f"{plant} simulate 20_000 {design} until {HORIZON}", seed)
    for (measure, key), expected in Chain(plant).measures(HORIZON).items():
        row = result.get(measure, of=key) if isinstance(key, str) else result.get(measure, at=key)
        if row.value in (0, 1):
            assert row.low - 1e-9 <= expected <= row.high + 2e-4, row
        else:
            assert_near(row, expected)


@pytest.mark.parametrize("seed", range(100, 115))
def test_the_mean_time_to_the_first_failure(seed):
    plant = random_plant(seed, size=2 + seed % 3, markov=True)
    assert_near(result_of(f"{plant} simulate 10_000", seed)["mttf"], Chain(plant).mttf())
