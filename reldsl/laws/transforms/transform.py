"""Base classes for laws that are made from one other law."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np

from reldsl.array_types import Floats, PerRun
from reldsl.formulas.printing import value_text
from reldsl.formulas.random_parameters import varies
from reldsl.laws.law import Law, Stream
from reldsl.numerics.probabilities import LARGEST, floats


@dataclass(frozen=True, eq=False)
class Derived(Law):
    """A law that takes its atoms, its tail and its generator from `law`, unless it says more."""

    law: Law

    @property
    def parts(self) -> tuple[Law, ...]:
        return (self.law,)

    @property
    def per_run(self) -> bool:
        return varies(tuple(getattr(self, field.name) for field in fields(self)))

    def carried_over(self, times: Floats) -> Floats:
        """Where these times of `law` fall in this law, leaving out those that do not."""
        return times

    @property
    def support(self) -> tuple[PerRun, PerRun]:
        return self.law.support

    @property
    def atoms(self) -> Floats:
        return self.carried_over(self.law.atoms)

    @property
    def kinks(self) -> Floats:
        return self.carried_over(self.law.kinks)

    @property
    def never(self) -> float:
        if self.tail_index > 0:
            return 0.0
        with np.errstate(all="ignore"):
            return float(self.survival(floats([LARGEST]))[0])

    @property
    def tail_index(self) -> float:
        return self.law.tail_index

    def draw(self, stream: Stream) -> Floats:
        return self.inverse(self.law.draw_cum_hazard(stream))

    def explain(self) -> str:
        return self.law.explain()


@dataclass(frozen=True, eq=False)
class Restated(Derived):
    """The same distribution as `law`, under another name or with another generator."""

    def cumulative_hazard(self, t: Floats) -> Floats:
        return self.law.cumulative_hazard(t)

    def inverse(self, cum_hazard: Floats) -> Floats:
        return self.law.inverse(cum_hazard)

    def hazard(self, t: Floats) -> Floats:
        return self.law.hazard(t)

    def remaining(self, age: PerRun, cum_hazard: Floats) -> Floats:
        return self.law.remaining(age, cum_hazard)

    @property
    def never(self) -> float:
        return self.law.never

    @property
    def mean(self) -> float:
        return self.law.mean

    @property
    def sd(self) -> float:
        return self.law.sd


def with_arguments(law: Law, **more: object) -> str:
    """The text of a law with further named arguments. Those that are None are left out."""
    added = "".join(
        f", {name}={value_text(value)}" for name, value in more.items() if value is not None
    )
    return f"{str(law).removesuffix(')')}{added})"
