"""How heavy the tail of a law is, read from its behaviour at huge times."""

from __future__ import annotations

import math

import numpy as np

from reldsl.formulas.tree import Formula
from reldsl.laws.integration.adaptive import far_power
from reldsl.laws.law import Law
from reldsl.numerics.probabilities import Function, floats


def index_of_hazard(hazard: Formula) -> float:
    """The tail index of a law with this hazard: the limit of t h(t)."""
    power = far_power(hazard)
    if power != -1:
        return math.inf if power > -1 else 0.0
    times = floats([1e60, 1e30, 1e15, 1e6])
    limits = times * hazard(times)
    return _rounded(limits[limits > 0][0])


def index_of_density(log_density: Function, law: Law) -> float:
    """The tail index a in density ~ |t|^-(a + 1), on the heavier of the law's open sides."""
    with np.errstate(all="ignore"):
        quartiles = law.quantile(floats([0.25, 0.75]))
        scale = float(np.abs(quartiles).max()) or 1.0
        sides = [math.copysign(scale, end) for end in law.support if math.isinf(end)]
        return min((_index_towards(log_density, side) for side in sides), default=math.inf)


def _index_towards(log_density: Function, scale: float) -> float:
    # The farthest times at which the density can still be told from 0 are the most telling.
    for decades in (60, 30, 15, 9, 6, 3):
        logs = log_density(scale * 10.0 ** (decades * floats([2 / 3, 5 / 6, 1])))
        if np.isfinite(logs).all():
            nearer, farther = -np.diff(logs) / (decades / 6 * math.log(10)) - 1
            steepens = farther > nearer + 0.01 * abs(nearer) + 1e-6
            return math.inf if steepens else max(_rounded(farther), 1e-9)
    return math.inf


def _rounded(index: float) -> float:
    """Round an index that is nearly whole, since 1 or 2 decides whether a moment exists."""
    return float(round(index)) if abs(index - round(index)) < 1e-5 * index else float(index)
