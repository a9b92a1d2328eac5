"""A chi-square test of fit that holds under right censoring and late entry.

The time axis is cut into cells. In each, the failures seen are set against the hazard that the
fitted model accrued over all units while they were at risk there. The part of the residuals that
a change of parameters could absorb is projected out (Dzhaparidze and Nikulin), which leaves a
chi-square statistic. Events of a Poisson process are tested alike, against its expected count.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from reldsl.array_types import Floats
from reldsl.fitting.fit import Fit
from reldsl.numerics.probabilities import floats

Model = TypeVar("Model")

_EVENTS_A_CELL = 6
_MOST_CELLS = 12
_DIFFERENCE = 0.01


@dataclass(frozen=True, eq=False)
class CountedTimes:
    """Times, and the number of events or units at each."""

    times: Floats
    count: Floats


def p_value(
    fit: Fit[Model],
    cumulative: Callable[[Model, Floats], Floats],
    events: CountedTimes,
    exits: CountedTimes,
) -> float | None:
    """The p-value of the test of fit, or None if there are too few events.

    `cumulative` gives the cumulative hazard or the expected count. `exits` are the times at which
    units stop being at risk; a late entry is an exit with a negative count.
    """
    from scipy.special import chdtrc

    edges = _edges(events)
    freedom = len(edges) + 1 - len(fit.point)
    if freedom < 1:
        return None
    cells = len(edges) + 1
    cell_of_exit = np.searchsorted(edges, exits.times)
    beyond = exits.count.sum() - np.cumsum(np.bincount(cell_of_exit, exits.count, cells))[:-1]

    def accrued(point: Floats) -> Floats:
        model = fit.form.build(point)
        until_exit = exits.count * cumulative(model, exits.times)
        until_edge = np.append(beyond * cumulative(model, edges), 0.0)
        totals = np.cumsum(np.bincount(cell_of_exit, until_exit, cells)) + until_edge
        return floats(np.diff(totals, prepend=0.0))

    expected = accrued(fit.point)
    slopes = np.array([accrued(fit.point + _DIFFERENCE * axis) - expected for axis in fit.axes.T])
    if not (np.isfinite(slopes).all() and (expected > 0).all()):
        return None
    seen = np.bincount(np.searchsorted(edges, events.times), events.count, cells)
    # The signed root of the Poisson deviance is nearer normal than (seen - expected) / sd.
    deviance = 2 * (seen * np.log(seen / expected) - seen + expected)
    residuals = np.sign(seen - expected) * np.sqrt(np.maximum(deviance, 0))
    absorbed = np.linalg.qr((slopes / np.sqrt(expected)).T).Q
    left = residuals - absorbed @ (absorbed.T @ residuals)
    return float(chdtrc(freedom, left @ left))


def _edges(events: CountedTimes) -> Floats:
    """Times between events that cut them into cells of about equal numbers."""
    times, which = np.unique(events.times, return_inverse=True)
    so_far = np.cumsum(np.bincount(which, events.count))
    cells = int(min(so_far[-1] // _EVENTS_A_CELL, 2 * so_far[-1] ** 0.4, _MOST_CELLS))
    last = np.unique(np.searchsorted(so_far, so_far[-1] * np.arange(1, cells) / max(cells, 1)))
    last = last[last < len(times) - 1]
    middles = times[last] + (times[last + 1] - times[last]) / 2
    return floats(np.where(middles < times[last + 1], middles, times[last]))
