"""The shares of the demand that each part of a structure with capacities may deliver."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TypeAlias

from reldsl import limits
from reldsl.cancellation import checkpoint
from reldsl.model.structures import Structure
from reldsl.structure.flows import SAME_SHARE, FlowModel, FlowRule, cut_off, flow_members, flow_rule

Levels: TypeAlias = tuple[float, ...]
"""Distinct shares of the demand, rising from 0."""


def flow_levels(model: FlowModel) -> dict[Structure, Levels] | None:
    """The levels of each part, or None if there are too many. Some of them may never occur."""
    levels: dict[Structure, Levels] = {}
    for part in model.parts:
        checkpoint()
        members, rule = [levels[member] for member in flow_members(part)], flow_rule(part)[0]
        found: Levels = (0.0, 1.0)
        if rule is FlowRule.LEAST:
            most = min(member[-1] for member in members)
            found = distinct(min(level, most) for member in set(members) for level in member)
        elif rule is not FlowRule.COMPONENT:
            # A network's flow is that of its least cut, which is a sum over some members too.
            found = (0.0,)
            for member in members:
                found = distinct(first + second for first in found for second in member)
                if len(found) > limits.FLOW_LEVELS:
                    return None
        limit = model.limit(part)
        levels[part] = distinct(min(level, limit) for level in found)
        if len(levels[part]) > limits.FLOW_LEVELS:
            return None
    return levels


def distinct(shares: Iterable[float]) -> Levels:
    """The shares in rising order, cut off at the demand, without those that only rounding parts."""
    kept = [0.0]
    for share in sorted(map(cut_off, shares)):
        if share > kept[-1] + SAME_SHARE:
            kept.append(share)
    return tuple(kept)


def level_label(level: float) -> float:
    """A level as the `at` of a row, so that 10% and 20% make 0.3."""
    return round(level, 12)
