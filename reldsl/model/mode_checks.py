"""Refuses the coverages and common causes that cannot be rewritten as independent modes."""

from __future__ import annotations

from collections.abc import Sequence

from reldsl.diagnostics import Span, conflict, error
from reldsl.formulas.printing import value_text
from reldsl.formulas.random_parameters import Deferred
from reldsl.laws.discrete.finite import Probability
from reldsl.laws.families.closed_form import Exponential
from reldsl.laws.law import AnyLaw
from reldsl.model.components import Component, Crew, Dependence, MaintenancePolicy, Stock
from reldsl.model.structures import Group, Pool, Standby, keyword_of, walk
from reldsl.model.targets import Lifetime

_IN_SERIES = "put the common cause in series, as a component of its own"


def has_coverage(component: Component) -> bool:
    """Whether the component has a coverage of its diagnostics, or of a test."""
    return component.maintenance is not None and component.maintenance.has_coverage


def fails_on_demand(law: AnyLaw) -> bool:
    """Whether the law is `probability`, perhaps with a random parameter."""
    if isinstance(law, Deferred):
        return law.text.startswith("probability(")
    return isinstance(law, Probability)


def check_modes(target: Lifetime, common_causes: Sequence[Dependence]) -> None:
    """Raise an error for the first coverage or common cause whose modes would be wrong."""
    for component in filter(has_coverage, target.components):
        hint = "declare each failure mode as a component of its own, and put them in series"
        _require_constant_rate(component, _coverage_key(component), hint, component.span)
    for trigger in target.triggers:
        for component in filter(has_coverage, trigger.dependents):
            what = f"the {_coverage_key(component)} of `{component.name}`"
            hint = "declare the mode that is triggered as a component of its own, in series"
            raise conflict("`triggered`", what, hint, trigger.span)
    for cause in common_causes:
        _require_alike(cause)
        for member in cause.members:
            if fails_on_demand(member.law):
                _require_one_demand(member, cause.span)
            else:
                what = "`common_cause` with maintenance"
                _require_constant_rate(member, what, _IN_SERIES, cause.span)
    cause_of = {member: cause for cause in common_causes for member in cause.members}
    for group in target.parts:
        if isinstance(group, Group):
            _check_group(group, cause_of)


def _coverage_key(component: Component) -> str:
    assert component.maintenance
    if component.maintenance.partial_test_coverage is not None:
        return "`partial_test_coverage`"
    has_diagnostics = component.maintenance.diagnostic_coverage is not None
    return "`diagnostic_coverage`" if has_diagnostics else "`test_coverage`"


def _is_exponential(law: AnyLaw) -> bool:
    if isinstance(law, Deferred):
        return law.text.startswith("exponential(")
    return isinstance(law, Exponential)


def _require_constant_rate(component: Component, what: str, hint: str, span: Span | None) -> None:
    if not _is_exponential(component.law):
        message = f"{what} needs an `exponential` law, but `{component.name}` has `{component.law}`"
        raise error("does-not-combine", message, f"use a constant failure rate, or {hint}", span)
    if component.maintenance and component.maintenance.replace_at_age is not None:
        feature = f"the `replace_at_age` of `{component.name}`"
        raise conflict(what, feature, "use `replace_every`", span)


def _require_one_demand(member: Component, span: Span | None) -> None:
    """A renewal would draw the probability again, for the member but not for its common cause."""
    if member.maintenance or not fails_on_demand(member.life):
        setting = "maintenance" if member.maintenance else "`age`"
        hint = f"leave it out (other components may have it), or {_IN_SERIES}"
        feature = f"the {setting} of `{member.name}`"
        raise conflict("`common_cause` on a `probability`", feature, hint, span)


def _shared_settings(member: Component) -> dict[str, object]:
    """The settings that a common event takes from its members."""
    policy = member.maintenance or MaintenancePolicy()
    return {
        "diagnostic_coverage": policy.diagnostic_coverage,
        "inspect_every": policy.inspect_every,
        "test_coverage": policy.test_coverage,
        "partial_test_every": policy.partial_test_every,
        "partial_test_coverage": policy.partial_test_coverage,
        "replace_every": policy.replace_every,
        "repair": policy.repair and str(policy.repair),
        "crew": policy.crew,
        "spares": policy.spares,
        "priority": policy.priority,
        "repair_cost": policy.repair_cost,
    }


def _require_alike(cause: Dependence) -> None:
    first, *others = cause.members
    wanted = _shared_settings(first)
    for member in others:
        for key, value in _shared_settings(member).items():
            if value != wanted[key]:
                message = (
                    f"the members of a `common_cause` must have the same `{key}`, but "
                    f"`{first.name}` has {_text(wanted[key])} "
                    f"and `{member.name}` has {_text(value)}"
                )
                hint = f"make them alike (their offsets may differ), or {_IN_SERIES}"
                raise error("does-not-combine", message, hint, cause.span)


def _text(setting: object) -> str:
    if isinstance(setting, Crew | Stock):
        return f"`{setting.name}`"
    if isinstance(setting, str):
        return f"`{setting}`"
    return "none" if setting is None else value_text(setting)


def _check_group(group: Group, cause_of: dict[Component, Dependence]) -> None:
    """A common event cannot age with several members, and a failed start would set every mode."""
    for part in walk(group):
        component = part.copies.original if isinstance(part, Pool) else part
        if not isinstance(component, Component):
            continue
        where = f"the `{keyword_of(group)}` group of `{component.name}`"
        if component in cause_of:
            what = "`common_cause` with maintenance"
            raise conflict(what, where, _IN_SERIES, cause_of[component].span)
        if has_coverage(component) and isinstance(group, Standby) and group.switch < 1:
            hint = "leave `switch` out, and put the switch in series with the spare"
            what = _coverage_key(component)
            raise conflict(what, f"the `switch` of {where}", hint, group.span)
