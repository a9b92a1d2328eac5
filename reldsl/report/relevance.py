"""Which rows and notes a card shows for each kind of study. The results keep them all."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from reldsl.analysis.gate_probability import complement
from reldsl.engines.method_notes import MethodNote
from reldsl.estimates import Curve, Estimate
from reldsl.report.left_out_notes import with_labels
from reldsl.results import Result
from reldsl.vocabulary import measures as m

_OF_UPTIME = (m.MEAN_AVAILABILITY, m.STEADY_AVAILABILITY, m.STEADY_PROBABILITY, m.DOWNTIME, m.MDT)
_BY_PART = (m.REPAIRS, m.AVOIDABLE_DOWNTIME)
_OF_FIRST_FAILURE = (m.RELIABILITY, m.UNRELIABILITY)
_FULL_STOPS = (
    "the mean availability, downtime, failures and MTBF count only full stops; "
    "the production availability counts reduced output too"
)
_NO_RELIABILITY = "left out: reliability, which `simulate` gives"


def is_gate(result: Result) -> bool:
    """Whether the result is of a gate of a fault tree."""
    return m.PROBABILITY in result and result.kind != "number"


def is_noise(curve: Curve) -> bool:
    """Whether all of a curve's ups and downs are about the size of its band."""
    if curve.low is None or curve.high is None:
        return False
    return bool(curve.y.max() - curve.y.min() < 2 * (curve.high - curve.low).max())


def relevant(results: Sequence[Result]) -> list[Result]:
    """The results of one card, without what their kind of study does not ask for."""
    own = [result for result in results if result.baseline is None]
    judged = {row.measure for one in own for verdict in one.verdicts for row in verdict.rows}
    dropped = set(_dropped(own)) - judged if own else set()
    are_gates = all(map(is_gate, own)) and m.DOWNTIME in dropped
    shown = []
    for result in results:
        rows = [row for row in result.estimates if row.measure not in dropped]
        if judged.isdisjoint(m.AT_ONE_TIME.values()):
            rows = _means_for_instants(rows)
        if are_gates and m.PFD_AVG not in result:
            if m.RELIABILITY not in judged:
                rows = _with_any_failure(rows, is_difference=result.baseline is not None)
            rows.sort(key=lambda row: row.measure != m.PROBABILITY)
        notes = [note for note in result.notes if not isinstance(note, MethodNote)]
        if m.RELIABILITY in dropped:
            notes = [note for note in notes if note != _NO_RELIABILITY]
        notes = [with_labels(note, result, is_gate(result)) for note in notes]
        notes[:0] = [_FULL_STOPS] * (m.PRODUCTION_AVAILABILITY in result)
        shown.append(replace(result, estimates=tuple(rows), notes=tuple(notes)))
    return shown


def _means_for_instants(rows: list[Estimate]) -> list[Estimate]:
    """Importances and cut sets of the mean over time stand in for those of the last instant."""
    replaced = {m.AT_ONE_TIME[row.measure] for row in rows if row.measure in m.AT_ONE_TIME}
    return [
        replace(row, measure=m.AT_ONE_TIME[row.measure]) if row.measure in m.AT_ONE_TIME else row
        for row in rows
        if row.measure not in replaced
    ]


def _with_any_failure(rows: list[Estimate], is_difference: bool) -> list[Estimate]:
    """A gate's reliability as the chance that it has held at all, which is what is asked of it."""
    own = [row for row in rows if row.measure == m.RELIABILITY]
    # The complement of so many nines would have few true digits.
    if not is_difference and any(row.low is None and 1 - row.value < 1e-9 for row in own):
        return rows
    given = {row.at for row in rows if row.measure == m.UNRELIABILITY}
    added = (complement(row, 0.0 if is_difference else 1.0) for row in own if row.at not in given)
    rest = (row for row in rows if row.measure != m.RELIABILITY)
    return [*rest, *(replace(row, measure=m.UNRELIABILITY) for row in added)]


def _dropped(results: Sequence[Result]) -> Iterator[str]:
    if all(m.PREDICTED_COUNT in result for result in results):
        yield m.COUNT_VARIANCE
        if any(result.fits for result in results):
            # These take the fitted law as true, and so would promise too few spares.
            yield from (m.COUNT_PROBABILITY, m.QUANTILE)
    if all(result.kind == "maintained" and result.horizon for result in results):
        yield from _dropped_if_maintained(results)
    elif all(map(_is_never_down, results)):
        yield from _OF_UPTIME


def _is_never_down(result: Result) -> bool:
    """Whether repairs take no time, as in a study of costs alone."""
    steady = [row.value for name in (m.MDT, m.STEADY_AVAILABILITY) for row in result.rows(name)]
    return steady == [0, 1]


def _dropped_if_maintained(results: Sequence[Result]) -> Iterator[str]:
    def all_have(measure: str) -> bool:
        return all(measure in result for result in results)

    def rows(measure: str) -> list[Estimate]:
        return [row for result in results for row in result.rows(measure)]

    only_horizon = results[0].as_written.has_only_horizon
    is_plant_or_loop = all_have(m.PFD_AVG) or all_have(m.PRODUCTION_AVAILABILITY)
    # A system that is repaired is nearly sure to fail at some time.
    negligible = 0.01 if only_horizon else 1e-9
    is_sure = bool(rows(m.RELIABILITY)) and all(r.value < negligible for r in rows(m.RELIABILITY))
    if is_sure or (only_horizon and is_plant_or_loop):
        yield from _OF_FIRST_FAILURE
    if only_horizon:
        yield m.AVAILABILITY
    if all_have(m.PFD_AVG):
        yield from (*_OF_UPTIME, *_BY_PART, m.FAILURES, m.MTBF, m.PLANNED_DOWNTIME)
        yield m.MEAN_PROBABILITY
    elif all(map(is_gate, results)) and all_have(m.DOWNTIME):
        yield from (*_OF_UPTIME, m.REPAIRS, m.AVAILABILITY)
        if len(results) == 1:  # A comparison takes its main cause from these rows.
            yield m.AVOIDABLE_DOWNTIME
    elif all_have(m.PRODUCTION_AVAILABILITY):
        yield m.STEADY_AVAILABILITY
    elif all_have(m.DOWNTIME) and not any(row.value or row.high for row in rows(m.DOWNTIME)):
        yield from _OF_UPTIME  # Repairs take no time.
    if all(one.as_written.year and (one.horizon or 0) >= one.as_written.year for one in results):
        yield m.COST_RATE  # The cost per year says the same.
