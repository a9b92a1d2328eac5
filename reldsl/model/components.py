"""Physical units, their upkeep, and what they share."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from reldsl.diagnostics import Span
from reldsl.formulas.random_parameters import Deferred
from reldsl.formulas.tree import Formula
from reldsl.laws.copulas import Coupling
from reldsl.laws.law import AnyLaw
from reldsl.laws.random_arrays import RandomObject


@dataclass(frozen=True, eq=False)
class Crew:
    name: str
    size: int


@dataclass(frozen=True, eq=False)
class Stock:
    """Spare parts. Without a `lead` time they are never reordered."""

    name: str
    size: int
    lead: AnyLaw | None


@dataclass(frozen=True, eq=False)
class MaintenancePolicy:
    """The `with` keys of a maintained component, under their names in the language."""

    repair: AnyLaw | None = None
    restoration: float = 1.0
    kijima: int = 1
    replace_at_age: float | None = None
    replace_every: float | None = None
    offset: float = 0.0
    maintenance: AnyLaw | None = None
    inspect_every: float | None = None
    crew: Crew | None = None
    spares: Stock | None = None
    repair_cost: float = 0.0
    maintenance_cost: float = 0.0
    inspection_cost: float = 0.0
    inspect_offset: float | None = None
    replace_offset: float | None = None

    @property
    def first_inspection(self) -> float:
        return self._first_date(self.inspect_every, self.inspect_offset)

    @property
    def first_replacement(self) -> float:
        return self._first_date(self.replace_every, self.replace_offset)

    def _first_date(self, period: float | None, own_offset: float | None) -> float:
        """There is none at time 0."""
        offset = self.offset if own_offset is None else own_offset
        return math.inf if period is None else offset or period

    @property
    def resources(self) -> tuple[Crew | Stock, ...]:
        return tuple(resource for resource in (self.crew, self.spares) if resource)


@dataclass(frozen=True, eq=False)
class Component:
    """One physical unit. Its name is unique in a model, and keys its random stream.

    `law` is its life when new, and `life` what is left of that at time 0, given its `age`.
    `copy_of` names the group of copies that it belongs to.
    """

    name: str
    law: AnyLaw
    life: AnyLaw
    age: float | Formula = 0.0
    maintenance: MaintenancePolicy | None = None
    copy_of: str | None = None
    span: Span | None = field(default=None, repr=False)

    @property
    def laws(self) -> dict[str, AnyLaw]:
        """Every law that the unit draws from, by its role."""
        maintenance = self.maintenance or _NO_UPKEEP
        by_role = {
            "life": self.life,
            "repair": maintenance.repair,
            "maintenance": maintenance.maintenance,
            "lead time": maintenance.spares.lead if maintenance.spares else None,
        }
        return {role: law for role, law in by_role.items() if law is not None}


_NO_UPKEEP = MaintenancePolicy()

ANONYMOUS = "(law)"
"""The name of the unit that stands for a bare law. They all share it, and so their uniforms."""


@dataclass(frozen=True, eq=False)
class Dependence:
    members: tuple[Component, ...]
    coupling: Coupling | Deferred[Coupling]
    span: Span | None = field(default=None, repr=False)


@dataclass(frozen=True, eq=False)
class RandomValue:
    """Drawn once in each run. Formulas know its elements, row by row, as `variables`.

    A law gives one variable, and a random object one for each of its elements.
    """

    name: str
    source: AnyLaw | RandomObject | Deferred[RandomObject]
    variables: tuple[str, ...]
    span: Span | None = field(default=None, repr=False)
