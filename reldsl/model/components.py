"""Components, their maintenance policies, and the resources and random values they share."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from reldsl.diagnostics import Span
from reldsl.formulas.random_parameters import Deferred
from reldsl.formulas.tree import Formula
from reldsl.immutable import immutable
from reldsl.laws.copulas import Coupling
from reldsl.laws.law import AnyLaw
from reldsl.laws.random_arrays import RandomObject


@dataclass(frozen=True, eq=False)
class Crew:
    """A team of `size` repairers that components share."""

    name: str
    size: int


@dataclass(frozen=True, eq=False)
class Stock:
    """A stock of spare parts. Without a `lead` time they are never reordered.

    `holding_cost` is charged for each part on the shelf and unit of time.
    """

    name: str
    size: int
    lead: AnyLaw | None
    holding_cost: float = 0.0


@dataclass(frozen=True, eq=False)
class MaintenancePolicy:
    """The `with` keys of a maintained component, under their names in the language.

    `more_inspections` and `more_replacements` are no keys. A common cause has the calendars of all
    its members, and these are the first dates of the further ones, which have the same period.
    """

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
    planned_spares: Stock | None = None
    priority: int | None = None
    diagnostic_coverage: float | None = None
    test_coverage: float | None = None
    more_inspections: tuple[float, ...] = ()
    more_replacements: tuple[float, ...] = ()
    partial_test_every: float | None = None
    partial_test_coverage: float | None = None

    @property
    def first_inspection(self) -> float:
        """The time of the first inspection, or infinity if there is none."""
        return self._first_date(self.inspect_every, self.inspect_offset)

    @property
    def first_replacement(self) -> float:
        """The time of the first calendar replacement, or infinity if there is none."""
        return self._first_date(self.replace_every, self.replace_offset)

    @property
    def has_coverage(self) -> bool:
        """Whether diagnostics or an imperfect test split the failures into modes."""
        coverages = self.diagnostic_coverage, self.test_coverage, self.partial_test_coverage
        return coverages != (None, None, None)

    def _first_date(self, period: float | None, own_offset: float | None) -> float:
        """The first date of a calendar. An offset of 0 gives one whole period."""
        offset = self.offset if own_offset is None else own_offset
        return math.inf if period is None else offset or period

    @property
    def resources(self) -> tuple[Crew | Stock, ...]:
        """The crew and the stocks that the policy uses, each once."""
        return tuple(dict.fromkeys(filter(None, (self.crew, self.spares, self.planned_spares))))

    @property
    def stocks(self) -> dict[str, Stock]:
        """The stocks that the policy uses, each once, by the role of their lead time."""
        planned = None if self.planned_spares is self.spares else self.planned_spares
        by_role = {"lead time": self.spares, "planned lead time": planned}
        return {role: stock for role, stock in by_role.items() if stock}


@dataclass(frozen=True, eq=False)
class Capacity:
    """The most flow that a component or block passes, and where that was written."""

    amount: float
    span: Span = field(repr=False)


@immutable(with_repr=True)
class Component:
    """One physical component. Its name is unique in a model.

    `law` is its life when new, and `life` what is left of that at time 0, given its `age`.
    `copy_of` names the group of copies that it belongs to. One that is named by its tag alone
    has the name of its declaration in `declared_in`. A `dormancy` overrides that of its group.
    """

    name: str
    law: AnyLaw
    life: AnyLaw
    age: float | Formula = 0.0
    maintenance: MaintenancePolicy | None = None
    copy_of: str | None = None
    span: Span | None = field(default=None, repr=False)
    capacity: Capacity | None = None
    declared_in: str | None = field(default=None, repr=False, kw_only=True)
    dormancy: float | None = field(default=None, kw_only=True)

    @property
    def stream_name(self) -> str:
        """The key of its random streams. It is the same whether or not its tag is unique."""
        return f'{self.declared_in}["{self.name}"]' if self.declared_in else self.name

    @property
    def laws(self) -> dict[str, AnyLaw]:
        """Every law that the component draws from, by its role."""
        if not (maintenance := self.maintenance):
            return {"life": self.life}
        by_role = {
            "life": self.life,
            "repair": maintenance.repair,
            "maintenance": maintenance.maintenance,
            **{role: stock.lead for role, stock in maintenance.stocks.items()},
        }
        return {role: law for role, law in by_role.items() if law is not None}


ANONYMOUS = "(law)"
"""The name of each component that stands for a bare law, so that all share their uniforms."""


@dataclass(frozen=True, eq=False)
class Dependence:
    """A `depend` statement: components whose lives are joined by a copula or common cause."""

    members: tuple[Component, ...]
    coupling: Coupling | Deferred[Coupling]
    span: Span | None = field(default=None, repr=False)


@dataclass(frozen=True, eq=False)
class RandomValue:
    """A `random` value, which is drawn once in each run.

    Formulas know its elements, row by row, as `variables`. A law gives one variable, and a
    random object one for each of its elements.
    """

    name: str
    source: AnyLaw | RandomObject | Deferred[RandomObject]
    variables: tuple[str, ...]
    span: Span | None = field(default=None, repr=False)
