"""The value of a `fit` with stresses. Every script loads this, so it imports no fitting code."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from reldsl.formulas.printing import call_text
from reldsl.formulas.tree import Variable
from reldsl.model import targets

if TYPE_CHECKING:
    from reldsl.fitting.law_fit import LawFit


@dataclass(frozen=True, eq=False)
class StressModel:
    """A fit with stresses, which is a law only `under` given conditions.

    `normals` are the random values that all its laws share, if it was fitted with `uncertainty`.
    """

    fit: LawFit
    normals: tuple[Variable, ...] = ()

    def __str__(self) -> str:
        return call_text(self.fit.form.family, **self.fit.parameters_at(self.fit.point))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class StressTarget(targets.Value):
    """A fit with stresses as a target, which can be explained and plotted but not analysed."""

    model: StressModel


UNDER_HINT = "it is a law only at given stresses: name them, as in `under({}, celsius = 40)`"
