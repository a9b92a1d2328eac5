"""The targets of an analysis, each with all the parts of the model that affect it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

from reldsl.diagnostics import Span
from reldsl.estimates import FitSummary
from reldsl.formulas.random_parameters import Deferred
from reldsl.formulas.tree import Formula
from reldsl.laws.state_diagram import DiagramLaw, StateDiagram
from reldsl.lazy import lazy
from reldsl.model.components import ANONYMOUS, Component, Dependence, RandomValue
from reldsl.model.structures import Block, Pool, Structure, capacity_of, walk
from reldsl.model.triggers import Trigger
from reldsl.processes.markov_process import MarkovProcess
from reldsl.processes.process import Process


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _TargetBase:
    """The fields that all targets have.

    `parts` are the structures involved, members first. `randoms` are in sampling order.
    The `uncertain` values stand in the laws and formulas as their medians.
    """

    # First, so that pickle meets members before their parents and never recurses deeply.
    parts: tuple[Structure, ...] = ()
    name: str
    span: Span | None = None
    randoms: tuple[RandomValue, ...] = ()
    dependences: tuple[Dependence, ...] = ()
    fits: tuple[FitSummary, ...] = ()
    uncertain: tuple[RandomValue, ...] = ()
    triggers: tuple[Trigger, ...] = ()
    estimated_by: tuple[str, ...] = ()
    """Which of `observed` and `mcf` made a process that the target rests on."""

    @lazy
    def components(self) -> Sequence[Component]:
        """The components involved, with the original standing in for a pool of copies."""
        return [
            part.copies.original if isinstance(part, Pool) else part
            for part in self.parts
            if isinstance(part, (Component, Pool))
        ]

    @property
    def maintained(self) -> bool:
        """Whether any component involved has a maintenance policy."""
        return self._has_policies

    @lazy
    def _has_policies(self) -> bool:
        return any(component.maintenance for component in self.components)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Lifetime(_TargetBase):
    """A target that is a block, component or law.

    `external_users` are outside it, but use its crews, stocks or spares, or trigger its failures.
    """

    structure: Structure
    external_users: tuple[Structure, ...] = ()

    @lazy
    def has_capacities(self) -> bool:
        """Whether a part of the target itself has a capacity."""
        parts = walk(self.structure) if self.external_users else self.parts
        opened = (part.copies.original if isinstance(part, Pool) else part for part in parts)
        return any(map(capacity_of, opened))

    @property
    def maintained(self) -> bool:
        """Whether it is followed over time: it has a maintenance policy, or else a capacity."""
        return super().maintained or self.has_capacities

    @property
    def downtime_cost(self) -> float:
        """The cost for each unit of time that the target is down."""
        return self.structure.downtime_cost if isinstance(self.structure, Block) else 0.0

    @property
    def pause(self) -> bool:
        """Whether components stop ageing while the target is down."""
        return isinstance(self.structure, Block) and self.structure.pause


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Counting(_TargetBase):
    """A target that is a counting process."""

    process: Process | Deferred[Process]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Quantity(_TargetBase):
    """A target that is a number or condition.

    It `is_time` if it is known to be a time, and so has the model's unit.
    `lifetimes` holds the structures whose lifetimes are variables of the formula.
    `external_users` are outside those, but use their spares or trigger their failures.
    """

    formula: Formula
    is_condition: bool
    is_time: bool = False
    lifetimes: Mapping[str, Structure] = field(default_factory=dict)
    external_users: tuple[Structure, ...] = ()


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Value(_TargetBase):
    """A target that can only be explained, such as a list, a table or a formula in `t`."""

    text: str


Target: TypeAlias = Lifetime | Counting | Quantity | Value


def state_diagram_of(target: Target) -> StateDiagram | None:
    """The chain of a target that is a `markov(...)`, as a process or as a law."""
    if isinstance(target, Counting) and isinstance(target.process, MarkovProcess):
        return target.process.diagram
    root = target.structure if isinstance(target, Lifetime) else None
    if isinstance(root, Component) and root.name == ANONYMOUS and isinstance(root.life, DiagramLaw):
        return root.life.diagram
    return None
