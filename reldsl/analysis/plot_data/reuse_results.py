"""Finds the results that a plot can draw, and cuts them down to just what it draws."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from reldsl.array_types import Floats
from reldsl.diagnostics import did_you_mean, error, listed
from reldsl.estimates import Curve, Estimate
from reldsl.model.analyses import Options
from reldsl.results import Chart, Result
from reldsl.vocabulary import measures
from reldsl.vocabulary.plot_kinds import PLOT_KINDS, PLOTS

CURVE_OF = {name: plot.curve for name, plot in PLOTS.items() if plot.curve}
"""The curve that each kind of plot draws."""

OF_CAUSES = tuple(name for name, plot in PLOTS.items() if plot.draws_causes)
"""The kinds of plot that draw each component's share of the failures."""

_FEWEST_POINTS = 30
_OF_LOSSES = (
    *(measures.AVOIDABLE_LOSS, measures.AVOIDABLE_DOWNTIME, measures.DOWNTIME),
    *(measures.PRODUCTION_AVAILABILITY, measures.PFD_AVG),
)
_AT_A_TIME = ("unreliability", "availability", "count")


def chart_of_results(results: Sequence[Result], kind: str | None) -> Chart:
    """The last plot of that kind, or else that kind drawn from the latest analyses."""
    if kind is not None and kind not in PLOT_KINDS:
        hint = did_you_mean(str(kind), PLOT_KINDS, f"choose {listed(PLOT_KINDS, 'or', most=20)}")
        raise error("unknown-plot", f"there is no plot `{kind}`", hint)
    for result in reversed(results):
        if result.chart and kind in (None, result.chart.kind):
            return result.chart
    targets = list(dict.fromkeys(result.target for result in results if result.baseline is None))
    for tried in [kind] if kind else ["sweep", "availability", "reliability", "count", "fit"]:
        found = [source for target in targets for source in latest(tried, target, results)]
        if tried == "sweep":
            found = [source for source in found if source.statement == found[-1].statement]
        if found and tried != "diagram":
            return Chart(tried, trimmed(tried, found, lambda _: Options()))
    hint = f"add `plot {kind or 'reliability'}` to the script, and it will find what it needs"
    raise error(
        "nothing-to-plot", f"these results hold nothing for a {kind or 'default'} plot", hint
    )


def latest(
    kind: str, target: str, results: Sequence[Result], until: float | None = None
) -> list[Result]:
    """The target's results from its latest analysis that serves, one for each swept value.

    For a curve, the latest simulation and the latest exact answer come together.
    """
    serving = [
        result
        for result in results
        if result.target == target and result.baseline is None and serves(kind, result, until)
    ]
    statements = [list(group) for _, group in groupby(serving, lambda r: (r.statement, r.analysis))]
    if not statements:
        return []
    *older, newest = statements
    if kind not in CURVE_OF:
        return newest
    partners = [group for group in older if _check_each_other(group, newest)]
    return newest + (partners[-1] if partners else [])


def _check_each_other(some: list[Result], others: list[Result]) -> bool:
    return (
        some[0].analysis != others[0].analysis
        and [result.parameters for result in some] == [result.parameters for result in others]
        and some[0].kind == others[0].kind
    )


def serves(kind: str, result: Result, until: float | None = None) -> bool:
    """Whether the result holds what that kind of plot draws, up to `until` if it is given."""
    if kind == "unreliability" and "rare" in result.design:
        return until is None
    if kind in CURVE_OF and kind != "convergence":
        curve = result.curves.get(CURVE_OF[kind])
        return curve is not None and (until is None or _covers(curve, until, result))
    if PLOTS[kind].rows:
        return PLOTS[kind].rows[0] in result and until in (None, result.horizon)
    has_causes = measures.CAUSE in result if until is None else _has_causes_by(result, until)
    has_losses = any(row.value for row in result.rows(measures.AVOIDABLE_DOWNTIME))
    needs = {
        "convergence": "convergence" in result.curves,
        "causes": has_causes,
        "diagram": (has_causes or has_losses) and not result.parameters,
        "sweep": bool(result.parameters and result.estimates),
        "fit": bool(result.fits),
    }
    return needs.get(kind, False) and until in (None, result.horizon)


