"""The vector kernel against the NumPy path, on the same uniforms."""

import math
import multiprocessing
import pickle
import platform
import random
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

import reldsl
from reldsl.analysis import simulate
from reldsl.engines.nonrepairable import compiled_source, instructions, vector_kernel
from reldsl.engines.nonrepairable.compiled_source import CompiledSource
from reldsl.numerics.vector_code import Kernel
from reldsl.sampling import streams
from reldsl.sampling.design import Design
from reldsl.sampling.estimators import compiled_sums
from reldsl.sampling.streams import Draws

THREE = "component A, B, C ~ weibull(1, 2); system = A & (B | C);"
MIXED = """
component A ~ weibull(3, 1.5); component B ~ gamma(2.5, 1); component C ~ lognormal(1, 0.5)
component D ~ gompertz(1, -1); system = 2 of (A, B, C) & (A | D)
"""
LAWS = [
    "weibull(2, 1.5)",
    "weibull(3, 0.4)",
    "weibull(1, 2)",
    "exponential(0.5)",
    "gamma(2.5, 2)",
    "weibull(1, 0.002)",
]
DESIGNS = ["", "antithetic", "sobol", "latin antithetic", 'generator "pcg64"']


class PlannedError(Exception):
    pass


def planned(script, monkeypatch):
    """The samplers of a script's first simulation, which is not run."""

    def stop(samplers, *_):
        raise PlannedError(samplers)

    with monkeypatch.context() as patch:
        patch.setattr(simulate, "Job", stop)
        with pytest.raises(PlannedError) as caught:
            reldsl.run(script)
    return caught.value.args[0]


def both_ways(source, design=Design(), runs=1088):  # noqa: B008
    assert isinstance(source, CompiledSource)
    draws = [Draws(7, runs, design, 2048) for _ in range(2)]
    with np.errstate(all="ignore"):
        found, expected = source.draw(draws[0]), source.plain.draw(draws[1])
    assert draws[0].used == draws[1].used
    return found, expected


def random_model(rng):
    laws = rng.sample(LAWS, rng.randint(1, 4))
    parts = [f"c{n}" for n in range(rng.randint(2, 12))]
    lines = [f"let law{n} = {law}" for n, law in enumerate(laws)]
    lines += [f"component {name} ~ law{rng.randrange(len(laws))}" for name in parts]
    lines.append("component immortal ~ gompertz(1, -1)")
    parts.insert(0, "immortal")
    for gate in range(rng.randint(1, 6)):
        members = {parts[-1], *rng.sample(parts, rng.randint(2, min(len(parts), 7)))}
        need = rng.randint(1, len(members))
        lines.append(f"block g{gate} = {need} of ({', '.join(sorted(members))})")
        parts.append(f"g{gate}")
    return "\n".join([*lines, f"system = {parts[-1]}\n"])


@pytest.mark.parametrize("seed", range(40))
def test_random_models_have_the_same_lifetimes_and_causes(seed, monkeypatch):
    script = random_model(random.Random(seed)) + f"simulate 1e7 at 1 {DESIGNS[seed % 5]}"
    [sampler] = planned(script, monkeypatch)
    runs = 1024 if "sobol" in script else 1088
    (times, causes), (true, blamed) = both_ways(sampler.source, Design.of(sampler.options), runs)
    np.testing.assert_allclose(times, true, rtol=1e-11, atol=1e-320)
    assert (causes == blamed)[np.isfinite(true)].all()


@pytest.mark.parametrize(
    ("law", "inverse"),
    [
        ("weibull(1e6, 1.5)", lambda h: 1e6 * h ** (1 / 1.5)),
        ("weibull(3, 2)", lambda h: 3 * math.sqrt(h)),
        ("exponential(3)", lambda h: h / 3),
    ],
)
def test_both_tails_keep_their_digits(law, inverse, monkeypatch):
    small = np.outer([1, 3], 2.0 ** -np.arange(22, 54)).ravel()
    uniforms = np.concatenate([small, 1 - small])
    monkeypatch.setattr(streams._WholeStream, "uniforms", lambda _: uniforms.copy())
    [sampler] = planned(f"simulate 1e7 for {law} at 1 latin", monkeypatch)
    (times, _), _ = both_ways(sampler.source, runs=len(uniforms))
    np.testing.assert_allclose(times, [inverse(-math.log1p(-u)) for u in uniforms], rtol=6e-15)


def test_draws_beyond_the_cells_of_a_table_are_inverted_all_the_same(monkeypatch):
    from scipy.special import gammaincinv

    uniforms = np.tile([2.0**-53, 2.0**-40, 0.5, 0.25], 160)
    monkeypatch.setattr(streams._WholeStream, "uniforms", lambda _: uniforms.copy())
    [sampler] = planned("simulate 1e7 for gamma(2.5, 3) at 1 latin", monkeypatch)
    assert sampler.source.instructions.tables
    (times, _), _ = both_ways(sampler.source, runs=len(uniforms))
    np.testing.assert_allclose(times, 3 * gammaincinv(2.5, uniforms), rtol=1e-9)


