"""Follows a cluster of dynamic parts failure by failure, for a batch of runs at once.

A step is all the failures that fall due at one instant, or else one triggered failure. After
each, gates are updated and groups claim their spares. Arrays have a column for each run.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import assert_never

import numpy as np

from reldsl.array_types import Bools, Floats, Ints
from reldsl.cancellation import checkpoint
from reldsl.engines.nonrepairable.dynamic_parts import Cluster, has_steps
from reldsl.engines.nonrepairable.gate_lifetimes import Failures
from reldsl.model.components import Component
from reldsl.model.structures import (
    KOutOfN,
    Priority,
    Sharing,
    Standby,
    Structure,
    as_flat,
    components_of,
    members_of,
    walk,
)
from reldsl.sampling.streams import Streams

_SAME_INSTANT = 1 + 1e-12
_FASTEST = 1e100
# The level of a member is the dormancy of its components, or this if they run.
_RUNS = 2.0
_FREE = -1
# A key says how a part failed: the step, then a rank among ties, then the component. 0 is working.
_RANK_SHIFT, _STEP_SHIFT = 20, 36
# Each trigger has a range of turns, so that those of separate clusters fall in the order written.
_TURNS_OF_A_TRIGGER = 2.0**24


def cluster_failures(
    cluster: Cluster, lives: Sequence[Failures], streams: Streams
) -> list[Failures]:
    """The failures of the cluster's outputs, from its components' lives at full speed."""
    marks = np.array([np.broadcast_to(one.marks, streams.runs) for one in lives])
    times = np.array([one.times for one in lives])
    if not has_steps(cluster):
        return _from_times(cluster, times, marks)
    ranks = (marks >> (8 * marks.itemsize - 1 - _STEP_SHIFT + _RANK_SHIFT)).astype(np.int64)
    steps = _Steps(cluster, times, ranks, streams)
    steps.run()
    runs = np.arange(streams.runs)
    failures = []
    for row in map(steps.rows.__getitem__, cluster.outputs):
        causes = marks[steps.keys[row] & ((1 << _RANK_SHIFT) - 1), runs]
        turns = None if steps.turns is None else steps.turns[row]
        failures.append(Failures(steps.times[row], causes * (steps.keys[row] > 0), turns))
    return failures


def _from_times(cluster: Cluster, lives: Floats, marks: Ints) -> list[Failures]:
    """Without groups and triggers, each part's time follows from those of its members."""
    time_of: dict[Structure, Floats] = dict(zip(cluster.components, lives, strict=True))
    mark_of: dict[Structure, Ints] = dict(zip(cluster.components, marks, strict=True))
    for part in cluster.parts:
        checkpoint()
        if isinstance(part, Component):
            continue
        times = np.array([time_of[member] for member in members_of(part)])
        if isinstance(part, Priority) and part.needs_all:
            time = np.where((times[:-1] <= times[1:] * _SAME_INSTANT).all(0), times[-1], np.inf)
        elif isinstance(part, Priority):
            time = np.where(times[0] <= times.min(0) * _SAME_INSTANT, times[0], np.inf)
        else:
            assert isinstance(part, KOutOfN), "a cluster with a group has steps"
            time = np.sort(times, axis=0)[-part.need]
        causes = np.array([mark_of[member] for member in members_of(part)])
        if isinstance(part, Priority) and not part.needs_all:
            causes = causes[:1]
        time_of[part], mark_of[part] = (
            time,
            np.where(times[: len(causes)] == time, causes, 0).max(0),
        )
    return [Failures(time_of[part], mark_of[part]) for part in cluster.outputs]


