"""Turns the kernel's totals into observations, and its journal into timelines."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from reldsl.array_types import Floats
from reldsl.engines.events import records as r
from reldsl.engines.events.cost_measures import CostMeasures
from reldsl.engines.events.kernel_layout import Layout
from reldsl.engines.events.loss_measures import LossMeasures
from reldsl.engines.events.records import Records
from reldsl.engines.events.run_chunk import RunTotals
from reldsl.estimates import Label
from reldsl.laws.discrete.finite import Constant
from reldsl.model.components import Component, Crew
from reldsl.results import Lane
from reldsl.sampling.sampler import Averages, CurveSums, Observation, Proportions, Ratios
from reldsl.vocabulary import measures

_FRACTION, _AMOUNT = (0.0, 1.0), (0.0, math.inf)

_WORDS = {
    r.DOWN: "down",
    r.PLANNED: "planned",
    r.HIDDEN: "hidden",
    r.WAITING: "waiting",
    r.STANDBY: "standby",
}
_FAILED = (r.DOWN, r.HIDDEN, r.WAITING)


class Measures:
    """The measures of one maintained model, each with its column in the run totals."""

    def __init__(
        self, layout: Layout, downtime_cost: float, quantiles: tuple[float, ...] = ()
    ) -> None:
        self._horizon, self._times = layout.horizon, layout.fixed["times"]
        own, policies = layout.components[: layout.own], layout.fixed["policies"][: layout.own]
        names = [component.name for component in own]
        self._repairs = _columns(measures.REPAIRS, names, policies["repairs_column"].tolist())
        self._causes = _columns(measures.CAUSE, names, policies["cause_column"].tolist())
        waits = zip(
            layout.resources, layout.fresh["resources"]["wait_column"][0].tolist(), strict=True
        )
        self._waits = {
            Label(
                measures.CREW_WAIT if isinstance(one, Crew) else measures.SPARES_WAIT, of=one.name
            ): column
            for one, column in sorted(waits, key=lambda pair: not isinstance(pair[0], Crew))
        }
        # What a run unlike all those seen might add.
        self._unseen_downtime = 0.0 if all(map(_is_never_down, own)) else self._horizon
        self._costs = CostMeasures(layout, downtime_cost, self._unseen_downtime)
        self._losses = LossMeasures(layout.losses, self._horizon, self._unseen_downtime, quantiles)
        self._unseen_planned = self._unseen_downtime * bool(
            (policies["maintenance"] != r.NONE).any()
        )

    def observe(self, results: RunTotals) -> list[Observation]:
        """The observations of one chunk: system measures, those of parts, and curves."""
        return [
            *self._losses.of_production(results.totals.T),
            *self._of_system(results),
            *self._losses.of_parts(results.totals.T),
            *self._of_parts(results.totals.T),
            *self._curves(results),
        ]

    def _of_system(self, results: RunTotals) -> Iterator[Observation]:
        totals, horizon, times = results.totals.T, self._horizon, self._times.tolist()
        # A sum of stretches may round to a little more than the horizon.
        downtime = np.minimum(totals[r.DOWNTIME], horizon)
        planned = np.minimum(totals[r.PLANNED_DOWNTIME], horizon)
        unfailed = totals[r.FIRST_FAILURE] > self._times[:, None] * r.LATER
        unseen = self._unseen_downtime
        yield _average(
            measures.MEAN_AVAILABILITY, 1 - downtime / horizon, _FRACTION, unseen / horizon
        )
        yield Proportions([Label(measures.AVAILABILITY, time) for time in times], results.up.T)
        yield Proportions([Label(measures.RELIABILITY, time) for time in times], unfailed)
        yield _average(measures.DOWNTIME, downtime, (0.0, horizon), unseen)
        yield _average(measures.PLANNED_DOWNTIME, planned, (0.0, horizon), self._unseen_planned)
        yield _average(measures.FAILURES, totals[r.FAILURES].copy(), _AMOUNT, 1.0)
        failures = totals[[r.FAILURES]]
        yield Ratios([Label(measures.MTBF)], (horizon - downtime)[None], failures)
        yield Ratios([Label(measures.MDT)], np.maximum(downtime - planned, 0.0)[None], failures)
        yield from self._costs.observe(totals, self._losses.charged_time(totals, downtime))

    def _of_parts(self, totals: Floats) -> Iterator[Observation]:
        if self._repairs:
            yield Averages([*self._repairs], totals[[*self._repairs.values()]], _AMOUNT, 1.0)
        causes = totals[[*self._causes.values()]]
        yield Ratios([*self._causes], causes, totals[[r.FAILURES]], _FRACTION)
        if self._waits:
            yield Averages([*self._waits], totals[[*self._waits.values()]], _AMOUNT, self._horizon)

    def _curves(self, results: RunTotals) -> Iterator[CurveSums]:
        runs, curves = len(results.totals), results.curves
        grid = np.linspace(0.0, self._horizon, len(curves))
        failed = curves["failed_runs"].cumsum()
        counts = {
            measures.AVAILABILITY: runs - curves["down_runs"].cumsum(),
            measures.RELIABILITY: runs - failed,
            measures.UNRELIABILITY: failed,
        }
        for name, count in counts.items():
            yield CurveSums(name, grid, runs, count, count, _FRACTION)
        failures, squares = curves["failures"].cumsum(), curves["squared_failures"].cumsum()
        yield CurveSums(measures.COUNT, grid, runs, failures, squares)


def _average(measure: str, values: Floats, bounds: tuple[float, float], swing: float) -> Averages:
    return Averages([Label(measure)], values[None], bounds, swing)


def _columns(measure: str, names: list[str], columns: list[int]) -> dict[Label, int]:
    pairs = zip(names, columns, strict=True)
    return {Label(measure, of=name): column for name, column in pairs if column != r.UNUSED_COLUMN}


def _is_never_down(component: Component) -> bool:
    """Whether the component's repairs and renewals all take no time."""
    maintenance = component.maintenance
    if (
        not maintenance
        or maintenance.repair is None
        or maintenance.resources
        or maintenance.inspect_every
    ):
        return False
    times = filter(None, (maintenance.repair, maintenance.maintenance))
    return all(isinstance(time, Constant) and time.value == 0 for time in times)


