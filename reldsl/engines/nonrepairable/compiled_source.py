"""Draws lifetimes without repair by the vector kernel, from the uniforms that NumPy would use."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from reldsl.array_types import Floats, Ints
from reldsl.cancellation import checkpoint
from reldsl.engines.nonrepairable.instructions import (
    STREAMS_AT_ONCE,
    Instructions,
    instructions_for,
)
from reldsl.engines.nonrepairable.interpreter import log_lifetimes
from reldsl.engines.nonrepairable.lifetime_source import NonrepairableSource
from reldsl.model.analyses import Options
from reldsl.numerics.probabilities import cum_hazard_of_draws
from reldsl.sampling import rng
from reldsl.sampling.sampler import LifetimeSource
from reldsl.sampling.streams import Draws

LEAST_WORK = 5e6
"""The fewest draws for which the kernel is compiled. NumPy takes under 0.1 s for fewer."""

_DRAWS_LIKE_A_TALLY = 2
_MOST_INPUTS_IN_A_CHUNK = 1 << 23
_STEPS_BETWEEN_CHECKPOINTS = 1 << 19
_CACHE_LINE = 64


@dataclass(frozen=True, eq=False)
class CompiledSource:
    """A `LifetimeSource` with the runs of `plain`, apart from rounding."""

    plain: NonrepairableSource
    instructions: Instructions

    @property
    def notes(self) -> tuple[str, ...]:
        return self.plain.notes

    @property
    def chunk_runs(self) -> int:
        return self.plain.chunk_runs

    @property
    def causes(self) -> tuple[str, ...]:
        return self.plain.causes

    @property
    def tail_index(self) -> float | None:
        return self.plain.tail_index

    def explain(self) -> list[str]:
        return self.plain.explain()

    def draw(self, draws: Draws) -> tuple[Floats, Ints]:
        from reldsl.engines.nonrepairable.vector_kernel import BLOCK

        code, runs = self.instructions, draws.runs
        width = runs // draws.design.twins
        # The last block is filled up with runs that are thrown away.
        inputs = self._inputs(draws, runs + BLOCK)
        times, causes = np.empty(runs + BLOCK), np.empty(runs + BLOCK, np.int64)
        states = self._states(draws)
        draws.used += width * len(code.streams)
        for twin in range(draws.design.twins):
            own = slice(twin * width, None)
            arrays = inputs.reshape(-1)[own], inputs.shape[1], times[own], causes[own]
            self._run(-(-width // BLOCK), states.copy(), twin, *arrays)
        times = times[:runs]
        return code.last_law.from_uniforms(times) if code.last_law else times, causes[:runs]

    def _states(self, draws: Draws) -> Ints:
        from reldsl.engines.nonrepairable.vector_kernel import start_streams

        keys = [draws.key(name) for name in self.instructions.streams]
        states = np.zeros(4 * (len(keys) + STREAMS_AT_ONCE), np.int64)
        if keys:
            start_streams(rng.sfc64_seeds(keys), len(keys), states)
        return states

    def _inputs(self, draws: Draws, length: int) -> Floats:
        inputs = np.empty((len(self.instructions.inputs), length))
        inputs[:, draws.runs :] = 0.5
        for row, (node, as_logs) in zip(inputs, self.instructions.inputs, strict=True):
            checkpoint()
            assert node.component is not None
            drawn = draws.stream(node.component.stream_name).uniforms()
            if as_logs:
                drawn = log_lifetimes(node, cum_hazard_of_draws(drawn, out=drawn))
            row[: draws.runs] = drawn
        return inputs

    def _run(self, blocks: int, *chunk: object) -> None:
        from reldsl.engines.nonrepairable.vector_kernel import BLOCK, run_blocks

        code, count = self.instructions, len(self.instructions.records)
        rows = _aligned(code.rows * BLOCK).reshape(-1, BLOCK)
        model = code.records.view(np.int64), count, code.cause_bits, code.cells, rows
        step = 0
        while step < blocks * count:
            checkpoint()
            stop = min(step + _STEPS_BETWEEN_CHECKPOINTS, blocks * count)
            step = run_blocks(step, stop, *model, *chunk)
            if step < stop:
                record = code.records[step % count]
                values, logs = rows[record["out"]], rows[record["first"]]
                missed = np.isnan(values)
                values[missed] = code.tables[record["position"]].log_values(logs[missed])
                step += 1


def _aligned(size: int) -> Floats:
    spare = np.empty(size + _CACHE_LINE // 8)
    return spare[-spare.ctypes.data % _CACHE_LINE // 8 :][:size]


def compiled_source(source: LifetimeSource, options: Options) -> CompiledSource | None:
    """The compiled form of a source, or None if the kernel does not take it."""
    if not isinstance(source, NonrepairableSource) or source.structures.randoms:
        return None
    is_default = options.layout == "random" and options.generator in (None, "sfc64")
    code = instructions_for(source.structures.program, draws_uniforms=is_default)
    if code is None or len(code.inputs) * source.chunk_runs > _MOST_INPUTS_IN_A_CHUNK:
        return None
    return CompiledSource(source, code)


def compiled_if_large(
    questions: Sequence[tuple[LifetimeSource, Options]],
) -> list[LifetimeSource] | None:
    """The compiled forms of all these sources, or None if they are to stay on NumPy together.

    A `synchronized` source has no gates to compile, so only its tallies go to kernels.
    """
    if sum(_work(source, options) for source, options in questions) < LEAST_WORK:
        return None
    compiled = []
    for source, options in questions:
        if options.importance or options.signature:
            return None
        if not (one := source if options.synchronized else compiled_source(source, options)):
            return None
        compiled.append(one)
    from reldsl.numerics.vector_code import can_compile

    return compiled if can_compile() else None


def _work(source: LifetimeSource, options: Options) -> float:
    """The draws to expect. A precision is guessed at as if the sd were equal to the mean."""
    needed = 2 / options.precision if options.precision else math.inf
    needed *= 1 if options.layout == "sobol" else needed
    draws = 2 if options.synchronized else len(source.causes)
    return min(options.runs or 0, needed) * (draws + _DRAWS_LIKE_A_TALLY)
