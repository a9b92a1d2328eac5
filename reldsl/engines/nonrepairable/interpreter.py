"""Carries out a program for one chunk of runs."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from reldsl.array_types import Floats
from reldsl.cancellation import checkpoint
from reldsl.diagnostics import located
from reldsl.engines.nonrepairable.dynamic_parts import Cluster
from reldsl.engines.nonrepairable.failure_steps import cluster_failures
from reldsl.engines.nonrepairable.gate_lifetimes import Failures, Marks, OrderStatistic, TimedGate
from reldsl.engines.nonrepairable.program import Node, Program, Scale
from reldsl.engines.nonrepairable.redundancy import group_lifetimes
from reldsl.formulas.random_parameters import bind
from reldsl.formulas.tree import Values
from reldsl.laws.law import AnyLaw, Law, Stream
from reldsl.lazy import lazy
from reldsl.model.components import Component, Dependence
from reldsl.model.structures import Structure
from reldsl.numerics.probabilities import cum_hazard_of_draws
from reldsl.sampling.streams import Streams

# An infinity with a cause in its lowest bits would be NaN.
FARTHEST_LOG = 1e300
_MOST_CAUSES_IN_32_BITS = 1 << 12


class Interpreter:
    """One execution of a `Program`, on the streams and random values of a chunk."""

    def __init__(
        self,
        program: Program,
        dependences: Mapping[Component, Dependence],
        streams: Streams,
        values: Values,
    ) -> None:
        self._program, self._dependences = program, dependences
        self._streams, self._values = streams, values
        self.cause_bits = (1 << (len(program.components) - 1).bit_length()) - 1
        self._mark: type[np.signedinteger[Any]] = (
            np.int32 if len(program.components) <= _MOST_CAUSES_IN_32_BITS else np.int64
        )
        self._tagged: dict[int, Floats] = {}
        self._timed: dict[int, Failures] = {}
        self._selections: dict[int, OrderStatistic] = {}
        self._gates: dict[int, TimedGate] = {}
        self._groups: dict[int, list[Failures]] = {}
        self._outputs: dict[Structure, Failures] = {}
        self._bound: dict[AnyLaw, Law] = {}
        self._cum_hazards: dict[Component, Floats] = {}

    def run(self) -> list[Failures]:
        """The failures of each root."""
        for position, member, last in self._program.steps:
            if member is None:
                self._finish(position)
                continue
            self._hand_over(member, position)
            if last:
                self._tagged.pop(member, None)
                self._timed.pop(member, None)
        return [self._in_time(root) for root in self._program.roots]

    def _hand_over(self, member: int, position: int) -> None:
        node = self._program.nodes[position]
        if node.group:
            self._groups.setdefault(position, []).append(self._in_time(member))
        elif node.scale == Scale.TIME:
            if position not in self._gates:
                self._gates[position] = TimedGate(node.need, len(node.members))
            self._gates[position].add(self._in_time(member))
        else:
            if position not in self._selections:
                self._selections[position] = OrderStatistic(node.need, len(node.members))
            self._selections[position].add(self._on_scale(member, node.scale))

    def _finish(self, position: int) -> None:
        checkpoint()
        node = self._program.nodes[position]
        if node.component and node.scale == Scale.TIME:
            self._timed[position] = self._draw_in_time(node.component, node.cause)
        elif node.component:
            drawn = self._streams.stream(node.component.stream_name).uniforms()
            if node.scale == Scale.LOG_TIME:
                drawn = log_lifetimes(node, cum_hazard_of_draws(drawn, out=drawn))
            self._tagged[position] = self._with_causes(drawn, node.cause)
        elif node.output:
            self._timed[position] = self._output_of(*node.output)
        elif node.group:
            self._timed[position] = self._simulate_group(position)
        elif node.scale == Scale.TIME:
            self._timed[position] = self._gates.pop(position).result()
        else:
            self._tagged[position] = self._selections.pop(position).result()

    def _with_causes(self, values: Floats, causes: Marks | int) -> Floats:
        if self.cause_bits:
            bits = values.view(np.int64)
            bits &= ~self.cause_bits
            bits |= causes
        return values

    def _causes_of(self, values: Floats, kind: type[np.signedinteger[Any]] = np.int64) -> Marks:
        causes = values.view(np.int64).astype(kind)
        causes &= self.cause_bits
        return causes

    def _on_scale(self, position: int, scale: Scale) -> Floats:
        node, values = self._program.nodes[position], self._tagged[position]
        if node.scale == scale:
            return values
        logs = log_lifetimes(node, cum_hazard_of_draws(values))
        return self._with_causes(logs, self._causes_of(values))

    def _in_time(self, position: int) -> Failures:
        if position in self._timed:
            return self._timed[position]
        node, values = self._program.nodes[position], self._tagged[position]
        times = node.law.from_uniforms(values) if node.law and not node.scale else np.exp(values)
        return Failures(
            times, self._causes_of(values, self._mark) if self.cause_bits else self._mark(0)
        )

    def _draw_in_time(self, component: Component, cause: int) -> Failures:
        with located(component.span):
            if component.life not in self._bound:
                self._bound = {component.life: bind(component.life, self._values)}
            law, coupled = self._bound[component.life], component in self._dependences
            if coupled:
                times = law.inverse(self._coupled_cum_hazard(component))
            else:
                times = law.draw(self._streams.stream(component.stream_name))
        if not (self.cause_bits and (coupled or law.has_atoms)):
            return Failures(times, self._mark(cause))
        priorities = (self._ties.uniforms() * np.iinfo(self._mark).max).astype(self._mark)
        return Failures(times, priorities & ~self.cause_bits | cause)

    @lazy
    def _ties(self) -> Stream:
        return self._streams.stream("(ties)").subset(np.arange(self._streams.runs))

    def _coupled_cum_hazard(self, component: Component) -> Floats:
        if component not in self._cum_hazards:
            dependence = self._dependences[component]
            own = [self._streams.stream(member.stream_name) for member in dependence.members]
            shared = self._streams.stream(f"{dependence.members[0].stream_name} (depend)")
            with located(dependence.span):
                life = bind(component.life, self._values)
                cum_hazards = (
                    bind(dependence.coupling, self._values).on(life).cum_hazards(own, shared)
                )
            self._cum_hazards.update(zip(dependence.members, cum_hazards, strict=True))
        return self._cum_hazards.pop(component)

    def _output_of(self, cluster: Cluster, part: Structure) -> Failures:
        if part not in self._outputs:
            lives = [self._draw_in_time(one, self._causes[one]) for one in cluster.components]
            failures = cluster_failures(cluster, lives, self._streams)
            self._outputs.update(zip(cluster.outputs, failures, strict=True))
        return self._outputs.pop(part)

    @lazy
    def _causes(self) -> dict[Component, int]:
        return {component: cause for cause, component in enumerate(self._program.components)}

    def _simulate_group(self, position: int) -> Failures:
        group, members = self._program.nodes[position].group, self._groups.pop(position)
        assert group is not None
        first = self._program.nodes[position]
        while not first.component:
            first = self._program.nodes[first.members[0]]
        stream = self._streams.stream(f"{first.component.stream_name} (group)")
        times, last = group_lifetimes(group, np.array([one.times for one in members]), stream)
        marks = np.zeros(len(times), self._mark)
        for place, member in enumerate(members):
            marks += (last == place) * member.marks
        return Failures(times, marks)


def log_lifetimes(node: Node, cum_hazards: Floats) -> Floats:
    """The log lifetimes at these cumulative hazards, which are overwritten."""
    assert node.law is not None
    logs = node.law.log_inverse(np.log(cum_hazards, out=cum_hazards))
    return logs if node.finite_logs else logs.clip(-FARTHEST_LOG, FARTHEST_LOG, out=logs)