def failure_times(journal: Records, runs: int) -> list[Floats]:
    """The times of each run's system failures, from a journal of the system only."""
    failures = journal[journal["condition"] == r.DOWN]
    times = failures["time"][np.argsort(failures["run"], kind="stable")]
    return np.split(times, np.bincount(failures["run"], minlength=runs).cumsum()[:-1])


def lanes(journal: Records, layout: Layout) -> list[Lane]:
    """The timeline of one run from its full journal: the system first, then each component."""
    changes: dict[int, list[tuple[float, int]]] = {
        component: [] for component in (r.NONE, *range(len(layout.components)))
    }
    for _, time, component, condition in journal.tolist():
        changes[component].append((time, condition))
    end = layout.horizon
    names = [layout.name, *(component.name for component in layout.components)]
    return [_lane(name, own, end) for name, own in zip(names, changes.values(), strict=True)]


def _lane(name: str, changes: list[tuple[float, int]], end: float) -> Lane:
    """One lane of a timeline, from changes of condition. Failures are marked as instants."""
    failures, stretches = [], []
    since, before = 0.0, r.UP
    for time, condition in changes:
        if condition == before or time > end:
            continue
        if condition in _FAILED and before not in _FAILED:
            failures.append(time)
        stretches.append((since, time, before))
        since, before = time, condition
    stretches.append((since, end, before))
    shown = tuple((a, b, _WORDS[what]) for a, b, what in stretches if what != r.UP and b > a)
    return Lane(name, np.array(failures), shown)
