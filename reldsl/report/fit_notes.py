"""The notes of a card on what its fits do and do not vouch for."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from reldsl.estimates import FitSummary
from reldsl.report.cell_formats import rough_time
from reldsl.results import Result
from reldsl.vocabulary import measures


def fit_notes(results: Sequence[Result], fits: Sequence[FitSummary]) -> Iterator[str]:
    """The notes for the results of one card, which rest on these fits."""
    first = results[0]
    if not fits or first.kind == "text" or (first.chart and first.chart.kind == "fit"):
        return
    if all(fit.with_uncertainty for fit in fits):
        yield (
            "the figures are averages over the uncertain parameters of the fit; their intervals "
            "hold sampling error only, and are not confidence bounds from the data"
        )
    elif first.runs:
        yield (
            "the intervals hold sampling error only, not the uncertainty of the fit; "
            "`exact` gives confidence bounds from the data"
        )
    yield from _extrapolation(results, fits)
    differences = (row for one in results if one.baseline is not None for row in one.estimates)
    is_bounded = any(row.interval == "data" and row.low is not None for row in differences)
    # The counts and the greatest age are all that a summary knows of its data.
    samples = {(fit.sample.partition(";")[0], fit.oldest_age) for fit in fits}
    if is_bounded and len(samples) < len(fits):
        yield (
            "the bounds of a difference take the fits as independent, so they do not hold for two "
            "laws fitted to the same data; to choose between those, compare their AICc"
        )


def _extrapolation(results: Sequence[Result], fits: Sequence[FitSummary]) -> Iterator[str]:
    lifetimes = [one for one in results if one.kind == "lifetime" and one.baseline is None]
    ages = [one.horizon or 0.0 for one in lifetimes]
    ages += [
        row.value
        for one in lifetimes
        for row in (*one.rows(measures.MTTF), *one.rows(measures.LIFE))
    ]
    ends = {fit.oldest_age: fit for fit in fits if fit.oldest_age is not None}
    if ends and ages and max(ages) > (end := min(ends)):
        owner = ends[end].fitted if len(fits) > 1 else "the fit"
        yield (
            f"the data of {owner} end at an age of {rough_time(end, results[0])}; figures that "
            "depend on later ages assume that the law goes on, and no interval allows for another"
        )
