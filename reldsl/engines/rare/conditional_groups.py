"""Standby and sharing groups under `rare`, simulated from their members' tilted lives.

Each member's life is an axis. Its cells say that the member fails to start, that it outlasts all
the wear it can get by that time, or else how early it comes among the lives that do not.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import assert_never

import numpy as np

from reldsl.array_types import Floats, PerRun
from reldsl.diagnostics import located
from reldsl.engines.nonrepairable.redundancy import lifetimes_once_switched
from reldsl.engines.rare.tilted_batch import TiltedBatch
from reldsl.engines.rare.tilted_uniforms import (
    NO_START,
    OUTLASTS,
    STARTS,
    TWISTS,
    UNTILTED,
    Axis,
    InitialProposal,
)
from reldsl.formulas.random_parameters import for_runs
from reldsl.laws.law import AnyLaw, Law
from reldsl.model.components import Component
from reldsl.model.structures import (
    Group,
    KOutOfN,
    Sharing,
    Standby,
    Structure,
    as_static,
    components_of,
    walk,
)
from reldsl.numerics.probabilities import (
    cum_hazard_from_tails,
    cum_hazard_of,
    floats,
    probability_of,
)
from reldsl.numerics.roots import first_reaching_each
from reldsl.structure.probability import StructureFunction


@dataclass(frozen=True, eq=False)
class LifeAxis(Axis):
    """The axis of one group member's life.

    The member wears at most at the speed `fastest`, and starts with the probability `switch`. One
    that is a block has a `structure_function` over its `laws`.
    """

    laws: tuple[AnyLaw, ...]
    structure_function: StructureFunction | None
    fastest: float
    switch: float
    likeness: Hashable

    @property
    def symmetry_key(self) -> Hashable:
        return self.likeness

    @property
    def is_life(self) -> bool:
        return True

    def initial_proposal(self, time: float, depth: float) -> InitialProposal:
        fixed = [law for law in self.laws if isinstance(law, Law)]
        cum_hazard = self._cum_hazard(fixed, self._wear(time))[0] if fixed == [*self.laws] else 1.0
        failed = STARTS[1:] * probability_of(cum_hazard)
        below = np.concatenate([[0.0], 1 - self.switch + self.switch * failed, [1.0]])
        safe = UNTILTED * (cum_hazard > 0)
        safe[NO_START], safe[OUTLASTS] = (self.switch < 1) / 2, (cum_hazard < math.inf) / 2
        return InitialProposal(safe / safe.sum(), np.diff(below.clip(max=1) ** TWISTS).clip(min=0))

    def drawn(self, batch: TiltedBatch) -> tuple[Floats, Floats]:
        """Each run's life, and the log of the true probability of that kind of cell."""
        laws, draw = tuple(map(batch.bound, self.laws)), batch.draws[self]
        wear = self._wear(batch.time)
        cum_hazard = self._cum_hazard(laws, wear)
        failed = probability_of(cum_hazard)
        outlasts, no_start = draw.cells == OUTLASTS, draw.cells == NO_START
        reached = cum_hazard_of(np.minimum(draw.uniforms * failed, 1 - 2.0**-53))
        if self.structure_function is None:
            lives = laws[0].inverse(reached)
        else:
            lives = first_reaching_each(
                lambda t, runs: self._cum_hazard(for_runs(laws, runs), t), reached, 0.0, wear[0]
            )
        logs = np.log(self.switch) + np.where(outlasts, -cum_hazard, np.log(failed))
        lives[outlasts] = math.inf
        lives[no_start], logs[no_start] = 0.0, np.log1p(-self.switch)
        return lives, logs

    def _wear(self, time: float) -> Floats:
        # The margin keeps a life that ends just in time from being lost to rounding.
        return floats([time * self.fastest * (1 + 1e-12) if time else 0.0])

    def _cum_hazard(self, laws: Sequence[Law], wear: Floats) -> Floats:
        cum_hazards = floats(np.broadcast_arrays(*(law.cumulative_hazard(wear) for law in laws)))
        if self.structure_function is None:
            return floats(cum_hazards[0])
        works, fails = self.structure_function.probabilities(
            np.exp(-cum_hazards), probability_of(cum_hazards)
        )
        return cum_hazard_from_tails(fails, np.log(works))


@dataclass(frozen=True, eq=False)
class SimulatedGroup:
    """A standby or sharing group, with an axis for each member's life."""

    group: Group
    lives: tuple[LifeAxis, ...]

    @classmethod
    def of(cls, group: Group) -> SimulatedGroup:
        """Make the axes of a group's members."""
        return cls(group, tuple(_life_of(group, place) for place in range(len(group.members))))

    def outcome(self, batch: TiltedBatch) -> tuple[Floats, PerRun]:
        """For each run, 1 if the group has failed, and the log of a factor of its weight."""
        with located(self.group.span):
            lives, logs = zip(*(life.drawn(batch) for life in self.lives), strict=True)
        return floats(lifetimes_once_switched(self.group, floats(lives)) <= batch.time), sum(logs)


def _life_of(group: Group, place: int) -> LifeAxis:
    member = group.members[place]
    structure_function = None if isinstance(member, Component) else StructureFunction.of(member)
    components = (
        components_of(member) if structure_function is None else structure_function.components
    )
    fastest, switch, role = 1.0, 1.0, 0
    match group:
        case Sharing():
            fastest = float(np.power(len(group.members) / group.need, group.exponent))
        case Standby():
            if place >= group.need:
                # Cold spares behind one running member only add up, so their order does not matter.
                switch, role = group.switch, 0 if (group.need, group.dormancy) == (1, 0) else place
        case _:
            assert_never(group)
    laws = tuple(component.life for component in components)
    return LifeAxis(
        components[0].name,
        laws,
        structure_function,
        fastest,
        switch,
        (_shape(member), switch, role),
    )


def _shape(member: Structure) -> Hashable:
    """Equal for members that are built alike from the same laws."""
    places = {part: place for place, part in enumerate(walk(member))}
    shapes: list[Hashable] = []
    for part in map(as_static, places):
        match part:
            case Component():
                shapes.append((part.life, 1))
            case KOutOfN():
                shapes.append((None, part.need, *map(places.get, part.members)))
            case _:
                assert_never(part)
    return tuple(shapes)
