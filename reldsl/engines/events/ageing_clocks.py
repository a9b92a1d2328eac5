"""Lays out for the kernel the phases of a mission, and the clocks by which components age."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from reldsl import limits
from reldsl.diagnostics import error, located
from reldsl.engines.events import records as r
from reldsl.engines.events.records import NONE, Records, records
from reldsl.engines.events.topology import Topology
from reldsl.formulas.stabilize import stabilised
from reldsl.formulas.tree import Constant, Formula, Operation, Steps
from reldsl.laws.integration.per_run import integral_of
from reldsl.model.components import Component
from reldsl.model.missions import acceleration_of, mission_of
from reldsl.model.structures import Block, Sharing
from reldsl.model.targets import Lifetime
from reldsl.model.timing import Acceleration
from reldsl.numerics.piecewise_clock import PiecewiseClock

_TOLERANCE = 1e-7
_FIRST_KNOTS = 1024
# Two shares of a cell that no period divides evenly.
_PROBES = np.array([[0.381966], [0.707107]])


class AgeingClocks:
    """The `knots` of all ageing clocks, and for each component the stretch of them that is its own.

    An empty stretch stands for the calendar.
    """

    def __init__(self, target: Lifetime, components: Sequence[Component], horizon: float) -> None:
        clocks: dict[tuple[float, ...], PiecewiseClock] = {}
        keys: list[tuple[float, ...]] = [()] * len(components)
        if mission := mission_of(target):
            keys = [mission.speeds_of(component) for component in components]
            clocks = {key: mission.clock_at(key) for key in dict.fromkeys(keys) if set(key) != {1}}
        elif acceleration := acceleration_of(target):
            with located(acceleration.span):
                clocks = {(): _tabulated(acceleration, horizon)}
        tables = [_knots_of(clock) for clock in clocks.values()]
        ends = np.cumsum([0, *map(len, tables)]).tolist()
        stretches = dict(zip(clocks, pairwise(ends), strict=True))
        self.stretches: list[tuple[int, int]] = [stretches.get(key, (0, 0)) for key in keys]
        self.knots = np.concatenate([records(r.Knot, []), *tables], dtype=r.dtype_of(r.Knot))

    def top_speeds(self, topology: Topology) -> dict[Component, float]:
        """For each component, a speed of ageing that it never exceeds."""
        speeds = dict.fromkeys(topology.components, float(self.knots["speed"].max(initial=1.0)))
        for member in topology.members:
            if isinstance(group := topology.groups[member.group], Sharing):
                last_one = max(float(np.float64(len(group.members)) ** group.exponent), 1.0)
                for component in member.components:
                    speeds[component] *= last_one
        return speeds


def phase_records(target: Lifetime, nodes: Mapping[Block, int], root: int) -> Records:
    """The `Phase` records of a mission. A phase that is the whole target has the node `root`."""
    mission = mission_of(target)
    phases = zip(mission.blocks, mission.edges[1:], strict=True) if mission else ()
    rows = ({"node": nodes.get(block, root), "end": end, "cause": NONE} for block, end in phases)
    return records(r.Phase, rows)


def _knots_of(clock: PiecewiseClock) -> Records:
    knots = np.zeros(len(clock.times), r.dtype_of(r.Knot))
    knots["time"], knots["reading"] = clock.times, clock.readings
    knots["speed"] = np.append(np.diff(clock.readings) / np.diff(clock.times), clock.final_speed)
    return knots


def _tabulated(acceleration: Acceleration, horizon: float) -> PiecewiseClock:
    """The integral of the speed: exact for steps, and else a broken line within the tolerance."""
    speed = acceleration.speed
    if (jumps := _jumps_of(speed)) is not None:
        times = np.unique([0.0, *(time for time in jumps if 0 < time < horizon)])
        last = min(2 * times[-1] + 1, horizon)
        integral_of(speed, "the acceleration", end=horizon)  # It refuses a speed below 0.
        speeds = np.broadcast_to(speed((times + np.append(times[1:], last)) / 2), times.shape)
        readings = np.append(0.0, np.cumsum(speeds[:-1] * np.diff(times)))
        return PiecewiseClock(times, readings, float(speeds[-1]))
    if horizon == math.inf:
        message = "with maintenance, an `acceleration` that is not `steps` needs a horizon"
        raise error("missing-horizon", message, "add `until` with a time")
    age = integral_of(stabilised(speed), "the acceleration", end=horizon)
    times = np.linspace(0.0, horizon, _FIRST_KNOTS + 1)
    readings = age(times)
    while True:
        probes = times[:-1] + _PROBES * np.diff(times)
        errors = np.abs(age(probes) - np.interp(probes, times, readings)).max(axis=0)
        is_coarse = errors > _TOLERANCE * np.maximum(readings[1:], 1e-3 * readings[-1])
        if not is_coarse.any():
            return PiecewiseClock(times, np.maximum.accumulate(readings))
        times = np.union1d(times, probes[:, is_coarse])
        hint = "shorten the horizon, or use the mean of an `acceleration` that swings so fast"
        limits.enforce(len(times), limits.CLOCK_KNOTS, "pieces in the ageing clock", hint)
        readings = age(times)


def _jumps_of(speed: Formula) -> list[float] | None:
    """The times at which a formula of `steps` and numbers changes, or None for any other."""
    if not all(isinstance(node, Steps | Constant | Operation) for node in speed.nodes):
        return None
    return [end for node in speed.nodes if isinstance(node, Steps) for end in node.ends.tolist()]
