"""Rewrites diagnostic coverage, test coverage and common causes as independent failure modes.

As in the block diagrams of IEC 61508-6, a constant failure rate splits into modes in series.
Each mode is a plain maintained component, so the engines need to know nothing of them.
A common cause splits a `probability` in the same shares, as it does without maintenance.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from reldsl.cancellation import checkpoint
from reldsl.diagnostics import clipped
from reldsl.formulas.random_parameters import Deferred
from reldsl.laws.copulas import CommonCause
from reldsl.laws.discrete import Constant
from reldsl.laws.discrete.finite import Probability
from reldsl.laws.families.closed_form import Exponential
from reldsl.laws.law import AnyLaw, Law
from reldsl.model.components import Component, Dependence, MaintenancePolicy
from reldsl.model.mode_checks import check_modes, fails_on_demand, has_coverage
from reldsl.model.structures import Block, KOutOfN, Pool, Structure, members_of, walk, with_members
from reldsl.model.targets import Lifetime, Target
from reldsl.model.triggers import Trigger

_AT_ONCE = Constant(0.0)
_LONGEST_NAME = 80


class Detection(Enum):
    """How the failures of a mode come to light. The value is the mode's name in `explain`."""

    DETECTED = "detected"
    HIDDEN = "hidden"
    PARTIAL = "seen by the partial test"
    MISSED = "missed by the test"
    UNDETECTED = "undetected"
    ALL = "all failures"


class Mode(NamedTuple):
    """One failure mode: the component or common cause that `owner` names fails by `event`.

    `share` is its part of the failure rate, or of the `probability`, of one component.
    """

    owner: str
    detection: Detection
    share: float
    event: Component


@dataclass(frozen=True, eq=False)
class Split:
    """A target with its `modes` as components of their own, and the names of its common causes."""

    target: Lifetime
    modes: tuple[Mode, ...] = ()
    common_causes: tuple[str, ...] = ()

    @property
    def owners(self) -> dict[str, str]:
        """The name in reports, for each mode that has another name in the rewritten target."""
        return {one.event.name: one.owner for one in self.modes if one.event.name != one.owner}

    @property
    def detected(self) -> frozenset[str]:
        """The names of the modes that diagnostics find."""
        modes = (one for one in self.modes if one.detection is Detection.DETECTED)
        return frozenset(one.event.name for one in modes)


def has_modes(target: Target) -> bool:
    """Whether the target has coverage, or a common cause together with maintenance."""
    if not isinstance(target, Lifetime) or not target.maintained:
        return False
    return any(map(has_coverage, target.components)) or bool(_common_causes(target))


def split_modes(target: Lifetime) -> Split:
    """Rewrite the target so that it has no coverage and no common cause, or say why it cannot be.

    A component with several modes becomes a block of its name. So does a common cause, which
    is put in series with each of its members.
    """
    if not has_modes(target):
        return Split(target)
    causes = _common_causes(target)
    check_modes(target, list(causes))
    names = _names_of(list(causes))
    common = {one: _common_modes(names[one], one.members, causes[one]) for one in causes}
    events = {one: _in_series(modes) for one, modes in common.items() if modes}
    cause_of = {member: one for one in causes for member in one.members}
    modes: list[Mode] = []
    rewritten: dict[Structure, Structure] = {}
    own_events: dict[Structure, Structure] = {}
    for part in walk(target.structure, *target.external_users, members=_opened):
        checkpoint()
        members = [rewritten[member] for member in _opened(part)]
        if isinstance(part, Component) and (part in cause_of or has_coverage(part)):
            cause = cause_of.get(part)
            own = _own_modes(part, causes[cause] if cause else CommonCause(0.0))
            modes += own
            whole, own_events[part] = _in_series(own), own[0].event
            rewritten[part] = KOutOfN(2, (whole, events[cause])) if cause in events else whole
        elif isinstance(part, Pool) and members:
            rewritten[part] = KOutOfN(part.need, tuple(members), part.adds_flows)
        else:
            rewritten[part] = with_members(part, members)
    root, *others = (rewritten[part] for part in (target.structure, *target.external_users))
    plain = replace(
        target,
        parts=tuple(walk(root, *others)),
        structure=root,
        external_users=tuple(others),
        triggers=tuple(_on_modes(one, rewritten, own_events) for one in target.triggers),
        dependences=tuple(one for one in target.dependences if one not in causes),
    )
    modes += [mode for shared in common.values() for mode in shared]
    return Split(plain, tuple(modes), tuple(names[one] for one in events))


