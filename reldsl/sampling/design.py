"""Sampling designs: how the runs of a chunk are related, and how many runs a design needs.

Under `antithetic`, run i of a chunk's first half is the twin of run i of its second half. Under
`sobol` and `latin`, each half (or the whole chunk) is `SCRAMBLES` equal, independent stretches.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from reldsl.model.analyses import Congruential, Layout, Options

SCRAMBLES = 32
LARGEST_CHUNK = 1 << 17
_SMALLEST_CHUNK = 2 * SCRAMBLES
_FIRST_CHUNK = 1 << 11
_MOST_CHUNKS_IN_A_TASK = 32


@dataclass(frozen=True)
class Design:
    """A sampling design: antithetic or not, the layout of the points, and the generator."""

    antithetic: bool = False
    layout: Layout = "random"
    generator: str | Congruential | None = None

    @classmethod
    def of(cls, options: Options) -> Design:
        """The design that an analysis's options ask for."""
        return cls(options.antithetic, options.layout, options.generator)

    @property
    def scrambled(self) -> bool:
        """Whether the runs form independent randomized replicates, as under `sobol` and `latin`."""
        return self.layout != "random"

    @property
    def twins(self) -> int:
        """The number of runs that share their uniforms: 2 if antithetic, and else 1."""
        return 2 if self.antithetic else 1

    def rounded(self, runs: int) -> int:
        """The least number of runs, from `runs` up, that this design can use whole."""
        step = self.twins * (SCRAMBLES if self.scrambled else 1)
        points = -(-max(runs, 2 * self.twins) // step)
        if self.layout == "sobol":
            points = 1 << (points - 1).bit_length()
        return points * step

    def may_stop_at(self, runs: int) -> bool:
        """Whether the design is balanced after so many runs. Sobol needs a power of two."""
        return self.rounded(runs) == runs

    def independent_units(self, runs: int) -> int:
        """How many independent runs, pairs or scrambles the intervals rest on."""
        return SCRAMBLES if self.scrambled else runs // self.twins


class Chunk(NamedTuple):
    """Runs that are simulated together: `runs` of them, after `first` others."""

    first: int
    runs: int


def tasks_of(runs: int, largest_chunk: int) -> Iterator[list[Chunk]]:
    """The chunks of an analysis in order, in the groups that go to one worker.

    Chunks and groups start small and double, so that each starts at a multiple of its own size,
    and an analysis that stops early has done little in vain.
    """
    largest = max(largest_chunk, _SMALLEST_CHUNK)
    done = 0
    while done < runs:
        size = min(max(done, _FIRST_CHUNK), largest)
        count = min(_power_of_two_within(done // (16 * size)), _MOST_CHUNKS_IN_A_TASK)
        end = min(done + count * size, runs)
        yield [Chunk(first, min(size, end - first)) for first in range(done, end, size)]
        done = end


def chunk_runs(numbers_per_run: float, budget: int = 1 << 23) -> int:
    """The largest power of two of runs that keeps a chunk within `budget` numbers.

    It depends on the model alone and never on the machine, so seeded results repeat anywhere.
    """
    return _power_of_two_within(int(min(budget / max(numbers_per_run, 1), LARGEST_CHUNK)))


def _power_of_two_within(number: int) -> int:
    return 1 << max(number.bit_length() - 1, 0)
