"""The raw outcomes of a simulation's runs."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from reldsl.array_types import Floats
from reldsl.diagnostics import conflict, located
from reldsl.engines.dispatch import sampler_for
from reldsl.model.analyses import Options
from reldsl.model.targets import Target
from reldsl.sampling.design import Chunk, Design, tasks_of
from reldsl.sampling.sampler import Sampler
from reldsl.sampling.scheduler import Workers, in_order
from reldsl.sampling.streams import Draws


@dataclass(frozen=True, eq=False)
class _Sampling:
    sampler: Sampler
    design: Design
    seed: int

    def __call__(self, chunk: Chunk) -> Floats | list[Floats]:
        return self.sampler.sample(Draws(self.seed, chunk.runs, self.design, chunk.first))


def samples_of(
    target: Target, options: Options, seed: int, workers: Workers, chunk_runs: int | None = None
) -> Iterator[Floats | list[Floats]]:
    """Yield, chunk by chunk, the runs that `simulate` makes with these options and seed."""
    if options.rare:
        hint = "its runs are weighted, and no sample of the lifetime; leave out `rare`"
        raise conflict("`rare`", "asking for the samples", hint, target.span)
    if target.uncertain:
        what, hint = (
            f"the uncertain `{target.uncertain[0].name}`",
            "declare it with `random`, to draw it in each run",
        )
        raise conflict(what, "asking for the samples", hint, target.span)
    with located(target.span):
        with np.errstate(all="ignore"):
            sampler = sampler_for(target, options, seed)
        tasks = tasks_of(options.runs or 0, chunk_runs or sampler.chunk_runs)
        chunks = (chunk for task in tasks for chunk in task)
        yield from in_order(_Sampling(sampler, Design.of(options), seed), chunks, workers)
