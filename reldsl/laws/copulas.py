"""Copulas: dependence between lifetimes that leaves each its own marginal law."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from reldsl.array_types import Floats, PerRun
from reldsl.diagnostics import error
from reldsl.formulas.printing import call_text
from reldsl.laws.discrete import Probability
from reldsl.laws.families import Gamma
from reldsl.laws.families.normal import normal_cum_hazard
from reldsl.laws.law import Law, Stream
from reldsl.laws.random_arrays import matrix_root, normal_scores, require_correlation
from reldsl.numerics.probabilities import cum_hazard_of_draws, floats, log_probability_of


class Coupling(ABC):
    """A copula, which draws dependent unit exponentials for a group of components."""

    def check(self, count: int) -> None:  # noqa: B027
        """Refuse to couple this many members, if it cannot be done."""

    @abstractmethod
    def cum_hazards(self, own: Sequence[Stream], shared: Stream) -> list[Floats]:
        """A unit exponential for each member, to go into its law's `inverse`."""

    def on(self, life: Law) -> Coupling:
        """The coupling as it acts on members with this life."""
        return self

    @abstractmethod
    def __str__(self) -> str: ...


@dataclass(frozen=True, eq=False)
class Gaussian(Coupling):
    """The Gaussian copula.

    `rho` is the correlation of the normal scores: one for all pairs, or a matrix.
    """

    rho: PerRun

    def __post_init__(self) -> None:
        if np.ndim(self.rho) > 1:
            require_correlation(floats(self.rho))

    def check(self, count: int) -> None:
        if np.ndim(self.rho) > 1:
            size = len(floats(self.rho))
            if size != count:
                message = f"the matrix is {size} by {size}, but it couples {count} components"
                raise error(
                    "length-mismatch", message, "give a row and a column for each, in order"
                )
        elif np.any((np.abs(self.rho) > 1) | (1 + (count - 1) * self.rho < -1e-12)):
            message = f"{count} components cannot all have the correlation {np.min(self.rho):g}"
            raise error("bad-range", message, f"use a `rho` from {-1 / max(count - 1, 1):.3g} to 1")

    def cum_hazards(self, own: Sequence[Stream], shared: Stream) -> list[Floats]:
        self.check(len(own))  # A random `rho` is known only now.
        scores = normal_scores(floats([stream.uniforms() for stream in own]))
        if np.ndim(self.rho) > 1:
            return list(normal_cum_hazard(matrix_root(floats(self.rho)) @ scores))
        # The same root in closed form: the mean and the deviations from it scale separately.
        mean = scores.mean(axis=0)
        together = np.sqrt(np.maximum(1 + (len(own) - 1) * self.rho, 0.0))
        return list(normal_cum_hazard(np.sqrt(1 - self.rho) * (scores - mean) + together * mean))

    def __str__(self) -> str:
        return call_text("gaussian", rho=self.rho)


@dataclass(frozen=True, eq=False)
class Clayton(Coupling):
    """The Clayton copula, under which early failures cluster.

    It is drawn by Marshall and Olkin's gamma frailty, kept as a log for large theta.
    """

    theta: PerRun

    def cum_hazards(self, own: Sequence[Stream], shared: Stream) -> list[Floats]:
        theta = np.clip(self.theta, 1e-14, 1e14)
        # Gamma(a) is Gamma(a + 1) times U^(1/a), which would underflow.
        log_frailty = np.log(Gamma(1 + 1 / theta, 1.0).draw(shared)) + theta * np.log(
            shared.uniforms()
        )
        ratios = (_log_exponentials(stream) - log_frailty for stream in own)
        return [-log_probability_of(np.logaddexp(0.0, ratio) / theta) for ratio in ratios]

    def __str__(self) -> str:
        return call_text("clayton", theta=self.theta)


@dataclass(frozen=True, eq=False)
class Gumbel(Coupling):
    """The Gumbel copula, under which late failures cluster.

    The frailty is positive stable, drawn by Kanter's formula.
    """

    theta: PerRun

    def cum_hazards(self, own: Sequence[Stream], shared: Stream) -> list[Floats]:
        alpha = 1 / np.minimum(self.theta, 1e14)
        angle, rest = math.pi * shared.uniforms(), 1 - alpha
        mixed = np.log(np.maximum(np.sin(rest * angle), 1e-300)) - _log_exponentials(shared)
        # alpha times the log of the frailty, which stays moderate however large theta is.
        shift = alpha * np.log(np.sin(alpha * angle)) - np.log(np.sin(angle)) + rest * mixed
        return [
            -log_probability_of(np.exp(alpha * _log_exponentials(stream) - shift)) for stream in own
        ]

    def __str__(self) -> str:
        return call_text("gumbel", theta=self.theta)


@dataclass(frozen=True, eq=False)
class CommonCause(Coupling):
    """The beta-factor model: the fraction `beta` of each hazard is one shared shock.

    The shock strikes all members at the same cumulative hazard. Each member has the fraction `own`
    to itself, which is the rest unless it is given. `beta_detected` is the fraction for failures
    that diagnostics detect, if it differs.
    """

    beta: PerRun
    own: PerRun | None = None
    beta_detected: float | None = None

    @property
    def own_share(self) -> PerRun:
        """The fraction of a member's hazard that is independent of the others."""
        return 1 - self.beta if self.own is None else self.own

    def on(self, life: Law) -> CommonCause:
        """A `probability` q is split into the probabilities beta q and (1 - beta) q."""
        if not isinstance(life, Probability):
            return self
        fails = floats(life.fails)

        def of_hazard(share: PerRun) -> Floats:
            with np.errstate(all="ignore"):
                converted = np.log1p(-share * fails) / np.log1p(-fails)
            return np.where((fails > 0) & (fails < 1), converted, share)

        return CommonCause(of_hazard(self.beta), of_hazard(1 - self.beta))

    def cum_hazards(self, own: Sequence[Stream], shared: Stream) -> list[Floats]:
        shock = cum_hazard_of_draws(shared.uniforms()) / self.beta
        return [
            np.minimum(cum_hazard_of_draws(stream.uniforms()) / self.own_share, shock)
            for stream in own
        ]

    def __str__(self) -> str:
        if self.beta_detected is None:
            return call_text("common_cause", beta=self.beta)
        return call_text("common_cause", beta=self.beta, beta_detected=self.beta_detected)


def _log_exponentials(stream: Stream) -> Floats:
    """Logs of unit exponentials. They fall as the uniform rises, which gives a longer life."""
    return np.log(-np.log(stream.uniforms()))
