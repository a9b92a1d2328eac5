"""Turns the results at the medians of the uncertain values into results over their draws."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice

from reldsl import limits
from reldsl.analysis.draws.draw_set import DrawSet
from reldsl.analysis.draws.drawn_figures import DrawnFigures
from reldsl.analysis.draws.one_by_one import Answer, Repetitions, repeat
from reldsl.analysis.draws.together import figures_together
from reldsl.analysis.sil_bands import with_bands
from reldsl.diagnostics import Diagnostic, error, listed, located, warning
from reldsl.estimates import Estimate, Findings
from reldsl.model.analyses import Options, Variant
from reldsl.model.targets import Lifetime, Target
from reldsl.results import Result
from reldsl.sampling.scheduler import Workers
from reldsl.vocabulary import measures

EXACT_DRAWS, SIMULATED_DRAWS = 1_000, 100

_DERIVED = (measures.RRF, measures.SIL, measures.MTBF, measures.MDT)


def results_over_draws(
    variants: Sequence[Variant], answer: Answer, workers: Workers
) -> Iterator[Result]:
    """Yield what `answer` does, but as means and ranges for the targets that have draws.

    A first answer, at the medians, chooses the times and the chunks that all draws share.
    """
    groups = [[_only(v, own) for own in _together(v)] for v in variants]
    plain = [
        replace(variant, targets=tuple(t for one in own for t in _without_bounds(one)))
        for variant, own in zip(variants, groups, strict=True)
    ]
    answers = answer(plain, workers)
    for variant in (one for own in groups for one in own):
        expected = 2 * len(variant.targets) - 1
        if not variant.has_draws:
            yield from islice(answers, expected)
            continue
        at_medians = list(islice(answers, expected))
        if any(result.partial for result in at_medians):
            raise KeyboardInterrupt
        with located(variant.targets[0].span):
            results = _drawn(variant, at_medians, answer, workers)
        yield from results
        if results[0].partial:
            raise KeyboardInterrupt
    yield from answers  # It has no more results, but may raise Ctrl-C again.


def _together(variant: Variant) -> list[tuple[Target, ...]]:
    return [variant.targets] if variant.options.compare else [(one,) for one in variant.targets]


def _only(variant: Variant, targets: tuple[Target, ...]) -> Variant:
    return replace(variant, targets=targets)


def _without_bounds(variant: Variant) -> Iterable[Target]:
    """Fits that are drawn need no confidence bounds."""
    return (replace(one, fits=()) if variant.has_draws else one for one in variant.targets)


def _drawn(
    variant: Variant, at_medians: list[Result], answer: Answer, workers: Workers
) -> list[Result]:
    options, targets = variant.options, variant.targets
    count = options.draws or (SIMULATED_DRAWS if options.runs else EXACT_DRAWS)
    rows = sum(len(result.estimates) for result in at_medians)
    limits.enforce(
        count * rows, limits.DRAWN_FIGURES, "figures to draw", "use fewer draws or times"
    )
    draws = DrawSet.of(targets, count)
    if not (draws.uniforms or draws.fits):
        message = f"the data behind {draws.certain[0].fitted} are too few to draw its parameters"
        raise error("too-few-failures", message, "leave out `draws`; `exact` gives bounds")
    variant = replace(variant, options=_shared_options(variant, at_medians[0]))
    figures = None if options.runs else figures_together(variant, draws, at_medians)
    done = (
        Repetitions(figures, count)
        if figures
        else repeat(variant, draws, at_medians, answer, workers)
    )
    results: list[Result] = []
    for position, usual in enumerate(at_medians):
        warnings = usual.diagnostics if figures else tuple(done.warnings_of(position))
        result = _summary(replace(usual, diagnostics=warnings), done.figures[position], draws)
        own = targets[position if position < len(targets) else position - len(targets) + 1]
        if usual.baseline is None:
            notes = _notes(usual, result, done, position, draws)
            found = (*result.diagnostics, *_warnings(done.count, options))
            result = replace(result, notes=(*notes, *result.notes), diagnostics=found)
        elif draws.uniforms:
            result = _with_derived_differences(
                result, results[position - len(targets) + 1], results[0]
            )
        results.append(
            replace(
                result,
                fits=tuple(fit.at_level(options.level.two_sided) for fit in own.fits),
                diagnostics=tuple(one.placed(own.span) for one in result.diagnostics),
                draws=done.count,
                partial=done.count < count,
            )
        )
    return results


def _shared_options(variant: Variant, first: Result) -> Options:
    """The options, with the round times and the chunks that were chosen at the medians."""
    options = replace(variant.options, chunk_runs=first.chunk_runs)
    if not all(isinstance(one, Lifetime) and not one.maintained for one in variant.targets):
        return options
    if not options.times:
        options = replace(
            options, at=tuple(r.at or 0.0 for r in first.rows(measures.UNRELIABILITY))
        )
    if len(variant.targets) == 1 and (curve := first.curves.get(measures.RELIABILITY)):
        options = replace(options, curve_times=tuple(curve.x.tolist()))
    return options


def _summary(usual: Result, figures: DrawnFigures, draws: DrawSet) -> Result:
    rows, curves = list(figures.estimates(usual)), figures.bands(usual.level.tail)
    if not draws.uniforms:  # A fit keeps its own figures, and the draws give only their range.
        own = {row.label: row for row in usual.estimates}
        rows = [
            replace(row, value=own[row.label].value, stderr=own[row.label].stderr)
            for row in rows
            if row.label in own
        ]
        for name, band in curves.items():
            line = usual.curves[name]
            curves[name] = replace(
                band, y=line.y[line.x.searchsorted(band.x)] if len(band.x) < len(line.x) else line.y
            )
    warnings = tuple(one for one in usual.diagnostics if one.code != "band-not-shown")
    findings = Findings(tuple(rows), curves, usual.notes, warnings)
    if usual.baseline is None:
        findings = with_bands(findings)
    return replace(
        usual,
        estimates=findings.estimates,
        curves=curves,
        notes=findings.notes,
        diagnostics=findings.diagnostics,
    )


def _with_derived_differences(difference: Result, result: Result, baseline: Result) -> Result:
    """A derived row is no mean, so its difference is that of the two targets' own rows."""
    one, other = ({row.label: row.value for row in own.estimates} for own in (result, baseline))
    rows = []
    for row in difference.estimates:
        if row.measure not in _DERIVED:
            rows.append(row)
        elif row.label in one and row.label in other:
            value = 0.0 if one[row.label] == other[row.label] else one[row.label] - other[row.label]
            is_band = row.measure == measures.SIL
            rows.append(Estimate(*row.label, value) if is_band else replace(row, value=value))
    return replace(difference, estimates=tuple(rows))


