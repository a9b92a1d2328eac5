"""A maximum-likelihood fit with its covariance, and the choice among families by AICc."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from statistics import NormalDist
from typing import Generic, TypeVar

import numpy as np

from reldsl.array_types import Floats, PerRun
from reldsl.diagnostics import ReldslError, error
from reldsl.estimates import Estimate
from reldsl.vocabulary import measures

Model = TypeVar("Model", covariant=True)
Chosen = TypeVar("Chosen")

_DIFFERENCE = 1e-5


class ParametricForm(ABC, Generic[Model]):
    """A family in working coordinates, which are free of bounds and centred on the data.

    The likelihood is nearly normal in them, so they serve the search and `uncertainty` alike.
    A point's coordinates run along its first axis; a second axis holds one point for each run.
    """

    family: str

    @abstractmethod
    def parameters(self, point: Floats) -> dict[str, PerRun]:
        """The family's own parameters, by the names that reports use."""

    @abstractmethod
    def build(self, point: Floats) -> Model:
        """The law or process at that point."""

    def is_positive(self, parameter: str) -> bool:
        """Whether the parameter's interval is built on a log scale."""
        return True


@dataclass(frozen=True, eq=False)
class Fit(Generic[Model]):
    """A maximum-likelihood estimate `point`, in the working coordinates of `form`.

    `axes @ axes.T` is the covariance of `point`. `size` is the sample size in AICc.
    """

    form: ParametricForm[Model]
    point: Floats
    axes: Floats
    loglik: float
    size: float
    candidates: Mapping[str, float] = field(default_factory=dict)
    """The AICc of each family of a list that could be fitted."""
    left_out: Mapping[str, str] = field(default_factory=dict)
    """Why each of the others could not."""

    @property
    def model(self) -> Model:
        """The fitted law or process."""
        return self.form.build(self.point)

    @property
    def aic(self) -> float:
        """Akaike's information criterion."""
        return 2 * len(self.point) - 2 * self.loglik

    @property
    def aicc(self) -> float:
        """AIC with the small-sample correction. Infinite if the sample is too small."""
        k = len(self.point)
        spare = self.size - k - 1
        return self.aic + (2 * k * (k + 1) / spare if spare > 0 else math.inf)

    def drawn(self, normals: Sequence[Floats]) -> Model:
        """The model of each run, from one standard normal value a run for each coordinate."""
        offsets = np.tensordot(self.axes, np.array(np.broadcast_arrays(*normals)), axes=1)
        return self.form.build((offsets.T + self.point).T)

    def estimates(self, confidence: float = 0.95) -> list[Estimate]:
        """The parameters, with standard errors by the delta method and Wald intervals."""
        z = NormalDist().inv_cdf((1 + confidence) / 2)
        steps = _DIFFERENCE * self.axes / np.maximum(np.abs(self.axes).max(axis=0), 1)
        ahead = self.form.parameters(self.point[:, None] + steps)
        behind = self.form.parameters(self.point[:, None] - steps)
        stretch = np.maximum(np.abs(self.axes).max(axis=0), 1) / (2 * _DIFFERENCE)
        rows = []
        for name, parameter in self.form.parameters(self.point).items():
            value = float(parameter)
            stderr = math.hypot(*(np.subtract(ahead[name], behind[name]) * stretch))
            low, high = value - z * stderr, value + z * stderr
            if self.form.is_positive(name):
                factor = np.exp(np.divide(z * stderr, value))
                low, high = float(value / factor), float(value * factor)
            rows.append(Estimate(measures.PARAMETER, None, name, value, stderr, low, high))
        return rows


def no_estimate(family: str, reason: str, hint: str) -> ReldslError:
    """The error for data to which `family` cannot be fitted."""
    return error("no-estimate", f"no `{family}` fits these data: {reason}", hint)


def checked(fit: Fit[Chosen]) -> Fit[Chosen]:
    """Return `fit`, or raise an error if one of its figures overflows or underflows."""
    for row in fit.estimates():
        too_small = fit.form.is_positive(row.of or "") and row.value < 1e-300
        if too_small or not np.isfinite([row.value, row.stderr or 0.0, fit.loglik]).all():
            reason = f"its `{row.of}` is too large or too small to compute with"
            raise no_estimate(fit.form.family, reason, "try another family, or another time unit")
    return fit


def best_of(families: Sequence[str], fit_one: Callable[[str], Fit[Chosen]]) -> Fit[Chosen]:
    """The fit with the least AICc. A family that cannot be fitted does not stop the others."""
    fits: dict[str, Fit[Chosen]] = {}
    errors: dict[str, ReldslError] = {}
    for family in families:
        try:
            fits[family] = fit_one(family)
        except ReldslError as caught:
            if caught.diagnostics[0].code != "no-estimate":
                raise
            errors[family] = caught
    if not fits:
        raise ReldslError(caught.diagnostics[0] for caught in errors.values())
    return replace(
        min(fits.values(), key=lambda fit: (fit.aicc, fit.aic)),
        candidates={family: fit.aicc for family, fit in fits.items()},
        left_out={family: caught.diagnostics[0].message for family, caught in errors.items()},
    )
