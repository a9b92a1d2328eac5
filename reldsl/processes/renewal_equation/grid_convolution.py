"""Laws on an even grid, where a convolution is a product of Fourier transforms."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import count
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from reldsl import cancellation
from reldsl.array_types import Floats, Ints
from reldsl.laws.law import Law
from reldsl.lazy import lazy
from reldsl.numerics.integration_rules import gauss_rule
from reldsl.numerics.probabilities import floats, probability_of

Spectrum: TypeAlias = NDArray[np.complex128]

ROUNDING = 1e-11
"""Sums of times that differ by less than this fraction are the same time."""

# What wraps around the transform is damped by exp(-30), and rounding grows by only exp(7.5).
_PADDING = 4
_DAMPING = 7.5
_CUM_HAZARDS = np.append(
    4.0 ** np.arange(-17, 0), [0.5, 1, 1.6, 2.5, 4, 6, 8.5, 12, 16, 21, 27, 34]
)

_PIECES_AT_ONCE = 1 << 15

_NEGLIGIBLE = 1e-12


class Atoms(NamedTuple):
    """Point masses: times in order, each with its probability or expected count."""

    times: Floats
    masses: Floats

    @classmethod
    def of(cls, law: Law, horizon: float) -> Atoms:
        """The atoms of a law up to the horizon."""
        times = law.atoms[law.atoms <= horizon * (1 + ROUNDING)]
        masses = law.cdf(times) - law.cdf(np.nextafter(times, -np.inf))
        return cls(times, masses)

    def up_to(self, t: Floats) -> Floats:
        """The total mass up to and including each t."""
        return np.append(0.0, np.cumsum(self.masses))[np.searchsorted(self.times, t, "right")]


class Transform(NamedTuple):
    """The transform of a law, and one minus it, which is found without cancellation."""

    own: Spectrum
    complement: Spectrum


def landmarks(law: Law, horizon: float) -> Floats:
    """Times up to the horizon between which a law is smooth enough for a Gauss rule."""
    reached = law.cumulative_hazard(floats([horizon]))[0]
    quantiles = law.inverse(_CUM_HAZARDS[reached > _CUM_HAZARDS])
    low = float(law.support[0])
    ladder = low + (horizon - low) * 2.0 ** -np.arange(40)
    times = np.concatenate([quantiles, law.kinks, ladder[ladder > quantiles.min(initial=low)]])
    return np.unique(times[(times > 0) & (times < horizon)])


def common_span(times: Floats, horizon: float, most_cells: int) -> float | None:
    """The longest step of which all the times are multiples, unless it is too fine."""
    span = float(times[times > 0].min(initial=horizon))
    while horizon / span < most_cells:
        ratios = times / span
        stray = ratios[np.abs(ratios - np.rint(ratios)) > ROUNDING / 10 * ratios]
        if not stray.size:
            return span
        span /= max(Fraction(stray[0]).limit_denominator(most_cells).denominator, 2)
    return None


@dataclass(frozen=True, eq=False)
class Lattice:
    """An even grid of times: the nodes 0, step, 2 step and so on, one for each cell.

    A probability is shared between its two nearest nodes, so that every mean is kept. The error is
    then of the order of step^2 even for a law that is narrower than a cell, or has no density.
    """

    step: float
    cells: int

    @lazy
    def _damping(self) -> Floats:
        return floats(np.exp(-_DAMPING / self.cells * np.arange(self.cells)))

    @lazy
    def _length(self) -> int:
        return _PADDING << (self.cells - 1).bit_length()

    @lazy
    def _difference(self) -> Spectrum:
        """The transform of taking the difference of neighbouring nodes."""
        angles = 2 * np.pi / self._length * np.arange(self._length // 2 + 1)
        return np.asarray(-np.expm1(-_DAMPING / self.cells - 1j * angles), complex)

    def spectrum(self, series: Floats) -> Spectrum:
        """The damped Fourier transform of values at the nodes."""
        return np.fft.rfft(series * self._damping, self._length)

    def series(self, spectrum: Spectrum) -> Floats:
        """The values at the nodes: the inverse of `spectrum`."""
        return np.fft.irfft(spectrum, self._length)[: self.cells] / self._damping

    def reader(self, weights: Floats) -> Spectrum:
        """The r for which `(r @ spectrum).real` is `weights @ series(spectrum)`."""
        reader = np.fft.rfft(weights / self._damping, self._length).conj() / self._length
        reader[1:-1] *= 2
        return reader

    def of_atoms(self, atoms: Atoms) -> Transform:
        """The transform of point masses, each shared between its two nearest nodes."""
        position = atoms.times / self.step
        nearest = np.rint(position)
        position = np.where(np.abs(position - nearest) <= ROUNDING * position, nearest, position)
        node = np.minimum(position, self.cells).astype(np.intp)
        upper = atoms.masses * (position - node)
        own = self.spectrum(
            self._binned(node, atoms.masses - upper) + self._binned(node + 1, upper)
        )
        return Transform(own, 1 - own)

    def of_law(self, law: Law, marks: Floats) -> tuple[Transform, Floats]:
        """The law's transform, and its survival function as a weight for each node."""
        edges = np.union1d(np.arange(self.cells + 1), marks / self.step)
        edges = edges[edges <= self.cells]
        cell, widths = edges[:-1].astype(np.intp), np.diff(edges)
        nodes, weights = gauss_rule(5)
        position = edges[:-1, None] + widths[:, None] * nodes
        cum_hazard = law.cumulative_hazard(position * self.step)
        survival = np.exp(-cum_hazard)
        failed, surviving, leaning = (
            self._binned(cell, values @ weights * widths)
            for values in (
                probability_of(cum_hazard),
                survival,
                survival * (position - cell[:, None]),
            )
        )
        own = self.spectrum(np.diff(failed, prepend=0.0))
        at_nodes = surviving - leaning + np.append(0.0, leaning[:-1])
        return Transform(own, self._difference * self.spectrum(surviving)), at_nodes

    def _binned(self, nodes: Ints, weights: Floats) -> Floats:
        return floats(np.bincount(nodes, weights, self.cells)[: self.cells])

    def stencil(self, t: Floats, offset: float) -> tuple[Ints, Floats]:
        """Nodes and weights of the cubic at each t, for values that stand `offset` steps late."""
        position = t / self.step - offset
        first = np.clip(position.astype(np.intp) - 1, 0, self.cells - 4)
        x = position - first
        weights = [
            -(x - 1) * (x - 2) * (x - 3) / 6,
            x * (x - 2) * (x - 3) / 2,
            -x * (x - 1) * (x - 3) / 2,
            x * (x - 1) * (x - 2) / 6,
        ]
        return first + np.arange(4)[:, None], floats(weights)


