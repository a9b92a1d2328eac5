"""Runs a `simulate` or `exact` statement, with its requirements, search and sensitivities."""

from __future__ import annotations

from collections.abc import Iterator

from reldsl.analysis.answers import answer_variants
from reldsl.analysis.decisions.judging import with_verdicts
from reldsl.analysis.decisions.one_at_a_time import with_sensitivities
from reldsl.model.analyses import Analysis, Variant
from reldsl.results import Result
from reldsl.sampling.scheduler import Workers


def decided_results(analysis: Analysis, seed: int, workers: Workers) -> Iterator[Result]:
    """Yield the statement's results. Ctrl-C is raised again after a partial one."""
    answer = _searched if analysis.space else _judged
    for variant, result in answer(analysis, seed, workers):
        if variant and variant.options.sensitivity and not result.partial:
            yield from with_sensitivities(result, variant, analysis, seed, workers)
        else:
            yield result


def _judged(
    analysis: Analysis, seed: int, workers: Workers
) -> Iterator[tuple[Variant | None, Result]]:
    """Each result with its variant. A difference has none, since requirements are of targets."""
    owners = (variant for variant in analysis.variants for _ in variant.targets)
    for result in answer_variants(analysis.kind, analysis.variants, seed, workers):
        variant = next(owners) if result.baseline is None else None
        yield variant, with_verdicts(result, variant.criteria) if variant else result


def _searched(
    analysis: Analysis, seed: int, workers: Workers
) -> Iterator[tuple[Variant | None, Result]]:
    from reldsl.analysis.decisions.optimum import optimum_of

    for position in range(len(analysis.variants[0].targets)):
        yield from optimum_of(analysis, position, seed, workers)