def _on_modes(
    trigger: Trigger,
    rewritten: Mapping[Structure, Structure],
    own_events: Mapping[Structure, Structure],
) -> Trigger:
    """Any mode of its source fires a trigger, and each dependent then fails by its own mode."""
    return replace(trigger.rebuilt(own_events), source=rewritten[trigger.source])


def _common_causes(target: Lifetime) -> dict[Dependence, CommonCause]:
    couplings = {one: one.coupling for one in target.dependences}
    return {one: cause for one, cause in couplings.items() if isinstance(cause, CommonCause)}


def _opened(part: Structure) -> tuple[Structure, ...]:
    """The members of a part. Copies that have modes are taken one by one."""
    if isinstance(part, Pool) and has_coverage(part.copies.original):
        return part.copies.components
    return members_of(part)


def _names_of(causes: Sequence[Dependence]) -> Mapping[Dependence, str]:
    """`common_cause(valve)` for members of the list `valve`, unless that would name two causes."""

    def named(members: Iterator[str]) -> str:
        return f"common_cause({clipped(', '.join(dict.fromkeys(members)), _LONGEST_NAME)})"

    short = {one: named(map(_list_of, one.members)) for one in causes}
    uses = Counter(short.values())
    return {
        one: name if uses[name] == 1 else named(member.name for member in one.members)
        for one, name in short.items()
    }


def _list_of(member: Component) -> str:
    if member.copy_of:
        return member.copy_of.removesuffix("#*")
    if member.declared_in:
        return member.declared_in
    return member.name.rpartition("[")[0] if member.name.endswith("]") else member.name


def _shares(policy: MaintenancePolicy | None) -> dict[Detection, float]:
    """Each mode's share of the rate. The first mode is the one that the calendars act on."""
    if policy is None or (policy.diagnostic_coverage is None and policy.inspect_every is None):
        return {Detection.ALL: 1.0}
    detected = policy.diagnostic_coverage or 0.0
    if policy.inspect_every is None:
        return {Detection.UNDETECTED: 1 - detected, Detection.DETECTED: detected}
    found = 1.0 if policy.test_coverage is None else policy.test_coverage
    early = policy.partial_test_coverage or 0.0
    return {
        Detection.HIDDEN: (1 - detected) * (found - early),
        Detection.PARTIAL: (1 - detected) * early,
        Detection.MISSED: (1 - detected) * (1 - found),
        Detection.DETECTED: detected,
    }


def _beta(cause: CommonCause, detection: Detection) -> float:
    if detection is Detection.DETECTED and cause.beta_detected is not None:
        return cause.beta_detected
    return float(cause.beta)


def _own_modes(component: Component, cause: CommonCause) -> list[Mode]:
    """The modes that strike one component alone.

    The first is kept even if it never fails, since it bears the costs and stops of the calendars.
    """
    policy = component.maintenance
    shares = {how: share * (1 - _beta(cause, how)) for how, share in _shares(policy).items()}
    first = next(iter(shares))
    policies = {
        how: policy and _policy_of(how, policy if how is first else _for_other_mode(how, policy))
        for how, share in shares.items()
        if share or how is first
    }
    return _modes(replace(component, age=0.0), shares, policies)


def _common_modes(name: str, members: Sequence[Component], cause: CommonCause) -> list[Mode]:
    """The modes that strike all the members at once."""
    first = members[0]
    shares = {how: share * _beta(cause, how) for how, share in _shares(first.maintenance).items()}
    own = [member.maintenance for member in members if member.maintenance]
    joint = {
        how: _joint_policy([_for_other_mode(how, one) for one in own])
        for how in shares
        if shares[how]
    }
    policies = {how: policy and _policy_of(how, policy) for how, policy in joint.items()}
    return _modes(Component(name, first.law, first.law, span=first.span), shares, policies)