def test_lives_of_zero_and_infinity(monkeypatch):
    script = "component A ~ weibull(1, 0.002); component B ~ weibull(2, 0.001)\n"
    [sampler] = planned(script + "simulate 1e7 for A | B at 1", monkeypatch)
    (times, causes), (true, blamed) = both_ways(sampler.source)
    for end in (0.0, math.inf):
        assert (true == end).sum() > 10
        assert ((times == end) == (true == end)).all()
    assert (causes == blamed).all()


def test_antithetic_twins_mirror_each_other_to_the_last_digits(monkeypatch):
    [sampler] = planned("simulate 1e7 for weibull(1, 2) at 1 antithetic", monkeypatch)
    (times, _), _ = both_ways(sampler.source, Design(antithetic=True))
    first, second = np.exp(-(times**2)).reshape(2, -1)
    np.testing.assert_allclose(first + second, 1, rtol=1e-15)


def test_sobol_points_fill_every_stratum_of_every_scramble(monkeypatch):
    [sampler] = planned("simulate 1e7 for exponential(1) at 1 sobol", monkeypatch)
    (times, _), _ = both_ways(sampler.source, Design(layout="sobol"), 2048)
    strata = np.floor(64 * -np.expm1(-times)).reshape(32, 64)
    assert (np.sort(strata) == np.arange(64)).all()


def test_the_kernel_is_right_in_short_calls_and_after_pickling(monkeypatch):
    [sampler] = planned(MIXED + "simulate 1e7 at 1", monkeypatch)
    monkeypatch.setattr(compiled_source, "_STEPS_BETWEEN_CHECKPOINTS", 7)
    (times, causes), (true, blamed) = both_ways(pickle.loads(pickle.dumps(sampler.source)))
    np.testing.assert_allclose(times, true, rtol=1e-13)
    assert (causes == blamed).all()


def figures(script, **settings):
    rows = [row for result in reldsl.run(script, seed=1, **settings) for row in result.estimates]
    numbers = [(row.value, row.stderr, row.low, row.high) for row in rows]
    return [row.label for row in rows], np.array(numbers, float)


@pytest.mark.parametrize(
    "script",
    [
        *(f"{MIXED} simulate 20001 {design}" for design in DESIGNS),
        THREE + "simulate 20001 synchronized",
        "simulate 20002 for weibull(1, 2) synchronized antithetic",
        THREE + "simulate 20001 at 0, 0.5, 1e9",
        THREE + "simulate 2e4 for system, A & B compare",
        THREE + "simulate 20002 for system, A & B compare antithetic at 0, 1, 1e9",
        THREE + "simulate 40 for system, A & B compare antithetic",
        THREE + "simulate 9000 for system, A & B compare sobol antithetic",
        *(
            "component A, C ~ gompertz(1, -1); component B ~ weibull(1, 2)\n"
            f"simulate 20003 for A & (B | C), A | C compare {design}"
            for design in ("antithetic", "latin")
        ),
        "simulate 20003 for weibull(1e200, 3)",
        "simulate 20003 for weibull(1, 0.002) at 0, 1",
        "simulate 20003 for lognormal(1, 0.5)",
        "component A ~ mixture([weibull(1, 2), weibull(5, 3)], [0.3, 0.7])\n"
        "component B ~ hazard(0.1 + t); component C ~ accelerated(gamma(2, 3), 4)\n"
        "component D[40] ~ weibull(30, 2); system = (A | B) & C & 38 of D; simulate 20003",
        "component A, C ~ gompertz(1, -1); component B ~ weibull(1, 2)\n"
        "system = A & (B | C); simulate 20003",
    ],
)
def test_the_whole_report_is_that_of_numpy(script, monkeypatch):
    labels, expected = figures(script)
    monkeypatch.setattr(compiled_source, "LEAST_WORK", 0)
    assert all(sampler.compiled for sampler in planned(script, monkeypatch))
    own_labels, found = figures(script)
    assert own_labels == labels
    np.testing.assert_allclose(found, expected, rtol=1e-8)