def down_after_atoms(failures: Atoms, down: Law, t: Floats) -> Floats:
    """The probability of being down at each t from one of the failures at these atoms."""
    if not failures.times.size:
        return np.zeros_like(t)
    probabilities = []
    for part in _parts(t, len(failures.times)):
        since = part[:, None] * (1 + ROUNDING) - failures.times
        probabilities.append(
            np.where(since >= 0, down.survival(np.abs(since)), 0.0) @ failures.masses
        )
    return np.concatenate(probabilities)


def down_after_first(life: Law, down: Law, t: Floats, horizon: float) -> Floats:
    """The probability P(X <= t < X + D) of being in the first repair, atoms of X aside."""
    life_marks, down_marks = landmarks(life, horizon), landmarks(down, horizon)
    # A repair is as good as certain to be over by then.
    over = down_marks[down.cumulative_hazard(down_marks) > 33.9]
    longest = over.min(initial=horizon)
    atoms = Atoms.of(life, horizon)
    probabilities = []
    for part in _parts(t, len(life_marks) + len(down_marks)):
        now = part[:, None]
        fixed = np.tile(np.append(down_marks, [0.0, horizon]), (len(part), 1))
        since = np.sort(np.hstack([fixed, now - life_marks]).clip(0, np.minimum(now, longest)))
        rows, columns = np.nonzero(np.diff(since) > 0)
        pieces = _pieces(
            life, atoms, down, part[rows], since[rows, columns], since[rows, columns + 1]
        )
        probabilities.append(np.bincount(rows, pieces, len(part)))
    return floats(np.concatenate(probabilities))


def _pieces(life: Law, atoms: Atoms, down: Law, t: Floats, near: Floats, far: Floats) -> Floats:
    """The probability of a failure between `near` and `far` before t that is not yet repaired."""
    nodes, weights = gauss_rule(8)
    since = near[:, None] + (far - near)[:, None] * nodes
    density = np.nan_to_num(life.density(t[:, None] - since), posinf=0.0)
    mean_density = density @ weights
    unrepaired = np.nan_to_num((density * down.survival(since)) @ weights / mean_density)
    # The density may be infinite at an end, while a difference of two CDFs may lose its digits.
    late, early = (life.cdf(t - end) - atoms.up_to(t - end) for end in (near, far))
    mass = np.where(late - early > 1e-6 * late, late - early, mean_density * (far - near))
    return floats(mass * unrepaired)


def _parts(t: Floats, pieces_each: int) -> Iterator[Floats]:
    for part in np.array_split(t, 1 + len(t) * pieces_each // _PIECES_AT_ONCE):
        cancellation.checkpoint()
        yield part


@dataclass(frozen=True, eq=False)
class Cycles:
    """Sums over the cycles of life and repair, in the Fourier domain.

    `lives` come in turn and the last repeats for ever; `down` lies between any two. The first
    failure is left out of all sums, since it is known without any grid.
    """

    lives: Sequence[Transform]
    down: Transform

    def failures(self) -> Spectrum:
        """The sum over n of the law of the n-th failure's time."""
        leading, next_one = self._leading()
        return sum(leading, next_one / self._one_minus_cycle())

    def squares(self) -> Spectrum:
        """The same sum with weights 2n - 1, which gives the mean square of the count."""
        leading, next_one = self._leading()
        rest = self._one_minus_cycle()
        repeating = next_one * (2 * len(leading) + 3 + 2 * (1 - rest) / rest) / rest
        return sum(((2 * n - 1) * term for n, term in enumerate(leading, 2)), repeating)

    def tails(self, reader: Spectrum, budget: float) -> Floats | None:
        """The probabilities of at least 2, 3, ... failures, or None if that is over `budget`."""
        leading, next_one = self._leading()
        tails = [(reader @ term).real for term in leading]
        terms, cycle = next_one * reader, self.lives[-1].own * self.down.own
        for turn in count():
            tails.append(terms.sum().real)
            budget -= len(terms)
            if tails[-1] < _NEGLIGIBLE or budget < 0:
                break
            terms *= cycle
            if turn % 16 == 0:
                cancellation.checkpoint()
                matter = np.abs(terms) > _NEGLIGIBLE / len(reader)
                terms, cycle = terms[matter], cycle[matter]
        return np.array(tails) if budget >= 0 else None

    def _leading(self) -> tuple[list[Spectrum], Spectrum]:
        """The failures from the second up to that of the first repeating life, and that one."""
        terms = [self.lives[0].own]
        for life in self.lives[1:]:
            terms.append(terms[-1] * self.down.own * life.own)
        return terms[1:-1], terms[-1]

    def _one_minus_cycle(self) -> Spectrum:
        up, down = self.lives[-1].complement, self.down.complement
        return up + down - up * down
