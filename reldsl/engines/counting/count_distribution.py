"""Probability mass functions of event counts: Poisson, binomial, mixed and Markov-modulated."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from reldsl import cancellation
from reldsl.array_types import Floats
from reldsl.laws.law import Law
from reldsl.numerics.integration_rules import gauss_rule
from reldsl.numerics.probabilities import floats

_NEGLIGIBLE = 1e-15
_LONGEST = 1 << 22
_MOST_MIXED_COUNTS = 4_000
_MOST_MATRIX_WORK = 5e7
_LAST_CUM_HAZARD = 28.0


class CountDistribution(NamedTuple):
    """The probabilities of the counts `first`, `first + 1` and so on."""

    first: int
    values: Floats

    def quantile(self, level: float) -> int:
        """The least count that suffices with that probability."""
        reached = np.searchsorted(np.cumsum(self.values), level - 1e-9 * (1 - level))
        return self.first + min(int(reached), len(self.values) - 1)

    def likeliest(self, most: int, least_probability: float) -> dict[int, float]:
        """The most probable counts and their probabilities, at most `most` of them."""
        places = np.sort(np.argsort(-self.values, kind="stable")[:most])
        places = places[self.values[places] >= least_probability]
        return {self.first + int(place): float(self.values[place]) for place in places}

    def plus(self, other: CountDistribution) -> CountDistribution:
        """The distribution of the sum of two independent counts."""
        size = len(self.values) + len(other.values) - 1
        if len(self.values) * len(other.values) < 1e8:
            values = np.convolve(self.values, other.values)
        else:
            length = 1 << size.bit_length()
            spectrum = np.fft.rfft(self.values, length) * np.fft.rfft(other.values, length)
            values = np.fft.irfft(spectrum, length)[:size].clip(0)
        kept = np.flatnonzero(values > _NEGLIGIBLE * values.max())
        return CountDistribution(
            self.first + other.first + int(kept[0]), values[kept[0] : kept[-1] + 1]
        )

    def times(self, copies: int) -> CountDistribution:
        """The distribution of the sum of so many independent counts like this."""
        if copies == 1:
            return self
        cancellation.checkpoint()
        half = self.times(copies // 2)
        return half.plus(half).plus(self) if copies % 2 else half.plus(half)


def _reach(mean: float) -> float:
    """How far a Poisson count can stray from its mean."""
    return 9 * math.sqrt(mean) + 25


def poisson(mean: float) -> CountDistribution | None:
    """The Poisson distribution, or None if it has too many values to list."""
    if mean == 0:
        return CountDistribution(0, np.ones(1))
    if 2 * _reach(mean) > _LONGEST:
        return None
    counts = np.arange(max(0, int(mean - _reach(mean))), int(mean + _reach(mean)))
    # Ratios of neighbours keep the digits that the factorials of a large count would lose.
    logs = np.append(0.0, np.cumsum(np.log(mean / counts[1:])))
    values = np.exp(logs - logs.max())
    return CountDistribution(int(counts[0]), values / values.sum())


def binomials(sizes: Floats, probabilities: Floats) -> CountDistribution | None:
    """The distribution of a sum of binomial counts, or None if it has too many values to list.

    It comes from the generating function on the unit circle, where that is not negligible.
    """
    mean = float(sizes @ probabilities)
    variance = float(sizes @ (probabilities * (1 - probabilities)))
    first = max(0, int(mean - _reach(variance)))
    length = min(int(sizes.sum()), int(mean + _reach(variance))) - first + 1
    if length > _LONGEST:
        return None
    angles = 2 * np.pi * np.arange(length // 2 + 1) / length
    spectrum = np.zeros(len(angles), dtype=complex)
    for place in np.flatnonzero(variance * (1 - np.cos(angles)) < 40):
        cancellation.checkpoint()
        sine, versine = math.sin(angles[place]), 2 * math.sin(angles[place] / 2) ** 2
        # Modulus and phase apart, since a complex logarithm loses a small probability's digits.
        loss = np.minimum(2 * probabilities * (1 - probabilities) * versine, 1 - 1e-16)
        modulus = sizes @ np.log1p(-loss) / 2 if loss.max() < 1 - 1e-15 else -math.inf
        phase = sizes @ np.arctan2(probabilities * sine, 1 - probabilities * versine)
        spectrum[place] = np.exp(complex(modulus, first * angles[place] - phase))
    return CountDistribution(first, np.fft.irfft(spectrum, length).clip(0))


def mixed_poisson(expected: float, factor: Law) -> CountDistribution | None:
    """The distribution of a Poisson count whose mean is `expected` times a random factor.

    It is found by quadrature over the factor. None if it is too long, or two rules disagree.
    """
    greatest = expected * float(factor.inverse(floats([_LAST_CUM_HAZARD]))[0])
    if not greatest < _MOST_MIXED_COUNTS:
        return None
    counts = np.arange(1, int(greatest + _reach(greatest)))
    log_factorials = np.cumsum(np.log(counts))
    nodes, weights = gauss_rule(6)
    corners = factor.cumulative_hazard(factor.kinks)

    def by_rule(panels: int) -> Floats:
        edges = np.geomspace(1e-13, _LAST_CUM_HAZARD, panels) ** 0.5
        edges = np.concatenate([[0], edges, np.linspace(0, edges[-1], panels)]) ** 2
        edges = np.union1d(edges, corners[corners < _LAST_CUM_HAZARD])
        cum_hazards = (edges[:-1, None] + np.outer(np.diff(edges), nodes)).ravel()
        masses = np.outer(np.diff(edges), weights).ravel() * np.exp(-cum_hazards)
        means = expected * factor.inverse(cum_hazards)
        values = np.zeros(len(counts))
        for part in np.array_split(np.arange(len(means)), 1 + len(means) // 256):
            cancellation.checkpoint()
            mean = means[part, None]
            values += masses[part] @ np.exp(counts * np.log(mean) - mean - log_factorials)
        return np.append(masses @ np.exp(-means), values)

    rough, fine = by_rule(100), by_rule(201)
    return CountDistribution(0, fine) if np.abs(rough - fine).sum() < 1e-7 else None


def markov_modulated(generator: Floats, rates: Floats) -> CountDistribution | None:
    """The distribution of the count of a Markov-modulated Poisson process.

    It comes from the generating function on the unit circle. Both arguments are for a horizon of 1.
    None if that is too much work.
    """
    from scipy.linalg import expm

    length = 2 * int((rates.max() + _reach(rates.max())) / 2 + 1)
    if length * (len(rates) ** 3 / 10 + 1000) > _MOST_MATRIX_WORK:
        return None
    steps = np.expm1(-2j * np.pi * np.arange(length // 2 + 1) / length)
    values = expm(generator + steps[:, None, None] * np.diag(rates))[:, 0].sum(axis=1)
    return CountDistribution(0, np.fft.irfft(values, length).clip(0))
