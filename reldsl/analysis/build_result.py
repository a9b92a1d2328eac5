"""Builds results from an engine's findings, and runs `exact` and `explain` statements."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import assert_never

from reldsl.analysis.assumptions import assumption_notes
from reldsl.analysis.data_bounds import difference_with_bounds, with_data_bounds
from reldsl.analysis.gate_probability import with_mean_probability, with_probability
from reldsl.analysis.maintenance_dates import with_date_warnings
from reldsl.analysis.observed_bounds import with_observed_bounds
from reldsl.analysis.predicted_counts import with_prediction
from reldsl.analysis.repeated_demands import with_demand_warning
from reldsl.analysis.sil_bands import with_bands
from reldsl.diagnostics import located
from reldsl.engines.dispatch import exact_findings
from reldsl.engines.input_summary import summarize_inputs
from reldsl.estimates import Estimate, Findings, IntervalKind, with_interval_kind
from reldsl.model.analyses import Options, Variant
from reldsl.model.gates import is_gate
from reldsl.model.missions import mission_of
from reldsl.model.questions import Question, question_of
from reldsl.model.structures import Block
from reldsl.model.targets import Lifetime, Target
from reldsl.results import Result, ResultKind
from reldsl.sampling.estimators.differences import differences
from reldsl.sampling.estimators.estimator import Row
from reldsl.vocabulary import measures


def result_of(analysis: str, variant: Variant, target: Target, findings: Findings) -> Result:
    """Combine an engine's findings with the target's inputs and fits into a `Result`."""
    findings = with_bands(findings)
    if isinstance(target, Lifetime) and is_gate(target.structure):
        rows = with_probability(findings.estimates, target.maintained)
        rows = with_mean_probability(rows, variant.options.horizon)
        findings = replace(findings, estimates=rows)
    if isinstance(target, Lifetime) and target.maintained:
        findings = with_date_warnings(findings, target, variant.criteria)
        findings = with_demand_warning(findings, target, variant.options)
    return Result(
        analysis,
        target.name,
        result_kind(target, variant.options),
        with_interval_kind(findings.estimates, _interval_kind(analysis)),
        parameters=variant.parameters,
        confidence=variant.options.confidence,
        one_sided=variant.options.one_sided,
        horizon=variant.options.horizon,
        echoes=summarize_inputs(target),
        fits=tuple(fit.at_level(variant.options.level.two_sided) for fit in target.fits),
        notes=(*findings.notes, *assumption_notes(analysis, target)),
        curves=findings.curves,
        blocks=frozenset(part.name for part in target.parts if isinstance(part, Block)),
        phase_ends=_phase_ends(target),
        diagnostics=tuple(one.placed(target.span) for one in findings.diagnostics),
    )


def _phase_ends(target: Target) -> dict[float, str]:
    mission = mission_of(target)
    return dict(zip(mission.edges[1:].tolist(), mission.names, strict=True)) if mission else {}


def _interval_kind(analysis: str) -> IntervalKind:
    return "simulation" if analysis == "simulate" else "data"


def result_kind(target: Target, options: Options) -> ResultKind:
    """Return the name that results give to the kind of question."""
    match question := question_of(target, options):
        case Question.LIFETIME:
            return "lifetime"
        case Question.AVAILABILITY:
            return "maintained"
        case Question.COUNT:
            return "process"
        case Question.QUANTITY:
            return "number"
        case _:
            assert_never(question)


def difference_of(result: Result, baseline: Result, rows: Iterable[Estimate]) -> Result:
    """The result that holds `rows`, the differences of `result` from `baseline`."""
    # A simulation has a `pfd_max` for each test, and the largest of two targets need not pair up.
    comparable: Iterator[Estimate] = (
        row for row in rows if row.measure != measures.PFD_MAX or row.at is None
    )
    if result.rows(measures.PROBABILITY) and baseline.kind == result.kind != "number":
        of_gates = with_probability(comparable, result.kind == "maintained", whole=0.0)
        comparable = iter(with_mean_probability(of_gates, result.horizon))
    names = (
        one.target if one.target.isidentifier() else f"({one.target})" for one in (result, baseline)
    )
    return replace(
        result,
        target=" - ".join(names),
        estimates=with_interval_kind(comparable, _interval_kind(result.analysis)),
        baseline=baseline.target,
        echoes=(),
        notes=(),
        curves={},
        diagnostics=(),
    )


def exact_results(variants: Sequence[Variant]) -> Iterator[Result]:
    """Run an `exact` statement: a result for each swept value, target and difference."""
    chosen: tuple[float, ...] = ()
    for variant in variants:
        results = []
        for target in variant.targets:
            # Results that are read side by side take the round times of the first.
            timeless = (
                not variant.options.times and isinstance(target, Lifetime) and not target.maintained
            )
            timeless &= not mission_of(target)
            options = replace(variant.options, at=chosen) if timeless else variant.options
            with located(target.span):
                findings = exact_findings(target, options)
                if target.fits:
                    findings = with_data_bounds(findings, variant, target, options)
                findings = with_observed_bounds(findings, target, options)
                findings = with_prediction(findings, target, options)
                results.append(result_of("exact", variant, target, findings))
            if timeless and (options.compare or variant.parameters):
                chosen = tuple(row.at or 0.0 for row in results[-1].rows(measures.UNRELIABILITY))
            yield results[-1]
        if variant.options.compare:
            yield from _exact_differences(variant, results)


def _exact_differences(variant: Variant, results: Sequence[Result]) -> Iterator[Result]:
    for result, target in zip(results[1:], variant.targets[1:], strict=True):
        # Two prediction intervals do not give that of the difference.
        own = (row for row in result.estimates if row.interval != "prediction")
        rows = differences(map(Row, own), map(Row, results[0].estimates), None)
        findings, pair = Findings(tuple(rows)), (target, variant.targets[0])
        if any(one.fits for one in pair):
            findings = difference_with_bounds(findings, variant, pair, variant.options)
        yield difference_of(result, results[0], findings.estimates)


def explained_results(variants: Sequence[Variant]) -> Iterator[Result]:
    """Run an `explain` statement: a result for each swept value and target."""
    from reldsl.analysis.explain import sections_of

    for variant in variants:
        for target in variant.targets:
            # Rows of several fits could not be told apart. They stay with their fits.
            fits = [fit.at_level(variant.options.level.two_sided) for fit in target.fits]
            own = fits[0].findings if len(fits) == 1 else Findings(())
            with located(target.span):
                result = result_of(
                    "explain", variant, target, Findings(own.estimates, notes=own.notes)
                )
                result = replace(result, kind="text", sections=sections_of(target))
            yield result