def test_every_kernel_is_right_on_the_plainest_processor(monkeypatch):
    """On x86 that has SSE2 alone: no AVX2, and no fused multiply-add."""
    script = MIXED + "simulate 5002 for system, 2 of (A, B, C) compare antithetic"
    expected = figures(script)[1]
    for module in (vector_kernel, compiled_sums):
        for name, kernel in list(vars(module).items()):
            if isinstance(kernel, Kernel):
                monkeypatch.setattr(module, name, Kernel(kernel.write, portable=True))
    monkeypatch.setattr(compiled_source, "LEAST_WORK", 0)
    assert all(sampler.compiled for sampler in planned(script, monkeypatch))
    np.testing.assert_allclose(figures(script)[1], expected, rtol=1e-8)
    if platform.machine() == "x86_64":
        assembly = vector_kernel.run_blocks.assembly()
        assert "divpd" in assembly
        assert "ymm" not in assembly
        assert "fmadd" not in assembly


@pytest.mark.parametrize("design", ["", "antithetic", "latin"])
def test_threads_do_not_change_a_bit(design):
    one, three = (figures(f"{THREE} simulate 1e6 {design}", threads=n)[1] for n in (1, 3))
    np.testing.assert_array_equal(one, three)


def test_another_process_does_not_change_a_bit():
    script = THREE + "simulate 1e6 antithetic"
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        np.testing.assert_array_equal(figures(script, executor=executor)[1], figures(script)[1])


def test_memory_does_not_grow_with_the_runs():
    def peak(runs):
        tracemalloc.start()
        try:
            figures(f"{THREE} simulate {runs}", threads=1)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    figures(THREE + "simulate 1e6")
    assert peak(1e7) < 1.2 * peak(1e6)


# The B are never the first to fail, so on common random numbers they change nothing.
IDLE_PARTS = """
let n = 2; let scale = 1e9
component A ~ weibull(1, 2); component B[n] ~ weibull(scale, 3); system = A & series(B)
"""


def paths_taken(script, monkeypatch):
    """The results of a script, and for each of its simulations whether the kernel ran."""
    paths, job = [], simulate.Job

    def noted(samplers, *rest):
        paths.append(samplers[0].compiled)
        return job(samplers, *rest)

    monkeypatch.setattr(simulate, "Job", noted)
    return reldsl.run(script, seed=1), paths


def test_a_sweep_keeps_one_path_and_its_common_random_numbers(monkeypatch):
    results, paths = paths_taken(IDLE_PARTS + "simulate 3e5 sweep n = [2, 70]", monkeypatch)
    assert paths == [True, True]
    assert results[0]["mttf"].value == pytest.approx(results[1]["mttf"].value, rel=1e-13)


def test_trials_on_both_paths_and_of_any_size_have_common_random_numbers(monkeypatch):
    script = IDLE_PARTS + "simulate 3e5 maximize mttf sweep n = [2, 70, 20]"
    [result], paths = paths_taken(script, monkeypatch)
    assert set(paths[:3]) == {False, True}
    values = [trial.objective.value for trial in result.search.trials]
    assert values == pytest.approx([values[0]] * 3, rel=1e-13)


def test_a_sensitivity_on_both_paths_has_common_random_numbers(monkeypatch):
    script = IDLE_PARTS + "simulate 1e9 precision 0.18% sensitivity 20%"
    [result], paths = paths_taken(script, monkeypatch)
    assert paths == [True, False, False]
    moved = [row.value for row in result.rows("sensitivity")]
    assert moved == pytest.approx([result["mttf"].value] * 2, rel=1e-13)


@pytest.mark.parametrize(
    ("script", "compiled"),
    [
        (THREE + "simulate 1e5", False),
        (THREE + "simulate 1e7", True),
        (THREE + "simulate 1e9 precision 1%", False),
        (THREE + "simulate 1e9 precision 0.01%", True),
        (THREE + "simulate 1e7 for system, A | B compare", True),
        (THREE + "simulate 1e7 for system, standby(A, B) compare", False),
        (THREE + "component D ~ constant(1); simulate 1e7 for A & D", False),
        (THREE + "gate g = priority_and(A, B); simulate 1e7 for g", False),
    ],
)
def test_the_path_is_chosen_from_the_script_and_for_all_targets(script, compiled, monkeypatch):
    assert {one.compiled for one in planned(script, monkeypatch)} == {compiled}


def test_a_system_that_forbids_compiling_stays_on_numpy(monkeypatch):
    def forbid():
        raise OSError("cannot allocate executable memory")

    monkeypatch.setattr("llvmlite.binding.check_jit_execution", forbid)
    assert not planned(THREE + "simulate 1e7", monkeypatch)[0].compiled


def test_a_node_with_more_to_it_than_the_kernel_knows_stays_on_numpy(monkeypatch):
    program = planned(THREE + "simulate 1e7", monkeypatch)[0].source.plain.structures.program
    nodes = (*program.nodes[:-1], replace(program.nodes[-1], output=("cluster", "part")))
    assert instructions.instructions_for(replace(program, nodes=nodes), draws_uniforms=True) is None
