"""The steady-state unavailability of one component."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from reldsl.array_types import Floats
from reldsl.diagnostics import error
from reldsl.laws.law import Law
from reldsl.numerics.probabilities import Function, floats
from reldsl.processes.availability.periodic_work import mean_up_to
from reldsl.processes.process import endless
from reldsl.processes.renewal_equation.grid_convolution import Atoms


class SteadyState(NamedTuple):
    """A steady-state unavailability `down`, as a function of time.

    It repeats with the `period`, if any, and has jumps or corners at `marks` within it. A component
    `is_regular` if its cycles never drift, so that it may stay in step with another.
    """

    down: Function
    period: float | None = None
    marks: Floats = np.empty(0)
    is_regular: bool = False


def constant(down: float, is_regular: bool = False) -> SteadyState:
    """A steady state whose unavailability is `down` at all times."""
    return SteadyState(lambda t: np.full(len(t), down), is_regular=is_regular and 0 < down < 1)


def _is_discrete(law: Law, until: float = math.inf) -> bool:
    """Whether all that happens by then happens at atoms."""
    probability = 1 - law.never if until == math.inf else law.cdf(floats([until]))[0]
    return bool(Atoms.of(law, until).masses.sum() >= probability * (1 - 1e-12))


def _share(up: float, down: float, is_regular: bool) -> SteadyState:
    if math.isinf(up) and math.isinf(down):
        message = "`exact` finds no steady state when lives and repairs both have an infinite mean"
        raise error("not-exact", message, "use `simulate` with a horizon")
    return constant(1.0 if math.isinf(down) else down / (up + down), is_regular)


def alternating(law: Law, repair: Law) -> SteadyState:
    """The steady state of an alternating renewal process: MTTR / (MTTF + MTTR)."""
    if not law.mean + repair.mean:
        raise endless(law)
    return _share(law.mean, repair.mean, _is_discrete(law) and _is_discrete(repair))


def age_replaced(law: Law, age: float, repair: Law, maintenance: Law) -> SteadyState:
    """The steady state under age replacement, by the renewal-reward theorem.

    A cycle ends with a repair or with maintenance.
    """
    failing, lasting = law.cdf(floats([age]))[0], law.survival(floats([age]))[0]
    stops = [
        (probability, stop)
        for probability, stop in ((failing, repair), (lasting, maintenance))
        if probability
    ]
    down = float(sum(probability * stop.mean for probability, stop in stops))
    if not (up := mean_up_to(law, age)) + down:
        raise endless(law)
    is_regular = _is_discrete(law, age) and all(_is_discrete(stop) for _, stop in stops)
    return _share(up, down, is_regular)
