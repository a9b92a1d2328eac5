"""Draws lifetimes without repair: of one structure with its causes, or of several together."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from reldsl.array_types import Floats, Ints
from reldsl.diagnostics import listed
from reldsl.engines.nonrepairable.dynamic_parts import dynamic_clusters, has_steps
from reldsl.engines.nonrepairable.gate_lifetimes import Failures
from reldsl.engines.nonrepairable.interpreter import Interpreter
from reldsl.engines.nonrepairable.program import Program, Scale, program_for
from reldsl.engines.nonrepairable.system_tail import probed_tail_index, tail_index
from reldsl.engines.random_values import describe_draw, draw_randoms, random_numbers
from reldsl.formulas.tree import Values
from reldsl.laws.law import AnyLaw
from reldsl.model.components import ANONYMOUS, Component, Dependence, RandomValue
from reldsl.model.structures import Structure, components_of
from reldsl.model.targets import Lifetime, Quantity, Target
from reldsl.sampling.design import chunk_runs
from reldsl.sampling.streams import Streams
from reldsl.structure.flatten_triggers import flatten_with_triggers

_SMALL = 1000
_WIDE_CHUNK = 1 << 16


@dataclass(frozen=True, eq=False)
class StructureLifetimes:
    """Draws the lifetimes of several structures in the same runs."""

    program: Program
    dependences: Mapping[Component, Dependence]
    randoms: tuple[RandomValue, ...]
    roots: tuple[Structure, ...]

    @classmethod
    def of(
        cls, roots: Sequence[Structure], target: Target, *, exactly: bool = False
    ) -> StructureLifetimes:
        """Flatten these roots, and build their program.

        `exactly` makes lifetimes equal to the last bit where due.
        """
        outside = target.external_users if isinstance(target, Lifetime | Quantity) else ()
        flat, triggers = flatten_with_triggers([*roots, *outside], target.triggers)
        roots, outside = flat[: len(roots)], tuple(flat[len(roots) :])
        clusters = dynamic_clusters(roots, outside, triggers)
        coupled = {component: one for one in target.dependences for component in one.members}
        in_time = set(components_of(*roots)) if exactly else coupled
        return cls(program_for(roots, in_time, clusters), coupled, target.randoms, tuple(roots))

    @property
    def chunk_runs(self) -> int:
        """How many runs fit in memory at once, and are few enough to share evenly among threads."""
        coupled = 3 * len(self.dependences)
        fitting = chunk_runs(self.program.most_arrays + coupled + random_numbers(self.randoms))
        return min(fitting, max(chunk_runs(len(self.program.components)), _WIDE_CHUNK))

    @property
    def is_small(self) -> bool:
        """Whether a few dozen trial chunks cost next to nothing."""
        return len(self.program.nodes) <= _SMALL

    @property
    def tail_index(self) -> float | None:
        """The tail index of the first root's lifetime, or None if it is not known."""
        triggers = (trigger for cluster in self.program.clusters for trigger in cluster.triggers)
        hit = {component for trigger in triggers for component in trigger.dependents}
        return tail_index(self.roots[0], self.dependences, hit)

    def draw(self, streams: Streams) -> tuple[Values, list[Failures], int]:
        """The random values, each root's failures, and the bits of a mark that are its cause."""
        values = draw_randoms(self.randoms, streams)
        interpreter = Interpreter(self.program, self.dependences, streams, values)
        return values, interpreter.run(), interpreter.cause_bits

    def explain(self) -> Iterator[str]:
        """The lines of `explain` that say how each value and life is drawn."""
        for random in self.randoms:
            yield f"{random.name}: drawn first, by {describe_draw(random.source, self.randoms)}"
        by_law: dict[AnyLaw, list[str]] = {}
        for component in self.program.components:
            by_law.setdefault(component.life, []).append(component.name)
        for law, names in by_law.items():
            owner = "" if names == [ANONYMOUS] else f"{listed(names)}: "
            yield owner + describe_draw(law, self.randoms)
        for dependence in dict.fromkeys(self.dependences.values()):
            names = [member.name for member in dependence.members]
            yield f"{listed(names)}: {dependence.coupling} couples what their laws then invert"
        yield from self._savings()

    def _savings(self) -> Iterator[str]:
        nodes = self.program.nodes
        combined = Counter(
            node.law for node in nodes if node.component and node.scale == Scale.UNIFORM
        )
        for law, count in combined.items():
            yield f"{count:,} components of {law}: their uniforms are combined before inverting"
        if any(node.members and node.scale == Scale.LOG_TIME for node in nodes):
            yield "gates over different laws compare the logarithms of the lifetimes"
        if groups := sum(node.group is not None for node in nodes):
            yield f"standby and sharing groups ({groups:,}) are played from their members' lives"
        for cluster in self.program.clusters:
            names = listed([component.name for component in cluster.components])
            how = (
                "followed failure by failure" if has_steps(cluster) else "compared for their order"
            )
            yield f"{names}: their lives are {how}"


@dataclass(frozen=True, eq=False)
class NonrepairableSource:
    """The `LifetimeSource` of a system without repair."""

    structures: StructureLifetimes
    tail_index: float | None

    notes = ()

    @property
    def chunk_runs(self) -> int:
        return self.structures.chunk_runs

    @property
    def causes(self) -> tuple[str, ...]:
        program = self.structures.program
        return tuple(component.name for component in program.components[: program.own])

    def draw(self, draws: Streams) -> tuple[Floats, Ints]:
        _, [(times, marks, _)], cause_bits = self.structures.draw(draws)
        return times, np.bitwise_and(marks, cause_bits, out=np.empty(len(times), np.intp))

    def explain(self) -> list[str]:
        engine = f"array engine, since nothing is repaired: up to {self.chunk_runs:,} runs at once"
        return [engine, *self.structures.explain()]


def nonrepairable_source(target: Lifetime) -> NonrepairableSource:
    """Build the lifetime source of a system without repair, and find its tail index."""
    structures = StructureLifetimes.of([target.structure], target)
    source = NonrepairableSource(structures, structures.tail_index)
    if source.tail_index is not None:
        return source
    names = [random.name for random in target.randoms] if structures.is_small else []
    return replace(source, tail_index=probed_tail_index(lambda s: source.draw(s)[0], names))
