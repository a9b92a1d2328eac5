"""`--samples`: the outcome of every run, as CSV, made chunk by chunk in flat memory."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from reldsl import cancellation
from reldsl.analysis.raw_samples import samples_of
from reldsl.array_types import Floats
from reldsl.model.analyses import Analysis, Options
from reldsl.model.targets import Target
from reldsl.report.export import escape_formula
from reldsl.results import Result
from reldsl.sampling.scheduler import Workers


def samples_csv(
    analyses: Sequence[Analysis], results: Sequence[Result], workers: Workers
) -> Iterator[bytes]:
    """Repeat the simulations, and yield the outcome of each run as CSV.

    Streams are keyed by seed, so making the runs again gives the very same ones.
    """
    yield b"result,target,run,value\n"
    for number, result, target, options in _simulations(analyses, results):
        assert result.runs is not None
        assert result.seed is not None
        lead, done = _csv_fields(number, escape_formula(result.target)), 0
        as_made = replace(options, runs=result.runs, precision=None)
        for chunk in samples_of(target, as_made, result.seed, workers, result.chunk_runs):
            yield "".join(_lines(lead, done + 1, chunk)).encode("utf-8", "replace")
            done += len(chunk)
            cancellation.listener().progress(
                f"writing samples of {result.target}", done, result.runs
            )


def _simulations(
    analyses: Sequence[Analysis], results: Sequence[Result]
) -> Iterator[tuple[int, Result, Target, Options]]:
    """Each simulated result, with its place in the report and what it was made from."""
    asked = (
        (analysis, variant, position)
        for analysis in analyses
        if analysis.kind == "simulate"
        for variant in analysis.variants
        for position in range(len(variant.targets))
    )
    for number, result in enumerate(results, 1):
        if result.analysis == "simulate" and result.baseline is None:
            analysis, variant, position = next(asked)
            variant = analysis.variant_at(result.search.values) if result.search else variant
            yield number, result, variant.targets[position], variant.options


def _lines(lead: str, first: int, chunk: Floats | list[Floats]) -> Iterator[str]:
    if isinstance(chunk, np.ndarray):
        return (f"{lead},{run},{value}\n" for run, value in enumerate(chunk.tolist(), first))
    # A run without events still has a line, so that the runs can be counted.
    histories = enumerate((times.tolist() or [""] for times in chunk), first)
    return (f"{lead},{run},{time}\n" for run, times in histories for time in times)


def _csv_fields(*fields: object) -> str:
    line = io.StringIO()
    csv.writer(line).writerow(fields)
    return line.getvalue().removesuffix("\r\n")
