"""What an analysis is about, together with all else in the model that bears on it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

from reldsl.diagnostics import Span
from reldsl.estimates import FitSummary
from reldsl.formulas.random_parameters import Deferred
from reldsl.formulas.tree import Formula
from reldsl.model.components import Component, Dependence, RandomValue
from reldsl.model.structures import Block, Pool, Structure
from reldsl.processes.process import Process


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _Subject:
    """`parts` are the structures involved, members first. `randoms` are in drawing order."""

    # First, so that pickle meets members before their parents and never recurses deeply.
    parts: tuple[Structure, ...] = ()
    name: str
    span: Span | None = None
    randoms: tuple[RandomValue, ...] = ()
    dependences: tuple[Dependence, ...] = ()
    fits: tuple[FitSummary, ...] = ()

    @property
    def units(self) -> list[Component]:
        """The components involved, with the original standing in for a pool of copies."""
        return [
            part.copies.original if isinstance(part, Pool) else part
            for part in self.parts
            if isinstance(part, Component | Pool)
        ]

    @property
    def maintained(self) -> bool:
        return any(unit.maintenance for unit in self.units)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Lifetime(_Subject):
    """A block, component or law. `bystanders` are outside it, but use its crews or stocks."""

    structure: Structure
    external_users: tuple[Structure, ...] = ()

    @property
    def downtime_cost(self) -> float:
        return self.structure.downtime_cost if isinstance(self.structure, Block) else 0.0

    @property
    def pause(self) -> bool:
        return isinstance(self.structure, Block) and self.structure.pause


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Counting(_Subject):
    process: Process | Deferred[Process]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Quantity(_Subject):
    """A number or condition. `lifetimes` are the structures behind some of its variables."""

    formula: Formula
    is_condition: bool
    lifetimes: Mapping[str, Structure] = field(default_factory=dict)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Value(_Subject):
    """Anything else, which can only be explained: a list, a table, a formula in `t`."""

    text: str


Target: TypeAlias = Lifetime | Counting | Quantity | Value
