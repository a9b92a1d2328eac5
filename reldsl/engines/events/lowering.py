"""Lays a maintained model out as the arrays that the kernel takes."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import assert_never

import numpy as np

from reldsl import limits
from reldsl.cancellation import checkpoint
from reldsl.diagnostics import Span, located
from reldsl.engines.events import records as r
from reldsl.engines.events.records import NONE, Records, records
from reldsl.engines.events.topology import Clockwork, Wiring
from reldsl.engines.events.variate_sources import Feed, Sources, ages_in_kernel
from reldsl.formulas.tree import Formula
from reldsl.laws.discrete.finite import Constant
from reldsl.laws.law import AnyLaw, Law
from reldsl.model.components import Component, Crew, MaintenancePolicy, RandomValue, Stock
from reldsl.model.structures import Sharing, Standby
from reldsl.model.targets import Lifetime

_AT_ONCE = Constant(0.0)
_NO_UPKEEP = MaintenancePolicy()


@dataclass(frozen=True, eq=False)
class Layout:
    """A model as data. The first `own` units are the target's, and the rest are bystanders.

    `setup`, `fixed` and the one record in `fresh` go by the names of the fields of a `World`.
    """

    name: str
    units: tuple[Component, ...]
    own: int
    resources: tuple[Crew | Stock, ...]
    randoms: tuple[RandomValue, ...]
    streams: tuple[str, ...]
    feeds: tuple[Feed, ...]
    horizon: float
    columns: int
    setup: Mapping[str, float]
    fixed: Mapping[str, Records]
    fresh: Records


def lay_out(target: Lifetime, times: tuple[float, ...], horizon: float) -> Layout:
    """With an infinite horizon, runs end at the first system failure."""
    with np.errstate(all="ignore"):
        return _Builder(target, horizon).layout(times)


def repair_of(unit: Component) -> AnyLaw | None:
    maintenance = unit.maintenance or _NO_UPKEEP
    return (
        _AT_ONCE if maintenance.repair is None and maintenance.inspect_every else maintenance.repair
    )


class _Builder:
    def __init__(self, target: Lifetime, horizon: float) -> None:
        self.target, self.horizon = target, horizon
        self.wiring = Wiring(target)
        self.clockwork = Clockwork(self.wiring, target.pause)
        self.sources = Sources()
        self.columns = r.SCRAP + 1
        self.users = Counter(
            resource
            for unit in self.wiring.units
            for resource in (unit.maintenance or _NO_UPKEEP).resources
        )
        self.resources: dict[Crew | Stock | None, int] = {None: NONE}
        self.resources.update({resource: number for number, resource in enumerate(self.users)})

    def layout(self, times: tuple[float, ...]) -> Layout:
        wiring = self.wiring
        policies = records(r.Policy, map(self._policy, wiring.units))
        fresh = self._fresh_state()
        fixed = {"policies": policies, "times": np.array(times, float)}
        setup = {
            "root": wiring.root,
            "unit_count": len(wiring.units),
            "node_count": len(wiring.nodes),
            "time_count": len(times),
            "column_count": self.columns,
            "horizon": self.horizon,
            "sound_view": r.SOUND if (policies["maintenance"] != NONE).any() else r.ACTUAL,
            "pause_clock": self.clockwork.pause_clock,
            "most_at_once": limits.EVENTS_AT_ONCE + 20 * len(policies),
            "state_words": (fresh.nbytes - fresh["returns"].nbytes) // 8,
        }
        return Layout(
            self.target.name,
            tuple(wiring.units),
            wiring.own,
            tuple(self.users),
            self.target.randoms,
            tuple(self.sources.names),
            tuple(self.sources.feeds.values()),
            self.horizon,
            self.columns,
            setup,
            {**fixed, **wiring.links(), **self.sources.tables.arrays},
            fresh,
        )

    def _fresh_state(self) -> Records:
        """One record, with a field for each array that a run changes."""
        wiring = self.wiring
        resources = records(r.Resource, map(self._resource, self.users))
        resources["heap"] = np.cumsum(resources["room"]) - resources["room"]
        groups = records(r.Group, map(self._group, range(len(wiring.groups))))
        arrays = {
            "units": records(r.Unit, map(self._unit, wiring.units)),
            "sources": records(r.Source, self.sources.rows),
            "surplus": wiring.surplus(),
            "members": wiring.member_records(),
            "groups": groups,
            "clocks": self.clockwork.clocks,
            "timers": self.clockwork.timers,
            "resources": resources,
            "returns": np.zeros(resources["room"].sum()),
        }
        fresh = np.zeros(1, [(name, array.dtype, array.shape) for name, array in arrays.items()])
        for name, array in arrays.items():
            fresh[name] = array
        return fresh

    def _column(self, wanted: bool = True) -> int:
        if not wanted or self.horizon == math.inf:
            return r.SCRAP
        self.columns += 1
        return self.columns - 1

    def _policy(self, unit: Component) -> dict[str, float]:
        checkpoint()
        maintenance, repair = unit.maintenance or _NO_UPKEEP, repair_of(unit)
        position = self.wiring.nodes[unit]
        own = position < self.wiring.own
        with located(unit.span):
            sources = {
                **self._lives(unit, position),
                "repair": self._source(f"{unit.name}/repair", repair, unit.span),
                "maintenance": self._source(
                    f"{unit.name}/maintenance", maintenance.maintenance, unit.span
                ),
            }
        return {
            **sources,
            **self.clockwork.timers_of[position],
            "wear_kept": 1 - maintenance.restoration,
            "kijima": maintenance.kijima,
            "replace_at_age": math.inf
            if maintenance.replace_at_age is None
            else maintenance.replace_at_age,
            "first_replacement": maintenance.first_replacement,
            "replace_every": maintenance.replace_every or math.inf,
            "first_inspection": maintenance.first_inspection,
            "inspect_every": maintenance.inspect_every or 0.0,
            "crew": self.resources[maintenance.crew],
            "stock": self.resources[maintenance.spares],
            "repair_cost": maintenance.repair_cost if own else 0.0,
            "maintenance_cost": maintenance.maintenance_cost if own else 0.0,
            "member": self.wiring.member_of.get(unit, NONE),
            "repairs_column": self._column(own and repair is not None),
            "cause_column": self._column(own),
        }

    def _lives(self, unit: Component, position: int) -> dict[str, int]:
        """Which source gives the first life, and those after a repair and a renewal."""
        maintenance, name, sources = (
            unit.maintenance or _NO_UPKEEP,
            f"{unit.name}/life",
            self.sources,
        )
        kernel_ages = (unit.age != 0 or maintenance.restoration < 1) and ages_in_kernel(unit.law)
        if unit.age == 0 or (kernel_ages and not isinstance(unit.age, Formula)):
            first = later = sources.add(name, unit.law, unit.span)
        else:
            first = sources.add(name, unit.life, unit.span)
            later = sources.add(name, unit.law, unit.span, skip=1) if unit.maintenance else first
        repaired = renewed = later
        if maintenance.restoration < 1 and not kernel_ages:
            repaired = sources.add_worn(f"{unit.name}/worn life", unit.law, unit.span, position)
        lots = sources.add_uniform(f"{unit.name}/lots") if _may_tie(unit.law) else NONE
        return {
            "first_life": first,
            "repaired_life": repaired,
            "renewed_life": renewed,
            "lots": lots,
        }

    def _source(self, name: str, law: AnyLaw | None, span: Span | None) -> int:
        return NONE if law is None else self.sources.add(name, law, span)

    def _unit(self, unit: Component) -> dict[str, float]:
        age = 0.0 if isinstance(unit.age, Formula) else unit.age
        return {"age": age, "speed": self.wiring.first_speed(unit)}

    def _resource(self, resource: Crew | Stock) -> dict[str, float]:
        row: dict[str, float] = {"wait_column": self._column(), "lead": NONE}
        if isinstance(resource, Crew):
            size = min(resource.size, self.users[resource])
            return {**row, "unused": size, "room": max(size, 1)}
        reordered = resource.lead is not None
        return {
            **row,
            "unused": min(resource.size, 1 << 62),
            "room": (min(resource.size, limits.OPEN_ORDERS) + self.users[resource]) * reordered,
            "first_waiting": NONE,
            "lead": self._source(f"{resource.name}/lead time", resource.lead, None),
            "on_demand": reordered and resource.size == 0,
        }

    def _group(self, number: int) -> dict[str, float]:
        group = self.wiring.groups[number]
        first, size = self.wiring.first_members[number], len(group.members)
        row = {"first": first, "size": size, "need": group.need, **self.clockwork.of_group[number]}
        match group:
            case Sharing():
                row |= {"running": size, "switch": NONE, "success": 1}
                return {**row, "exponent": group.exponent}
            case Standby():
                name = self.wiring.members[first].units[0].name
                row |= {"running": group.need, "switch": self.sources.add_uniform(f"{name}/switch")}
                return {**row, "success": group.switch, "dormancy": group.dormancy}
            case _:
                assert_never(group)


def _may_tie(law: AnyLaw) -> bool:
    return not isinstance(law, Law) or law.has_atoms
