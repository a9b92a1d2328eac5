"""The lifetime families that can be fitted, each in coordinates that suit any data.

The first coordinate places the law: it is roughly the number of spreads by which the law's middle
lies past the failures. The second sets its shape, and is 0 for about the spread of the data.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, fields

import numpy as np

from reldsl.array_types import Floats, PerRun
from reldsl.fitting import log_densities
from reldsl.laws import families
from reldsl.laws.families.family import Family

Parameters = dict[str, PerRun]


@dataclass(frozen=True)
class DataScale:
    """Where the failures lie and how widely all the times spread, on a plain and a log scale."""

    centre: float
    spread: float
    log_centre: float
    log_spread: float


def _exponential(point: Floats, data: DataScale) -> Parameters:
    return {"rate": np.exp(-point[0]) / data.centre}


def _lognormal(point: Floats, data: DataScale) -> Parameters:
    sigma = data.log_spread * np.exp(-point[1])
    return {"mu": data.log_centre + point[0] * sigma, "sigma": sigma}


def _scale_and_shape(point: Floats, data: DataScale) -> Parameters:
    logs = _lognormal(point, data)
    return {"scale": np.exp(logs["mu"]), "shape": 1 / logs["sigma"]}


def _normal(point: Floats, data: DataScale) -> Parameters:
    sd = data.spread * np.exp(-point[1])
    return {"mean": data.centre + point[0] * sd, "sd": sd}


def _gamma(point: Floats, data: DataScale) -> Parameters:
    shape = np.exp(point[1]) * (1 / data.log_spread + 1 / data.log_spread**2)
    log_mean = data.log_centre + point[0] * np.sqrt(1 / shape + 1 / shape**2)
    return {"shape": shape, "scale": np.exp(log_mean) / shape}


def _lomax(point: Floats, data: DataScale) -> Parameters:
    scale = np.exp(data.log_centre + point[1])
    return {"scale": scale, "shape": np.exp(-point[0]) / np.log1p(np.exp(-point[1]))}


def _gompertz(point: Floats, data: DataScale) -> Parameters:
    growth = np.sinh(point[1]) / data.spread
    return {"rate": np.exp(-point[0] - growth * data.centre) / data.spread, "growth": growth}


def _inverse_gaussian(point: Floats, data: DataScale) -> Parameters:
    relative_shape = np.exp(point[1]) / data.log_spread**2
    mean = np.exp(data.log_centre + point[0] * min(data.log_spread, 1))
    return {"mean": mean, "shape": np.exp(data.log_centre) * relative_shape}


def _birnbaum_saunders(point: Floats, data: DataScale) -> Parameters:
    shape = data.log_spread * np.exp(-point[1])
    return {"scale": np.exp(data.log_centre + 2 * np.arcsinh(point[0] * shape / 2)), "shape": shape}


@dataclass(frozen=True)
class Parametrization:
    """How to fit one family: its law, log density, and parameters from working coordinates.

    `size` is the number of parameters. `limit` is the family that this one turns into where its
    likelihood has no maximum. `scale` is the parameter that alone stretches time, if one does.
    """

    law: type[Family]
    log_density: Callable[..., Floats]
    parameters: Callable[[Floats, DataScale], Parameters]
    size: int = 2
    takes_zero: bool = False
    takes_negative: bool = False
    limit: str | None = None
    scale: str | None = "scale"

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the family's parameters."""
        return tuple(field.name.rstrip("_") for field in fields(self.law))

    def log_scale(self, parameters: Parameters) -> PerRun:
        """The log of the scale: for `lognormal` the median, and for `exponential` the mean."""
        value = parameters[self.scale or ""]
        return value if self.scale == "mu" else np.log(value) * (-1 if self.scale == "rate" else 1)

    def with_log_scale(self, parameters: Parameters, log_scale: PerRun) -> Parameters:
        """The same parameters, with another scale."""
        value = np.exp(-log_scale if self.scale == "rate" else log_scale)
        return parameters | {self.scale or "": log_scale if self.scale == "mu" else value}


PARAMETRIZATIONS = {
    "exponential": Parametrization(
        families.Exponential,
        log_densities.exponential,
        _exponential,
        size=1,
        takes_zero=True,
        scale="rate",
    ),
    "weibull": Parametrization(families.Weibull, log_densities.weibull, _scale_and_shape),
    "gamma": Parametrization(families.Gamma, log_densities.gamma, _gamma),
    "lognormal": Parametrization(
        families.Lognormal, log_densities.lognormal, _lognormal, scale="mu"
    ),
    "normal": Parametrization(
        families.Normal,
        log_densities.normal,
        _normal,
        takes_zero=True,
        takes_negative=True,
        scale=None,
    ),
    "loglogistic": Parametrization(
        families.Loglogistic, log_densities.loglogistic, _scale_and_shape
    ),
    "lomax": Parametrization(families.Lomax, log_densities.lomax, _lomax, limit="exponential"),
    "gompertz": Parametrization(
        families.Gompertz, log_densities.gompertz, _gompertz, takes_zero=True, scale=None
    ),
    "inverse_gaussian": Parametrization(
        families.InverseGaussian, log_densities.inverse_gaussian, _inverse_gaussian, scale=None
    ),
    "birnbaum_saunders": Parametrization(
        families.BirnbaumSaunders, log_densities.birnbaum_saunders, _birnbaum_saunders
    ),
}
