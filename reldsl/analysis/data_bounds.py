"""Adds confidence bounds from the data to the rows and curves of an exact answer."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import compress
from typing import TypeAlias

import numpy as np

from reldsl.analysis.bounded_figures import BoundedFigures
from reldsl.array_types import Floats
from reldsl.diagnostics import ReldslError, listed
from reldsl.engines.dispatch import exact_findings
from reldsl.estimates import Findings, FitSummary, FittedLikelihood
from reldsl.fitting.bounds import (
    METHOD_NAMES,
    MOST_PROFILED_PARAMETERS,
    Figures,
    Method,
    figure_bounds,
    method_for,
)
from reldsl.model.analyses import Options, Variant
from reldsl.model.targets import Lifetime, Quantity, Target
from reldsl.sampling.estimators.differences import differences
from reldsl.sampling.estimators.estimator import Row
from reldsl.vocabulary import measures

Models: TypeAlias = Mapping[FitSummary, object]

MOST_PROFILED_PARTS = 1_000


def with_data_bounds(
    findings: Findings, variant: Variant, target: Target, options: Options
) -> Findings:
    """The exact findings of `target`, with bounds on all that rests on its fits."""
    judged = {row.measure for one in variant.criteria.expressions for row in one.rows.values()}
    figures = BoundedFigures(findings, target, judged, only_judged=options.needed is not None)
    options = replace(_at_same_times(findings, target, options), curve_times=figures.curve_times)
    options = replace(options, with_causes=False)  # They are slow, and get no bounds.

    def solve(models: Models) -> Findings:
        return _solved(variant, target, options, models)

    return _bounded(figures, [target], solve, variant)


def difference_with_bounds(
    findings: Findings, variant: Variant, targets: Sequence[Target], options: Options
) -> Findings:
    """The differences of one target from another, with bounds. A fit that both use counts once."""
    options = replace(_at_same_times(findings, targets[0], options), curve_times=())
    options = replace(options, with_causes=False)

    def solve(models: Models) -> Findings:
        one, other = (_solved(variant, target, options, models).estimates for target in targets)
        return Findings(tuple(differences(map(Row, one), map(Row, other), None)))

    return _bounded(BoundedFigures(findings, None), targets, solve, variant)


def _at_same_times(findings: Findings, target: Target, options: Options) -> Options:
    """The options, with the round times that the engine chose, since other laws give others."""
    if options.times or not isinstance(target, Lifetime) or target.maintained:
        return options
    rows = (row for row in findings.estimates if row.measure == measures.UNRELIABILITY)
    return replace(options, at=tuple(row.at or 0.0 for row in rows))


def _solved(variant: Variant, target: Target, options: Options, models: Models) -> Findings:
    assert variant.with_models is not None
    return exact_findings(variant.with_models(target, models), options)


def _bounded(
    figures: BoundedFigures,
    targets: Sequence[Target],
    solve: Callable[[Models], Findings],
    variant: Variant,
) -> Findings:
    summaries = list(dict.fromkeys(fit for target in targets for fit in target.fits))
    groups = same_fits(summaries) if variant.with_models else []
    varied = {summary for _, members in groups for summary in members}
    certain = [one.fitted for one in summaries if one not in varied]
    notes = []
    if certain and figures.size:
        notes.append(f"figures without bounds, and all bounds, take {listed(certain)} as certain")
    if not groups or not figures.size:
        return replace(figures.findings, notes=(*figures.findings.notes, *notes))

    def values(thetas: Sequence[Floats]) -> Floats:
        try:
            pairs = zip(groups, thetas, strict=True)
            models = {one: fit.model_at(theta) for (fit, same), theta in pairs for one in same}
            return figures.values_in(solve(models))
        except ReldslError as caught:
            if caught.diagnostics[0].code == "timeout":
                raise
            return np.full(figures.size, np.nan)
        except ArithmeticError:  # Far from the estimate, a parameter may overflow.
            return np.full(figures.size, np.nan)

    if len(groups) > 1:
        groups = list(compress(groups, _matter([fit for fit, _ in groups], values))) or groups
    fits = [fit for fit, _ in groups]
    size, level = sum(len(fit.peak) for fit in fits), variant.options.level
    method = _affordable(method_for(fits), size, sum(len(target.parts) for target in targets))
    probes = _probes(fits, values) if isinstance(targets[0], Quantity) else None
    wanted = figures.wanted(fits, method, probes)
    # Each value costs a whole exact solution. The longer reach moves a bound by a few percent.
    reach = 0.3 if size <= 2 and not targets[0].maintained else 1.0
    low, high = figure_bounds(fits, values, wanted, level, method=method, reach=reach)
    bounded = figures.with_bounds(low, high, wanted)
    if np.isnan(low).all():
        notes.append("there are no bounds from the data: near the estimates, no figure changes")
    else:
        notes.append(_method_note(method, fits))
    return replace(bounded, notes=(*bounded.notes, *notes))


def same_fits(summaries: Sequence[FitSummary]) -> list[tuple[FittedLikelihood, list[FitSummary]]]:
    """The distinct fits. The same fit of the same data, written twice, is the same evidence."""
    groups: dict[object, tuple[FittedLikelihood, list[FitSummary]]] = {}
    for summary in summaries:
        if fit := summary.likelihood:
            figures = tuple(row.value for row in summary.findings.estimates)
            key = summary.fitted, summary.sample, figures, fit.bounds
            groups.setdefault(key, (fit, []))[1].append(summary)
    return list(groups.values())


def _matter(fits: Sequence[FittedLikelihood], values: Figures) -> list[bool]:
    """Whether each fit moves a figure. A target may name a fit that it does not use."""
    usual = values([fit.peak for fit in fits])

    def moves(fit: FittedLikelihood, sign: int) -> bool:
        far = fit.peak + fit.axes @ np.linspace(3, 1, len(fit.peak)) * sign
        moved = values([far if one is fit else one.peak for one in fits])
        return not np.array_equal(moved, usual, equal_nan=True)

    return [moves(fit, 1) or moves(fit, -1) for fit in fits]


def _affordable(method: Method, parameters: int, parts: int) -> Method:
    is_large = parameters > MOST_PROFILED_PARAMETERS or parts * parameters > MOST_PROFILED_PARTS
    return "fisher" if is_large and parameters > 1 else method


def _probes(fits: Sequence[FittedLikelihood], values: Figures) -> Floats:
    """The figures far out along each axis, which shows whether they can change sign or pass 1."""
    distance = 6 * math.sqrt(sum(len(fit.peak) for fit in fits))
    return np.array(
        [
            values([one.peak + sign * distance * axis if one is fit else one.peak for one in fits])
            for fit in fits
            for axis in fit.axes.T
            for sign in (-1, 1)
        ]
    )


def _method_note(method: Method, fits: Sequence[FittedLikelihood]) -> str:
    note = f"the bounds are {METHOD_NAMES[method]} bounds"
    if method != method_for(fits):
        return f"{note}, since the model is large; with few failures they are too narrow"
    if len({fit.bounds for fit in fits}) > 1:
        return f"{note}, since the fits do not all ask for the same `bounds`"
    return note
