"""Laws that follow observed values."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from reldsl.array_types import Floats, PerRun
from reldsl.diagnostics import error
from reldsl.formulas.printing import call_text
from reldsl.laws.discrete.finite import Discrete
from reldsl.laws.law import Law
from reldsl.lazy import lazy
from reldsl.numerics.probabilities import cum_hazard_from_tails, floats, probability_of


@dataclass(frozen=True, eq=False)
class Resampled(Discrete):
    """The empirical distribution: each observed value is as likely as any other."""

    @classmethod
    def of(cls, values: Floats) -> Resampled:
        """Build the law from at least one observed value."""
        _require_values(values, 1)
        return cls(values, np.full(len(values), 1 / len(values)))

    def __str__(self) -> str:
        return call_text("empirical", values=self.values, interpolate=False)


@dataclass(frozen=True, eq=False)
class Interpolated(Law):
    """The empirical distribution with a piecewise linear CDF.

    The CDF rises by 1 / (n - 1) along each gap between sorted values. A tie is an atom.
    """

    values: Floats

    def __post_init__(self) -> None:
        _require_values(self.values, 2)

    @lazy
    def _nodes(self) -> Floats:
        return np.sort(floats(self.values))

    def _place(self, t: Floats) -> tuple[Floats, Floats, Floats]:
        """The numbers of gaps before t and after it, and the width of the gap it is in."""
        nodes, gaps = self._nodes, len(self._nodes) - 1
        gap = np.clip(np.searchsorted(nodes, t, "right") - 1, 0, gaps - 1)
        width = nodes[gap + 1] - nodes[gap]
        return gap + (t - nodes[gap]) / width, gaps - 1 - gap + (nodes[gap + 1] - t) / width, width

    def cumulative_hazard(self, t: Floats) -> Floats:
        (before, after, _), gaps = self._place(t), len(self._nodes) - 1
        inside = cum_hazard_from_tails(before / gaps, np.log(after / gaps))
        return np.where(t < self._nodes[0], 0.0, np.where(t < self._nodes[-1], inside, math.inf))

    def hazard(self, t: Floats) -> Floats:
        _, after, width = self._place(t)
        inside = np.where(t < self._nodes[-1], 1 / (width * after), math.inf)
        return np.where(t < self._nodes[0], 0.0, inside)

    def inverse(self, cum_hazard: Floats) -> Floats:
        return self.quantile(probability_of(cum_hazard))

    def from_uniforms(self, uniforms: Floats) -> Floats:
        return self.quantile(uniforms)

    def quantile(self, probability: Floats) -> Floats:
        nodes = self._nodes
        position = probability * (len(nodes) - 1)
        gap = np.clip(position.astype(np.intp), 0, len(nodes) - 2)
        return floats(
            np.minimum(
                nodes[gap] + (nodes[gap + 1] - nodes[gap]) * (position - gap), nodes[gap + 1]
            )
        )

    @property
    def support(self) -> tuple[PerRun, PerRun]:
        return self._nodes[0], self._nodes[-1]

    @property
    def has_atoms(self) -> bool:
        return bool(self.atoms.size)

    @lazy
    def _ties(self) -> Floats:
        return np.unique(self._nodes[1:][np.diff(self._nodes) == 0])

    @property
    def atoms(self) -> Floats:
        return self._ties

    @property
    def kinks(self) -> Floats:
        return np.unique(self._nodes)

    @property
    def mean(self) -> float:
        return float(np.sum((self._nodes[1:] / 2 + self._nodes[:-1] / 2) / (len(self._nodes) - 1)))

    def explain(self) -> str:
        return "inverse CDF, by linear interpolation between the sorted values"

    def __str__(self) -> str:
        return call_text("empirical", values=self.values, interpolate=True)


def _require_values(values: Floats, least: int) -> None:
    if len(values) < least:
        needed = "two values to interpolate" if least > 1 else "one value"
        hint = "give more values, or use `constant` for a single one"
        raise error("too-few-values", f"`empirical` needs at least {needed}", hint)
