"""The horizon, quantile levels and plot times that `simulate` and `exact` share for a process."""

from __future__ import annotations

import numpy as np

from reldsl.array_types import Floats
from reldsl.diagnostics import error
from reldsl.model.analyses import Options
from reldsl.model.targets import Counting

LISTED_COUNTS = 50
_STOCK_CONFIDENCES = (0.95, 0.99)
_CURVE_POINTS = 101


def horizon_of(target: Counting, options: Options) -> float:
    """The time up to which events are counted. It is an error if none was given."""
    if not options.horizon:
        raise error(
            "missing-horizon",
            "a process never ends, so its events can be counted only up to a horizon above 0",
            "add `until` with a time, as in `until 1000`",
            target.span,
        )
    return options.horizon


def quantile_levels(options: Options) -> list[float]:
    """The levels of the reported quantiles: those asked for, and the usual ones for spares."""
    return sorted({*options.lives, *_STOCK_CONFIDENCES})


def curve_times(horizon: float) -> Floats:
    """The evenly spaced times of a plotted curve."""
    return np.linspace(0.0, horizon, _CURVE_POINTS)
