"""Random values that are whole lists or matrices."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from reldsl import cancellation
from reldsl.array_types import Floats
from reldsl.diagnostics import error
from reldsl.formulas.printing import call_text
from reldsl.laws.law import Stream
from reldsl.lazy import lazy
from reldsl.numerics.probabilities import floats


class RandomObject(ABC):
    """The distribution of a random list or matrix."""

    @property
    @abstractmethod
    def shape(self) -> tuple[int, ...]:
        """The shape of one list or matrix."""

    @abstractmethod
    def draw(self, stream: Stream) -> Floats:
        """One object for each run, in an array of shape (*shape, runs)."""

    @abstractmethod
    def __str__(self) -> str: ...


@dataclass(frozen=True, eq=False)
class Subset(RandomObject):
    """A random subset, as n zeros and ones. Every subset is as likely as any other."""

    n: int

    @property
    def shape(self) -> tuple[int, ...]:
        return (self.n,)

    def draw(self, stream: Stream) -> Floats:
        return floats(_uniforms(stream, self.n) > 0.5)

    def __str__(self) -> str:
        return call_text("subset", n=self.n)


@dataclass(frozen=True, eq=False)
class Combination(RandomObject):
    """A random choice of k different numbers from 1 to n, in order."""

    n: int
    k: int

    def __post_init__(self) -> None:
        if self.k > self.n:
            message = f"{self.k:,} different numbers cannot be chosen from {self.n:,}"
            raise error("bad-range", message, "the order is `combination(n, k)`, with k up to n")

    @property
    def shape(self) -> tuple[int, ...]:
        return (self.k,)

    def draw(self, stream: Stream) -> Floats:
        if self.n <= 4 * self.k:
            return np.sort(Permutation(self.n).draw(stream)[: self.k], axis=0)
        # Floyd's algorithm, whose cost does not grow with n.
        chosen = _uniforms(stream, self.k)
        for place, top in enumerate(range(self.n - self.k + 1, self.n + 1)):
            cancellation.checkpoint()
            pick = np.ceil(chosen[place] * top)
            chosen[place] = np.where((chosen[:place] == pick).any(axis=0), top, pick)
        return np.sort(chosen, axis=0)

    def __str__(self) -> str:
        return call_text("combination", n=self.n, k=self.k)


@dataclass(frozen=True, eq=False)
class Permutation(RandomObject):
    """The numbers from 1 to n, shuffled."""

    n: int

    @property
    def shape(self) -> tuple[int, ...]:
        return (self.n,)

    def draw(self, stream: Stream) -> Floats:
        return floats(np.argsort(_uniforms(stream, self.n), axis=0) + 1)

    def __str__(self) -> str:
        return call_text("permutation", n=self.n)


@dataclass(frozen=True, eq=False)
class RandomCorrelation(RandomObject):
    """Marsaglia and Olkin's random correlation matrix with a given mean."""

    mean: Floats

    def __post_init__(self) -> None:
        require_correlation(self.mean)

    @property
    def shape(self) -> tuple[int, ...]:
        return np.shape(self.mean)

    def draw(self, stream: Stream) -> Floats:
        mean = floats(self.mean)
        matrices = np.repeat(mean[:, :, None], stream.size, axis=2)
        rows, columns = np.triu_indices(len(mean), 1)
        if rows.size:
            # A step of this length in any direction leaves every eigenvalue non-negative.
            length = max(np.linalg.eigvalsh(mean)[0], 0.0) / math.sqrt(2)
            direction = normal_scores(_uniforms(stream, len(rows)))
            step = length * direction / np.maximum(np.linalg.norm(direction, axis=0), 1e-300)
            matrices[rows, columns] += step
            matrices[columns, rows] = matrices[rows, columns]
        return matrices

    def __str__(self) -> str:
        return call_text("correlation", self.mean)


@dataclass(frozen=True, eq=False)
class MultivariateNormal(RandomObject):
    """The multivariate normal distribution. The covariance matrix may be singular."""

    mean: Floats
    covariance: Floats

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self.mean),)

    @lazy
    def _root(self) -> Floats:
        # Parameters can differ in size by many orders, so the root is that of the correlations.
        sd = np.sqrt(np.diag(self.covariance))
        scale = np.where(sd > 0, sd, 1.0)
        return floats(sd[:, None] * matrix_root(self.covariance / np.outer(scale, scale)))

    def draw(self, stream: Stream) -> Floats:
        scores = normal_scores(_uniforms(stream, len(self.mean)))
        return floats(self.mean)[:, None] + self._root @ scores

    def __str__(self) -> str:
        return call_text("multivariate_normal", mean=self.mean, covariance=self.covariance)


def normal_scores(uniforms: Floats) -> Floats:
    """The standard normal quantile of each uniform."""
    from scipy.special import ndtri

    return floats(ndtri(uniforms))


def matrix_root(matrix: Floats) -> Floats:
    """The symmetric square root, which unlike Cholesky's exists for a singular matrix too."""
    eigenvalues, vectors = np.linalg.eigh(matrix)
    return floats((vectors * np.sqrt(np.maximum(eigenvalues, 0.0))) @ vectors.T)


def require_correlation(matrix: Floats) -> None:
    """Raise an error unless this is a valid correlation matrix."""
    matrix = floats(matrix)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        problem, hint = "be square", "write it row by row, as in `[[1, 0.5], [0.5, 1]]`"
    elif not (np.abs(matrix) <= 1 + 1e-9).all() or not np.allclose(np.diag(matrix), 1, rtol=1e-9):
        problem, hint = (
            "have ones on its diagonal and the rest from -1 to 1",
            "give correlations, not covariances",
        )
    elif not np.allclose(matrix, matrix.T, rtol=0, atol=1e-9):
        problem, hint = "be symmetric", "give the same number at [i, j] and at [j, i]"
    elif (smallest := np.linalg.eigvalsh(matrix)[0]) < -1e-9:
        problem = f"have no negative eigenvalue, but this one has {smallest:.3g}"
        hint = "these correlations cannot all hold at once; move some of them towards 0"
    else:
        return
    raise error("not-a-correlation-matrix", f"a correlation matrix must {problem}", hint)


def _uniforms(stream: Stream, count: int) -> Floats:
    return stream.repeated(count).uniforms().reshape(count, stream.size)
