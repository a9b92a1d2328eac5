"""`Analysis.variant_at` compiles a statement again for any values of its `let`s."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import pytest

import reldsl
from reldsl import ReldslError
from reldsl.compiler.external_values import Host
from reldsl.compiler.pipeline import compile_script

SCRIPT = """let scale = 10; let shape = 2; let half = scale / 2
    component A ~ weibull(scale, shape); system = A
    exact at half sweep scale = [20, 30]
"""


def compiled(text=SCRIPT):
    return compile_script(text, "<test>", Host())


def facts(variant):
    law = variant.targets[0].structure.structure.law
    return law.scale, law.shape, variant.options.at


def test_several_lets_are_set_and_the_others_are_as_declared():
    [analysis] = compiled().analyses
    variant = analysis.variant_at({"scale": 8, "shape": 3})
    assert facts(variant) == (8, 3, (4,))
    assert variant.parameters == {"scale": 8, "shape": 3}
    assert facts(analysis.variant_at({"shape": 4})) == (10, 4, (5,))


def test_it_survives_pickling_and_threads():
    [analysis] = pickle.loads(pickle.dumps(compiled())).analyses
    with ThreadPoolExecutor(4) as pool:
        found = pool.map(lambda scale: facts(analysis.variant_at({"scale": scale})), range(1, 30))
    assert list(found) == [(scale, 2, (scale / 2,)) for scale in range(1, 30)]


def test_a_bad_value_is_named_and_leaves_no_trace():
    [analysis] = compiled().analyses
    with pytest.raises(ReldslError, match="when `scale` is swept to 4 and `shape` is swept to -1"):
        analysis.variant_at({"scale": 4, "shape": -1})
    with pytest.raises(ReldslError, match="`A` is not the name of a `let`"):
        analysis.variant_at({"A": 1})
    assert facts(analysis.variant_at({})) == (10, 2, (5,))


def test_warnings_stay_with_the_variant():
    [analysis] = compiled(SCRIPT.replace("= 10", "= 10 years")).analyses
    assert "lost-unit" in [one.code for one in analysis.variant_at({"scale": 3}).warnings]
    assert not analysis.variant_at({"shape": 3}).warnings


@pytest.mark.parametrize(
    ("more", "params", "codes"),
    [("", {}, []), ("", {"b": 2}, ["idle-sweep"]), ("sweep b = [1, 2]", {}, ["idle-sweep"])],
)
def test_a_sweep_is_idle_if_the_let_that_uses_it_is_replaced(more, params, codes):
    script = f"let a = 1; let b = 3 * a; exact for exponential(b) sweep a = [1, 2] {more}"
    assert [one.code for one in reldsl.check(script, params=params)] == codes
