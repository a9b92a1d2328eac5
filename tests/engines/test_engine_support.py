"""An engine refuses every feature that the table does not list for it."""

import pytest

import reldsl
from reldsl.compiler.external_values import Host
from reldsl.compiler.pipeline import compile_script
from reldsl.model.engine_support import SUPPORT, Engine
from reldsl.model.features import Feature, features_of

AGED = "component A, B ~ weibull(2, 1.5) with age = 1{}; system = A | B\n"


def test_the_features_of_a_target():
    text = AGED.format(", inspect_every = 3").replace("A | B", "standby(A, B)")
    target = compile_script(text, "<test>", Host()).target("system")
    assert features_of(target) == {Feature.AGE, Feature.STANDBY, Feature.REPAIR, Feature.INSPECTION}


@pytest.mark.parametrize(
    ("engine", "settings", "analysis"),
    [
        (Engine.NONREPAIRABLE, "", "simulate 16"),
        (Engine.EVENTS, ", repair = 1", "simulate 16 until 5"),
        (Engine.EXPRESSIONS, "", "simulate 16 for A > B"),
        (Engine.RARE, "", "simulate 16 rare at 1"),
        (Engine.SYNCHRONIZED, "", "simulate 16 synchronized"),
        (Engine.STRUCTURE_MEASURES, "", "simulate 16 signature"),
        (Engine.SAMPLING_DESIGN, "", "simulate 512 sobol"),
        (Engine.EXACT_LIFETIME, "", "exact"),
        (Engine.EXACT_AVAILABILITY, ", repair = 1", "exact until 5"),
        (Engine.EXACT_QUANTITY, "", "exact for A > B"),
    ],
)
def test_a_feature_that_is_not_listed_is_refused_by_name(monkeypatch, engine, settings, analysis):
    support = SUPPORT[engine]
    monkeypatch.setitem(SUPPORT, engine, support._replace(takes=support.takes - {Feature.AGE}))
    with pytest.raises(reldsl.ReldslError, match=r"(combine with|cannot treat) `age`"):
        reldsl.run(AGED.format(settings) + analysis, seed=1)


def test_sampling_never_ignores_a_dependence():
    model = reldsl.compile(AGED.format(", repair = 1") + "depend A, B ~ clayton(2)")
    with pytest.raises(reldsl.ReldslError, match="`depend` does not combine with repair"):
        model.sample(10)
