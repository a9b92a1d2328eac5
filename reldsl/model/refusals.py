"""The wording of the error that each engine gives for a feature that it does not support.

Each function takes the engine's name, the use of the feature, and the target.
"""

from __future__ import annotations

from reldsl.diagnostics import ReldslError, Span, conflict, error, listed
from reldsl.model.components import Component, Dependence
from reldsl.model.features import Feature, Use
from reldsl.model.targets import Target

MAINTENANCE = "repair or maintenance"
_GROUPS = (Feature.STANDBY, Feature.SHARING)


def by_name(name: str, use: Use, target: Target) -> ReldslError:
    """The refusal that serves where no other wording is given."""
    return conflict(name, use.feature.value, "leave one of them out", use.span or target.span)


def of_option(word: str, feature: Feature, span: Span) -> ReldslError:
    """The refusal of an option for a whole kind of target."""
    if feature is Feature.REPAIR:
        hint = "with maintenance, `antithetic`, `compare`, `sweep` and `precision` are available"
        if word == "importance":
            hint = "`exact importance` gives it, if the components are repaired independently"
        if word == "generator":
            hint = 'maintained models always use "philox"'
        return conflict(f"`{word}`", MAINTENANCE, hint, span)
    hints = {
        Feature.PROCESS: "it is for lifetimes, such as that of `arrival(process)`",
        Feature.QUANTITY: "it is for blocks, components and laws",
    }
    return conflict(f"`{word}`", feature.value, hints.get(feature, "leave it out"), span)


def by_events(name: str, use: Use, target: Target) -> ReldslError:
    """The refusals of the event engine."""
    if use.feature is Feature.PRIORITY_GATE:
        hint = "with repair the order of failures has several meanings; leave the maintenance out"
        return conflict("a priority gate", name, hint, use.span)
    if not isinstance(use.owner, Dependence):
        return by_name(name, use, target)
    if use.feature is Feature.COMMON_CAUSE:
        hint = "give `beta` as a fixed number"
        return conflict("a random `beta` of `common_cause`", name, hint, use.span)
    hint = "use `common_cause`, or let the components share a `random` value"
    return conflict("`depend`", name, hint, use.span)


def by_expressions(name: str, use: Use, target: Target) -> ReldslError:
    """The refusals of the engines for numbers and conditions."""
    if use.feature is not Feature.REPAIR:
        return by_name(name, use, target)
    return conflict(name, MAINTENANCE, "make the maintained block a target of its own", target.span)


def by_structure_measures(name: str, use: Use, target: Target) -> ReldslError:
    """The refusals of simulated `importance` and `signature`."""
    if use.feature not in _GROUPS:
        return by_name(name, use, target)
    hint = "its members' states depend on each other; `cause` shows which ones end the system"
    return conflict(name, use.feature.value, hint, use.span)


def by_exact_lifetime(name: str, use: Use, target: Target) -> ReldslError:
    """The refusals of `exact` and `synchronized`, which need independent components."""
    hint = "use `simulate`" if name == "`exact`" else f"use `simulate` without {name}"
    match use.feature, use.owner:
        case Feature.STANDBY | Feature.SHARING, _:
            what = f"{use.feature.value}, whose members are not independent"
        case Feature.RANDOM_PARAMETERS, Component(life=life):
            what = f"the random parameters of `{life}`"
        case Feature.RANDOM_PARAMETERS, Dependence(coupling=coupling):
            what = f"the random coupling `{coupling}`"
        case Feature.COPULA, Dependence(coupling=coupling):
            what = f"`depend` with the coupling `{coupling}`"
        case Feature.METHOD, Component(life=life):
            what = f"the `method` of `{life}`"
            hint = "it draws no component's life, so leave `method` out"
        case _:
            what = use.feature.value
    return conflict(name, what, hint, use.span)


def by_exact_mission(name: str, use: Use, target: Target) -> ReldslError:
    """The refusals of `exact` for a mission, which needs independent components and no repair."""
    if use.feature is Feature.REPAIR:
        return conflict(name, "a mission with repair or maintenance", "use `simulate`", use.span)
    return conflict(name, f"{use.feature.value} in a mission", "use `simulate`", use.span)


def by_exact_availability(name: str, use: Use, target: Target) -> ReldslError:
    """The refusals of `exact` for a maintained system."""
    what, span = f"{use.feature.value} with maintenance", use.span
    if use.feature is Feature.PAUSE:
        what = "`pause`, under which components do not age independently"
    elif use.feature is Feature.RANDOM_PARAMETERS:
        random = target.randoms[0]
        value = f"the random value `{random.name}`"
        what = "a fit's `uncertainty`" if "@" in random.name else value
        what, span = f"{what} with maintenance", random.span
    return error("not-exact", f"{name} cannot treat {what}", "use `simulate`", span)


def by_exact_markov(name: str, use: Use, target: Target) -> ReldslError:
    """The refusals of `exact` for components that depend on each other."""
    if not target.maintained:
        return by_exact_lifetime(name, use, target)
    if use.feature not in (Feature.INSPECTION, Feature.RENEWAL):
        return by_exact_availability(name, use, target)
    owner = f" of `{use.owner.name}`" if isinstance(use.owner, Component) else ""
    what = f"the {use.feature.value}{owner}, whose fixed times are not exponential"
    hint = "use `simulate`: with a group, a crew, a stock or `pause`, `exact` needs a Markov chain"
    return error("not-exact", f"{name} cannot treat {what}", hint, use.span)


def by_exact_noncoherent(name: str, use: Use, target: Target) -> ReldslError:
    """The refusals of `exact` for a gate with `not` or `xor`."""
    if use.feature in (Feature.PAUSE, Feature.CAPACITY):
        return by_name("`not` or `xor`", use, target)
    message = f"{name} needs independent events, and cannot treat {use.feature.value}"
    return error("not-exact", message, "use `simulate`", use.span or target.span)


def by_exact_counts(name: str, use: Use, target: Target) -> ReldslError:
    """The refusals of `exact` for a process."""
    what = use.feature.value
    if use.feature is Feature.RANDOM_PARAMETERS:
        names = listed([f"`{random.name}`" for random in target.randoms if "@" not in random.name])
        what = f"the random value {names}" if names else "a fit's `uncertainty`"
    return error("not-exact", f"{name} cannot count events under {what}", "use `simulate`")
