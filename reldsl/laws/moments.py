"""The mean and standard deviation of any law, by quadrature of its two tails."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from reldsl import cancellation
from reldsl.array_types import Floats
from reldsl.numerics.probabilities import Function, floats, subdivided

if TYPE_CHECKING:
    from reldsl.laws.law import Law

_TOLERANCE = 1e-12
_MOST_STRETCHES = 20_000
_FARTHEST = 1e300

# Exposures at which to split each side of the median. Later stages serve heavy tails only.
_LOWER_STAGES = (np.geomspace(0.3, 1e-16, 12), floats([1e-24, 1e-32]), floats([1e-60, 1e-100]))
_UPPER_STAGES = (floats([1.5, 3, 6, 12, 24, 36]), *floats([[48], [72], [140], [280], [560]]))


def mean(law: Law) -> float:
    if law.tail_index <= 1:
        return math.inf
    with np.errstate(all="ignore"):
        # From the least value, where there is one, no two terms can cancel.
        low = float(law.support[0])
        centre = low if low >= 0 else float(law.quantile(floats([0.5]))[0])
        unit = _spread(law, centre)
        above, below = (_tail_moment(law, centre, side * unit, 1) for side in (1, -1))
        return centre + unit * (above - below)


def sd(law: Law) -> float:
    if law.tail_index <= 2 or math.isinf(law.mean):
        return math.inf
    with np.errstate(all="ignore"):
        unit = _spread(law, law.mean)
        return unit * math.sqrt(sum(_tail_moment(law, law.mean, s * unit, 2) for s in (1, -1)))


def integrate(function: Function, edges: Floats, negligible: float = 0.0) -> float:
    """The integral over the sorted edges of a function that may jump on them.

    The rule includes the ends of each stretch, so no step of a monotone function goes unseen.
    """
    starts, ends = edges[:-1], edges[1:]
    total = 0.0
    while starts.size:
        cancellation.checkpoint()
        t = starts[:, None] + (ends - starts)[:, None] * _POINTS
        t[:, 0], t[:, -1] = np.nextafter(starts, ends), np.nextafter(ends, starts)
        values = function(t.ravel()).reshape(t.shape)
        fine, coarse = values @ _FINE * (ends - starts), values[:, ::2] @ _COARSE * (ends - starts)
        allowed = _TOLERANCE * (total + fine.sum()) + negligible
        again = (np.abs(fine - coarse) > allowed) & (ends - starts > 1e-14 * np.abs(ends))
        if again.sum() > _MOST_STRETCHES:
            again[:] = False
        total += float(fine[~again].sum())
        starts, ends = subdivided(starts[again], ends[again], 4)
    return total


def _spread(law: Law, centre: float) -> float:
    """A typical distance from the centre. Working in this unit keeps squares from overflowing."""
    distances = np.abs(law.inverse(floats([0.1, 2.0, 30.0])) - centre)
    return float(np.max(distances[np.isfinite(distances)], initial=0.0)) or 1.0


def _tail_moment(law: Law, centre: float, unit: float, power: int) -> float:
    """The mean of max((T - centre) / unit, 0)^power. A negative unit picks the lower tail."""
    tail = law.survival if unit > 0 else law.cdf
    end = float(law.support[unit > 0])

    def integrand(t: Floats) -> Floats:
        return floats(power * ((t - centre) / unit) ** (power - 1) * tail(t) / abs(unit))

    total, reached = 0.0, centre
    for stage, cum_hazards in enumerate(_UPPER_STAGES if unit > 0 else _LOWER_STAGES):
        if stage == 0:
            cum_hazards = np.concatenate([_LOWER_STAGES[0], _UPPER_STAGES[0]])
        marks = np.clip(
            np.append(law.inverse(cum_hazards), end if math.isfinite(end) else centre),
            -_FARTHEST,
            _FARTHEST,
        )
        far = float(marks.max() if unit > 0 else marks.min())
        if (far - reached) / unit <= 0:
            continue
        total += integrate(integrand, _edges(law, centre, reached, far, marks), _TOLERANCE * total)
        reached = far
        left_over = float(tail(floats([far]))[0] ** (1 / power) * (far - centre) / unit) ** power
        if far == end or left_over <= 1e-3 * _TOLERANCE * total:
            return total
    if reached == centre:
        return 0.0
    # What lies beyond follows the power law of the tail.
    return total + left_over * power / (law.tail_index - power)


def _edges(law: Law, centre: float, near: float, far: float, marks: Floats) -> Floats:
    """Where to split between near and far: at the marks, the kinks and each factor of 4."""
    closest = max(abs(near - centre), abs(far - centre) * 4.0**-40)
    count = 2 + int(math.log(max(abs(far - centre) / closest, 1), 4)) if closest else 0
    ladder = centre + np.sign(far - centre) * closest * 2.0 ** (2 * np.arange(count))
    edges = np.concatenate([[near, far], marks, law.kinks, ladder])
    return np.unique(edges[(edges >= min(near, far)) & (edges <= max(near, far))])


def _clenshaw_curtis(intervals: int) -> tuple[Floats, Floats]:
    angles = np.linspace(0, np.pi, intervals + 1)
    degrees = np.arange(intervals + 1)
    integrals = [1 / (1 - degree**2) if degree % 2 == 0 else 0.0 for degree in range(intervals + 1)]
    return (1 - np.cos(angles)) / 2, floats(
        np.linalg.solve(np.cos(np.outer(degrees, angles)), integrals)
    )


_POINTS, _FINE = _clenshaw_curtis(24)
_COARSE = _clenshaw_curtis(12)[1]
