"""The probability of one gate or event, as it behaves inside a dynamic tree without repair."""

from __future__ import annotations

from dataclasses import replace

from reldsl.engines.markov.first_failure import FirstFailure
from reldsl.model.structures import Group, Structure, components_of, walk
from reldsl.model.targets import Lifetime
from reldsl.numerics.probabilities import floats


def probability_within(target: Lifetime, time: float, part: Structure) -> float:
    """The probability that a part of the target has failed by this time."""
    return float(
        FirstFailure(_alone(target, part)).distribution.probabilities(floats([time])).fails[0]
    )


def _alone(target: Lifetime, part: Structure) -> Lifetime:
    """The part as a target, with the groups and triggers that bear on it, even indirectly."""
    groups = {one: components_of(one) for one in reversed(target.parts) if isinstance(one, Group)}
    outside: list[Structure] = []
    while True:
        present = set(parts := walk(part, *outside))
        triggers = [one for one in target.triggers if not present.isdisjoint(one.dependents)]
        holders = [group for group, inside in groups.items() if not present.isdisjoint(inside)]
        acting = (*holders, *(trigger.source for trigger in triggers))
        if (joining := next((one for one in acting if one not in present), None)) is None:
            break
        outside.append(joining)
    triggers = [
        replace(one, dependents=tuple(filter(present.__contains__, one.dependents)))
        for one in triggers
    ]
    return replace(
        target,
        structure=part,
        parts=tuple(parts),
        external_users=tuple(outside),
        triggers=tuple(triggers),
    )
