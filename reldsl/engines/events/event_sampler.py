"""Simulates a maintained target: up to a horizon, or else to its first failure."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from reldsl.array_types import Floats, Ints
from reldsl.diagnostics import listed
from reldsl.engines.events import records as r
from reldsl.engines.events.kernel_layout import Layout
from reldsl.engines.events.lowering import lower_model, repair_of
from reldsl.engines.events.outputs import Measures, failure_times, lanes
from reldsl.engines.events.run_chunk import journal_of, simulate
from reldsl.engines.nonrepairable.system_tail import tail_index
from reldsl.laws.families.closed_form import Exponential
from reldsl.laws.law import AnyLaw, Law
from reldsl.lazy import lazy
from reldsl.model.analyses import Options
from reldsl.model.components import Component
from reldsl.model.missions import mission_of
from reldsl.model.structures import Structure, members_of, walk, with_members
from reldsl.model.targets import Lifetime
from reldsl.numerics.probabilities import floats
from reldsl.results import Lane
from reldsl.sampling.design import chunk_runs
from reldsl.sampling.sampler import LifetimeSource, Observation, Sampler
from reldsl.sampling.streams import Draws
from reldsl.structure.flatten import flatten

_LIGHT_TAILED = Exponential(1.0)

_NUMBERS_IN_A_CHUNK, _EVENTS_IN_A_CHUNK = 1 << 21, 1 << 22
_LARGEST_CHUNK = 4096
# For runs of unknown length, and the least that lets NumPy supply its laws at a good pace.
_MIDDLING_CHUNK = 1024

_METHODS = {
    r.CONSTANT: "a fixed value",
    r.WEIBULL: "inversion, in closed form or from a table checked to 1e-9",
    r.TABLE: "inversion, from a table checked to 1e-9",
    r.AGEING_TABLE: "inversion at its age, from a table checked to 1e-9",
    r.PREDRAWN: "the law's own generator, called ahead of need, which is slower",
}


def maintained_sampler(target: Lifetime, options: Options) -> Sampler:
    """The sampler of a maintained target's availability and costs up to its horizon."""
    assert options.horizon is not None
    layout = lower_model(target, options.times, options.horizon)
    return _MaintainedSampler(layout, Measures(layout, target.downtime_cost, options.life))


def first_failure_source(target: Lifetime) -> LifetimeSource:
    """The source of a maintained target's time to first system failure."""
    if mission := mission_of(target):
        return _FirstFailures(lower_model(target, (), mission.end), None)
    return _FirstFailures(lower_model(target, (), math.inf), _tail_index(target))


def _tail_index(target: Lifetime) -> float | None:
    """The tail index of the time to first failure, or None if it is unknown.

    Repairs or not, a system lasts very long by the long lives of components that nobody renews
    and nothing triggers.
    """
    plain: dict[Structure, Structure] = {}
    hit = {component for trigger in target.triggers for component in trigger.dependents}
    for part in walk(*flatten(target.structure, separate_copies=True)):
        plain[part] = with_members(part, (plain[member] for member in members_of(part)))
        maintenance = part.maintenance if isinstance(part, Component) else None
        if part in hit or (
            maintenance and (maintenance.replace_at_age or maintenance.replace_every)
        ):
            plain[part] = Component("renewed", _LIGHT_TAILED, _LIGHT_TAILED)
    return tail_index(plain[part], ())


@dataclass(frozen=True, eq=False)
class _Plan:
    layout: Layout

    @lazy
    def chunk_runs(self) -> int:
        return runs_in_a_chunk(self.layout)

    @property
    def notes(self) -> tuple[str, ...]:
        return notes_on(self.layout)

    def explain(self) -> list[str]:
        return explain(self.layout)


@dataclass(frozen=True, eq=False)
class _MaintainedSampler(_Plan):
    measures: Measures

    warnings = ()

    def observe(self, draws: Draws) -> list[Observation]:
        return self.measures.observe(simulate(self.layout, draws))

    def sample(self, draws: Draws) -> list[Floats]:
        """The times of each run's system failures."""
        return failure_times(journal_of(self.layout, draws, draws.runs, r.SYSTEM_ONLY), draws.runs)

    def timeline(self, draws: Draws) -> list[Lane]:
        return lanes(journal_of(self.layout, draws, 1, r.EVERYTHING), self.layout)


@dataclass(frozen=True, eq=False)
class _FirstFailures(_Plan):
    tail_index: float | None

    @property
    def causes(self) -> tuple[str, ...]:
        return tuple(component.name for component in self.layout.components[: self.layout.own])

    def draw(self, draws: Draws) -> tuple[Floats, Ints]:
        totals = simulate(self.layout, draws).totals
        return totals[:, r.FIRST_FAILURE].copy(), totals[:, r.FIRST_CAUSE].astype(np.intp)


def runs_in_a_chunk(layout: Layout) -> int:
    """How many runs to simulate at once, within bounds on memory and on events."""
    by_memory = chunk_runs(layout.columns + len(layout.fixed["times"]), _NUMBERS_IN_A_CHUNK)
    if layout.horizon == math.inf:
        return min(by_memory, _MIDDLING_CHUNK)
    by_work = chunk_runs(_events_in_a_run(layout), _EVENTS_IN_A_CHUNK)
    return min(by_memory, max(by_work, _MIDDLING_CHUNK * bool(layout.feeds)), _LARGEST_CHUNK)


def _events_in_a_run(layout: Layout) -> float:
    """A rough count of the events in one run. It never bears on an estimate."""
    policies = layout.fixed["policies"]
    with np.errstate(all="ignore"):
        laws = dict.fromkeys(component.law for component in layout.components)
        medians: dict[AnyLaw, float] = {
            law: law.quantile(floats([0.5]))[0] for law in laws if isinstance(law, Law)
        }
        lives = [
            medians.get(u.law, math.inf) if repair_of(u) else math.inf for u in layout.components
        ]
        cycles = np.minimum(
            lives, np.minimum(policies["replace_at_age"], policies["replace_every"])
        )
        return float(np.sum(1 + 2 * layout.horizon / cycles[cycles > 0]))


def explain(layout: Layout) -> list[str]:
    """The lines of `explain`: the engine, and how each kind of time is drawn."""
    streams = defaultdict(list)
    names = {component.stream_name: component.name for component in layout.components}
    for name, kind in zip(layout.streams, layout.fresh["sources"]["kind"][0].tolist(), strict=True):
        if kind != r.UNIFORM:
            owner, _, role = name.rpartition("/")
            streams[role, _METHODS[kind]].append(names.get(owner, owner))
    return [
        "event simulation, because the model is maintained",
        "each life, repair, maintenance and lead time has its own Philox stream",
        *(
            f"{role} of {listed(components)}: {method}"
            for (role, method), components in streams.items()
        ),
    ]


def notes_on(layout: Layout) -> tuple[str, ...]:
    """Notes for the report on how components outside the target are counted."""
    notes = []
    if others := [f"`{component.name}`" for component in layout.components[layout.own :]]:
        if layout.setup["is_dynamic"]:
            notes.append(f"the runs include {listed(others)}; costs and repairs do not")
        else:
            notes.append(f"waits include those of {listed(others)}; costs and repairs do not")
    if not layout.losses.downtime:
        notes.append("with a shared spare, the downtime is not divided among the parts")
    if layout.losses.is_rounded:
        notes.append(
            "the flow has too many levels to list, so they are rounded down to whole percents"
        )
    return tuple(notes) if layout.horizon < math.inf else ()
