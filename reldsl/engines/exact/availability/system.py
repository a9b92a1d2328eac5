"""`exact` for a maintained model whose components are repaired independently."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Callable
from functools import partial

import numpy as np

from reldsl.array_types import Floats
from reldsl.diagnostics import ReldslError, error, listed
from reldsl.engines import method_notes
from reldsl.engines.exact.availability import component_costs
from reldsl.engines.exact.availability.exact_losses import LossModel
from reldsl.engines.exact.availability.per_component import ComponentSolver, not_exact, solvers_of
from reldsl.engines.exact.availability.time_integrals import Rows, System, integrate
from reldsl.engines.exact.availability.unavailability_importance import structure_findings
from reldsl.engines.method_notes import MethodNote
from reldsl.estimates import Curve, Estimate, Findings
from reldsl.formulas.periodicity import common_cycle
from reldsl.lazy import lazy
from reldsl.model.analyses import Options
from reldsl.model.components import Component
from reldsl.model.gates import is_gate
from reldsl.model.structures import walk
from reldsl.model.targets import Lifetime
from reldsl.numerics.probabilities import floats
from reldsl.structure.flatten import flatten
from reldsl.structure.modules import gates_among
from reldsl.structure.probability import StructureFunction
from reldsl.vocabulary import measures

_CURVE_POINTS = 201
_MOST_JUMPS_DRAWN = 1_000
_MOST_PERIODS = 2_000
_MOST_JUMPS_UNASKED = 100  # Dates of tests and renewals, times the kinds of component.
_OVER_TIME = "all measures up to the horizon"


def exact_availability(target: Lifetime, options: Options) -> Findings:
    """Compute the measures up to the horizon, if there is one, and the steady state.

    If only one of the two can be computed, a note says why the other is left out.
    """
    model = _Model(target, options)
    tasks = {measures.STEADY_AVAILABILITY: model.steady_state}
    if options.horizon:
        tasks = {_OVER_TIME: model.over_time, **tasks}
    if model.is_only_for_times and not target.has_capacities:
        tasks = {_OVER_TIME: model.at_times}
    if model.has_costs:
        tasks[measures.STEADY_COST_RATE] = model.steady_cost
    parts, faults = [], {}
    for asked, task in tasks.items():
        try:
            parts.append(task())
        except ReldslError as fault:
            if fault.diagnostics[0].code != "not-exact" or (options.sil and asked == _OVER_TIME):
                raise
            faults[asked] = fault
    if not parts or faults.keys() >= tasks.keys() - {measures.STEADY_COST_RATE}:
        raise next(iter(faults.values()))
    if options.importance or options.cuts:
        parts.append(model.structure_measures())
    notes = [note for part in parts for note in part.notes]
    notes += [
        f"left out: {what}, since {why.diagnostics[0].message}" for what, why in faults.items()
    ]
    if not options.horizon:
        notes.append("left out: the time to the first failure, which `simulate` gives")
    rows = tuple(row for part in parts for row in part.estimates)
    warnings = tuple(one for part in parts for one in part.diagnostics)
    return Findings(rows, parts[0].curves, tuple(notes), warnings)


class _Model:
    """Combines the components' solutions through the structure function."""

    def __init__(self, target: Lifetime, options: Options) -> None:
        self._options, self._horizon = options, options.horizon or math.inf
        self._downtime_cost = target.downtime_cost
        self._is_gate = is_gate(target.structure)
        self._root = flatten(target.structure, separate_copies=True)[0]
        written = tuple(part for part in walk(self._root) if isinstance(part, Component))
        self._solvers = dict(zip(written, solvers_of(written, self._horizon), strict=True))
        structure_function = StructureFunction.of(self._root)
        # A component that cannot matter to the system may be missing from the structure function.
        used = [self._solvers[component] for component in structure_function.components]
        rows = {solver: row for row, solver in enumerate(dict.fromkeys(used))}
        self._kinds = list(rows)
        self._system = System(structure_function, np.array([rows[solver] for solver in used]))
        self._losses = LossModel(target, self._system)
        self._panels: Floats | None = None  # Their edges, once `over_time` has found them.

    def _rows(self, of: Callable[[ComponentSolver, Floats], Floats], t: Floats) -> Floats:
        return floats([of(solver, t) for solver in self._kinds])

    def _down(self, t: Floats) -> Floats:
        return self._rows(lambda solver, t: solver.history.down(t), t)

    @lazy
    def _marks(self) -> Floats:
        marks = np.concatenate([solver.history.marks(self._horizon) for solver in self._kinds])
        return np.unique(marks[(marks > 0) & (marks < self._horizon)])

    @property
    def is_only_for_times(self) -> bool:
        """Whether this is a gate asked for with `at` alone, whose means would take long."""
        options = self._options
        if not (self._is_gate and options.at) or options.until or options.sil or self.has_costs:
            return False
        try:
            return len(self._marks) * len(self._kinds) > _MOST_JUMPS_UNASKED
        except ReldslError:
            return False  # `over_time` meets the same error, and reports it.

    def at_times(self) -> Findings:
        times = self._options.times
        down = self._system.down(self._down(floats(times)))
        rows = (
            *_at(measures.AVAILABILITY, times, _complement(down)),
            *_at(measures.PROBABILITY, times, down),
        )
        notes = (
            method_notes.COMPONENT_RENEWALS,
            "left out: means and counts over time, slow with so many tests; `until` asks for them",
        )
        is_quick = len(self._marks) * len(self._kinds) <= _MOST_JUMPS_DRAWN
        return Findings(rows, self._curves(self._marks) if is_quick else {}, notes)

    def over_time(self) -> Findings:
        horizon, times, marks = self._horizon, self._options.times, self._marks
        ladder = np.append(np.linspace(0, horizon, 17), horizon / 4.0 ** np.arange(3, 5))
        is_smooth = all(solver.never_changes or not solver.has_atoms for solver in self._kinds)
        counts = partial(self._rows, lambda solver, t: solver.history.failures(t))
        found = integrate(self._system, self._down, counts, np.union1d(ladder, marks), is_smooth)
        self._panels = np.append(0.0, found.ends)
        losses = self._losses.losses(self._down, self._panels)
        # To be down from the start counts as a failure, whose cause may be several events at once.
        dead = self._rows(
            lambda solver, t: solver.history.down(t) * solver.never_changes, np.zeros(1)
        )
        at_start = float(self._system.down(dead)[0])
        downtime, failures = min(found.downtime, horizon), float(found.caused.sum()) + at_start
        reliability = self._reliability(floats(times))
        rows = [
            *losses.production,
            Estimate(measures.MEAN_AVAILABILITY, None, None, 1 - downtime / horizon),
            *_at(measures.AVAILABILITY, times, self._availability(floats(times))),
            *(() if reliability is None else _at(measures.RELIABILITY, times, reliability)),
            Estimate(measures.DOWNTIME, None, None, downtime),
            Estimate(measures.PLANNED_DOWNTIME, None, None, 0.0),
            *[Estimate(measures.FAILURES, None, None, failures)] * is_smooth,
            *_mean_times(horizon - downtime, downtime, failures * is_smooth),
            *self._costs(downtime if losses.lost is None else losses.lost),
            *losses.of_parts,
            *self._of_components(found.caused * (not at_start)),
        ]
        if self._options.sil:  # One minus the availability would lose digits.
            rows += _at(measures.PFD_MAX, times, self._system.down(self._down(floats(times))))
        if self._is_gate:
            rows += _at(measures.PROBABILITY, times, self._system.down(self._down(floats(times))))
        curves = self._curves(marks)
        if is_smooth:
            curves[measures.COUNT] = Curve(self._panels, at_start + np.append(0.0, found.failures))
        left_out = [measures.RELIABILITY] * (reliability is None)
        left_out += [measures.FAILURES, measures.MTBF, measures.MDT] * (not is_smooth)
        left_out += [measures.CAUSE] * (not is_smooth or at_start > 0)
        notes = [method_notes.COMPONENT_RENEWALS, *losses.notes]
        notes += [f"left out: {listed(left_out)}, which `simulate` gives"] * bool(left_out)
        return Findings(tuple(rows), curves, tuple(notes))

    def _costs(self, charged_time: float) -> list[Estimate]:
        """The costs up to the horizon. `downtime_cost` is charged on `charged_time`."""
        by_kind: dict[str, float] = defaultdict(float)
        for solver in self._solvers.values():
            for kind, cost in component_costs.costs_by_kind(solver).items():
                by_kind[kind] += cost
        if self._downtime_cost:
            by_kind["downtime"] = self._downtime_cost * charged_time
        total = float(sum(by_kind.values()))
        return [
            Estimate(measures.COST, None, None, total),
            *[Estimate(measures.COST_RATE, None, None, total / self._horizon)] * bool(by_kind),
            *(Estimate(measures.COST_BY_KIND, None, *pair) for pair in by_kind.items()),
        ]

    def _availability(self, t: Floats) -> Floats:
        return _complement(self._system.down(self._down(t)))

    def _reliability(self, t: Floats) -> Floats | None:
        """Repairs cannot put off the first failure of a series system."""
        gates = gates_among(walk(self._root))
        if any(solver.comes_back for solver in self._kinds) and not all(g.is_series for g in gates):
            return None
        failed = self._rows(lambda solver, t: solver.history.first.cdf(t), t)
        return _complement(self._system.down(failed))

    def _of_components(self, caused: Floats) -> list[Estimate]:
        rows = [
            Estimate(measures.REPAIRS, None, component.name, solver.repairs)
            for component, solver in self._solvers.items()
            if solver.is_repaired
        ]
        if caused.any():
            shares = dict(
                zip(self._system.structure_function.components, caused / caused.sum(), strict=True)
            )
            rows += [
                Estimate(measures.CAUSE, None, c.name, float(shares.get(c, 0)))
                for c in self._solvers
            ]
        return rows

    def _curves(self, marks: Floats) -> dict[str, Curve]:
        grid = np.linspace(0, self._horizon, _CURVE_POINTS)
        if len(marks) <= _MOST_JUMPS_DRAWN:
            ends = np.append(marks, [self._horizon] * bool(len(marks)))
            grid = np.unique(np.concatenate([grid, marks, ends * (1 - 1e-9)]))
        curves = {measures.AVAILABILITY: Curve(grid, self._availability(grid))}
        if (reliability := self._reliability(grid)) is not None:
            curves[measures.RELIABILITY] = Curve(grid, reliability)
            curves[measures.UNRELIABILITY] = Curve(grid, 1 - reliability)
        return curves

    @property
    def has_costs(self) -> bool:
        policies = (solver.maintenance for solver in self._solvers.values())
        costs = (one.repair_cost + one.maintenance_cost + one.inspection_cost for one in policies)
        return bool(self._downtime_cost or any(costs))

    def steady_cost(self) -> Findings:
        counts = Counter(self._solvers.values())
        rate = sum(count * component_costs.cost_rate(solver) for solver, count in counts.items())
        if self._downtime_cost:
            lost = self._losses.lost_share(self._steady_down, lambda *of: self._cycle_mean(*of)[0])
            rate += self._downtime_cost * lost
        return Findings((Estimate(measures.STEADY_COST_RATE, None, None, float(rate)),))

    def structure_measures(self) -> Findings:
        """`importance` and `cuts` at the times asked for, or else in the steady state."""
        if self._options.times:
            down = self._down
        elif any(one.long_run.period or one.long_run.is_regular for one in self._kinds):
            message = "the unavailability goes in cycles, so `importance` and `cuts` need a time"
            raise error(
                "missing-time", message, "add `at` with a time just before a test or renewal"
            )
        else:
            down = self._steady_down
        panels = None if self._options.at else self._panels
        return structure_findings(self._system, down, self._options, panels)

    def steady_state(self) -> Findings:
        unavailability, notes = self._steady_unavailability
        availability = float(_complement(floats(unavailability)))
        rows = [Estimate(measures.STEADY_AVAILABILITY, None, None, availability)]
        if self._is_gate:
            rows.insert(0, Estimate(measures.STEADY_PROBABILITY, None, None, unavailability))
        if not self._options.horizon:
            rows += _mean_times(availability, unavailability, self._steady_frequency())
        return Findings(tuple(rows), notes=notes)

    def _steady_frequency(self) -> float:
        """The long-run frequency of system failures, or 0 where it is not worked out."""
        if any(
            one.has_atoms
            or one.long_run.period
            or one.maintenance.maintenance
            or one.maintenance.replace_every
            or one.maintenance.restoration < 1
            for one in self._kinds
        ):
            return 0.0
        kinds = self._system.kinds
        down = self._rows(lambda solver, t: solver.long_run.down(t), np.zeros(1))[kinds]
        critical = self._system.structure_function.birnbaum(1 - down, down)[:, 0]
        frequencies = floats([component_costs.failure_frequency(one) for one in self._kinds])
        return float(critical @ frequencies[kinds])

    @lazy
    def _steady_unavailability(self) -> tuple[float, tuple[str, ...]]:
        return self._cycle_mean(self._system, self._steady_down)

    def _steady_down(self, t: Floats) -> Floats:
        return self._rows(lambda solver, t: solver.long_run.down(t), t)

    def _cycle_mean(self, system: System, down: Rows) -> tuple[float, tuple[str, ...]]:
        """A structure's long-run fraction of the time down, and notes on how it was found."""
        limits = [solver.long_run for solver in self._kinds]
        cyclic = [limits[k] for k in self._system.kinds if limits[k].period or limits[k].is_regular]
        if len(cyclic) > 1 and any(limit.is_regular for limit in cyclic):
            raise not_exact("the steady state of components whose cycles stay in step for ever")
        notes: tuple[str, ...] = ()
        if periods := [limit.period for limit in limits if limit.period]:
            length = _common_multiple(periods)
            edges = [floats([0.0, length])]
            for _, period, marks, _ in limits:
                starts = np.arange(round(length / period)) * period if period else np.empty(0)
                edges.append(np.add.outer(starts, marks).ravel())
            found = integrate(system, down, None, np.unique(np.concatenate(edges)))
            unavailability = found.downtime / length
            note = f"the steady state is the mean over a cycle of the calendars, {length:g} long"
            notes = (MethodNote(note),)
        else:
            unavailability = float(system.down(down(np.zeros(1)))[0])
        return unavailability, notes


def _mean_times(up: float, down: float, failures: float) -> list[Estimate]:
    """The MTBF and the mean downtime, unless there are no failures to divide by."""
    times = {measures.MTBF: up, measures.MDT: down} if failures > 0 else {}
    return [Estimate(measure, None, None, time / failures) for measure, time in times.items()]


def _complement(down: Floats) -> Floats:
    """One minus a probability, without what is left of 1 by rounding alone."""
    return np.where(down < 1 - 1e-14, 1 - down, 0.0)


def _at(measure: str, times: tuple[float, ...], values: Floats) -> list[Estimate]:
    return [Estimate(measure, t, None, y) for t, y in zip(times, values.tolist(), strict=True)]


def _common_multiple(periods: list[float]) -> float:
    length = common_cycle(periods, _MOST_PERIODS, rounding=1e-12)
    if length is None:
        raise not_exact("the steady state of calendars that have no short common cycle")
    return length
