"""The one function that answers variants, for statements, plots, searches and sensitivities."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial

from reldsl.analysis.build_result import exact_results
from reldsl.analysis.simulate import simulated_results
from reldsl.model.analyses import Variant
from reldsl.results import Result
from reldsl.sampling.scheduler import Workers


def answer_variants(
    kind: str, variants: Sequence[Variant], seed: int, workers: Workers
) -> Iterator[Result]:
    """Yield a result for each target of each variant, and after each variant its differences.

    `kind` is `simulate` or `exact`. Calls with the same `seed` and `Options.chunk_runs` have common
    random numbers. Ctrl-C is raised again after a partial result. Uncertain values are drawn alike
    in all variants and calls.
    """
    if not any(variant.has_draws for variant in variants):
        return _as_written(kind, seed, variants, workers)
    from reldsl.analysis.draws.over_draws import results_over_draws

    return results_over_draws(variants, partial(_as_written, kind, seed), workers)


def _as_written(
    kind: str, seed: int, variants: Sequence[Variant], workers: Workers
) -> Iterator[Result]:
    if kind == "simulate":
        return simulated_results(variants, seed, workers)
    return exact_results(variants)
