"""Laws with a transformed time scale, or with a multiple of the hazard."""

from __future__ import annotations

import math
from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from reldsl.array_types import Floats, PerRun
from reldsl.formulas.printing import call_text
from reldsl.laws.law import Stream
from reldsl.laws.transforms.transform import Derived, with_arguments
from reldsl.numerics.probabilities import RAREST_CUM_HAZARD, floats


@dataclass(frozen=True, eq=False)
class Retimed(Derived):
    """`law` on a transformed time scale, which `clock` gives."""

    @abstractmethod
    def clock(self, t: Floats) -> Floats:
        """The time of `law` at time t."""

    @abstractmethod
    def inverse_clock(self, own: Floats) -> Floats:
        """The first time at which `clock` shows `own`."""

    def cumulative_hazard(self, t: Floats) -> Floats:
        return self.law.cumulative_hazard(self._exact_clock(t))

    def _exact_clock(self, t: Floats) -> Floats:
        """`clock`, where rounding never moves a time to the other side of an atom."""
        if not self.has_atoms or self.per_run:
            return self.clock(t)
        atoms = self.law.atoms
        passed = np.searchsorted(self.inverse_clock(atoms), t, "right")
        limits = np.append(np.nextafter(atoms, -math.inf), math.inf)
        return floats(np.clip(self.clock(t), np.append(-math.inf, atoms)[passed], limits[passed]))

    def inverse(self, cum_hazard: Floats) -> Floats:
        return self.inverse_clock(self.law.inverse(cum_hazard))

    def carried_over(self, times: Floats) -> Floats:
        with np.errstate(all="ignore"):
            moved = self.inverse_clock(times)
        return np.unique(moved[np.isfinite(moved)])

    @property
    def support(self) -> tuple[PerRun, PerRun]:
        low, high = self.law.support
        with np.errstate(all="ignore"):
            return self.inverse_clock(floats(low))[()], self.inverse_clock(floats(high))[()]

    def draw(self, stream: Stream) -> Floats:
        return self.inverse_clock(self.law.draw(stream))


@dataclass(frozen=True, eq=False)
class Shifted(Retimed):
    """The law of T + `location`."""

    location: PerRun

    def clock(self, t: Floats) -> Floats:
        return t - self.location

    def inverse_clock(self, own: Floats) -> Floats:
        return own + self.location

    def hazard(self, t: Floats) -> Floats:
        return self.law.hazard(self.clock(t))

    def remaining(self, age: PerRun, cum_hazard: Floats) -> Floats:
        return self.law.remaining(age - self.location, cum_hazard)

    @property
    def kinks(self) -> Floats:
        return self.carried_over(np.append(self.law.kinks, self.law.support[0]))

    @property
    def mean(self) -> float:
        return self.law.mean + float(self.location)

    @property
    def sd(self) -> float:
        return self.law.sd

    def __str__(self) -> str:
        return with_arguments(self.law, location=self.location)


@dataclass(frozen=True, eq=False)
class Accelerated(Retimed):
    """Accelerated life with a constant factor: the law of T / `factor`.

    `covariates` has factors that change with age.
    """

    factor: PerRun

    def clock(self, t: Floats) -> Floats:
        return t * self.factor

    def inverse_clock(self, own: Floats) -> Floats:
        return own / self.factor

    def log_inverse(self, log_cum_hazard: Floats) -> Floats:
        values = self.law.log_inverse(log_cum_hazard)
        values -= np.log(self.factor)
        return values

    def hazard(self, t: Floats) -> Floats:
        return self.factor * self.law.hazard(self.clock(t))

    @property
    def mean(self) -> float:
        return self.law.mean / float(self.factor)

    @property
    def sd(self) -> float:
        return self.law.sd / float(self.factor)

    def __str__(self) -> str:
        return call_text("accelerated", self.law, factor=self.factor)


@dataclass(frozen=True, eq=False)
class Proportional(Derived):
    """Proportional hazards with a constant factor.

    `covariates` has factors that change with age.
    """

    factor: PerRun

    def __post_init__(self) -> None:
        if not self.per_run:
            self.require_valid(RAREST_CUM_HAZARD)

    def require_valid(self, cum_hazard: float) -> None:
        if least := float(np.min(self.factor)):
            self.law.require_valid(cum_hazard / least)

    def cumulative_hazard(self, t: Floats) -> Floats:
        return np.fmax(self.factor * self.law.cumulative_hazard(t), 0.0)

    def inverse(self, cum_hazard: Floats) -> Floats:
        return np.where(
            self.factor > 0, self.law.inverse(np.fmax(cum_hazard / self.factor, 0)), math.inf
        )

    def hazard(self, t: Floats) -> Floats:
        return np.fmax(self.factor * self.law.hazard(t), 0.0)

    @property
    def support(self) -> tuple[PerRun, PerRun]:
        low, high = self.law.support
        return low, high if np.all(self.factor > 0) else math.inf

    @property
    def tail_index(self) -> float:
        return float(self.factor) * self.law.tail_index if self.factor else 0.0

    def __str__(self) -> str:
        return call_text("proportional", self.law, factor=self.factor)
