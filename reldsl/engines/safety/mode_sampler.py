"""`simulate` for a target with failure modes or with the option `sil`."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from reldsl.array_types import Bools, Floats, Ints
from reldsl.diagnostics import Diagnostic
from reldsl.engines.safety.mode_labels import label_in_reports
from reldsl.engines.safety.pfd_plan import PfdPlan, pfd_plan
from reldsl.estimates import Label
from reldsl.model.analyses import Options
from reldsl.model.failure_modes import split_modes
from reldsl.model.targets import Lifetime
from reldsl.results import Lane
from reldsl.sampling.sampler import (
    Averages,
    LifetimeSource,
    Observation,
    Proportions,
    Ratios,
    Sampler,
)
from reldsl.sampling.streams import Draws
from reldsl.vocabulary import measures

# Each run records its state before each test.
_MOST_DATES = 1_000
_FRACTION = (0.0, 1.0)


def sampler_with_modes(
    target: Lifetime, options: Options, sampler_of: Callable[[Lifetime, Options], Sampler]
) -> Sampler:
    """Simulate the modes as components, and report by the components as written."""
    split = split_modes(target)
    plan = pfd_plan(target, split, options, _MOST_DATES) if options.sil else None
    inner = sampler_of(split.target, plan.options if plan else options)
    return _ModeSampler(inner, split.owners, plan)


def source_with_modes(
    target: Lifetime, source_of: Callable[[Lifetime], LifetimeSource]
) -> LifetimeSource:
    """The same for the time to the first system failure."""
    split = split_modes(target)
    inner, owners = source_of(split.target), split.owners
    names = [owners.get(name, name) for name in inner.causes]
    places = {name: place for place, name in enumerate(dict.fromkeys(names))}
    return _ModeSource(inner, tuple(places), np.array([places[name] for name in names]))


@dataclass(frozen=True, eq=False)
class _ModeSource:
    """`places` holds the position in `causes` of each cause of `inner`."""

    inner: LifetimeSource
    causes: tuple[str, ...]
    places: Ints

    @property
    def chunk_runs(self) -> int:
        return self.inner.chunk_runs

    @property
    def notes(self) -> tuple[str, ...]:
        return self.inner.notes

    @property
    def tail_index(self) -> float | None:
        return self.inner.tail_index

    def explain(self) -> list[str]:
        return self.inner.explain()

    def draw(self, draws: Draws) -> tuple[Floats, Ints]:
        lives, causes = self.inner.draw(draws)
        return lives, self.places.take(causes, mode="clip")


@dataclass(frozen=True, eq=False)
class _ModeSampler:
    inner: Sampler
    owners: Mapping[str, str]
    plan: PfdPlan | None

    @property
    def chunk_runs(self) -> int:
        return self.inner.chunk_runs

    @property
    def notes(self) -> tuple[str, ...]:
        return (*self.inner.notes, *(self.plan.notes if self.plan else ()))

    @property
    def warnings(self) -> tuple[Diagnostic, ...]:
        return self.inner.warnings

    def explain(self) -> list[str]:
        return self.inner.explain()

    def sample(self, draws: Draws) -> Floats | list[Floats]:
        return self.inner.sample(draws)

    def timeline(self, draws: Draws) -> list[Lane]:
        system, *lanes = self.inner.timeline(draws)
        owned: dict[str, list[Lane]] = {}
        for lane in lanes:
            owned.setdefault(self.owners.get(lane.name, lane.name), []).append(lane)
        return [system, *(_one_lane(name, own) for name, own in owned.items())]

    def observe(self, draws: Draws) -> list[Observation]:
        seen = self.inner.observe(draws)
        first = _safety_observations(seen, self.plan) if self.plan else ()
        return [*first, *map(self._as_reported, seen)]

    def _as_reported(self, seen: Observation) -> Observation:
        if isinstance(seen, Averages):
            labels, values = self._merged(seen.labels, seen.values)
            return replace(seen, labels=labels, values=values)
        if isinstance(seen, Ratios):
            labels, values = self._merged(seen.labels, seen.numerators)
            return replace(seen, labels=labels, numerators=values)
        if isinstance(seen, Proportions) and self.plan:
            kept = [n for n, label in enumerate(seen.labels) if label.at not in self.plan.peaks]
            flags = [seen.flags[n] for n in kept]
            return replace(seen, labels=[seen.labels[n] for n in kept], flags=flags)
        return seen

    def _merged(self, labels: Sequence[Label], values: Floats) -> tuple[Sequence[Label], Floats]:
        if not any(label.of in self.owners for label in labels):
            return labels, values
        sums: dict[Label, Floats] = {}
        for label, row in zip(labels, values, strict=True):
            if reported := label_in_reports(label, self.owners):
                sums[reported] = sums[reported] + row if reported in sums else row
        return list(sums), np.array(list(sums.values())).reshape(-1, values.shape[1])


def _one_lane(name: str, lanes: Sequence[Lane]) -> Lane:
    stretches = sorted(stretch for lane in lanes for stretch in lane.stretches)
    return Lane(name, np.sort(np.concatenate([lane.events for lane in lanes])), tuple(stretches))


def _safety_observations(seen: Sequence[Observation], plan: PfdPlan) -> Iterator[Observation]:
    """`pfd_avg` comes first, for `precision`. `pfd_max` has a row before each test."""
    numbers: dict[Label, Floats] = {}
    flags: dict[Label, Bools] = {}
    for one in seen:
        if isinstance(one, Averages | Ratios):
            rows = one.values if isinstance(one, Averages) else one.numerators
            numbers.update(zip(one.labels, rows, strict=True))
        elif isinstance(one, Proportions):
            flags.update(zip(one.labels, one.flags, strict=True))
    downtime = numbers[Label(measures.DOWNTIME)][None]
    yield Averages([Label(measures.PFD_AVG)], downtime / plan.horizon, _FRACTION, 1.0)
    peaks = sorted(plan.peaks)
    yield Proportions(
        [Label(measures.PFD_MAX, time) for time in peaks],
        [~flags[Label(measures.AVAILABILITY, time)] for time in peaks],
    )
    if plan.hours:
        tripped = sum(numbers.get(Label(measures.CAUSE, of=name), 0) for name in plan.detected)
        rate = (numbers[Label(measures.FAILURES)] - tripped)[None] / plan.hours
        yield Averages([Label(measures.PFH)], rate, (0.0, np.inf), 1 / plan.hours)
    parts = [name for name in plan.parts if Label(measures.AVOIDABLE_DOWNTIME, of=name) in numbers]
    if parts:
        avoidable = np.array([numbers[Label(measures.AVOIDABLE_DOWNTIME, of=n)] for n in parts])
        labels = [Label(measures.PFD_SHARE, of=name) for name in parts]
        yield Ratios(labels, avoidable, downtime, _FRACTION)
