"""`exact` for a gate with `not` or `xor`: its probability, importances and hull's cut sets."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from reldsl import limits
from reldsl.engines.exact.skipped_measures import SkippedMeasures
from reldsl.engines.exact.structure_rows import StructureRows
from reldsl.engines.noncoherent.event_probabilities import StaticTree, static_tree
from reldsl.estimates import Estimate, Findings
from reldsl.model.analyses import Options
from reldsl.model.gates import NONCOHERENT_NOTE
from reldsl.model.targets import Lifetime
from reldsl.numerics.probabilities import floats
from reldsl.structure.noncoherent_function import NoncoherentFunction
from reldsl.vocabulary import measures


def exact_noncoherent(target: Lifetime, options: Options) -> Findings:
    """Compute the probability that the gate holds at each time, and what the options ask for."""
    times, skipped = options.times or (0.0,), SkippedMeasures()
    tree = static_tree(target, times[-1], separate_copies=options.importance or options.cuts)
    function = NoncoherentFunction(tree.structure)
    found = function.probability(tree.at(floats(times))).tolist()
    rows = [Estimate(measures.PROBABILITY, t, None, p) for t, p in zip(times, found, strict=True)]
    if options.importance:
        with skipped.trying("importance", asked=True):
            rows += list(_importance(function, tree, times, skipped))
    if options.cuts:
        with skipped.trying("cuts", asked=True):
            rows += list(_cuts(function, tree, times, skipped))
    return Findings(tuple(rows), {}, (NONCOHERENT_NOTE, *skipped.notes), tuple(skipped.warnings))


def _importance(
    function: NoncoherentFunction,
    tree: StaticTree,
    times: Sequence[float],
    skipped: SkippedMeasures,
) -> Iterator[Estimate]:
    count = 3 * len(function.components) * len(times)
    limits.enforce(count, limits.LIST_LENGTH, "rows", "ask for fewer times")
    rows = [
        Estimate(measure, time, component.name, value)
        for time in times
        for measure, values in function.importances(tree.at(floats([time]))).items()
        for component, value in zip(function.components, values.tolist(), strict=True)
        if not math.isnan(value)
    ]
    if len(rows) < count:
        reason = "they divide by a probability of 0 at some times"
        skipped.add(measures.RAW, measures.RRW, reason=reason)
    if any(row.value < 0 for row in rows):
        skipped.notes.append("an event with a Birnbaum below 0 makes the gate less likely")
    return iter(rows)


def _cuts(
    function: NoncoherentFunction,
    tree: StaticTree,
    times: Sequence[float],
    skipped: SkippedMeasures,
) -> Iterator[Estimate]:
    if function.holds_with_no_failure():
        skipped.notes.append("the gate holds while no event has occurred, so its cut set is empty")
        yield Estimate(measures.CUT_SET_COUNT, None, None, 1.0)
        return
    hull = function.hull()
    if not hull.probabilities(*floats([[[0.0]], [[1.0]]]).repeat(len(hull.components), 1)).fails[0]:
        skipped.notes.append("no set of events makes the gate hold")
        yield Estimate(measures.CUT_SET_COUNT, None, None, 0.0)
        return
    skipped.notes.append(
        "cut sets and their shares are of the coherent hull, "
        "which leaves out what must not have occurred"
    )
    yield from StructureRows(hull, tree.at, times, skipped).cuts()
