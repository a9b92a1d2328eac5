"""Named streams, the designs behind them, and the generators."""

import itertools
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from reldsl.model.analyses import Congruential
from reldsl.sampling import rng, sobol
from reldsl.sampling.design import SCRAMBLES, Design, tasks_of
from reldsl.sampling.scheduler import Workers, in_order
from reldsl.sampling.streams import Draws


def test_a_stream_depends_on_seed_name_and_chunk_alone():
    def first(seed, name, before):
        return Draws(seed, 64, first=before).stream(name).uniforms()[0]

    busy = Draws(1, 64)
    busy.stream("B").uniforms()
    assert busy.stream("A").uniforms()[0] == first(1, "A", 0)
    assert len({first(*key) for key in itertools.product((1, 2), "AB", (0, 64))}) == 8


def test_twins_stay_paired_in_subsets():
    stream = Draws(1, 8, Design(antithetic=True)).stream("A")
    whole = stream.uniforms()
    assert whole[:4] + whole[4:] == pytest.approx(1)
    some = stream.subset(np.array([1, 2, 5, 7])).uniforms()
    assert some[0] + some[2] == pytest.approx(1)
    assert some[1] + some[3] != pytest.approx(1)


@pytest.mark.parametrize("layout", ["sobol", "latin"])
def test_each_scramble_has_one_point_in_each_stratum(layout):
    points = Draws(3, 64 * SCRAMBLES, Design(layout=layout)).stream("A").uniforms()
    strata = np.sort((points * 64).astype(int).reshape(SCRAMBLES, 64))
    assert (strata == np.arange(64)).all()
    assert stats.kstest(points[::64], "uniform").pvalue > 1e-3


def test_sobol_points_go_on_from_chunk_to_chunk():
    design = Design(layout="sobol")
    chunks = [chunk for task in tasks_of(1 << 14, 4096) for chunk in task]
    points = [Draws(3, runs, design, first).stream("A").uniforms() for first, runs in chunks]
    scramble = np.concatenate([one.reshape(SCRAMBLES, -1)[5] for one in points])
    assert (np.sort((scramble * 512).astype(int)) == np.arange(512)).all()


def test_unscrambled_sobol_points_are_scipys():
    theirs = stats.qmc.Sobol(40, scramble=False).random(128)
    ours = np.array([sobol.mirror(sobol.mirrored_points(d, 0, 128)) for d in range(40)]).T
    assert sorted(map(tuple, ours / 2**32)) == sorted(map(tuple, theirs))


@pytest.mark.parametrize("damage", ["missing", "other arrays"])
def test_sobol_points_are_the_same_without_scipys_private_file(damage, monkeypatch, tmp_path):
    cases = [(0, 0, 1), (1, 0, 64), (7, 3 << 14, 256), (64, 512, 512), (sobol.DIMENSIONS - 1, 8, 8)]
    expected = [sobol.scrambled_points(*case, b"key") for case in cases]
    if damage == "other arrays":
        (tmp_path / "stats").mkdir()
        np.savez(tmp_path / "stats" / "_sobol_direction_numbers.npz", other=[1])
    monkeypatch.setattr(sobol, "resources", SimpleNamespace(files=lambda package: tmp_path))
    for cached in ("_joe_and_kuo_table", "_mirrored_directions"):
        monkeypatch.setattr(sobol, cached, getattr(sobol, cached).__wrapped__)
    assert sobol._joe_and_kuo_table() is None
    for case, points in zip(cases, expected, strict=True):
        assert (sobol.scrambled_points(*case, b"key") == points).all()


@pytest.mark.parametrize("generator", [(48271, 0, 2**31 - 1), (5, 3, 2**40), (3, 7, 10**15 + 37)])
def test_a_congruential_generator_follows_its_recurrence(generator):
    a, c, m = generator
    source = rng.start(Congruential(a, c, m), b"key")
    states = [int(u * m) for u in np.concatenate([source.random(5), source.random(20)])]
    assert all((a * x + c) % m == y for x, y in itertools.pairwise(states))


@pytest.mark.parametrize(("generator", "period"), [((5, 5, 7), 6), ((5, 1, 1024), 1024)])
def test_short_periods_are_found(generator, period):
    assert rng.period_below(Congruential(*generator), 10**6) == period
    assert rng.period_below(Congruential(*generator), period) is None


@pytest.mark.parametrize("runs", [2, 100, 2049, 10**5, 10**8])
def test_chunks_cover_the_runs_once(runs):
    chunks = [chunk for task in tasks_of(runs, 1 << 15) for chunk in task]
    assert [first for first, _ in chunks] == [0, *itertools.accumulate(c.runs for c in chunks)][:-1]
    assert sum(chunk.runs for chunk in chunks) == runs


@pytest.mark.parametrize("with_executor", [False, True])
def test_few_tasks_are_under_way_at_a_time(with_executor):
    handed_out = itertools.count()
    with ThreadPoolExecutor(2) as pool:
        outcomes = in_order(abs, handed_out, Workers(2, pool if with_executor else None))
        assert list(itertools.islice(outcomes, 500)) == list(range(500))
        outcomes.close()
    assert next(handed_out) <= 500 + 64
