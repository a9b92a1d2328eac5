"""Integrates values that come from Markov chains, which are smooth but have many time scales."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from reldsl.array_types import Floats
from reldsl.diagnostics import error
from reldsl.numerics.integration_rules import gauss_rule
from reldsl.numerics.subdivision import Subdivision

_TOLERANCE, _NEGLIGIBLE = 1e-9, 1e-45
_MOST_INTERVALS = 20_000


def running_integrals(
    function: Callable[[Floats], Floats], times: Floats, fastest_rate: float
) -> Floats:
    """The integrals from 0 to each time of a function that is not negative and may jump at those.

    The function gives a row for each time, and so does the result. Intervals are halved until two
    Gauss rules agree, in every column, to a small part of the integral so far.
    """
    end = float(times.max())
    if not end:
        return 0.0 * function(times)
    halvings = max(math.ceil(math.log2(end) + math.log2(fastest_rate)), 0)
    edges = np.unique(np.concatenate([[0.0], times, end * 0.5 ** np.arange(halvings + 1)]))
    (few, coarse_weights), (many, fine_weights) = gauss_rule(7), gauss_rule(12)
    intervals, allowed = Subdivision(edges), None
    for starts, ends in intervals:
        widths = (ends - starts)[:, None]
        t = starts[:, None] + widths * np.append(few, many)
        values = function(t.ravel()).reshape(*t.shape, -1)
        coarse = coarse_weights @ values[:, : len(few)] * widths
        fine = fine_weights @ values[:, len(few) :] * widths
        if allowed is None:
            allowed = _TOLERANCE * np.abs(fine).cumsum(axis=0) + _NEGLIGIBLE
        asked = np.sort(times)[np.searchsorted(np.sort(times), ends)]
        again = (np.abs(fine - coarse) > allowed[np.searchsorted(edges, asked) - 1]).any(axis=1)
        if again.sum() > _MOST_INTERVALS:
            raise error("limit", "an integral over time does not settle", "use `simulate`")
        intervals.keep(~again, ends, fine)
        intervals.split(again, 2)
    ends, pieces = intervals.kept()
    sums = np.vstack([np.zeros_like(pieces[:1]), pieces.cumsum(axis=0)])
    return np.asarray(sums[np.searchsorted(ends, times, "right")])
