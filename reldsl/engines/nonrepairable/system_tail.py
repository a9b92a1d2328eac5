"""Finds a lifetime's tail index, which decides whether its mean and its variance are finite.

`tail_index` derives it from the structure. That outlives t by the cheapest set of members that
keeps it working, where keeping a component alive costs its own tail index.

`probed_tail_index` bounds it by experiment. One stream at a time is pushed far into a tail while
the others are held still. If the outcome then grows like u^(-1/a) as the probability u shrinks, its
tail index is at most a.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import assert_never

import numpy as np

from reldsl.array_types import Floats, Ints
from reldsl.cancellation import checkpoint
from reldsl.diagnostics import ReldslError
from reldsl.laws.law import Law, Stream
from reldsl.model.components import Component
from reldsl.model.structures import (
    KOutOfN,
    Priority,
    Sharing,
    Standby,
    Structure,
    as_flat,
    components_of,
    walk,
)
from reldsl.sampling.rng import key_of, numpy_generator
from reldsl.sampling.streams import Streams
from reldsl.structure.flatten import count_uses

_MOST_SHARED = 10

_STEP_IN_BITS = 12
_PROBABILITIES: Floats = np.exp2(-_STEP_IN_BITS * np.arange(2.0, 5.0))
_MOST_STREAMS = 16


def tail_index(
    root: Structure, coupled: Collection[Component], triggered: Collection[Component] = ()
) -> float | None:
    """The tail index of a structure's lifetime, from those of its components.

    None where it is not known whether the mean and the variance are finite.
    """
    parts = walk(root)
    components = [part for part in parts if isinstance(part, Component)]
    known = {
        component: component.life.tail_index
        for component in components
        if isinstance(component.life, Law)
    }
    priorities = [part for part in parts if isinstance(part, Priority)]
    if len(known) == len(components) and min(known.values()) == math.inf and not priorities:
        return math.inf
    heavy = [component for component in components if 0 < known.get(component, 0) < math.inf]
    shared = _shared_among(heavy, parts)
    # A random parameter may give any tail, and coupled components may live long together.
    lightest: dict[Structure, float] = {one: known.get(one, math.inf) for one in components}
    heaviest: dict[Structure, float] = {
        component: known.get(component, 0.0) for component in components
    }
    heaviest |= {component: 0.0 for component in heavy if component in coupled}
    # A trigger may cut any long life short.
    lightest |= {component: math.inf for component in components if component in triggered}
    for gate in priorities:
        heaviest[gate] = 0.0
        lightest[gate] = 0.0 if _may_never_occur(gate, {*coupled, *triggered}) else math.inf
    if len(shared) > _MOST_SHARED:
        heaviest |= dict.fromkeys(shared, 0.0)
        shared = []
    least, most = (_cheapest(parts, costs, shared) for costs in (heaviest, lightest))
    if most <= 1 or least == most:
        return most
    return least if least > 2 else None


def _may_never_occur(gate: Priority, tied: Collection[Component]) -> bool:
    """Whether the members surely can fail out of order: they are separate, and have no bounds."""
    inside = [components_of(member) for member in gate.members]
    components = {component for found in inside for component in found}
    return len(components) == sum(map(len, inside)) and all(
        one not in tied and isinstance(one.life, Law) and one.life.support[1] == math.inf
        for one in components
    )


def _shared_among(components: list[Component], parts: list[Structure]) -> list[Component]:
    uses = count_uses(parts, ())
    below_shared = set(walk(*(part for part in parts if uses[part] > 1)))
    return [component for component in components if component in below_shared]


def _cheapest(
    parts: list[Structure], costs: dict[Structure, float], shared: list[Component]
) -> float:
    """The least total cost of components that keep the structure working.

    A shared component is paid for once, so each choice of which to keep alive is tried.
    """
    alive = np.array(list(product((False, True), repeat=len(shared))), bool, ndmin=2)
    cost: dict[Structure, Floats] = {
        component: np.where(kept, 0.0, math.inf)
        for component, kept in zip(shared, alive.T, strict=True)
    }
    for part in map(as_flat, parts):
        match part:
            case Component():
                if part not in cost:
                    cost[part] = np.full(len(alive), costs[part])
            case KOutOfN() | Standby() | Sharing():
                never_switches = isinstance(part, Standby) and not part.switch
                members = part.members[: part.need if never_switches else None]
                ranked = np.sort([cost[member] for member in members], axis=0)
                cost[part] = ranked[: part.need].sum(0)
            case Priority():
                cost[part] = np.full(len(alive), costs[part])
            case _:
                assert_never(part)
    paid = (alive * np.array([costs[component] for component in shared])).sum(axis=1)
    return float((cost[parts[-1]] + paid).min())


@dataclass(frozen=True, eq=False)
class _HeldStream:
    """Gives all runs the same uniforms, but for the first, which may be `pushed`."""

    generator: np.random.Generator
    pushed: list[Floats]
    size: int

    def uniforms(self, *, mirrored: bool = True) -> Floats:
        if self.pushed and len(self.pushed[0]) == self.size:
            return self.pushed.pop().copy()
        return np.full(self.size, self.generator.random())

    def subset(self, runs: Ints) -> Stream:
        return replace(self, size=len(runs))

    def repeated(self, times: int) -> Stream:
        return replace(self, size=self.size * times)

    def branch(self, name: str) -> Stream:
        return self


@dataclass(frozen=True, eq=False)
class _Probe:
    name: str
    uniforms: Floats

    @property
    def runs(self) -> int:
        return len(self.uniforms)

    def stream(self, name: str) -> Stream:
        pushed = [self.uniforms] * (name == self.name)
        return _HeldStream(numpy_generator(key_of("probe", name)), pushed, self.runs)


def probed_tail_index(outcomes: Callable[[Streams], Floats], names: Sequence[str]) -> float | None:
    """Probe the named streams for a tail index of 4 or less. None if there is none."""
    probes = [
        _Probe(name, u)
        for name in names[:_MOST_STREAMS]
        for u in (_PROBABILITIES, 1 - _PROBABILITIES)
    ]
    growths = [_growth(outcomes, probe) for probe in probes]
    index = min(map(abs, growths), default=math.inf)
    # With so heavy a tail below, the mean is not plus infinity.
    return None if index > 4 or any(-1 <= growth < 0 for growth in growths) else index


def _growth(outcomes: Callable[[Streams], Floats], probe: _Probe) -> float:
    """The tail index, with the sign of the outcome. It is infinite if no power law shows."""
    checkpoint()
    try:
        values = outcomes(probe)
    except ReldslError:  # No run is likely to go so far.
        return math.inf
    nearer, farther = np.diff(np.log2(np.abs(values))) / _STEP_IN_BITS
    if not (0 < farther < math.inf and abs(nearer / farther - 1) < 0.01):
        return math.inf
    return math.copysign(max(round(1 / farther, 3), 1e-3), values[-1])
