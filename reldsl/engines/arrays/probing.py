"""Finds a heavy tail that comes from a random parameter or a formula, and not from a law.

One stream at a time is pushed far into a tail while the others are held still. If the outcome then
grows like u^(-1/a) as the chance u shrinks, its tail index is at most a.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from reldsl.arrays import Floats, Ints
from reldsl.diagnostics import ReldslError
from reldsl.laws.stream import Stream
from reldsl.sampling.draws import Streams
from reldsl.sampling.generators import key_of, numpy_generator
from reldsl.watch import checkpoint

_STEP_IN_BITS = 12
_CHANCES: Floats = np.exp2(-_STEP_IN_BITS * np.arange(2.0, 5.0))
_MOST_STREAMS = 16


@dataclass(frozen=True, eq=False)
class _HeldStream:
    """Gives all runs the same uniforms, but for the first, which may be `pushed`."""

    generator: np.random.Generator
    pushed: list[Floats]
    size: int

    def uniforms(self, *, mirrored: bool = True) -> Floats:
        if self.pushed and len(self.pushed[0]) == self.size:
            return self.pushed.pop().copy()
        return np.full(self.size, self.generator.random())

    def subset(self, runs: Ints) -> Stream:
        return replace(self, size=len(runs))

    def repeated(self, times: int) -> Stream:
        return replace(self, size=self.size * times)

    def branch(self, name: str) -> Stream:
        return self


@dataclass(frozen=True, eq=False)
class _Probe:
    name: str
    uniforms: Floats

    @property
    def runs(self) -> int:
        return len(self.uniforms)

    def stream(self, name: str) -> Stream:
        pushed = [self.uniforms] * (name == self.name)
        return _HeldStream(numpy_generator(key_of("probe", name)), pushed, self.runs)


def probed_tail_index(outcomes: Callable[[Streams], Floats], names: Sequence[str]) -> float | None:
    """An index that shows the fourth moment, or a lower one, to be infinite. Otherwise None."""
    probes = [_Probe(name, u) for name in names[:_MOST_STREAMS] for u in (_CHANCES, 1 - _CHANCES)]
    growths = [_growth(outcomes, probe) for probe in probes]
    index = min(map(abs, growths), default=math.inf)
    # With so heavy a tail below, the mean is not plus infinity.
    return None if index > 4 or any(-1 <= growth < 0 for growth in growths) else index


def _growth(outcomes: Callable[[Streams], Floats], probe: _Probe) -> float:
    """The tail index, with the sign of the outcome. It is infinite if no power law shows."""
    checkpoint()
    try:
        values = outcomes(probe)
    except ReldslError:  # No run is likely to go so far.
        return math.inf
    nearer, farther = np.diff(np.log2(np.abs(values))) / _STEP_IN_BITS
    if not (0 < farther < math.inf and abs(nearer / farther - 1) < 0.01):
        return math.inf
    return math.copysign(max(round(1 / farther, 3), 1e-3), values[-1])