def _has_causes_by(result: Result, time: float | None) -> bool:
    """Whether the shares up to that time are known, or it is known that nothing failed by then."""
    if result.kind != "lifetime":
        return measures.CAUSE in result
    if any(row.at == time for row in result.rows(measures.CAUSE_BY)):
        return True
    probabilities = (row.value for row in result.rows(measures.UNRELIABILITY) if row.at == time)
    return measures.CAUSE in result and next(probabilities, None) == 0


def _covers(curve: Curve, until: float, result: Result) -> bool:
    """Whether the curve reaches `until`, with enough points before it.

    A simulated lifetime's curve may end early, since it ends where the failures do.
    """
    if np.count_nonzero(curve.x <= until) < max(min(_FEWEST_POINTS, len(curve.x) / 4), 3):
        return False
    return bool(result.runs and result.kind == "lifetime") or curve.x[-1] >= until * (1 - 1e-9)


def trimmed(
    kind: str, sources: Sequence[Result], options_of: Callable[[Result], Options]
) -> tuple[Result, ...]:
    """The sources with only the curve and the rows to draw."""
    measure = ""
    if kind == "sweep":
        measure = _swept_measure(sources, _as_asked(options_of(sources[0]), sources[0]))
    followed = {source.target: primary(source) for source in sources if source.runs}
    rare = (
        row for one in sources if "rare" in one.design for row in one.rows(measures.UNRELIABILITY)
    )
    rare_until = max((row.at or 0.0 for row in rare), default=0.0)
    # Shares over the whole life are not drawn beside another target's up to a time.
    keeps_horizon = kind in OF_CAUSES and all(measures.CAUSE_BY in one for one in sources)
    kept = []
    for source in sources:
        options = options_of(source)
        # Points found by `rare` would be lost on a curve of the whole life.
        end = options.until or (2 * rare_until or None)
        name, rows = CURVE_OF.get(kind, ""), _rows(kind, source, options, measure)
        curves = {name: source.curves[name]} if name in source.curves else {}
        if kind == "convergence":
            row = followed[source.target]
            rows = [one for one in source.estimates if row and one.label == row.label]
        elif end is not None:
            curves = {name: _cropped(curve, end) for name, curve in curves.items()}
        fits = source.fits if kind == "fit" else ()
        horizon = source.horizon if keeps_horizon and source.kind == "lifetime" else options.until
        shown = replace(source, estimates=tuple(rows), curves=curves, horizon=horizon)
        kept.append(replace(shown, fits=fits, echoes=(), notes=(), diagnostics=()))
    return tuple(kept)


def primary(result: Result) -> Estimate | None:
    """The row that a simulation's convergence curve follows."""
    curve = result.curves.get("convergence")
    last = float(curve.y[-1]) if curve is not None and len(curve.y) else math.nan
    matches = (row for row in result.estimates if math.isclose(row.value, last, rel_tol=1e-9))
    return next(matches, next(iter(result.estimates), None))


