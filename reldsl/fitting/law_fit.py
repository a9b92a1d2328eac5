"""A fitted lifetime model with its data and likelihood, and how a law remembers its fit."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from statistics import NormalDist
from typing import Literal, TypeAlias

import numpy as np

from reldsl.array_types import Floats, PerRun
from reldsl.estimates import Estimate
from reldsl.fitting.fit import Fit
from reldsl.fitting.law_form import LawForm
from reldsl.fitting.life_data import LifeData
from reldsl.fitting.likelihood import Likelihood
from reldsl.fitting.stress_model import StressModel, StressTarget
from reldsl.laws.law import Law
from reldsl.laws.transforms import Truncated
from reldsl.lazy import lazy
from reldsl.model.components import Component
from reldsl.model.targets import Lifetime, Target

Bounds: TypeAlias = Literal["default", "likelihood", "fisher"]
Method: TypeAlias = Literal["mle", "rank_x", "rank_y"]

_LEAST_GAP = 0.02
_ORIGIN, _WARRANTY = "_fitted_by", "_warranty_of_fit"


@dataclass(frozen=True)
class LawOptions:
    """What `fit` was asked for, beyond the family and the data."""

    fixed: Mapping[str, float] = field(default_factory=dict)
    threshold: bool = False
    limited: bool = False
    populations: int = 1
    method: Method = "mle"
    bounds: Bounds = "default"


@dataclass(frozen=True, eq=False, kw_only=True)
class LawFit(Fit[Law]):
    """A fit of a law. `point` holds the free parameters only.

    `peak` is where the likelihood is greatest, and `axes` describe the curvature there. It differs
    from `point` only in rank regression. With no failure there is no peak, and both are the point
    at which one failure is expected.
    """

    form: LawForm
    data: LifeData
    peak: Floats
    method: Method = "mle"
    bounds: Bounds = "default"

    @property
    def covariance(self) -> Floats:
        """The inverse of the observed information, in working coordinates."""
        return self.axes @ self.axes.T

    @property
    def has_one_rate(self) -> bool:
        """Whether all that is unknown is a factor on the hazard, so that chi-square applies."""
        known_shape = self.form.family == "weibull" and "shape" in self.form.fixed
        lone_scale = self.form.free == self.form.own_free and "fraction" not in self.form.fixed
        exact = not self.data.between.any()
        return (known_shape or self.form.family == "exponential") and lone_scale and exact

    def log_likelihood(self, theta: Floats) -> float:
        """The log-likelihood of all the data, or minus infinity where it is undefined.

        With a threshold it would rise for ever as the location nears the first failure, and bounds
        would follow it. So it is made to fall once that gap is far less than the estimated one.
        """
        too_near = 0.0
        if self.form.threshold:
            log_gap = self.form.free.index("location")
            too_near = max(self.peak[log_gap] + math.log(_LEAST_GAP) - theta[log_gap], 0.0)
        with np.errstate(all="ignore"):
            return self._likelihood(theta) * max(self.data.failed, 1) - float(too_near**2)

    def total_cum_hazard(self, theta: Floats) -> float:
        """The cumulative hazard of all units, over the time that each is known to have worked."""
        with np.errstate(all="ignore"):
            return self._likelihood.cum_hazard(theta) * max(self.data.failed, 1)

    def law_at(self, theta: Floats, stress: Floats | None = None) -> Law:
        """The law at `theta`, and for a stress fit at one value of each stress."""
        with np.errstate(all="ignore"):
            return self.form.build(theta, stress)

    def parameters_at(self, theta: Floats) -> dict[str, PerRun]:
        """The parameters at `theta`, fixed ones too, by the names that reports use."""
        with np.errstate(all="ignore"):
            return self.form.parameters(theta)

    def value(self) -> Law | StressModel:
        """What `fit` gives a script: a law that remembers this fit, or a stress model."""
        return StressModel(self) if self.form.stress else FittedLaw(self).law()

    def drawn(self, normals: Sequence[Floats]) -> Law:
        return FittedLaw(self).drawn(normals)

    def coarsened(self) -> LawFit:
        """This fit with a cheap likelihood of a few thousand rows, for first guesses."""
        coarse = self.data.coarsened()
        return self if coarse is self.data else replace(self, data=coarse)

    def estimates(self, confidence: float = 0.95) -> list[Estimate]:
        """The parameters with Wald intervals, on the log odds for a share. Fixed ones have none."""
        z = NormalDist().inv_cdf((1 + confidence) / 2)
        rows = []
        for row in super().estimates(confidence):
            name, value = row.of or "", row.value
            if self.form.is_fixed(name):
                row = Estimate(row.measure, None, name, value)
            elif self.form.is_share(name) and 0 < value < 1:
                factor = math.exp(min(z * (row.stderr or 0.0) / (value * (1 - value)), 700))
                low, high = (value / (value + (1 - value) * f) for f in (factor, 1 / factor))
                row = replace(row, low=low, high=high)
            rows.append(row)
        return rows

    @lazy
    def _likelihood(self) -> Likelihood:
        return Likelihood(self.form, self.data)


@dataclass(frozen=True, eq=False)
class FittedLaw:
    """Where a law came from: its fit, and for `under` the value of each stress."""

    fit: LawFit
    stress: Floats | None = None

    def law_at(self, theta: Floats) -> Law:
        """The law that other values of the fit's parameters would give."""
        return self.fit.law_at(theta, self.stress)

    def drawn(self, normals: Sequence[Floats]) -> Law:
        """The law of each run, from one standard normal value a run for each coordinate."""
        offsets = np.tensordot(self.fit.axes, np.array(np.broadcast_arrays(*normals)), axes=1)
        law = self.law_at((offsets.T + self.fit.point).T)
        vars(law)[_WARRANTY] = self.fit.data.warranty
        return law

    def law(self) -> Law:
        """The law at the estimate, for which `origin_of` gives this object."""
        law = self.law_at(self.fit.point)
        # Engines choose their methods by a law's class, so the law itself must stay as it is.
        vars(law)[_ORIGIN] = self
        return law


def origin_of(law: object) -> FittedLaw | None:
    """The fit behind a law that `fit` or `under` made. A law built on that one has none."""
    return vars(law).get(_ORIGIN) if isinstance(law, Law) else None


def warranty_of(law: Law) -> float | None:
    """The `warranty` of the law's fit, even if its parameters were drawn for `uncertainty`."""
    origin = origin_of(law)
    return origin.fit.data.warranty if origin else vars(law).get(_WARRANTY)


def fitted_law_of(target: Target) -> FittedLaw | None:
    """The fit that the target is, if it is one unchanged law of a fit, or a fit with stresses."""
    if isinstance(target, StressTarget):
        return FittedLaw(target.model.fit)
    if not isinstance(target, Lifetime) or target.maintained or len(target.parts) > 1:
        return None
    if not isinstance(component := target.structure, Component):
        return None
    life = component.life
    # A fitted normal law is cut off at 0 before it is a life.
    is_cut = isinstance(life, Truncated) and life.support == (0, np.inf)
    return origin_of(life.law if isinstance(life, Truncated) and is_cut else life)
