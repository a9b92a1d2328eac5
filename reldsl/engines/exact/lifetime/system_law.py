"""A system's lifetime distribution as a law."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from reldsl.array_types import Floats
from reldsl.engines.exact.lifetime.system_distribution import Distribution
from reldsl.laws.law import Law
from reldsl.numerics.probabilities import floats


@dataclass(frozen=True, eq=False)
class SystemLaw(Law):
    """The life of a structure, as a law that a formula or a convolution can use."""

    name: str
    distribution: Distribution

    def cumulative_hazard(self, t: Floats) -> Floats:
        return self.distribution.cumulative_hazard(floats(t).ravel()).reshape(np.shape(t))

    def inverse(self, cum_hazard: Floats) -> Floats:
        return self.distribution.inverse(floats(cum_hazard).ravel()).reshape(np.shape(cum_hazard))

    def hazard(self, t: Floats) -> Floats:
        works, _, density = self.distribution.density(floats(t).ravel())
        return floats(density / works).reshape(np.shape(t))

    @property
    def has_atoms(self) -> bool:
        return bool(self.atoms.size)

    @property
    def atoms(self) -> Floats:
        return self.distribution.marginals.atoms

    @property
    def kinks(self) -> Floats:
        return self.distribution.marginals.kinks

    @property
    def never(self) -> float:
        return self.distribution.in_the_end[0]

    @property
    def tail_index(self) -> float:
        return self.distribution.tail_index

    def __str__(self) -> str:
        return self.name
