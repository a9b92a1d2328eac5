"""The kernel and the plain simulator agree run by run, on random plants with every feature."""

import math

import numpy as np
import pytest

from reldsl.engines.events.event_sampler import first_failure_source, maintained_sampler
from reldsl.model.analyses import Options
from reldsl.sampling.design import Design
from reldsl.sampling.sampler import Averages, CurveSums, Proportions, Ratios
from reldsl.sampling.streams import Draws
from tests.engines.events.plants import KOutOfN, Law, Unit, busy_plant, random_plant
from tests.engines.events.reference import Reference, philox
from tests.engines.events.scripts import target_of

TIMES, HORIZON, RUNS = (0.0, 6.0, 12.5, 30.0), 30.0, 4


def references(plant, draws, horizon):
    def key_of(stream):
        return int.from_bytes(draws.key(stream)[:8], "little")

    pairs = draws.runs // 2 if draws.design.antithetic else draws.runs
    return [
        Reference(plant, key_of, run % pairs, run >= pairs).run(horizon)
        for run in range(draws.runs)
    ]


def rows_of(observation):
    match observation:
        case Averages(values=rows) | Proportions(flags=rows) | Ratios(numerators=rows):
            return zip(observation.labels, rows, strict=True)
    return ()


def test_the_reference_generator_gives_the_published_answer():
    assert philox(0, 0, 0) == 0xCA00A0459843D731


@pytest.mark.parametrize("seed", range(200))
def test_every_measure_of_every_run(seed):
    plant = (random_plant if seed < 120 else busy_plant)(seed, size=1 + seed % 6)
    draws = Draws(seed, RUNS, Design(antithetic=seed % 2 == 0))
    sampler = maintained_sampler(target_of(plant), Options(at=TIMES, until=HORIZON))
    runs = references(plant, draws, HORIZON)
    expected, seen = [run.measures(TIMES) for run in runs], set()
    observations = sampler.observe(draws)
    for observation in observations:
        for (measure, at, of), values in rows_of(observation):
            seen.add(key := (measure, at if of is None else of))
            wanted = [float(run[key]) for run in expected]
            assert list(values) == pytest.approx(wanted, abs=1e-6), f"{key} of\n{plant}"
        if isinstance(observation, Ratios) and observation.labels[0].measure == "fill_rate":
            for label, demands in zip(observation.labels, observation.denominators, strict=True):
                seen.add(key := ("demands", label.of))
                assert list(demands) == [run[key] for run in expected]
    assert {key for run in expected for key, value in run.items() if value} <= seen

    for times, run in zip(sampler.sample(draws), runs, strict=True):
        assert list(times) == pytest.approx([time for time, _ in run.failures], abs=1e-6)

    curves = {one.name: one for one in observations if isinstance(one, CurveSums)}
    grid = curves["count"].x[::25].tolist()
    on_grid = [run.measures(grid) for run in runs]
    for name in ("availability", "reliability"):
        wanted = [sum(run[name, time] for run in on_grid) for time in grid]
        assert curves[name].sums[::25].tolist() == wanted
    assert curves["count"].squares[-1] == sum(len(run.failures) ** 2 for run in runs)


@pytest.mark.parametrize("seed", range(1000, 1060))
def test_the_first_failure_and_its_cause(seed):
    plant = (random_plant if seed < 1040 else busy_plant)(seed, size=2 + seed % 4)
    draws = Draws(seed, RUNS)
    # In series with a unit that must fail, so that every run ends.
    plant.root = KOutOfN("of", 2, [plant.root, Unit("last", Law("uniform", 20, 40), repair_cost=1)])
    source = first_failure_source(target_of(plant))
    times, causes = source.draw(draws)
    expected = [run.failures[0] for run in references(plant, draws, math.inf)]
    assert times == pytest.approx(np.array([time for time, _ in expected]), abs=1e-6)
    assert [source.causes[cause] for cause in causes] == [name for _, name in expected]
