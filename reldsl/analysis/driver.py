"""Runs a script's analysis statements in order, each by the module for its kind."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from reldsl.analysis.build_result import explained_results
from reldsl.analysis.decisions.decide import decided_results
from reldsl.analysis.seeds import script_seed
from reldsl.diagnostics import located
from reldsl.model.analyses import Analysis
from reldsl.model.as_written import AsWritten, WrittenUnits
from reldsl.results import Result
from reldsl.sampling.scheduler import Workers


def run_analyses(
    analyses: Iterable[Analysis],
    *,
    unit: str | None,
    seed: int | None,
    workers: Workers,
    earlier: Sequence[Result] = (),
) -> Iterator[Result]:
    """Run the analyses and yield each result. Ctrl-C is raised again after partial results.

    `seed` serves analyses that have none. A plot may draw from `earlier` results.
    """
    seed = script_seed(seed)
    results = list(earlier)
    first_statement = 1 + max((result.statement for result in earlier), default=-1)
    for statement, analysis in enumerate(analyses, first_statement):
        answers = _answers(analysis, results, seed, workers)
        while True:
            # These settings must not hold while the caller has a result in hand.
            with np.errstate(all="ignore"), located(analysis.span):
                result = next(answers, None)
            if result is None:
                break
            result = _in_written_units(result, analysis.as_written, results)
            rows = result.stored_rows
            results.append(replace(result, estimates=rows, statement=statement, unit=unit))
            yield results[-1]


def _in_written_units(result: Result, written: AsWritten, earlier: Sequence[Result] = ()) -> Result:
    """A plot that names no time or sweep keeps the units of the results before it."""

    def latest(source: Result) -> Iterator[WrittenUnits]:
        own = (one for one in reversed(earlier) if one.target == source.target)
        return (one.as_written.times for one in own)

    chart = result.chart
    if chart:
        sources = []
        for source in chart.sources:
            own = source.as_written
            named = (one for one in (written.times, own.times, *latest(source)) if one.of_value)
            times = next(named, written.times)
            swept = {**own.swept, **written.swept}
            merged = replace(written, times=times, swept=swept, horizon=own.horizon)
            sources.append(replace(source, as_written=merged))
        chart = replace(chart, sources=tuple(sources))
    written = replace(written, horizon=result.horizon)
    return replace(result, estimates=result.stored_rows, as_written=written, chart=chart)


def _answers(
    analysis: Analysis, earlier: Sequence[Result], seed: int, workers: Workers
) -> Iterator[Result]:
    if analysis.kind in ("simulate", "exact"):
        yield from decided_results(analysis, seed, workers)
    elif analysis.kind == "explain":
        yield from explained_results(analysis.variants)
    else:
        from reldsl.analysis.plot_data import plot_results

        def answer(own: Analysis) -> list[Result]:
            found = _answers(own, (), seed, workers)
            return [_in_written_units(one, analysis.as_written) for one in found]

        yield from plot_results(analysis, earlier, answer, seed)