class _Steps:
    """The state of a cluster in each run. Components come first among the rows."""

    def __init__(self, cluster: Cluster, lives: Floats, ranks: Ints, streams: Streams) -> None:
        self._cluster, self._links, self._count = cluster, cluster.links, len(lives)
        self._gates: list[Structure] = [
            part for part in cluster.parts if not isinstance(part, Component)
        ]
        self.rows = {part: row for row, part in enumerate([*cluster.components, *self._gates])}
        self._inputs = {gate: [self.rows[one] for one in members_of(gate)] for gate in self._gates}
        runs = streams.runs
        self.keys: Ints = np.zeros((len(self.rows), runs), np.int64)
        self.times = np.full((len(self.rows), runs), np.inf)
        self.turns = np.zeros_like(self.times) if cluster.triggers else None
        self._turn = np.zeros(runs)
        self._signatures = ranks << _RANK_SHIFT | np.arange(self._count)[:, None]
        self._now, self._step = np.zeros(runs), 0
        # Each component had `left` of its life at the time `since`, and has aged at `speed`.
        self._left, self._due = lives, lives.copy()
        self._since, self._speeds = np.zeros_like(lives), np.ones_like(lives)
        self._holders = {member: np.full(runs, _FREE, np.int32) for member in self._links.users}
        for group in self._links.groups:
            for member in group.members[: group.need if isinstance(group, Standby) else None]:
                self._holders[member][:] = self.rows[group]
        self._draw_tosses(streams)

    def _draw_tosses(self, streams: Streams) -> None:
        """Decide beforehand which starts would succeed, and whom each trigger would hit."""
        uses: dict[str, int] = {}

        def toss(part: Structure, role: str, chance: float) -> Bools:
            name = f"{components_of(part)[0].stream_name} ({role})"
            uses[name] = uses.get(name, 0) + 1
            if chance == 1:
                return np.ones(streams.runs, bool)
            return streams.stream(f"{name} {uses[name]}").uniforms() < chance

        self._starts = {
            (group, spare): toss(spare, "switch", group.switch)
            for group in self._links.groups
            if isinstance(group, Standby) and group.switch < 1
            for spare in group.members[group.need :]
        }
        self._hits = [
            (self.rows[one.source], self.rows[hit], toss(hit, "triggered", one.probability), place)
            for one, place in zip(self._cluster.triggers, self._cluster.places, strict=True)
            for hit in one.dependents
        ]

    def run(self) -> None:
        """Go on until in each run all outputs have failed, or nothing more ever fails."""
        outputs = [self.rows[part] for part in self._cluster.outputs]
        while True:
            checkpoint()
            self._set_speeds()
            failing = self._next_failures(self.keys[outputs].min(axis=0) == 0)
            if not failing.any():
                return
            self._step += 1
            self._fail_components(slice(self._count), failing)
            # A failed start can fail gates that this pass has already been through.
            step = 0
            while step != self._step:
                step = self._step
                for gate in self._gates:
                    self._update(gate)

    def _next_failures(self, is_open: Bools) -> Bools:
        """The components that fail in the next step of each open run. This moves the time on."""
        failing = np.zeros(self._due.shape, bool)
        self._turn += self._turn > 0
        for source, dependent, is_hit, place in self._hits:
            is_next = is_open & is_hit & (self.keys[source] > 0) & (self.keys[dependent] == 0)
            failing[dependent] |= is_next
            np.maximum(self._turn, is_next * ((place + 1) * _TURNS_OF_A_TRIGGER), out=self._turn)
            is_open = is_open & ~is_next
        soonest = self._due.min(0)
        is_open = is_open & (soonest < np.inf)
        self._turn *= ~(is_open & (soonest > self._now))
        self._now = np.where(is_open, np.maximum(soonest, self._now), self._now)
        failing |= is_open & (self._due <= soonest * _SAME_INSTANT)
        return failing

    def _fail_components(self, rows: slice | int, failing: Bools) -> None:
        self._fail(rows, failing, self._step << _STEP_SHIFT | self._signatures[rows])
        np.copyto(self._due[rows], np.inf, where=failing)

    def _fail(self, rows: slice | int, failing: Bools, keys: Ints) -> None:
        failing = failing & (self.keys[rows] == 0)
        np.copyto(self.keys[rows], keys, where=failing)
        np.copyto(self.times[rows], self._now, where=failing)
        if self.turns is not None:
            np.copyto(self.turns[rows], self._turn, where=failing)

    def _update(self, part: Structure) -> None:
        gate, inputs = as_flat(part), self._inputs[part]
        keys = self.keys[inputs]
        match gate:
            case KOutOfN() | Sharing():
                failed = (keys == 0).sum(0) < gate.need
            case Standby():
                failed = self._claim_spares(gate) < gate.need
                keys = self.keys[inputs]
            case Priority(needs_all=True):
                steps = keys >> _STEP_SHIFT
                failed = (steps[0] > 0) & (steps[:-1] <= steps[1:]).all(0)
            case Priority():
                steps = keys >> _STEP_SHIFT
                failed = (steps[0] > 0) & ((steps == 0) | (steps >= steps[0])).all(0)
                keys = keys[:1]
            case Component():
                raise TypeError("a component is no gate")
            case _:
                assert_never(gate)
        self._fail(self.rows[part], failed, keys.max(0))

    def _claim_spares(self, group: Standby) -> Ints:
        """Start the first free spares that the group needs, and say how many members run."""
        own = self.rows[group]
        running = np.zeros(len(self._now), np.intp)
        for member, row in zip(group.members, self._inputs[group], strict=True):
            running += (self._holders[member] == own) & (self.keys[row] == 0)
        for spare in group.members[group.need :]:
            holder = self._holders[spare]
            called = (running < group.need) & (holder == _FREE) & (self.keys[self.rows[spare]] == 0)
            if (starts := self._starts.get((group, spare))) is not None:
                self._fail_to_start(spare, called & ~starts)
                called &= starts
            holder[called] = own
            running += called
        return running

    def _fail_to_start(self, spare: Structure, failing: Bools) -> None:
        if not failing.any():
            return
        self._step += 1
        for part in walk(spare):
            if isinstance(part, Component):
                self._fail_components(self.rows[part], failing)
            else:
                self._fail(self.rows[part], failing, self.keys[self._inputs[part]].max(0))

    def _set_speeds(self) -> None:
        """Work out from the top down how fast each component ages, and when it is due."""
        if not self._links.groups:
            return
        paces: dict[Structure | None, tuple[Floats | float, Floats | float]] = {None: (_RUNS, 1.0)}
        for part in reversed(self._cluster.parts):
            if part in self._links.users:
                paces[part] = self._pace(part, paces)
            if isinstance(part, Component) and part in self._links.enclosing:
                level, load = paces[self._links.enclosing[part]]
                resting = level if part.dormancy is None else part.dormancy
                self._change_speed(self.rows[part], load * np.where(level == _RUNS, 1.0, resting))

    def _pace(
        self,
        member: Structure,
        paces: dict[Structure | None, tuple[Floats | float, Floats | float]],
    ) -> tuple[Floats, Floats]:
        """The member's level, and the factor on its speed from the `sharing` groups around it."""
        holder = np.where(self.keys[self.rows[member]] == 0, self._holders[member], _FREE)
        level, load = np.zeros(len(holder)), np.zeros(len(holder))
        for group in self._links.users[member]:
            outer_level, outer_load = paces[self._links.enclosing.get(group)]
            if isinstance(group, Sharing):
                working = np.maximum((self.keys[self._inputs[group]] == 0).sum(0), 1)
                share = (len(group.members) / working) ** group.exponent
                outer_load = np.minimum(outer_load * share, _FASTEST)
            dormancy = group.dormancy if isinstance(group, Standby) else 0.0
            is_held, is_free = holder == self.rows[group], holder == _FREE
            waiting = np.maximum(level, np.minimum(outer_level, dormancy))
            level = np.where(is_held, outer_level, np.where(is_free, waiting, level))
            load = np.where(is_held | is_free, np.maximum(load, outer_load), load)
        return level, load

    def _change_speed(self, row: int, speeds: Floats) -> None:
        runs = np.flatnonzero((speeds != self._speeds[row]) & (self.keys[row] == 0))
        now, speed = self._now[runs], speeds[runs]
        used = (now - self._since[row, runs]) * self._speeds[row, runs]
        left = np.maximum(self._left[row, runs] - used, 0.0)
        wait = np.divide(left, speed, out=np.where(left > 0, np.inf, 0.0), where=speed > 0)
        self._left[row, runs], self._since[row, runs] = left, now
        self._speeds[row, runs], self._due[row, runs] = speed, now + wait
