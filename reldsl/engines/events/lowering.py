"""Converts a maintained model into the flat arrays that the event kernel reads."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable
from typing import assert_never

import numpy as np

from reldsl import limits
from reldsl.array_types import Bools
from reldsl.cancellation import checkpoint
from reldsl.diagnostics import Span, located
from reldsl.engines.events import records as r
from reldsl.engines.events.ageing_clocks import AgeingClocks, phase_records
from reldsl.engines.events.kernel_layout import Layout
from reldsl.engines.events.loss_layout import LossLayout
from reldsl.engines.events.records import NONE, Records, records
from reldsl.engines.events.topology import ClockLayout, Topology
from reldsl.engines.events.variate_sources import Sources, ages_in_kernel
from reldsl.formulas.tree import Formula
from reldsl.laws.discrete.finite import Constant
from reldsl.laws.law import AnyLaw, Law
from reldsl.model.components import Component, Crew, MaintenancePolicy, Stock
from reldsl.model.structures import Sharing, Standby
from reldsl.model.targets import Lifetime

_AT_ONCE = Constant(0.0)
_NO_MAINTENANCE = MaintenancePolicy()


def lower_model(target: Lifetime, times: tuple[float, ...], horizon: float) -> Layout:
    """Convert a repairable system into the flat arrays that the event kernel reads.

    Each run ends at `horizon`; pass `math.inf` to end it at the first system failure.
    """
    with np.errstate(all="ignore"):
        return _Builder(target, horizon).layout(times)


def repair_of(component: Component) -> AnyLaw | None:
    """The law of the repair time, or None if the component is never repaired.

    An inspected component without a `repair` is repaired in no time.
    """
    maintenance = component.maintenance or _NO_MAINTENANCE
    return (
        _AT_ONCE if maintenance.repair is None and maintenance.inspect_every else maintenance.repair
    )


class _Builder:
    def __init__(self, target: Lifetime, horizon: float) -> None:
        self.target, self.horizon = target, horizon
        self.topology = Topology(target, with_blocks=horizon < math.inf)
        self.sources = Sources()
        self.tosses = Counter[str]()
        self.first_dates: list[float] = []
        self.columns = r.UNUSED_COLUMN + 1
        self.users = Counter(
            resource
            for component in self.topology.components
            for resource in (component.maintenance or _NO_MAINTENANCE).resources
        )
        self.resources: dict[Crew | Stock | None, int] = {None: NONE}
        self.resources.update({resource: number for number, resource in enumerate(self.users)})
        queued = _queued_resources(self.topology.components)
        self.ageing = AgeingClocks(target, self.topology.components, horizon)
        self._top_speeds = self.ageing.top_speeds(self.topology)
        nodes = {block: self.topology.nodes[part] for block, part in self.topology.blocks.items()}
        self.phases = phase_records(target, nodes, self.topology.root)
        pause = target.pause and not len(self.phases)
        self.clock_layout = ClockLayout(self.topology, pause, len(queued), self.ageing.stretches)
        self.queue_timers = dict(zip(queued, self.clock_layout.queue_timers, strict=True))

    def layout(self, times: tuple[float, ...]) -> Layout:
        topology = self.topology
        policies = records(r.Policy, map(self._policy, topology.components))
        has_losses = self.horizon < math.inf and not len(self.phases)
        losses = LossLayout(self.target, topology, has_losses, self._column)
        fresh = self._fresh_state(losses)
        policies["alternates"] = _only_alternates(policies, fresh["resources"][0])
        fixed = {"policies": policies, "times": np.array(times, float)}
        fixed["knots"] = self.ageing.knots
        fixed["first_dates"] = np.array(self.first_dates, float)
        fixed |= topology.linked_orders()
        hit = (topology.nodes[one] for trigger in topology.triggers for one in trigger.dependents)
        fixed["dependents"] = np.fromiter(hit, np.intp)
        setup = {
            "is_dynamic": bool(topology.triggers or topology.linked),
            "trigger_count": len(topology.triggers),
            "linked_group_count": len(fixed["linked_groups"]),
            "linked_member_count": len(fixed["linked_members"]),
            **losses.setup,
            "root": topology.root,
            "component_count": len(topology.components),
            "node_count": len(topology.nodes),
            "time_count": len(times),
            "column_count": self.columns,
            "horizon": self.horizon,
            "failures_view": r.FAILURES_ONLY
            if (policies["maintenance"] != NONE).any()
            else r.ACTUAL,
            "pause_clock": self.clock_layout.pause_clock,
            "phase_count": len(self.phases),
            "most_at_once": limits.EVENTS_AT_ONCE + 20 * len(policies),
            "state_words": (fresh.nbytes - fresh["returns"].nbytes - fresh["draws"].nbytes) // 8,
        }
        return Layout(
            self.target.name,
            tuple(topology.components),
            topology.own,
            tuple(self.users),
            self.target.randoms,
            tuple(self.sources.names),
            tuple(self.sources.feeds.values()),
            self.horizon,
            self.columns,
            setup,
            {**fixed, **topology.links(), **losses.fixed, **self.sources.tables.arrays},
            fresh,
            losses.columns,
        )

    def _fresh_state(self, losses: LossLayout) -> Records:
        """One record, with a field for each array that a run changes."""
        topology = self.topology
        resources = records(r.Resource, map(self._resource, self.users))
        resources["heap"] = np.cumsum(resources["room"]) - resources["room"]
        groups = records(r.Group, map(self._group, range(len(topology.groups))))
        triggers = records(r.Trigger, self._triggers())
        arrays = {
            "components": records(r.ComponentState, map(self._component, topology.components)),
            "sources": records(r.Source, self.sources.rows),
            "surplus": topology.surplus(),
            "members": topology.member_records(),
            "groups": groups,
            "triggers": triggers,
            "clocks": self.clock_layout.clocks,
            "phases": self.phases,
            "timers": self.clock_layout.timers,
            "resources": resources,
            **losses.fresh,
            "returns": np.zeros(resources["room"].sum()),
            "draws": np.zeros(len(self.sources.rows) * r.DRAWS_AT_ONCE, r.dtype_of(r.Draw)),
        }
        fresh = np.zeros(1, [(name, array.dtype, array.shape) for name, array in arrays.items()])
        for name, array in arrays.items():
            fresh[name] = array
        return fresh

    def _column(self, wanted: bool = True) -> int:
        if not wanted or self.horizon == math.inf:
            return r.UNUSED_COLUMN
        self.columns += 1
        return self.columns - 1

    def _policy(self, component: Component) -> dict[str, float]:
        checkpoint()
        maintenance, repair = component.maintenance or _NO_MAINTENANCE, repair_of(component)
        position = self.topology.nodes[component]
        own = position < self.topology.own
        with located(component.span):
            sources = {
                **self._lives(component, position),
                "repair": self._source(f"{component.stream_name}/repair", repair, component.span),
                "maintenance": self._source(
                    f"{component.stream_name}/maintenance", maintenance.maintenance, component.span
                ),
            }
        return {
            **sources,
            **self.clock_layout.timers_of[position],
            "wear_kept": 1 - maintenance.restoration,
            "kijima": maintenance.kijima,
            "replace_at_age": math.inf
            if maintenance.replace_at_age is None
            else maintenance.replace_at_age,
            "first_replacement": maintenance.first_replacement,
            "replace_every": maintenance.replace_every or math.inf,
            "first_inspection": maintenance.first_inspection,
            "inspect_every": maintenance.inspect_every or 0.0,
            **self._more_calendars(maintenance),
            "crew": self.resources[maintenance.crew],
            "priority": math.inf if maintenance.priority is None else maintenance.priority,
            "stock": self.resources[maintenance.spares],
            "planned_stock": self.resources[maintenance.planned_spares],
            "repair_cost": maintenance.repair_cost if own else 0.0,
            "maintenance_cost": maintenance.maintenance_cost if own else 0.0,
            "member": self.topology.member_of.get(component, NONE),
            "dormancy": -1.0 if component.dormancy is None else component.dormancy,
            "can_be_struck": component in self.topology.can_be_struck,
            "repairs_column": self._column(own and repair is not None),
            "cause_column": self._column(own),
        }

    def _more_calendars(self, maintenance: MaintenancePolicy) -> dict[str, int]:
        start = len(self.first_dates)
        self.first_dates += [*maintenance.more_inspections, *maintenance.more_replacements]
        return {
            "more_inspections": start,
            "more_replacements": start + len(maintenance.more_inspections),
            "calendars_end": len(self.first_dates),
        }

    def _lives(self, component: Component, position: int) -> dict[str, int]:
        """Which source gives the first life, and those after a repair and a renewal."""
        maintenance, name, sources = (
            component.maintenance or _NO_MAINTENANCE,
            f"{component.stream_name}/life",
            self.sources,
        )
        kernel_ages = (component.age != 0 or maintenance.restoration < 1) and ages_in_kernel(
            component.law
        )
        tabled = None
        if (
            maintenance.restoration < 1
            and not kernel_ages
            and not isinstance(component.age, Formula)
        ):
            oldest = component.age + self.horizon * self._top_speeds[component]
            tabled = sources.add_ageing(name, component.law, component.age, oldest)
        if tabled is not None:
            first, later, kernel_ages = tabled, tabled, True
        elif component.age == 0 or (kernel_ages and not isinstance(component.age, Formula)):
            first = later = sources.add(name, component.law, component.span)
        else:
            first = sources.add(name, component.life, component.span)
            later = (
                sources.add(name, component.law, component.span, skip=1)
                if component.maintenance
                else first
            )
        repaired = renewed = later
        if maintenance.restoration < 1 and not kernel_ages:
            repaired = sources.add_worn(
                f"{component.stream_name}/worn life", component.law, component.span, position
            )
        tie_breaker = (
            sources.add_uniform(f"{component.stream_name}/lots")
            if _may_tie(component.law)
            else NONE
        )
        return {
            "first_life": first,
            "repaired_life": repaired,
            "renewed_life": renewed,
            "tie_breaker": tie_breaker,
        }

    def _source(self, name: str, law: AnyLaw | None, span: Span | None) -> int:
        return NONE if law is None else self.sources.add(name, law, span)

    def _component(self, component: Component) -> dict[str, float]:
        age = 0.0 if isinstance(component.age, Formula) else component.age
        return {"age": age, "speed": self.topology.first_speed(component)}

    def _resource(self, resource: Crew | Stock) -> dict[str, float]:
        row: dict[str, float] = {
            "wait_column": self._column(),
            "lead": NONE,
            "first_waiting": NONE,
            "timer": self.queue_timers.get(resource, NONE),
        }
        if isinstance(resource, Crew):
            size = min(resource.size, self.users[resource])
            return {**row, "unused": size, "room": max(size, 1), "is_crew": True}
        reordered = resource.lead is not None
        return {
            **row,
            "unused": min(resource.size, 1 << 62),
            "room": (min(resource.size, limits.OPEN_ORDERS) + self.users[resource]) * reordered,
            "lead": self._source(f"{resource.name}/lead time", resource.lead, None),
            "on_demand": resource not in self.queue_timers,
            "demands_column": self._column(),
            "filled_column": self._column(),
            "shelf_column": self._column(),
        }

    def _toss(self, name: str) -> int:
        """A source of uniforms. Groups or triggers that begin with one component each get one."""
        self.tosses[name] += 1
        return self.sources.add_uniform(name + f" {self.tosses[name]}" * (self.tosses[name] > 1))

    def _triggers(self) -> Iterable[dict[str, float]]:
        last = 0
        for trigger in self.topology.triggers:
            first, last = last, last + len(trigger.dependents)
            yield {
                "node": self.topology.nodes[trigger.source],
                "first": first,
                "last": last,
                "next": last,
                "toss": self._toss(f"{trigger.dependents[0].stream_name}/triggered"),
                "probability": trigger.probability,
                "was_up": True,
            }

    def _group(self, number: int) -> dict[str, float]:
        group = self.topology.groups[number]
        first, size = self.topology.first_members[number], len(group.members)
        row = {
            "first": first,
            "size": size,
            "need": group.need,
            "is_linked": group in self.topology.linked,
            "outer": self.topology.member_of.get(group, NONE),
            **self.clock_layout.of_group[number],
        }
        match group:
            case Sharing():
                row |= {"running": size, "switch": NONE, "success": 1}
                return {**row, "exponent": group.exponent}
            case Standby():
                name = self.topology.members[first].components[0].stream_name
                row |= {"running": group.need, "switch": self._toss(f"{name}/switch")}
                return {**row, "success": group.switch, "dormancy": group.dormancy}
            case _:
                assert_never(group)


def _queued_resources(components: Iterable[Component]) -> list[Crew | Stock]:
    """The crews and stocks that cannot tell a request at once when its turn will come.

    A crew can if all its users have one priority, and a stock if each repair orders its own part.
    """
    queued: dict[Crew | Stock, None] = {}
    priorities: dict[Crew, int | None] = {}
    for component in components:
        policy = component.maintenance or _NO_MAINTENANCE
        if policy.crew and priorities.setdefault(policy.crew, policy.priority) != policy.priority:
            queued[policy.crew] = None
        if policy.spares and (policy.spares.size or policy.spares.lead is None):
            queued[policy.spares] = None
        if policy.planned_spares:
            queued[policy.planned_spares] = None
    return list(queued)


def _only_alternates(policies: Records, resources: Records) -> Bools:
    """Which components do nothing but live and be repaired as good as new, by a plain crew."""
    is_queued = np.append(resources["timer"] != NONE, False)
    absent = ("member", "stock", "planned_stock", "tie_breaker")
    alternates: Bools = np.all([policies[name] == NONE for name in absent], axis=0)
    alternates &= (policies["repair"] != NONE) & ~is_queued[policies["crew"]]
    alternates &= (policies["wear_kept"] == 0) & (policies["inspect_every"] == 0)
    alternates &= np.minimum(policies["replace_at_age"], policies["first_replacement"]) == math.inf
    alternates &= policies["clock"] == r.CALENDAR
    return alternates


def _may_tie(law: AnyLaw) -> bool:
    return not isinstance(law, Law) or law.has_atoms
