"""A priority gate over independent members: its life by quadrature, with no chain."""

from __future__ import annotations

from collections.abc import Callable

from reldsl.engines.markov.dynamic_modules import DynamicModule, independent_members
from reldsl.laws.law import Law
from reldsl.laws.ordered_failure import OrderedFailure
from reldsl.model.structures import Priority


def priority_life(module: DynamicModule, life_of: Callable[[DynamicModule], Law]) -> Law | None:
    """The module's life, or None unless it is a priority gate whose members share nothing."""
    gate = module.root
    members = independent_members(module) if isinstance(gate, Priority) else None
    if not isinstance(gate, Priority) or members is None:
        return None
    life, *others = map(life_of, members)
    if not gate.needs_all:
        return OrderedFailure(life, before=tuple(others))
    for other in others:
        life = OrderedFailure(other, after=(life,))
    return life
