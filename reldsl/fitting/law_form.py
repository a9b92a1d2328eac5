"""Every model that `fit` gives a law, as a function of one vector of unbounded coordinates.

The coordinates are, in order: those of each population, the log odds of the weights and of the
fraction that fails, the log of the gap between the location and the first failure, and the stress
coefficients. A fixed parameter has none.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from reldsl.array_types import Floats, PerRun
from reldsl.fitting.fit import ParametricForm
from reldsl.fitting.parametrizations import PARAMETRIZATIONS, DataScale, Parameters, Parametrization
from reldsl.fitting.stress import StressTerm, covariates
from reldsl.laws.discrete.finite import Constant
from reldsl.laws.law import Law
from reldsl.laws.mixtures import Mixture
from reldsl.laws.transforms import Shifted
from reldsl.lazy import lazy

_SIGNED = ("mu", "growth", "location", "intercept", "energy", "exponent", "slope")


class Threshold(NamedTuple):
    """The location is `first_failure - gap` where its coordinate is 0."""

    first_failure: float
    gap: float


@dataclass(frozen=True, eq=False)
class StressScale:
    """The terms of a life-stress relation, and the centre and spread of each one's covariate."""

    terms: tuple[StressTerm, ...]
    centre: Floats
    spread: Floats


class Decoded(NamedTuple):
    """The model at one point. With stresses, the `populations` are those at their centre."""

    populations: list[Parameters]
    weights: list[PerRun]
    fraction: PerRun | None
    location: PerRun | None
    coefficients: list[PerRun]


@dataclass(frozen=True, eq=False)
class LawForm(ParametricForm[Law]):
    """A lifetime model in working coordinates, with one `DataScale` for each population."""

    family: str
    data_scales: tuple[DataScale, ...]
    fixed: Mapping[str, float] = field(default_factory=dict)
    limited: bool = False
    threshold: Threshold | None = None
    stress: StressScale | None = None

    @property
    def parametrization(self) -> Parametrization:
        """How the family of each population is fitted."""
        return PARAMETRIZATIONS[self.family]

    @lazy
    def own_free(self) -> tuple[str, ...]:
        """The family's own parameters that are estimated."""
        held = {*self.fixed, self.parametrization.scale if "intercept" in self.fixed else None}
        return tuple(name for name in self.parametrization.names if name not in held)

    @lazy
    def free(self) -> tuple[str, ...]:
        """The parameter that each coordinate mainly moves."""
        numbers = range(1, len(self.data_scales) + 1)
        names = [self._numbered(name, n) for n in numbers for name in self.own_free]
        names += [f"weight{n}" for n in numbers[:-1]]
        names += ["fraction"] * self.limited + ["location"] * (self.threshold is not None)
        names += [term.parameter for term in self._terms if term.parameter not in self.fixed]
        return tuple(names)

    @property
    def is_plain(self) -> bool:
        """Whether the law is one member of the family, with no location, fraction or stress."""
        more = self.limited or self.threshold or self.stress or len(self.data_scales) > 1
        return not (more or "location" in self.fixed or "fraction" in self.fixed)

    def decoded(self, point: Floats) -> Decoded:
        """The parts of the model at that point."""
        rest = iter(point)
        populations = [self._population(rest, scale) for scale in self.data_scales]
        odds = [*(np.exp(next(rest)) for _ in populations[1:]), 1.0]
        fraction = 1 / (1 + np.exp(-next(rest))) if self.limited else self.fixed.get("fraction")
        location: PerRun | None = self.fixed.get("location")
        if self.threshold:
            location = self.threshold.first_failure - self.threshold.gap * np.exp(next(rest))
        coefficients: list[PerRun] = []
        if self.stress:
            for term, spread in zip(self.stress.terms, self.stress.spread, strict=True):
                given = self.fixed.get(term.parameter)
                coefficients.append(next(rest) / spread if given is None else given)
            if "intercept" in self.fixed:
                at_centre = self.fixed["intercept"] + _dot(coefficients, self.stress.centre)
                populations = [self.parametrization.with_log_scale(populations[0], at_centre)]
        weights = [share / sum(odds) for share in odds]
        return Decoded(populations, weights, fraction, location, coefficients)

    def parameters(self, point: Floats) -> Parameters:
        model, named = self.decoded(point), Parameters()
        if self.stress:
            own = model.populations[0]
            at_centre = self.parametrization.log_scale(own)
            named["intercept"] = at_centre - _dot(model.coefficients, self.stress.centre)
            named |= zip((t.parameter for t in self._terms), model.coefficients, strict=True)
            named |= {name: own[name] for name in own if name != self.parametrization.scale}
        else:
            for number, own in enumerate(model.populations, 1):
                if len(model.populations) > 1:
                    named[f"weight{number}"] = model.weights[number - 1]
                named |= {self._numbered(name, number): own[name] for name in own}
        more = {"location": model.location, "fraction": model.fraction}
        return named | {name: value for name, value in more.items() if value is not None}

    def build(self, point: Floats, stress: Floats | None = None) -> Law:
        """The law at that point and those stresses; by default, at the centre of the test's."""
        model, family = self.decoded(point), self.parametrization
        populations = model.populations
        if self.stress and stress is not None:
            offsets = covariates(self.stress.terms, stress) - self.stress.centre
            log_scale = family.log_scale(populations[0]) + _dot(model.coefficients, offsets)
            populations = [family.with_log_scale(populations[0], log_scale)]
        laws: list[Law] = [family.law(*own.values()) for own in populations]
        if model.location is not None:
            laws = [Shifted(law, model.location) for law in laws]
        if model.fraction is not None:
            weights = [weight * model.fraction for weight in model.weights]
            return Mixture([*laws, Constant(np.inf)], [*weights, 1 - model.fraction])
        return laws[0] if len(laws) == 1 else Mixture(laws, model.weights)

    def is_positive(self, parameter: str) -> bool:
        name = _unnumbered(parameter)
        return name not in _SIGNED and (self.family, name) != ("normal", "mean")

    def is_share(self, parameter: str) -> bool:
        """Whether the parameter lies between 0 and 1."""
        return _unnumbered(parameter) in ("weight", "fraction")

    def is_fixed(self, parameter: str) -> bool:
        """Whether the parameter was given, and not estimated."""
        return parameter in self.fixed or _unnumbered(parameter) in self.fixed

    @property
    def _terms(self) -> tuple[StressTerm, ...]:
        return self.stress.terms if self.stress else ()

    def _numbered(self, name: str, number: int) -> str:
        return f"{name}{number}" if len(self.data_scales) > 1 else name

    def _population(self, rest: Iterator[Floats], scale: DataScale) -> Parameters:
        family = self.parametrization
        if len(self.own_free) == family.size:
            return family.parameters(np.array([next(rest) for _ in self.own_free]), scale)
        # The family's own coordinates mix its parameters, so a lone free one moves by itself.
        own = family.parameters(np.zeros(family.size), scale)
        for name in self.own_free:
            if self.is_positive(name):
                own[name] = own[name] * np.exp(next(rest))
            else:
                step = {"mu": 1.0, "mean": scale.spread, "growth": 1 / scale.spread}[name]
                own[name] = own[name] + step * next(rest)
        return {name: self.fixed.get(name, value) for name, value in own.items()}


def _unnumbered(parameter: str) -> str:
    return parameter.rstrip("0123456789")


def _dot(coefficients: list[PerRun], values: Floats) -> PerRun:
    total: PerRun = 0.0
    for coefficient, value in zip(coefficients, values, strict=True):
        total = total + coefficient * value
    return total
