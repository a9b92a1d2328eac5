"""The gamma and Erlang families."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from reldsl.array_types import Floats, PerRun
from reldsl.formulas.random_parameters import for_runs
from reldsl.laws.families.family import TabulatedFamily
from reldsl.laws.tabulated import solve
from reldsl.numerics.probabilities import UNDERFLOW, cum_hazard_of, floats, probability_of


@dataclass(frozen=True, eq=False)
class _GammaShaped(TabulatedFamily):
    """The gamma distribution, which `Gamma` and `Erlang` parametrize in two ways."""

    @property
    def shape_and_scale(self) -> tuple[PerRun, PerRun]:
        """The parameters of the equivalent `Gamma`."""
        raise NotImplementedError

    @property
    def standard(self) -> tuple[PerRun, TabulatedFamily]:
        shape, scale = self.shape_and_scale
        return scale, Gamma(shape, 1.0)

    def cumulative_hazard(self, t: Floats) -> Floats:
        from scipy.special import gammainc, gammaincc

        shape, scale = self.shape_and_scale
        shapes, x = np.broadcast_arrays(floats(shape), np.maximum(t, 0.0) / scale)
        cum_hazard = floats(cum_hazard_of(gammainc(shapes, x)))
        upper = ~(cum_hazard < 1)
        cum_hazard[upper] = -np.log(gammaincc(shapes[upper], x[upper]))
        far = (cum_hazard > -math.log(UNDERFLOW)) & np.isfinite(x) & (x > shapes + 1)
        if far.any():
            shapes, x = shapes[far], x[far]
            cum_hazard[far] = np.log(_far_hazard(shapes, x)) - _log_density(shapes, x)
        return cum_hazard

    def hazard(self, t: Floats) -> Floats:
        shape, scale = self.shape_and_scale
        cum_hazard = self.cumulative_hazard(t)
        shapes, x = np.broadcast_arrays(floats(shape), floats(t / scale))
        standard = floats(np.exp(_log_density(shapes, x) + cum_hazard))
        far = (cum_hazard > 100) & (x > shapes + 1)
        if far.any():
            standard[far] = _far_hazard(shapes[far], np.minimum(x[far], 1e300))
        return np.where(t >= 0, standard / scale, 0.0)

    def solve(self, cum_hazard: Floats) -> Floats:
        from scipy.special import gammainccinv, gammaincinv

        shape, scale = self.shape_and_scale
        shapes, cum_hazard = np.broadcast_arrays(floats(shape), cum_hazard)
        x, lower = np.empty(cum_hazard.shape), cum_hazard < 1
        x[lower] = gammaincinv(shapes[lower], probability_of(cum_hazard[lower]))
        x[~lower] = gammainccinv(shapes[~lower], np.exp(-cum_hazard[~lower]))
        far = (cum_hazard > -math.log(UNDERFLOW)) | np.isnan(x)
        if far.any():
            standard = for_runs(self.standard[1], np.flatnonzero(far))
            x[far] = solve(standard, cum_hazard[far], 0.0, math.inf)
        return scale * x

    @property
    def mean(self) -> float:
        shape, scale = self.shape_and_scale
        return float(shape) * float(scale)

    @property
    def sd(self) -> float:
        shape, scale = self.shape_and_scale
        return math.sqrt(shape) * float(scale)


@dataclass(frozen=True, eq=False)
class Gamma(_GammaShaped):
    """The gamma law, whose mean is shape times scale."""

    name = "gamma"
    shape: PerRun
    scale: PerRun

    @property
    def shape_and_scale(self) -> tuple[PerRun, PerRun]:
        return self.shape, self.scale


@dataclass(frozen=True, eq=False)
class Erlang(_GammaShaped):
    """The Erlang law: the sum of `stages` exponential times of the same `rate`."""

    name = "erlang"
    stages: PerRun
    rate: PerRun

    @property
    def shape_and_scale(self) -> tuple[PerRun, PerRun]:
        return self.stages, 1 / self.rate


def _log_density(shape: Floats, x: Floats) -> Floats:
    from scipy.special import gammaln, xlogy

    return floats(xlogy(shape - 1, x) - x - gammaln(shape))


def _far_hazard(shape: Floats, x: Floats) -> Floats:
    """Legendre's continued fraction, which converges fast far to the right of the mean."""
    fraction = np.zeros_like(x)
    for term in range(30, 0, -1):
        fraction = term * (shape - term) / (x - shape + 2 * term + 1 + fraction)
    return (x - shape + 1 + fraction) / x
