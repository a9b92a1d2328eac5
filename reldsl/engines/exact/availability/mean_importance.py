"""`importance` and `cuts` of the mean unavailability, over the time from 0 to the horizon."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from reldsl import limits
from reldsl.array_types import Floats
from reldsl.engines.exact.availability.time_integrals import Rows, System
from reldsl.engines.exact.structure_rows import LISTED_CUTS
from reldsl.estimates import Estimate
from reldsl.numerics.chebyshev import ChebyshevGrid
from reldsl.processes.renewal_equation.grid_convolution import ROUNDING
from reldsl.structure.cut_sets import MinimalCutSets
from reldsl.structure.importance import FussellVesely, importances
from reldsl.structure.module_rule import Probabilities
from reldsl.vocabulary import measures

_RULE = ChebyshevGrid(17)
_MOST_VALUES = 20_000_000
# The mean of a product is not the product of the means, so the order of the cut sets may change.
_CANDIDATE_CUTS = 10 * LISTED_CUTS


class MeanImportance:
    """Takes the means on the panels between `edges`, in which the unavailabilities are smooth."""

    def __init__(self, system: System, down: Rows, edges: Floats) -> None:
        self._function, self._kinds = system.structure_function, system.kinds
        widths = np.diff(edges)
        values = len(widths) * len(_RULE.nodes) * len(self._kinds)
        limits.enforce(values, _MOST_VALUES, "unavailabilities", "use a shorter horizon")
        times = edges[:-1, None] + np.outer(widths - 3 * ROUNDING * edges[-1], _RULE.nodes)
        self._weights = np.outer(widths / edges[-1], _RULE.weights).ravel()
        self._down = down(times.ravel())
        self._system_down = system.down(self._down)
        self._whole = float(self._system_down @ self._weights)
        self._names = [one.name for one in self._function.components]
        self._cuts = MinimalCutSets(self._function)

    def importance(self) -> Iterator[Estimate]:
        """Each measure with the mean of Q in place of Q, in its numerator and its denominator."""
        if self._whole <= 0:
            return
        fussell_vesely = FussellVesely(self._function, self._cuts)

        def terms(own: Probabilities, whole: Floats) -> Floats:
            found = importances(self._function, own)
            birnbaum = found[measures.BIRNBAUM]
            in_cuts, despite = fussell_vesely(own) * whole, whole / found[measures.RRW]
            # A ratio is NaN where the system cannot be down, and such times add nothing.
            return np.nan_to_num([birnbaum, birnbaum * own.fails, in_cuts, despite])

        birnbaum, critical, in_cuts, despite = self._mean(terms)
        by_measure = {
            measures.MEAN_BIRNBAUM: birnbaum,
            measures.MEAN_CRITICALITY: np.minimum(critical / self._whole, 1.0),
            measures.MEAN_FUSSELL_VESELY: np.minimum(in_cuts / self._whole, 1.0),
            measures.MEAN_RAW: 1 + (birnbaum - critical) / self._whole,
            measures.MEAN_RRW: np.maximum(self._whole / despite, 1.0),
        }
        for measure, values in by_measure.items():
            pairs = zip(self._names, values.tolist(), strict=True)
            yield from (Estimate(measure, None, name, value) for name, value in pairs)

    def _mean(self, terms: Callable[[Probabilities, Floats], Floats]) -> Floats:
        parts = []
        for some in self._function.blocks(len(self._weights)):
            fails = self._down[:, some][self._kinds]
            values = terms(Probabilities(1 - fails, fails), self._system_down[some])
            parts.append(values @ self._weights[some])
        return np.asarray(np.sum(parts, axis=0))

    def cuts(self) -> Iterator[Estimate]:
        """The cut sets of highest mean probability, each with its order and its share."""
        candidates = self._cuts.most_likely(
            (self._down @ self._weights)[self._kinds], _CANDIDATE_CUTS
        )
        means = [
            (float(self._down[self._kinds[cut]].prod(axis=0) @ self._weights), cut)
            for cut in candidates
        ]
        for mean, cut in sorted(means, key=lambda pair: -pair[0])[:LISTED_CUTS]:
            names = ", ".join(self._names[row] for row in cut)
            yield Estimate(measures.MEAN_CUT_SET, None, names, mean)
            yield Estimate(measures.CUT_SET_ORDER, None, names, float(len(cut)))
            if self._whole > 0:
                yield Estimate(
                    measures.MEAN_CUT_SET_SHARE, None, names, min(mean / self._whole, 1.0)
                )
