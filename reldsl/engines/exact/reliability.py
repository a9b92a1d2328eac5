"""`exact` for the lifetime of a block, a component or a law."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from reldsl import limits
from reldsl.array_types import Floats
from reldsl.engines import method_notes
from reldsl.engines.default_times import TYPICAL_FRACTIONS, cause_times, round_times, thinning_notes
from reldsl.engines.exact.lifetime.early_causes import CausesByTime
from reldsl.engines.exact.lifetime.failure_causes import Causes, names_in
from reldsl.engines.exact.lifetime.integrals import Extent, Moments, find_extent, panels
from reldsl.engines.exact.lifetime.system_distribution import Distribution
from reldsl.engines.exact.skipped_measures import SkippedMeasures
from reldsl.engines.exact.structure_rows import StructureRows
from reldsl.engines.method_notes import MethodNote
from reldsl.estimates import Curve, Estimate, Findings, LazyRows, RowTable
from reldsl.lazy import lazy
from reldsl.model.analyses import Options
from reldsl.model.components import ANONYMOUS
from reldsl.model.gates import is_gate, is_timeless
from reldsl.model.structures import Pool
from reldsl.model.targets import Lifetime
from reldsl.numerics.probabilities import floats
from reldsl.structure.bdd import Diagram
from reldsl.structure.importance import signature
from reldsl.structure.probability import StructureFunction
from reldsl.vocabulary import measures

_AT_TIMES = {measures.RELIABILITY, measures.UNRELIABILITY, measures.PROBABILITY}
_CURVE_POINTS = 160
_LARGE_TREE_STEPS = 20_000
_LARGE_TIMELESS_TREE = 100
_MOST_ATOMS_DRAWN = 500
# Of the failures that come after time 0: the start of a plot's lower tail, and the plot's end.
_PLOTTED_FRACTIONS = (1e-4, 0.999)


@dataclass
class _WholeLife:
    """The measures that need the distribution at all times, as far as they could be had."""

    rows: list[Estimate] = field(default_factory=list)
    causes: list[Estimate] = field(default_factory=list)
    times: tuple[float, ...] = ()
    plotted: Floats = field(default_factory=lambda: np.empty(0))


def exact_lifetime(target: Lifetime, options: Options) -> Findings:
    """Compute reliability, moments, quantiles, causes and curves of a non-repairable target."""
    distribution, skipped = Distribution.of(target), SkippedMeasures()
    whole, by_time = _WholeLife(), CausesByTime(distribution)
    why_brief = _why_brief(target, distribution, options)
    if why_brief:
        why = f"{why_brief}; leave `at` out, or add `life`, to get them"
        skipped.add(measures.MTTF, measures.SD, measures.LIFE, measures.CAUSE, reason=why)
    elif options.times:
        with skipped.trying(measures.MTTF, measures.SD, measures.LIFE, measures.CAUSE):
            whole = _whole_life(distribution, options, by_time, skipped)
    else:
        whole = _whole_life(distribution, options, by_time, skipped)
    times = options.times or whole.times
    rows: list[Estimate | RowTable] = [*whole.rows]
    for time, works, fails in zip(times, *distribution.probabilities(floats(times)), strict=True):
        rows.append(Estimate(measures.RELIABILITY, time, None, float(works)))
        rows.append(Estimate(measures.UNRELIABILITY, time, None, float(fails)))
    if not why_brief:
        wanted = _cause_times(distribution, options, times)
        skipped.notes += thinning_notes(wanted, times)
        # Where `cause` met a limit, a second try is worth its time only for a time asked for.
        if options.times or any(row.measure == measures.CAUSE for row in whole.causes):
            with skipped.trying(measures.CAUSE_BY):
                by_time.complete(wanted)
        rows += [*whole.causes, *by_time.tables()]
    if options.importance or options.cuts or options.signature:
        rows += structural_rows(target, options, times, distribution, skipped)
    curves = {}
    with skipped.trying("curves"):
        if not why_brief:
            grid = _curve_times(distribution, whole.plotted, times[-1], options)
            curves = _curves(distribution, grid)
    return Findings(
        LazyRows(rows), curves, (_method(distribution), *skipped.notes), tuple(skipped.warnings)
    )


def _why_brief(target: Lifetime, distribution: Distribution, options: Options) -> str | None:
    """Why a target that is asked for at given times gets only the figures at those times."""
    if options.times and options.needed is not None and options.needed <= _AT_TIMES:
        return "a trial does not need them"
    if not is_gate(target.structure) or not options.written & {"at", "until"} or options.life:
        return None
    if distribution.structure_function.size > _LARGE_TREE_STEPS:
        return "they are slow for a large tree"
    if len(target.components) > _LARGE_TIMELESS_TREE and is_timeless(target):
        return "they say little where every event has a fixed probability"
    return None


def _method(distribution: Distribution) -> str:
    stages = distribution.structure_function.stages
    sizes = [s.rule.size - 2 for s in stages if isinstance(s.rule, Diagram) for _ in s.outputs]
    if not sizes:
        return method_notes.INDEPENDENT_MODULES
    diagrams = "a decision diagram" if len(sizes) == 1 else f"{len(sizes):,} decision diagrams"
    return MethodNote(f"shared components are treated by {diagrams} of {sum(sizes):,} nodes")


def _whole_life(
    distribution: Distribution, options: Options, by_time: CausesByTime, skipped: SkippedMeasures
) -> _WholeLife:
    never, ever = distribution.in_the_end
    at_once = float(distribution.at_start.fails[0])
    marks = at_once + (ever - at_once) * floats([*_PLOTTED_FRACTIONS, *TYPICAL_FRACTIONS])
    extent, found = find_extent(distribution, np.append(options.lives, marks))
    lives, plotted, typical = np.split(found, np.cumsum([len(options.lives), 2]))
    times = options.times or round_times(typical.tolist())
    wanted = floats(_cause_times(distribution, options, times))
    rows, causes = _integrated(distribution, extent.split_among(wanted), wanted, by_time, skipped)
    for fraction, life in zip(options.lives, lives.tolist(), strict=True):
        rows.append(Estimate(measures.LIFE, fraction, None, life))
    if never:
        causes.insert(0, Estimate(measures.NEVER, None, None, never))
    if typical[-1] > 0:  # A heavy tail must not squeeze all the rest into a corner.
        plotted[-1] = min(plotted[-1], 5 * typical[-1])
    return _WholeLife(rows, causes, times, plotted[np.isfinite(plotted) & (plotted > 0)])


def _cause_times(
    distribution: Distribution, options: Options, times: tuple[float, ...]
) -> tuple[float, ...]:
    names = [name for name in names_in(distribution) if name != ANONYMOUS]
    return cause_times(times, len(names)) if names and options.with_cause_by else ()


def _integrated(
    distribution: Distribution,
    extent: Extent,
    times: Floats,
    by_time: CausesByTime,
    skipped: SkippedMeasures,
) -> tuple[list[Estimate], list[Estimate]]:
    """The rows of the moments, and those of `cause`. What serves `cause_by` goes to `by_time`."""
    moments, causes = Moments(distribution, extent), Causes(distribution, times=times)
    rows, cause_rows = [], []
    with skipped.trying(measures.MTTF, measures.SD, measures.CAUSE):
        for some in panels(distribution, extent):
            moments.add(some)
            causes.add(some)
        for measure, value in ((measures.MTTF, moments.mean), (measures.SD, moments.sd)):
            if value is None:
                skipped.add(measure, reason="it rests on times too large for floating point")
            else:
                rows.append(Estimate(measure, None, None, value))
        with skipped.trying(measures.CAUSE):
            names, shares = causes.by_name()
            pairs = zip(names, shares[:, 0].tolist(), strict=True)
            cause_rows = [
                Estimate(measures.CAUSE, None, *pair) for pair in pairs if pair[0] != ANONYMOUS
            ]
            by_time.add(causes)
    return rows, cause_rows


def _curve_times(
    distribution: Distribution, plotted: Floats, horizon: float, options: Options
) -> Floats:
    """A grid that suits the whole life, its lower tail and the horizon."""
    if options.curve_times is not None:
        return floats(options.curve_times or [horizon])
    end = float(plotted.max(initial=0.0)) * 1.02 or horizon
    grids = [np.linspace(0, end, _CURVE_POINTS)]
    if plotted.size:
        grids.append(np.geomspace(plotted[0], end, _CURVE_POINTS // 5))
    if math.isfinite(horizon) and not end / 2 < horizon <= end:
        grids.append(np.linspace(end if horizon > end else 0, horizon, _CURVE_POINTS // 2))
    atoms = distribution.marginals.atoms
    atoms = atoms[(atoms > 0) & (atoms <= max(end, horizon))]
    if len(atoms) <= _MOST_ATOMS_DRAWN:
        grids += [atoms, np.nextafter(atoms, 0)]
    return np.unique(np.concatenate(grids))


def _curves(distribution: Distribution, x: Floats) -> dict[str, Curve]:
    works, fails, density = distribution.density(x)
    curves = {measures.RELIABILITY: Curve(x, works), measures.UNRELIABILITY: Curve(x, fails)}
    for name, y in (("density", density), ("hazard", density / works)):
        if not distribution.only_jumps:
            curves[name] = Curve(x[np.isfinite(y)], y[np.isfinite(y)])
    return curves


def structural_rows(
    target: Lifetime,
    options: Options,
    times: Sequence[float],
    whole: Distribution,
    skipped: SkippedMeasures,
) -> list[Estimate]:
    """The rows of `importance`, `cuts` and `signature`, as far as the options ask for them."""
    measures = _StructuralMeasures(target, whole, floats(times), skipped)
    rows: list[Estimate] = []
    for word, find in (
        ("importance", measures.importance),
        ("cuts", measures.cuts),
        ("signature", measures.signature),
    ):
        if getattr(options, word):
            with skipped.trying(word, asked=True):
                rows += list(find())
    if whole.form.shocks and (options.importance or options.cuts):
        skipped.notes.append(
            "in importances and cut sets a common cause is an event of its own, "
            "and a member stands for its own failures only"
        )
    return rows


class _StructuralMeasures:
    """Computes importance measures, minimal cut sets and the signature of one system."""

    def __init__(
        self, target: Lifetime, whole: Distribution, times: Floats, skipped: SkippedMeasures
    ) -> None:
        self._target, self._whole, self._times, self._skipped = target, whole, times, skipped

    def importance(self) -> Iterator[Estimate]:
        return self._rows.importance(self._plain)

    def cuts(self) -> Iterator[Estimate]:
        return self._rows.cuts()

    def signature(self) -> Iterator[Estimate]:
        for place, value in enumerate(signature(self._plain).tolist(), 1):
            yield Estimate(measures.SIGNATURE, place, None, value)

    @lazy
    def _separate(self) -> Distribution:
        pools = [part.copies.count for part in self._target.parts if isinstance(part, Pool)]
        hint = "ask for it on a model with fewer"
        limits.enforce(max(pools, default=0), limits.COMPONENTS, "copies taken one by one", hint)
        if pools or self._whole.form.pooled:
            return Distribution.of(self._target, separate_copies=True)
        return self._whole

    @lazy
    def _plain(self) -> StructureFunction:
        """The structure function as written, without its common causes."""
        form = self._separate.form
        return (
            StructureFunction.of(form.structure)
            if form.shocks
            else self._separate.structure_function
        )

    @lazy
    def _rows(self) -> StructureRows:
        events, times = self._separate, self._times.tolist()
        return StructureRows(
            events.structure_function, events.marginals.probabilities, times, self._skipped
        )