def _modes(
    whole: Component,
    shares: Mapping[Detection, float],
    policies: Mapping[Detection, MaintenancePolicy | None],
) -> list[Mode]:
    modes = []
    for how, policy in policies.items():
        name = whole.name if len(policies) == 1 else f"{whole.name} ({how.value})"
        law = _share_of(whole.law, shares[how])
        event = replace(whole, name=name, law=law, life=law, maintenance=policy)
        modes.append(Mode(whole.name, how, shares[how], event))
    return modes


def _in_series(modes: Sequence[Mode]) -> Structure:
    events = tuple(mode.event for mode in modes)
    return events[0] if len(events) == 1 else Block(modes[0].owner, KOutOfN(len(events), events))


def _share_of(law: AnyLaw, share: float) -> AnyLaw:
    if isinstance(law, Deferred):
        text = f"{share:g} of {law}" if fails_on_demand(law) else f"{share:g} of the rate of {law}"
        return Deferred(_drawn_share, {"law": law, "share": share}, text, Law)
    return _shared_law(law, share)


def _drawn_share(law: Law, share: float) -> Law:
    if isinstance(law, Probability):
        # As in `CommonCause.on`, a certain failure stays certain.
        fails = np.where(law.fails == 1, float(share > 0), law.fails * share)
        return Probability(fails if fails.ndim else float(fails))
    assert isinstance(law, Exponential), "other laws have been refused"
    return Exponential(law.rate * share)


@lru_cache(maxsize=64)
def _shared_law(law: Law, share: float) -> Law:
    """Components that share a law share those of their modes, and so `exact` solves them once."""
    return _drawn_share(law, share)


def _policy_of(detection: Detection, policy: MaintenancePolicy) -> MaintenancePolicy:
    """The part of a policy that acts on one mode. A constant rate has no wear to restore."""
    plain = replace(policy, diagnostic_coverage=None, test_coverage=None, restoration=1.0)
    plain = replace(plain, partial_test_every=None, partial_test_coverage=None)
    if detection in (Detection.HIDDEN, Detection.PARTIAL, Detection.ALL):
        return plain
    untested = replace(plain, inspect_every=None, inspection_cost=0.0, more_inspections=())
    if detection is Detection.DETECTED:
        repair = policy.repair or _AT_ONCE
        return replace(untested, repair=repair, replace_every=None, more_replacements=())
    return replace(untested, repair=None, crew=None, spares=None, priority=None)


def _for_other_mode(detection: Detection, policy: MaintenancePolicy) -> MaintenancePolicy:
    """The policy without the costs, stops and parts that a component has once for all its modes.

    The partial tests are counted back from the first full test, so that each full test is one too.
    """
    if detection is Detection.PARTIAL:
        first, period = policy.first_inspection, policy.partial_test_every
        assert period
        first -= period * max(math.ceil(first / period - 1e-9) - 1, 0)
        policy = replace(policy, inspect_every=period, inspect_offset=first)
    return replace(
        policy, maintenance=None, maintenance_cost=0.0, inspection_cost=0.0, planned_spares=None
    )


def _joint_policy(policies: Sequence[MaintenancePolicy]) -> MaintenancePolicy | None:
    """The policy of a common cause, whose calendars hold the dates of all its members."""
    if not policies:
        return None
    first = policies[0]
    tests, test_period = _joined([one.first_inspection for one in policies], first.inspect_every)
    renewals, period = _joined([one.first_replacement for one in policies], first.replace_every)
    return replace(
        first,
        offset=0.0,
        inspect_every=test_period,
        inspect_offset=tests[0] if tests else None,
        more_inspections=tests[1:],
        replace_every=period,
        replace_offset=renewals[0] if renewals else None,
        more_replacements=renewals[1:],
    )


def _joined(firsts: list[float], period: float | None) -> tuple[tuple[float, ...], float | None]:
    """The first dates and the period of the fewest calendars that hold all these dates."""
    if period is None:
        return (), None
    dates = sorted(set(firsts))
    step = period / len(dates)
    if all(math.isclose(date, dates[0] + n * step, rel_tol=1e-13) for n, date in enumerate(dates)):
        return (dates[0],), step
    return tuple(dates), period
