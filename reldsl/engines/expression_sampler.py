"""Simulates an expression of random values and lifetimes."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from reldsl.array_types import Floats
from reldsl.diagnostics import error
from reldsl.engines.nonrepairable.lifetime_source import StructureLifetimes
from reldsl.engines.nonrepairable.system_tail import probed_tail_index
from reldsl.estimates import Label
from reldsl.formulas.printing import value_text
from reldsl.formulas.tree import Variable
from reldsl.laws.law import Law
from reldsl.model.analyses import Options
from reldsl.model.targets import Quantity
from reldsl.results import Lane
from reldsl.sampling.design import chunk_runs
from reldsl.sampling.sampler import Distribution, Observation, Proportions
from reldsl.sampling.streams import Draws, Streams
from reldsl.vocabulary import measures


@dataclass(frozen=True, eq=False)
class QuantitySampler:
    """Evaluates an expression in each run, for its distribution or its probability."""

    target: Quantity
    options: Options
    structures: StructureLifetimes
    tail_index: float | None

    notes = ()
    warnings = ()

    @property
    def chunk_runs(self) -> int:
        return min(self.structures.chunk_runs, chunk_runs(len(self.target.formula.nodes)))

    def explain(self) -> list[str]:
        formula = value_text(self.target.formula)
        if not self.target.formula.variables:
            return [f"the fixed number {formula}, which needs no random numbers"]
        return [f"array engine: {formula} is worked out in each run", *self.structures.explain()]

    def observe(self, draws: Draws) -> list[Observation]:
        values = self.sample(draws)
        if self.target.is_condition:
            return [Proportions([Label(measures.PROBABILITY)], [values != 0])]
        quantiles = {
            fraction: Label(measures.QUANTILE, fraction) for fraction in self.options.lives
        }
        mean, sd = Label(measures.MEAN), Label(measures.SD)
        return [Distribution(values, mean, sd, quantiles=quantiles, tail_index=self.tail_index)]

    def sample(self, draws: Streams) -> Floats:
        randoms, failures, _ = self.structures.draw(draws)
        lifetimes = zip(self.target.lifetimes, (one.times for one in failures), strict=True)
        values = self.target.formula(np.zeros(draws.runs), {**randoms, **dict(lifetimes)})
        if np.isnan(values).any():
            hint = "look for 0 / 0, inf - inf, or the root or logarithm of a negative number"
            raise error("undefined-value", f"`{self.target.name}` is undefined in some runs", hint)
        return values

    def timeline(self, draws: Draws) -> list[Lane]:
        return []


def quantity_sampler(target: Quantity, options: Options) -> QuantitySampler:
    """Build the sampler of an expression, with its tail index if that can be found."""
    structures = StructureLifetimes.of([*target.lifetimes.values()], target, exactly=True)
    sampler = QuantitySampler(target, options, structures, None)
    if target.is_condition:
        return sampler
    tail = _known_tail_index(target, structures)
    if tail is None and structures.is_small:
        names = [one.name for one in target.randoms]
        names += [component.name for component in structures.program.components]
        tail = probed_tail_index(sampler.sample, names)
    return replace(sampler, tail_index=tail)


def _known_tail_index(target: Quantity, structures: StructureLifetimes) -> float | None:
    if not isinstance(target.formula, Variable):
        return None
    if structures.roots:
        return structures.tail_index
    law = target.randoms[-1].source
    # Of a law with two heavy tails it is unknown which way the mean diverges.
    if isinstance(law, Law) and (np.isfinite(law.support[0]) or law.tail_index > 1):
        return law.tail_index
    return None
