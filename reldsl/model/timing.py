"""What a block may say about time: that it is a phase, a mission, or ages at another speed."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeAlias

from reldsl.diagnostics import Span
from reldsl.formulas.tree import Formula
from reldsl.model.components import Component


@dataclass(frozen=True, eq=False)
class Phase:
    """The settings of a `phase`. All components but the `idle` ones age at `acceleration`."""

    name: str
    duration: float
    acceleration: float
    idle: frozenset[Component]
    span: Span


@dataclass(frozen=True, eq=False)
class PhaseOrder:
    """Marks the block that `mission` makes. Its one gate lists the phases in their order."""

    span: Span


@dataclass(frozen=True, eq=False)
class Acceleration:
    """The speed at which a block's components age, as a formula in the system's time."""

    speed: Formula
    span: Span


Timing: TypeAlias = Phase | PhaseOrder | Acceleration