def _notes(
    usual: Result, result: Result, done: Repetitions, position: int, draws: DrawSet
) -> Iterator[str]:
    if draws.uniforms:
        also = " and the fitted parameters" * bool(draws.fits)
        yield f"figures are means over the draws of the uncertain values{also}"
    else:
        yield "figures are those of the fit, and ranges are over draws of its parameters"
    if usual.runs:
        yield "each draw has all the runs, and the ranges are widened by their error"
    if draws.certain:
        yield f"the ranges take {listed([one.fitted for one in draws.certain])} as certain"
    rows = done.figures[position].rows
    fewer = {label.measure: n for label, each in rows.items() if (n := each.shape[1]) < done.count}
    if fewer:
        which = listed([*fewer, "the curves"], most=9)
        yield f"{which} rest on the first {min(fewer.values()):,} draws"
    kept = {row.label for row in result.estimates}
    lost = list(dict.fromkeys(row.measure for row in usual.estimates if row.label not in kept))
    if lost:
        yield f"left out: rows of {listed(lost, most=9)}, since the draws do not all give them"


def _warnings(count: int, options: Options) -> Iterator[Diagnostic]:
    needed = round(1 / options.level.tail)
    if count < needed:
        message = f"{count:,} draws are too few for this level, so the ranges are too narrow"
        yield warning("few-draws", message, f"use `draws {5 * needed}` or more")
