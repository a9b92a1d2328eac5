"""Base classes for parametric families of laws."""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import cache, lru_cache
from typing import ClassVar

import numpy as np

from reldsl.array_types import Floats, PerRun
from reldsl.formulas.printing import call_text
from reldsl.formulas.random_parameters import varies
from reldsl.laws.inverse_table import Table
from reldsl.laws.law import Law
from reldsl.laws.tabulated import TabulatedLaw


@dataclass(frozen=True, eq=False)
class Family(Law):
    """A law whose fields are its parameters. A field `mean_` is shown as `mean`."""

    name: ClassVar[str]

    @property
    def parameters(self) -> dict[str, PerRun]:
        """The parameters by name, in the order that the language gives them."""
        return {shown: getattr(self, name) for name, shown in _shown_names(type(self))}

    @property
    def per_run(self) -> bool:
        return varies(tuple(self.parameters.values()))

    def __str__(self) -> str:
        return call_text(self.name, **self.parameters)


@dataclass(frozen=True, eq=False)
class TabulatedFamily(Family, TabulatedLaw):
    """A family whose members share one table for each shape, whatever their scales."""

    @property
    def standard(self) -> tuple[PerRun, TabulatedFamily]:
        """The scale, and the member that this one is a multiple of."""
        return 1.0, self

    def inverse(self, cum_hazard: Floats) -> Floats:
        scale, standard = self.standard
        return scale * TabulatedLaw.inverse(standard, cum_hazard)

    def log_inverse(self, log_cum_hazard: Floats) -> Floats:
        scale, standard = self.standard
        values = TabulatedLaw.log_inverse(standard, log_cum_hazard)
        values += np.log(scale)
        return values

    @property
    def table(self) -> Table:
        return _shared_table(type(self), *map(float, self.parameters.values()))


@cache
def _shown_names(family: type[Family]) -> tuple[tuple[str, str], ...]:
    return tuple((field.name, field.name.rstrip("_")) for field in fields(family))


@lru_cache(maxsize=256)
def _shared_table(family: type[TabulatedFamily], *parameters: float) -> Table:
    return family(*parameters).build_table()
