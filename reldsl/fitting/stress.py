"""The terms of a life-stress relation: Arrhenius, inverse power and linear."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias, assert_never

import numpy as np

from reldsl.array_types import Floats

BOLTZMANN = 8.617333262e-5
"""Boltzmann's constant, in electronvolts for each kelvin."""
ZERO_CELSIUS = 273.15
# Wider than usual extrapolation, and narrower than a slip of 50 for 50%, or of kelvin for celsius.
_FAR_FACTOR = 20
_FAR_DEGREES = 100
_HEADER_UNIT = re.compile(r"\s+(\([^()]*\)|\[[^][]*\])$|\s*(\(%\)|%)$")

Relation: TypeAlias = Literal["celsius", "kelvin", "inverse_power", "linear"]


@dataclass(frozen=True)
class StressTerm:
    """One stress column: the argument of `fit` that gave it, its coefficient's name, its label."""

    relation: Relation
    parameter: str
    label: str

    def covariate(self, stress: Floats) -> Floats:
        """What the coefficient multiplies in the log of the scale."""
        match self.relation:
            case "celsius":
                return 1 / (BOLTZMANN * (stress + ZERO_CELSIUS))
            case "kelvin":
                return 1 / (BOLTZMANN * stress)
            case "inverse_power":
                return -np.log(stress)
            case "linear":
                return stress
            case _:
                assert_never(self.relation)

    @property
    def formula(self) -> str:
        """This term as a report writes it."""
        if self.relation in ("celsius", "kelvin"):
            return f"+ {self.parameter} / kT"
        if self.relation == "inverse_power":
            return f"- {self.parameter} log({self._symbol})"
        return f"+ {self.parameter} * ({self._symbol})"

    @property
    def _symbol(self) -> str:
        """The label without a header's unit, since the numbers may have been converted from it."""
        return _HEADER_UNIT.sub("", self.label) or self.label

    def meaning(self, low: float, high: float) -> str:
        """Which numbers go into `formula`, given the least and greatest stress of the data."""
        if self.relation in ("celsius", "kelvin"):
            return f"T is in kelvin, and k is {BOLTZMANN:.6g} eV/K"
        fraction = "is a fraction, and " * ("%" in self.label)
        return f"{self._symbol} {fraction}goes from {low:.6g} to {high:.6g} in the data"

    def is_far(self, stress: float, low: float, high: float) -> bool:
        """Whether a stress is so far from the tested range that its unit is probably another."""
        match self.relation:
            case "celsius" | "kelvin":
                return stress > high + _FAR_DEGREES  # Celsius given as kelvin has its own warning.
            case "inverse_power":
                return not low / _FAR_FACTOR <= stress <= high * _FAR_FACTOR
            case "linear":
                # Zero is the same in every unit, and a test around zero has no smallest size.
                is_too_small = 0 < abs(stress) < max(low, -high) / _FAR_FACTOR
                return is_too_small or abs(stress) > _FAR_FACTOR * max(abs(low), abs(high)) > 0
            case _:
                assert_never(self.relation)

    def text(self, stress: float) -> str:
        """One value of this stress, for a legend or a message."""
        unit = {"celsius": "°C", "kelvin": "K"}.get(self.relation)
        if not unit and "%" in self.label:
            return f"{self._symbol} {100 * stress:.6g}%"
        return f"{stress:.6g} {unit}" if unit else f"{self.label} {stress:.6g}"


def covariates(terms: Sequence[StressTerm], stress: Floats) -> Floats:
    """The covariates of stresses whose last axis has one value for each term."""
    return np.stack([term.covariate(stress[..., i]) for i, term in enumerate(terms)], axis=-1)


def conditions_text(terms: Sequence[StressTerm], stress: Floats) -> str:
    """One value of each stress, in words: `80 °C, volts 12`."""
    return ", ".join(term.text(value) for term, value in zip(terms, stress, strict=True))