def _rows(kind: str, source: Result, options: Options, swept_measure: str) -> list[Estimate]:
    if kind in OF_CAUSES:
        by_horizon = [row for row in source.rows(measures.CAUSE_BY) if row.at == source.horizon]
        # The phases tell the plot that its shares are those of a whole mission.
        rows = source.rows(measures.CAUSE) + by_horizon + source.rows(measures.PHASE_FAILURE)
        return rows + [row for name in _OF_LOSSES if kind == "diagram" for row in source.rows(name)]
    if kind == "tornado":
        return source.rows(measures.SENSITIVITY)
    if PLOTS[kind].rows:
        rows = [row for row in source.estimates if row.measure in PLOTS[kind].rows]
        times = options.at or sorted({row.at or 0.0 for row in rows})
        times = times if options.at else times[(len(times) - 1) // 2 :][:1]
        return [row for row in rows if row.at is None or row.at in times]
    if kind == "sweep":
        return _swept_rows(source.rows(swept_measure), _as_asked(options, source))
    if kind == "unavailability":
        is_whole = options.until in (None, source.horizon)
        return source.rows(measures.MEAN_AVAILABILITY) if is_whole else []
    if "rare" in source.design:
        return source.rows(measures.UNRELIABILITY)
    if kind == "count" and measures.PREDICTED_COUNT in source:
        end = options.until or math.inf
        return [row for row in source.rows(measures.PREDICTED_COUNT) if (row.at or 0.0) <= end]
    marked = [row for row in source.rows(CURVE_OF.get(kind, "")) if row.at in options.at]
    return marked + [row for row in source.rows(measures.LIFE) if row.at in options.life]


def _as_asked(options: Options, source: Result) -> Options:
    """A plot that names no life or time draws what its analysis asked of a lifetime."""
    is_plain = source.kind == "lifetime" and not source.phase_ends
    if options.life or options.times or not is_plain:
        return options
    if source.as_written.lives:
        return replace(options, life=source.as_written.lives)
    if source.horizon and measures.PROBABILITY not in source:
        return replace(options, at=(source.horizon,))
    return options


def _swept_measure(sources: Sequence[Result], options: Options) -> str:
    """What the options ask for, or else the cost, or else the first measure that is finite."""
    shared = [
        measure
        for measure in dict.fromkeys(row.measure for row in sources[0].estimates)
        if all(measure in source for source in sources)
    ]
    if not shared:
        message = "the targets of this `plot sweep` have no measure in common"
        raise error("unsuited-plot", message, "give each a plot of its own")
    wanted: Sequence[str] = ()
    if measures.PFD_AVG in shared:
        wanted = (measures.PFD_AVG,)
    elif options.life:
        wanted = (measures.LIFE, measures.QUANTILE)
    elif options.at or (options.until is not None and sources[0].kind == "lifetime"):
        wanted = _AT_A_TIME
    elif measures.PRODUCTION_AVAILABILITY in shared and len(set(map(_prices, sources))) == 1:
        wanted = (measures.PRODUCTION_AVAILABILITY,)
    elif any(row.value for source in sources for row in source.rows(measures.COST)):
        wanted = (measures.COST,)
    finite = [
        m for m in shared if any(math.isfinite(source.rows(m)[0].value) for source in sources)
    ]
    return next((measure for measure in wanted if measure in shared), [*finite, *shared][0])


def _prices(source: Result) -> str:
    """The costs besides lost production. Unless they vary, the total only repeats that loss."""
    rows = (row for row in source.rows(measures.COST_BY_KIND) if row.of != "downtime")
    return f"{sum(row.value for row in rows):.5g}"


def _swept_rows(rows: list[Estimate], options: Options) -> list[Estimate]:
    asked = [row for row in rows if row.at in (options.life or options.times)]
    return asked or (rows[:1] if rows[0].measure == measures.LIFE else rows[-1:])


def _cropped(curve: Curve, until: float) -> Curve:
    """The curve up to `until`, and ending right on it if it reaches so far."""
    if not len(curve.x) or curve.x[-1] <= until:
        return curve
    x = curve.x[curve.x < until]
    if not len(x):
        return Curve(x, x)
    x = np.append(x, until)

    def cut(values: Floats) -> Floats:
        return np.append(values[: len(x) - 1], np.interp(until, curve.x, values))

    low, high = (None if band is None else cut(band) for band in (curve.low, curve.high))
    return Curve(x, cut(curve.y), low, high)
