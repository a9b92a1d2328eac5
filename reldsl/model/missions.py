"""Reads a target as a mission of phases, or as a system with an `acceleration`."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from reldsl.array_types import Floats, Ints
from reldsl.lazy import lazy
from reldsl.model.components import Component
from reldsl.model.structures import Block, Structure, members_of
from reldsl.model.targets import Lifetime, Target
from reldsl.model.timing import Acceleration, Phase, PhaseOrder
from reldsl.numerics.piecewise_clock import PiecewiseClock

_SAME_TIME = 1e-12


@dataclass(frozen=True, eq=False)
class Mission:
    """The `blocks` that must work, one after another, and the settings of their `phases`.

    A phase holds its end but not its start, so a failure at the start is one float later.
    """

    blocks: tuple[Block, ...]
    phases: tuple[Phase, ...]

    @lazy
    def edges(self) -> Floats:
        """Time 0 and the end of each phase, rounded so that 0.1 and 0.2 end at 0.3."""
        ends = accumulate(phase.duration for phase in self.phases)
        return np.array([0.0, *(float(f"{end:.15g}") for end in ends)])

    @property
    def end(self) -> float:
        """The length of the whole mission."""
        return float(self.edges[-1])

    @lazy
    def names(self) -> tuple[str, ...]:
        """The phases in reports. The second turn of `day` is `day (2)`."""
        turns: Counter[str] = Counter()
        names = []
        for phase in self.phases:
            turns[phase.name] += 1
            turn = turns[phase.name]
            names.append(phase.name if turn == 1 else f"{phase.name} ({turn})")
        return tuple(names)

    def speeds_of(self, component: Component) -> tuple[float, ...]:
        """The speed at which the component ages in each phase."""
        return tuple(0.0 if component in one.idle else one.acceleration for one in self.phases)

    def clock_at(self, speeds: tuple[float, ...]) -> PiecewiseClock:
        """The clock that runs at these speeds in the phases, and stops after the last."""
        gained = np.multiply(speeds, [phase.duration for phase in self.phases])
        return PiecewiseClock(self.edges, np.append(0.0, np.cumsum(gained)))

    def is_over_at(self, time: float) -> bool:
        """Whether the time lies past the end, by more than rounding."""
        return time > self.end * (1 + _SAME_TIME)

    def report_times(self, asked: tuple[float, ...]) -> tuple[float, ...]:
        """The ends of the phases, and the other `asked` times that lie within the mission."""
        ends = self.edges[1:].tolist()
        others = (
            time
            for time in asked
            if time < self.end and not any(math.isclose(time, e, rel_tol=_SAME_TIME) for e in ends)
        )
        return tuple(sorted({*ends, *others}))

    def phase_at(self, times: Floats) -> Ints:
        """The position of the phase that holds each time, or the number of phases past the end."""
        return np.searchsorted(self.edges[1:], times)


def outer_blocks(root: Structure) -> list[Block]:
    """The blocks that are only other names for the whole of `root`, from the outside in."""
    blocks = []
    while isinstance(root, Block):
        blocks.append(root)
        root = root.structure
    return blocks


def mission_in(root: Structure) -> Mission | None:
    """The mission that the whole of `root` is. A phase by itself is a mission of one phase."""
    for block in outer_blocks(root):
        if isinstance(block.timing, Phase):
            return Mission((block,), (block.timing,))
        if isinstance(block.timing, PhaseOrder):
            blocks = tuple(one for one in members_of(block.structure) if isinstance(one, Block))
            return Mission(blocks, tuple(b.timing for b in blocks if isinstance(b.timing, Phase)))
    return None


def mission_of(target: Target) -> Mission | None:
    """The mission that the target is, if it is one."""
    return mission_in(target.structure) if isinstance(target, Lifetime) else None


def acceleration_of(target: Target) -> Acceleration | None:
    """The `acceleration` of the whole target, if it has one."""
    blocks = outer_blocks(target.structure) if isinstance(target, Lifetime) else []
    return next((one.timing for one in blocks if isinstance(one.timing, Acceleration)), None)
