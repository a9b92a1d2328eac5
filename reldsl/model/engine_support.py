"""The one table of which features each engine supports. All others are refused by name.

It is in this layer because both the compiler and the engines read it. The table in
docs/combinations.md is generated from it, by `reldsl.manual.support_table`.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from enum import Enum, auto
from typing import NamedTuple

from reldsl.diagnostics import ReldslError
from reldsl.model import refusals
from reldsl.model.features import Feature, Use, features_of, uses_in
from reldsl.model.targets import Target


class Engine(Enum):
    """A way to answer an analysis, or to draw its random numbers."""

    NONREPAIRABLE = auto()
    EVENTS = auto()
    COUNTING = auto()
    EXPRESSIONS = auto()
    RARE = auto()
    SYNCHRONIZED = auto()
    STRUCTURE_MEASURES = auto()
    SAMPLING_DESIGN = auto()
    EXACT_LIFETIME = auto()
    EXACT_AVAILABILITY = auto()
    EXACT_MARKOV = auto()
    EXACT_COUNTS = auto()
    EXACT_QUANTITY = auto()
    NONCOHERENT = auto()
    EXACT_NONCOHERENT = auto()
    MISSION = auto()
    EXACT_MISSION = auto()


class Support(NamedTuple):
    """What an engine `takes`, its `name` in messages, and the wording of its refusals.

    `refuses_itself` holds features that it does not take, but refuses while it reads the model.
    """

    name: str
    takes: set[Feature]
    refusal: Callable[[str, Use, Target], ReldslError] = refusals.by_name
    refuses_itself: frozenset[Feature] = frozenset()


# No engine takes COVERAGE, or COMMON_CAUSE with maintenance: `split_modes` rewrites them first.
# List what is taken, never "all but": a new feature must start out refused.
_DIAGRAMS = {Feature.SHARED_COMPONENTS, Feature.NETWORK, Feature.COPIES, Feature.AGE}
_GROUPS = {Feature.STANDBY, Feature.SHARING}
_DRAWN = {Feature.METHOD, Feature.RANDOM_PARAMETERS}
_DEPENDENCE = {Feature.COMMON_CAUSE, Feature.COPULA}
_MAINTENANCE = {Feature.REPAIR, Feature.INSPECTION, Feature.RENEWAL}
_RESOURCES = {Feature.RESOURCES, Feature.PRIORITY, Feature.PLANNED_SPARES}
_LINKS = {Feature.SHARED_SPARE, Feature.NESTED_GROUPS, Feature.DORMANCY, Feature.TRIGGER}
_DYNAMIC = _LINKS | {Feature.PRIORITY_GATE}
_TIMING = {Feature.MISSION, Feature.ACCELERATION}
_NONREPAIRABLE = _DIAGRAMS | _GROUPS | _DRAWN | _DEPENDENCE

SUPPORT: Mapping[Engine, Support] = {
    Engine.NONREPAIRABLE: Support(
        "a system without maintenance", _NONREPAIRABLE | _DYNAMIC | {Feature.ACCELERATION}
    ),
    Engine.EVENTS: Support(
        refusals.MAINTENANCE,
        _DIAGRAMS
        | _GROUPS
        | _LINKS
        | _DRAWN
        | {Feature.CAPACITY}
        | _MAINTENANCE
        | _RESOURCES
        | _TIMING
        | {Feature.PAUSE},
        refusals.by_events,
    ),
    Engine.COUNTING: Support("a process", {Feature.PROCESS, Feature.RANDOM_PARAMETERS}),
    Engine.EXPRESSIONS: Support(
        "a lifetime in an expression",
        _NONREPAIRABLE | _DYNAMIC | {Feature.QUANTITY},
        refusals.by_expressions,
    ),
    Engine.RARE: Support("`rare`", _NONREPAIRABLE),
    Engine.SYNCHRONIZED: Support(
        "`synchronized`", _DIAGRAMS | {Feature.COMMON_CAUSE}, refusals.by_exact_lifetime
    ),
    Engine.STRUCTURE_MEASURES: Support(
        "`importance`", _DIAGRAMS | _DRAWN | _DEPENDENCE, refusals.by_structure_measures
    ),
    Engine.SAMPLING_DESIGN: Support(
        "`sobol`, `latin` or `generator`",
        _NONREPAIRABLE
        | _DYNAMIC
        | _TIMING
        | {Feature.PROCESS, Feature.QUANTITY, Feature.NONCOHERENT},
    ),
    Engine.EXACT_LIFETIME: Support(
        "`exact`", _DIAGRAMS | {Feature.METHOD, Feature.COMMON_CAUSE}, refusals.by_exact_lifetime
    ),
    Engine.EXACT_AVAILABILITY: Support(
        "`exact`",
        _DIAGRAMS | _MAINTENANCE | {Feature.CAPACITY, Feature.METHOD},
        refusals.by_exact_availability,
        refuses_itself=frozenset({Feature.RESOURCES}),
    ),
    Engine.EXACT_MARKOV: Support(
        "`exact`",
        _DIAGRAMS
        | _GROUPS
        | _DYNAMIC
        | {Feature.METHOD, Feature.COMMON_CAUSE, Feature.REPAIR, Feature.PAUSE}
        | {Feature.RESOURCES, Feature.PRIORITY, Feature.CAPACITY},
        refusals.by_exact_markov,
    ),
    # These two hand the coherent parts to other engines, which may refuse them.
    Engine.NONCOHERENT: Support(
        "`not` or `xor`",
        _NONREPAIRABLE | _DYNAMIC | _MAINTENANCE | _RESOURCES | {Feature.NONCOHERENT},
    ),
    Engine.EXACT_NONCOHERENT: Support(
        "`exact` for `not` or `xor`",
        _DIAGRAMS | _MAINTENANCE | {Feature.METHOD, Feature.COMMON_CAUSE, Feature.NONCOHERENT},
        refusals.by_exact_noncoherent,
    ),
    Engine.MISSION: Support(
        "a mission",
        _NONREPAIRABLE | _LINKS | _MAINTENANCE | _RESOURCES | {Feature.MISSION, Feature.PAUSE},
    ),
    Engine.EXACT_MISSION: Support(
        "`exact`",
        _DIAGRAMS | {Feature.METHOD, Feature.COMMON_CAUSE, Feature.MISSION},
        refusals.by_exact_mission,
    ),
    Engine.EXACT_COUNTS: Support("`exact`", {Feature.PROCESS}, refusals.by_exact_counts),
    # It hands each lifetime in the expression to EXACT_LIFETIME, which may refuse it.
    Engine.EXACT_QUANTITY: Support(
        "`exact`", _NONREPAIRABLE | {Feature.QUANTITY}, refusals.by_exact_lifetime
    ),
}

ENGINE_OF_OPTION: Mapping[str, Engine] = {
    "synchronized": Engine.SYNCHRONIZED,
    "rare": Engine.RARE,
    "importance": Engine.STRUCTURE_MEASURES,
    "signature": Engine.STRUCTURE_MEASURES,
    "cuts": Engine.EXACT_LIFETIME,
    "sobol": Engine.SAMPLING_DESIGN,
    "latin": Engine.SAMPLING_DESIGN,
    "generator": Engine.SAMPLING_DESIGN,
}
"""The options that not every target can have. A refusal names the first one that is written."""

EXACT_WITH_MAINTENANCE = ("importance", "cuts")
"""Those of these options that EXACT_AVAILABILITY gives too."""


def require_support(engine: Engine, target: Target, name: str | None = None) -> None:
    """Refuse the target's first feature that the engine does not list.

    `name` replaces the engine's name in the message, where several options share one engine.
    """
    support = SUPPORT[engine]
    passed = support.takes | support.refuses_itself
    if features_of(target) <= passed:
        return
    for use in uses_in(target):
        if use.feature not in passed:
            raise support.refusal(name or support.name, use, target)
