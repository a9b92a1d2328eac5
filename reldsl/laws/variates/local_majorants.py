"""Thinning under a constant bound that each run renews at every step."""

from __future__ import annotations

import math

import numpy as np

from reldsl import cancellation
from reldsl.array_types import Floats, Ints
from reldsl.formulas.interval_arithmetic import enclose
from reldsl.formulas.random_parameters import for_runs, varies
from reldsl.formulas.tree import Constant, Formula
from reldsl.laws.integration import adaptive
from reldsl.laws.law import Stream
from reldsl.laws.variates.majorants import accepted, checked_values, require_above
from reldsl.numerics.probabilities import cum_hazard_of_draws

_FARTHEST = 1e300
_MOST_STEPS = 300
_CANDIDATES_IN_A_WINDOW = 4.0


def thin_locally(
    rate: Formula,
    what: str,
    start: Floats,
    stream: Stream,
    *,
    decreasing: bool,
    end: float = _FARTHEST,
) -> tuple[Floats, Ints]:
    """The first accepted candidate after `start`, or else the time that a run has got to.

    The bound is the rate's latest value if it is `decreasing`, and otherwise its enclosure on a
    window ahead. Also returns the runs that were still unfinished after many steps. A run
    with no event before `end` gets infinity.
    """
    t, width = start.copy(), np.maximum(start, 1.0)
    going = np.arange(stream.size)
    for _ in range(_MOST_STEPS):
        cancellation.checkpoint()
        own, before = for_runs(rate, going), t[going]
        if decreasing:
            height, until = checked_values(own, before, what), np.full(len(going), math.inf)
        else:
            height, until, width[going] = _window(
                own, before, np.minimum(width[going], end - before)
            )
        candidates = before + cum_hazard_of_draws(stream.uniforms()) / height
        tried = np.where(candidates < np.minimum(until, end), candidates, math.inf)
        reached = np.minimum(candidates, until)
        t[going] = np.where(reached < end, reached, math.inf)
        if decreasing and varies(rate):
            # A rate with fixed parameters is checked once and for all, by `require_decreasing`.
            require_above(own, Constant(height), what, before, np.minimum(tried, end))
        kept = accepted(own, height, tried, stream.uniforms(), what)
        left = np.flatnonzero(~kept & np.isfinite(t[going]))
        going = going[left]
        if not going.size:
            break
        stream = stream.subset(left)
    return t, going


def _window(rate: Formula, t: Floats, width: Floats) -> tuple[Floats, Floats, Floats]:
    """A bound, the time until which it holds, and the width to try next."""
    height = np.maximum(enclose(rate, np.maximum(t, adaptive.EARLIEST), t + width).high, 0.0)
    candidates = height * width
    fits = candidates <= _CANDIDATES_IN_A_WINDOW
    wanted = np.where(fits, np.clip(2 / candidates, 1, 256), np.fmax(candidates**-0.5, 1e-3))
    return np.where(fits, height, 0.0), np.where(fits, t + width, t), width * wanted
