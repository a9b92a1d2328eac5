"""The mean and standard deviation of any law, by quadrature of its two tails."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from reldsl.array_types import Floats
from reldsl.numerics.integration_rules import TOLERANCE, integrate
from reldsl.numerics.probabilities import floats

if TYPE_CHECKING:
    from reldsl.laws.law import Law

_FARTHEST = 1e300

# Cumulative hazards at which to split each side of the median. Later stages serve heavy tails only.
_LOWER_STAGES = (np.geomspace(0.3, 1e-16, 12), floats([1e-24, 1e-32]), floats([1e-60, 1e-100]))
_UPPER_STAGES = (floats([1.5, 3, 6, 12, 24, 36]), *floats([[48], [72], [140], [280], [560]]))


def mean(law: Law) -> float:
    """The mean of a law with fixed parameters; infinite if the tail is too heavy."""
    if law.tail_index <= 1:
        return math.inf
    with np.errstate(all="ignore"):
        # From the least value, where there is one, no two terms can cancel.
        low = float(law.support[0])
        centre = low if low >= 0 else float(law.quantile(floats([0.5]))[0])
        scale = _spread(law, centre)
        above, below = (_tail_moment(law, centre, side * scale, 1) for side in (1, -1))
        return centre + scale * (above - below)


def sd(law: Law) -> float:
    """The standard deviation of a law with fixed parameters; infinite if the tail is too heavy."""
    if law.tail_index <= 2 or math.isinf(law.mean):
        return math.inf
    with np.errstate(all="ignore"):
        scale = _spread(law, law.mean)
        return scale * math.sqrt(sum(_tail_moment(law, law.mean, s * scale, 2) for s in (1, -1)))


def _spread(law: Law, centre: float) -> float:
    """A typical distance from the centre. Dividing by it keeps squares from overflowing."""
    distances = np.abs(law.inverse(floats([0.1, 2.0, 30.0])) - centre)
    return float(np.max(distances[np.isfinite(distances)], initial=0.0)) or 1.0


def _tail_moment(law: Law, centre: float, scale: float, power: int) -> float:
    """The mean of max((T - centre) / scale, 0)^power. A negative scale picks the lower tail."""
    tail = law.survival if scale > 0 else law.cdf
    end = float(law.support[scale > 0])

    def integrand(t: Floats) -> Floats:
        return floats(power * ((t - centre) / scale) ** (power - 1) * tail(t) / abs(scale))

    total, reached = 0.0, centre
    for stage, cum_hazards in enumerate(_UPPER_STAGES if scale > 0 else _LOWER_STAGES):
        if stage == 0:
            cum_hazards = np.concatenate([_LOWER_STAGES[0], _UPPER_STAGES[0]])
        marks = np.clip(
            np.append(law.inverse(cum_hazards), end if math.isfinite(end) else centre),
            -_FARTHEST,
            _FARTHEST,
        )
        far = float(marks.max() if scale > 0 else marks.min())
        if (far - reached) / scale <= 0:
            continue
        total += integrate(integrand, _edges(law, centre, reached, far, marks), TOLERANCE * total)
        reached = far
        left_over = float(tail(floats([far]))[0] ** (1 / power) * (far - centre) / scale) ** power
        if far == end or left_over <= 1e-3 * TOLERANCE * total:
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
