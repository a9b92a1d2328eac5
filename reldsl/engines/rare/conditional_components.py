"""The failure probabilities of components outside groups, given a run's draws.

Coupled components are independent once their common factor is known, and that factor is drawn.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from reldsl.array_types import Floats, PerRun
from reldsl.diagnostics import conflict, located
from reldsl.engines.rare.tilted_batch import TiltedBatch
from reldsl.engines.rare.tilted_uniforms import Axis, AxisDraws
from reldsl.formulas.random_parameters import Deferred
from reldsl.laws.copulas import Clayton, CommonCause, Coupling, Gaussian, Gumbel
from reldsl.laws.families import Gamma
from reldsl.laws.families.normal import normal_cum_hazard, normal_score
from reldsl.model.components import Component, Dependence
from reldsl.numerics.probabilities import floats, log_probability_of, probability_of

# With more factors the ways to fail lie askew to the axes, and a pilot could lose some of them.
_MOST_FACTORS = 2


@dataclass(frozen=True, eq=False)
class ConditionalComponent:
    """A component whose failure probability is computed, given the random values of a run."""

    component: Component

    def outcome(self, batch: TiltedBatch) -> tuple[Floats, PerRun]:
        """The failure probability by the batch's time, and a log weight factor of 0."""
        with located(self.component.span):
            return self._failed(batch.cum_hazard(self.component.life), batch), 0.0

    def _failed(self, cum_hazard: Floats, batch: TiltedBatch) -> Floats:
        return probability_of(cum_hazard)


@dataclass(frozen=True, eq=False)
class HazardShare(ConditionalComponent):
    """Under `common_cause`, either the shock or a member's failure on its own."""

    coupling: Coupling | Deferred[Coupling]
    is_shock: bool

    def _failed(self, cum_hazard: Floats, batch: TiltedBatch) -> Floats:
        coupling = batch.bound(self.coupling)
        assert isinstance(coupling, CommonCause)
        shares = coupling.on(batch.bound(self.component.life))
        share = shares.beta if self.is_shock else shares.own_share
        return probability_of(np.where(share > 0, share * cum_hazard, 0.0))


@dataclass(frozen=True, eq=False)
class Coupled(ConditionalComponent):
    """A component under a copula, which is independent of the others given the `factors`.

    `loadings` are a Gaussian member's weights on the factors, where they are fixed.
    """

    dependence: Dependence
    factors: tuple[Axis, ...]
    loadings: Floats | None

    def _failed(self, cum_hazard: Floats, batch: TiltedBatch) -> Floats:
        coupling = batch.bound(self.dependence.coupling)
        draws = [batch.draws[axis] for axis in self.factors]
        if isinstance(coupling, Clayton):
            failed = _given_gamma_frailty(cum_hazard, coupling.theta, *draws)
        elif isinstance(coupling, Gumbel):
            failed = _given_stable_frailty(cum_hazard, coupling.theta, *draws)
        else:
            assert isinstance(coupling, Gaussian)
            failed = _given_factors(cum_hazard, self._loadings(coupling), draws)
        return np.where((cum_hazard > 0) & (cum_hazard < math.inf), failed, cum_hazard > 0)

    def _loadings(self, coupling: Gaussian) -> Floats:
        if self.loadings is not None:
            return self.loadings[:, None]
        if np.any(np.less(coupling.rho, 0)):
            hint = "keep a random `rho` from 0 to 1"
            raise conflict("`rare`", "a random `rho` below 0", hint, self.dependence.span)
        return floats(np.sqrt(np.atleast_2d(coupling.rho)))


def coupled_components(dependence: Dependence, members: Sequence[Component]) -> list[Coupled]:
    """The leaves of a copula's `members`, which are those that the target has."""
    loadings = _fixed_loadings(dependence, members)
    frailties = 2 if str(dependence.coupling).startswith("gumbel") else 1
    count = frailties if loadings is None else loadings.shape[1]
    if count > _MOST_FACTORS:
        feature = f"a matrix or a negative `rho` in `gaussian` over {len(members)} components"
        hint = "use one `rho` from 0 to 1, or simulate without `rare`"
        raise conflict("`rare`", feature, hint, dependence.span)
    factors = tuple(Axis(f"depend {dependence.members[0].name}/{n}") for n in range(count))
    return [
        Coupled(member, dependence, factors, None if loadings is None else loadings[row])
        for row, member in enumerate(members)
    ]


def _fixed_loadings(dependence: Dependence, members: Sequence[Component]) -> Floats | None:
    """The factor loadings of a Gaussian matrix or negative `rho`, and otherwise None.

    The least eigenvalue of the correlations is each member's own; the rest is common.
    """
    coupling = dependence.coupling
    if not isinstance(coupling, Gaussian) or (np.ndim(coupling.rho) == 0 and coupling.rho >= 0):
        return None
    if np.ndim(coupling.rho):
        rows = [dependence.members.index(member) for member in members]
        matrix = floats(coupling.rho)[np.ix_(rows, rows)]
    else:
        # One member past the limit is enough to be refused.
        size = min(len(members), _MOST_FACTORS + 2)
        matrix = np.where(np.eye(size, dtype=bool), 1.0, coupling.rho)
    eigenvalues, vectors = np.linalg.eigh(matrix)
    common = eigenvalues - eigenvalues[0]
    return floats((vectors * np.sqrt(common))[:, common > 1e-10])


def _given_factors(cum_hazard: Floats, loadings: Floats, draws: Sequence[AxisDraws]) -> Floats:
    shift = sum(
        row * normal_score(draw.cum_hazards) for row, draw in zip(loadings, draws, strict=True)
    )
    own = np.sqrt(np.maximum(1 - np.square(loadings).sum(axis=0), 1e-30))
    return probability_of(normal_cum_hazard((normal_score(cum_hazard) - shift) / own))


def _given_gamma_frailty(cum_hazard: Floats, theta: PerRun, draw: AxisDraws) -> Floats:
    from scipy.special import gammaln

    theta = np.clip(theta, 1e-8, 1e14)
    # A small gamma variate is a power of its uniform, which only logarithms can hold.
    small = theta * (np.log(draw.uniforms) + gammaln(1 + 1 / theta))
    log_frailty = np.where(
        small < -40, small, np.log(Gamma(1 / theta, 1.0).inverse(draw.cum_hazards))
    )
    power = -theta * log_probability_of(cum_hazard)
    return np.exp(-np.exp(log_frailty + power + log_probability_of(power)))


def _given_stable_frailty(
    cum_hazard: Floats, theta: PerRun, turn: AxisDraws, wait: AxisDraws
) -> Floats:
    """The failure probability given a Gumbel frailty, drawn by Kanter's formula."""
    alpha = 1 / np.minimum(theta, 1e14)
    angle, rest = math.pi * turn.uniforms, 1 - alpha
    mixed = np.log(np.maximum(np.sin(rest * angle), 1e-300) / wait.cum_hazards)
    shift = alpha * np.log(np.sin(alpha * angle)) - np.log(np.sin(angle)) + rest * mixed
    return floats(np.exp(-np.exp((np.log(-log_probability_of(cum_hazard)) + shift) / alpha)))
