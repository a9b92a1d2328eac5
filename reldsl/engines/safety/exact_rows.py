"""`exact` for a target with failure modes or with the option `sil`."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

from reldsl.engines.safety.mode_labels import label_in_reports
from reldsl.engines.safety.pfd_plan import PfdPlan, pfd_plan
from reldsl.estimates import Estimate, Findings, Label
from reldsl.model.analyses import Options
from reldsl.model.failure_modes import split_modes
from reldsl.model.targets import Lifetime
from reldsl.processes.availability.periodic_work import MOST_DATES
from reldsl.vocabulary import measures


def exact_with_modes(
    target: Lifetime, options: Options, solve: Callable[[Lifetime, Options], Findings]
) -> Findings:
    """Have `solve` treat the modes as components, and report by the components as written."""
    split = split_modes(target)
    if not options.sil:
        found = solve(split.target, options)
        return replace(found, estimates=_merged(found.estimates, split.owners))
    plan = pfd_plan(target, split, options, MOST_DATES)
    found = solve(split.target, plan.options)
    asked = [row for row in found.estimates if row.at not in plan.peaks]
    rows = (*_safety_rows(found.estimates, plan), *_merged(asked, split.owners))
    return replace(found, estimates=rows, notes=(*found.notes, *plan.notes))


def _merged(rows: Sequence[Estimate], owners: Mapping[str, str]) -> tuple[Estimate, ...]:
    merged: dict[Label, Estimate] = {}
    for row in rows:
        label = label_in_reports(row.label, owners)
        if label and row.measure != measures.PFD_MAX:
            earlier = merged[label].value if label in merged else 0.0
            merged[label] = replace(row, of=label.of, value=earlier + row.value)
    return tuple(merged.values())


def _safety_rows(rows: Sequence[Estimate], plan: PfdPlan) -> Iterator[Estimate]:
    values = {row.label: row.value for row in rows}
    downtime = values[Label(measures.DOWNTIME)]
    yield Estimate(measures.PFD_AVG, None, None, downtime / plan.horizon)
    if plan.peaks:
        yield Estimate(measures.PFD_MAX, None, None, max(_down(values, t) for t in plan.peaks))
    failures = values.get(Label(measures.FAILURES))
    if failures and plan.detected:
        causes = [row for row in rows if row.measure == measures.CAUSE]
        counted = sum(row.value for row in causes if row.of not in plan.detected)
        failures = failures * counted if causes else None
    if plan.hours and failures is not None:
        yield Estimate(measures.PFH, None, None, failures / plan.hours)
    for name in plan.parts if downtime else ():
        if (avoidable := values.get(Label(measures.AVOIDABLE_DOWNTIME, of=name))) is not None:
            yield Estimate(measures.PFD_SHARE, None, name, min(avoidable / downtime, 1.0))


def _down(values: Mapping[Label, float], time: float) -> float:
    """The unavailability: the engine's own if it gives one, since that has more digits."""
    complement = 1 - values[Label(measures.AVAILABILITY, time)]
    return values.get(Label(measures.PFD_MAX, time), complement)
