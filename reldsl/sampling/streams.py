"""The uniforms of one chunk of runs, in streams keyed by seed, name and chunk."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from reldsl.array_types import Bools, Floats, Ints
from reldsl.laws.law import Stream
from reldsl.lazy import lazy
from reldsl.sampling import rng, sobol
from reldsl.sampling.design import SCRAMBLES, Design

_SMALLEST_UNIFORM = 2.0**-53
# Later draws of a stream matter little, and stratifying them costs more than it gains.
_STRATIFIED_DRAWS = 32


class Streams(Protocol):
    """The named streams of uniforms that an engine draws from."""

    @property
    def runs(self) -> int:
        """The number of runs in the chunk."""

    def stream(self, name: str) -> Stream:
        """The stream of that name, from its start. The same name gives the same numbers."""


@dataclass(eq=False)
class Draws:
    """The random streams of one chunk, which starts after `first` runs.

    `used` counts the uniforms drawn so far.
    """

    seed: int
    runs: int
    design: Design = field(default_factory=Design)
    first: int = 0
    used: int = 0
    _dimensions: dict[tuple[str, int], int] = field(default_factory=dict)

    def stream(self, name: str) -> Stream:
        """The stream of that name, from its start. The same name gives the same numbers."""
        return _WholeStream(_StreamState(self, name))

    def key(self, name: str) -> bytes:
        """A seed of 256 bits, for an engine with a generator of its own."""
        return rng.key_of(self.seed, name, self.first)

    def dimension(self, name: str, draw: int) -> int:
        """The Sobol dimension of a stream's draw. They are given out in the order of asking."""
        return self._dimensions.setdefault((name, draw), len(self._dimensions))


@dataclass(eq=False)
class _StreamState:
    """The state behind a stream, which its subsets and repetitions share."""

    draws: Draws
    name: str
    stratified: int = 0

    @lazy
    def _source(self) -> rng.Source:
        return rng.start(self.draws.design.generator, self.draws.key(self.name))

    def independent(self, count: int) -> Floats:
        self.draws.used += count
        uniforms = self._source.random(count)
        return uniforms if uniforms.min(initial=1.0) else uniforms.clip(_SMALLEST_UNIFORM)

    def by_design(self, rows: int, width: int) -> Floats:
        """`rows` successive draws for each of the chunk's `width` runs or pairs."""
        leading = min(rows, _STRATIFIED_DRAWS - self.stratified) * self.draws.design.scrambled
        if not leading:
            return self.independent(rows * width).reshape(rows, width)
        first = [self._stratified(width) for _ in range(leading)]
        if rows == 1:
            return first[0][None]
        rest = self.independent((rows - leading) * width).reshape(-1, width)
        return np.vstack([*first, rest])

    def _stratified(self, width: int) -> Floats:
        draws, points = self.draws, width // SCRAMBLES
        self.stratified += 1
        dimension = draws.dimension(self.name, self.stratified)
        if draws.design.layout == "sobol" and dimension < sobol.DIMENSIONS:
            key = rng.key_of(draws.seed, self.name, "scramble", self.stratified)
            first = draws.first // (SCRAMBLES * draws.design.twins)
            uniforms = sobol.scrambled_points(dimension, first, points, key)
        else:
            key = draws.key(f"{self.name} (strata {self.stratified})")
            uniforms = self.independent(width)
            uniforms += _latin_strata(rng.numpy_generator(key), points).ravel()
            uniforms /= points
        return uniforms.clip(_SMALLEST_UNIFORM, 1 - _SMALLEST_UNIFORM, out=uniforms)

    def branch(self, name: str) -> _StreamState:
        return _StreamState(self.draws, f"{self.name}/{name}")


def _latin_strata(generator: np.random.Generator, points: int) -> Floats:
    """For each scramble, an order of the strata: one shuffled order, from a start of its own.

    Whatever that order is, each run's stratum is uniform and the scrambles are independent. A
    shuffle for each would cost more than all the rest of a small model.
    """
    order = generator.permutation(points).astype(float)
    rotations = sliding_window_view(np.concatenate([order, order]), points)
    return np.asarray(rotations[generator.integers(points, size=SCRAMBLES)])


@dataclass(frozen=True, eq=False)
class _WholeStream:
    """Every run of the chunk, `times` over."""

    state: _StreamState
    times: int = 1

    @property
    def size(self) -> int:
        return self.state.draws.runs * self.times

    def uniforms(self, *, mirrored: bool = True) -> Floats:
        draws = self.state.draws
        if not draws.design.antithetic:
            return self.state.by_design(self.times, draws.runs).reshape(-1)
        first = self.state.by_design(self.times, draws.runs // 2)
        return np.concatenate([first, 1 - first if mirrored else first], axis=1).reshape(-1)

    def subset(self, runs: Ints) -> Stream:
        if not self.state.draws.design.antithetic:
            return _UnpairedStream(self.state, len(runs))
        half = self.state.draws.runs // 2
        stretch, position = np.divmod(runs, half)
        return _paired(self.state, stretch // 2 * half + position, stretch % 2 == 1)

    def repeated(self, times: int) -> Stream:
        return replace(self, times=self.times * times)

    def branch(self, name: str) -> Stream:
        return replace(self, state=self.state.branch(name))


@dataclass(frozen=True, eq=False)
class _UnpairedStream:
    """Some runs of a chunk, none of them twins."""

    state: _StreamState
    size: int

    def uniforms(self, *, mirrored: bool = True) -> Floats:
        return self.state.independent(self.size)

    def subset(self, runs: Ints) -> Stream:
        return replace(self, size=len(runs))

    def repeated(self, times: int) -> Stream:
        return replace(self, size=self.size * times)

    def branch(self, name: str) -> Stream:
        return replace(self, state=self.state.branch(name))


@dataclass(frozen=True, eq=False)
class _PairedStream:
    """Some runs of an antithetic chunk. `pair` numbers the pairs among them from 0."""

    state: _StreamState
    pair: Ints
    is_twin: Bools
    pairs: int

    @property
    def size(self) -> int:
        return len(self.pair)

    def uniforms(self, *, mirrored: bool = True) -> Floats:
        uniforms = self.state.independent(self.pairs)[self.pair]
        return np.abs(self.is_twin - uniforms) if mirrored else uniforms

    def subset(self, runs: Ints) -> Stream:
        return _paired(self.state, self.pair[runs], self.is_twin[runs])

    def repeated(self, times: int) -> Stream:
        pair = (self.pair + self.pairs * np.arange(times)[:, None]).ravel()
        return _PairedStream(self.state, pair, np.tile(self.is_twin, times), self.pairs * times)

    def branch(self, name: str) -> Stream:
        return replace(self, state=self.state.branch(name))


def _paired(state: _StreamState, pair: Ints, is_twin: Bools) -> _PairedStream:
    present = np.bincount(pair, minlength=1) > 0
    renumbered = np.cumsum(present) - 1
    return _PairedStream(state, renumbered[pair], is_twin, int(renumbered[-1]) + 1)
