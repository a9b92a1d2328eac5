"""Simulates a gate with `not` or `xor`: draws its coherent parts, and applies its logic to them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from reldsl.array_types import Bools, Floats
from reldsl.diagnostics import conflict
from reldsl.engines.nonrepairable.lifetime_source import StructureLifetimes
from reldsl.estimates import Label
from reldsl.model.analyses import Options
from reldsl.model.components import Component
from reldsl.model.engine_support import Engine, require_support
from reldsl.model.failure_modes import split_modes
from reldsl.model.gates import NONCOHERENT_NOTE, no_lifetime_error
from reldsl.model.structures import Block, KOutOfN, Negation, Structure, members_of, walk
from reldsl.model.targets import Lifetime
from reldsl.numerics.probabilities import floats
from reldsl.results import Lane
from reldsl.sampling.design import chunk_runs
from reldsl.sampling.sampler import Observation, Proportions
from reldsl.sampling.streams import Draws
from reldsl.structure.flatten import flatten
from reldsl.vocabulary import measures

_FLAGS_IN_A_CHUNK = 1 << 25


class InputStates(Protocol):
    """Draws the states of the inputs of a gate's logic."""

    @property
    def chunk_runs(self) -> int:
        """The most runs to draw at once."""

    def failed(self, draws: Draws) -> Sequence[Bools] | Bools:
        """For each input, time and run, whether the input has failed."""

    def explain(self) -> list[str]:
        """The lines of `explain`."""


@dataclass(frozen=True, eq=False)
class _Unrepaired:
    lifetimes: StructureLifetimes
    times: Floats

    @property
    def chunk_runs(self) -> int:
        return self.lifetimes.chunk_runs

    def failed(self, draws: Draws) -> list[Bools]:
        ends = self.lifetimes.draw(draws)[1]
        return [(one.times <= self.times[:, None]) & (one.times < np.inf) for one in ends]

    def explain(self) -> list[str]:
        return ["array engine: the lifetime of each coherent part", *self.lifetimes.explain()]


@dataclass(frozen=True, eq=False)
class GateSampler:
    """Observes whether the gate holds at each time.

    `logic` has the gates above the inputs, members first. Each is the number of its failed members
    that make it fail, or None for NOT, and the positions of its members.
    """

    states: InputStates
    logic: tuple[tuple[int | None, tuple[int, ...]], ...]
    inputs: int
    times: tuple[float, ...]
    name: str

    notes = (NONCOHERENT_NOTE,)
    warnings = ()

    @property
    def chunk_runs(self) -> int:
        flags = (self.inputs + len(self.logic)) * len(self.times)
        return min(self.states.chunk_runs, chunk_runs(flags, _FLAGS_IN_A_CHUNK))

    def explain(self) -> list[str]:
        return [*self.states.explain(), "`not` and `xor` are applied to the states at each time"]

    def observe(self, draws: Draws) -> list[Observation]:
        failed = list(self.states.failed(draws))
        for least, members in self.logic:
            count = np.sum([failed[member] for member in members], axis=0, dtype=np.int32)
            failed.append(count == 0 if least is None else count >= least)
        # The last time is the primary measure.
        labels = [Label(measures.PROBABILITY, time) for time in self.times]
        return [Proportions(labels[::-1], failed[-1][::-1])]

    def sample(self, draws: Draws) -> Floats:
        raise no_lifetime_error("`sample`", self.name)

    def timeline(self, draws: Draws) -> list[Lane]:
        raise no_lifetime_error("`plot timeline`", self.name)


def gate_sampler(target: Lifetime, options: Options) -> GateSampler:
    """Build the sampler of a target that has a negation."""
    target, times = split_modes(target).target, options.times or (0.0,)
    require_support(Engine.NONCOHERENT, target)
    root = target.structure
    # Triggers and outside groups name parts as written, so these are flattened together later.
    if target.maintained or not (target.triggers or target.external_users):
        root = flatten(root, separate_copies=target.maintained)[0]
    gates = _logic_of(root, target.maintained)
    members = (member for gate in gates for member in members_of(gate))
    inputs = list(dict.fromkeys(member for member in members if member not in gates))
    places = {part: place for place, part in enumerate([*inputs, *gates])}
    logic = tuple(
        (least, tuple(places[member] for member in members_of(gate)))
        for gate, least in gates.items()
    )
    states: InputStates
    if target.maintained:
        from reldsl.engines.noncoherent.repaired_states import RepairedStates

        # The kernel follows every component, whatever becomes of this stand-in for the gate.
        stand_in = KOutOfN(1, tuple(inputs))
        parts = tuple(walk(stand_in, *target.external_users))
        states = RepairedStates.of(replace(target, structure=stand_in, parts=parts), inputs, times)
    else:
        states = _Unrepaired(StructureLifetimes.of(inputs, target, exactly=True), floats(times))
    return GateSampler(states, logic, len(inputs), times, target.name)


def _logic_of(root: Structure, down_to_components: bool) -> dict[Structure, int | None]:
    """The gates at or above a negation, or else all gates, each with what makes it fail."""
    gates: dict[Structure, int | None] = {}
    for part in walk(root):
        is_above = any(member in gates for member in members_of(part))
        if isinstance(part, Negation):
            gates[part] = None
        elif isinstance(part, Component) or not (is_above or down_to_components):
            continue
        elif isinstance(part, Block):
            gates[part] = 1
        elif isinstance(part, KOutOfN):
            gates[part] = len(part.members) - part.need + 1
        else:
            what = "a network above it" if is_above else "a group or priority gate with repair"
            raise conflict("`not` or `xor`", what, "give that part an analysis of its own")
    return gates
