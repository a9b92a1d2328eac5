"""Work grows in step with the model, stops at the time limit, and is safe on several threads."""

import cProfile
import pickle
import pstats
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import reldsl
from reldsl import cancellation, limits
from tests.compiler.scripts import compiled, error_codes


def lines(template, count, separator="\n"):
    return separator.join(template.format(n=n, m=n - 1) for n in range(1, count + 1))


MODELS = {
    "array": lambda n: f"component c[{n}] ~ weibull(range(1, {n}), 2); exact for 3 of c",
    "statements": lambda n: (
        lines("component c{n} ~ weibull({n}, 2)", n) + f"\nsystem = {lines('c{n}', n, '&')}; exact"
    ),
    "blocks": lambda n: (
        f"component b0, c[{n}] ~ weibull(1, 2); exact for b{n}\n"
        + lines("block b{n} = b{m} | c[{n}]", n)
    ),
    "groups": lambda n: (
        f"component a[{n}], b[{n}] ~ weibull(1, 2)\n"
        + lines("depend a[{n}], b[{n}] ~ clayton(2)", n)
        + f"\nsimulate 9 for series({lines('standby(a[{n}], b[{n}])', n, ',')})"
    ),
    "copies": lambda n: (
        f"component A, c[{n}] ~ weibull(1, 2)\n"
        f"exact for series({lines('copies(c[{n}] | A, 2)', n, ',')})"
    ),
    "crews": lambda n: (
        f"let teams = crew(range(1, {n})); simulate 9 for series(a)\n"
        f"component a[{n}], b[{n}] ~ weibull(1, 2) with repair = 1, crew = teams"
    ),
    "network": lambda n: (
        f"component c[{n}] ~ weibull(1, 2); exact for network(in->{lines('c[{n}]', n, '<->')}->out)"
    ),
}


def calls_to_compile(text):
    with cProfile.Profile() as profile:
        compiled(text)
    return pstats.Stats(profile).total_calls


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_ten_times_the_components_is_ten_times_the_work(model):
    compiled(model(3))
    assert calls_to_compile(model(300)) < 11 * calls_to_compile(model(30))


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_the_time_limit_stops_compiling_at_any_stage(model, monkeypatch):
    text, looks = model(30), []
    monkeypatch.setattr(cancellation.time, "monotonic", lambda: looks.append(None) or len(looks))
    compiled(text)
    for limit in [len(looks) * share // 10 for share in range(1, 10, 2)]:
        with cancellation.time_limit(limit):
            assert error_codes(text) == ["timeout"]


@pytest.mark.parametrize(
    "text",
    [
        "random x ~ uniform(0, 1); simulate 9 for {}x{}".format(*(s * 98 for s in ("abs(", ")"))),
        "component A ~ exponential(1); exact for {}A{}".format("series(" * 98, ")" * 98),
        "simulate 9 for hazard(f198); let f0 = t\n" + lines("let f{n} = sqrt(f{m})", 198),
    ],
    ids=["calls", "structures", "formulas"],
)
def test_the_deepest_nesting_allowed_runs_and_pickles(text):
    assert (limits.NESTING, limits.FORMULA_DEPTH) == (100, 200)
    assert len(pickle.loads(pickle.dumps(reldsl.compile(text))).run(seed=1)) == 1


def test_threads_get_the_answers_that_each_would_alone():
    def answer(scale):
        text = """let scale = 1; random x ~ gamma(2, 1); component A ~ lognormal(0, x)
            system = A & 2 of copies(gamma(2, scale), 3); simulate 500; exact for gamma(3, scale)"""
        return reldsl.run(text, params={"scale": scale}, seed=1, threads=1).to_dict()

    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            together = list(pool.map(answer, range(1, 9)))
    finally:
        sys.setswitchinterval(interval)
    assert together == list(map(answer, range(1, 9)))
