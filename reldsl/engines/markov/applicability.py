"""Says whether a target needs Markov chains, and whether it can have them. It loads no SciPy."""

from __future__ import annotations

from reldsl.diagnostics import ReldslError
from reldsl.engines.markov.stages import times_of
from reldsl.model.engine_support import SUPPORT, Engine
from reldsl.model.features import Feature, features_of
from reldsl.model.targets import Lifetime

# What makes components depend on each other, so that no other exact engine can take them.
_DYNAMIC = {
    Feature.STANDBY: "`standby`",
    Feature.SHARING: "`sharing`",
    Feature.RESOURCES: "a `crew` or `spares`",
    Feature.PAUSE: "`pause`",
    Feature.PRIORITY_GATE: "a priority gate",
    Feature.TRIGGER: "`triggered`",
}


def dynamic_features(target: Lifetime) -> list[str]:
    """What makes the target's components depend on each other, as messages name it."""
    features = features_of(target)
    return [name for feature, name in _DYNAMIC.items() if feature in features]


def needs_chains(target: Lifetime) -> bool:
    """Whether the target has components that depend on each other."""
    return bool(dynamic_features(target))


def is_markov(target: Lifetime) -> bool:
    """Whether chains can hold all the target's features, and with maintenance all its times."""
    if not features_of(target) <= SUPPORT[Engine.EXACT_MARKOV].takes:
        return False
    if not target.maintained:
        return True
    try:
        for component in {(c.life, c.maintenance): c for c in target.components}.values():
            times_of(component)
    except ReldslError:
        return False
    return not target.dependences
