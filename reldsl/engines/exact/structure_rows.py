"""The rows of `importance` and `cuts`, from the probability that each basic event has happened."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from reldsl import limits
from reldsl.array_types import Floats
from reldsl.engines.exact.skipped_measures import SkippedMeasures
from reldsl.estimates import Estimate
from reldsl.numerics.probabilities import floats
from reldsl.structure.cut_sets import MinimalCutSets
from reldsl.structure.importance import FussellVesely, importances, structural
from reldsl.structure.module_rule import Probabilities
from reldsl.structure.probability import StructureFunction
from reldsl.vocabulary import measures

LISTED_CUTS = 20
_HIGHEST_ORDER = 10
_RATIOS = (measures.CRITICALITY, measures.FUSSELL_VESELY, measures.RAW, measures.RRW)


class StructureRows:
    """Computes the importance measures and minimal cut sets of independent basic events.

    `probabilities` gives a row for each event at some times. A time of None stands for the steady
    state, and is passed as 0. `failed` is the word for the probability that the system has failed.
    """

    def __init__(
        self,
        structure_function: StructureFunction,
        probabilities: Callable[[Floats], Probabilities],
        times: Sequence[float | None],
        skipped: SkippedMeasures,
        failed: str = measures.UNRELIABILITY,
    ) -> None:
        self._structure_function, self._probabilities = structure_function, probabilities
        self._at, self._times = times, floats([time or 0.0 for time in times])
        self._skipped, self._failed = skipped, failed
        self._names = [event.name for event in structure_function.components]
        self._cuts = MinimalCutSets(structure_function)

    def importance(self, plain: StructureFunction) -> Iterator[Estimate]:
        """The rows of `importance`. The structural one is of `plain`: no common causes."""
        structure_function = self._structure_function
        hint = "ask for fewer times"
        limits.enforce(5 * len(self._names) * len(self._times), limits.LIST_LENGTH, "rows", hint)
        owns = [
            self._probabilities(self._times[some])
            for some in structure_function.blocks(len(self._times))
        ]
        found = [importances(structure_function, own) for own in owns]
        by_measure = {name: np.hstack([block[name] for block in found]) for name in found[0]}
        with self._skipped.trying(measures.FUSSELL_VESELY, asked=True):
            measure = FussellVesely(structure_function, self._cuts)
            by_measure[measures.FUSSELL_VESELY] = np.hstack([measure(own) for own in owns])
        if np.isnan(by_measure[measures.RAW]).any():
            reason = f"they divide by an {self._failed} of 0 at some times"
            self._skipped.add(*_RATIOS, reason=reason)
        for name in filter(by_measure.__contains__, (measures.BIRNBAUM, *_RATIOS)):
            for time, values in zip(self._at, by_measure[name].T.tolist(), strict=True):
                pairs = zip(self._names, values, strict=True)
                yield from (Estimate(name, time, of, x) for of, x in pairs if not math.isnan(x))
        for component, value in zip(plain.components, structural(plain), strict=True):
            yield Estimate(measures.STRUCTURAL, None, component.name, float(value))

    def cuts(self) -> Iterator[Estimate]:
        """The numbers of minimal cut sets, and the most likely ones at the last time."""
        count = self._cuts.count()
        if math.isfinite(count):
            yield Estimate(measures.CUT_SET_COUNT, None, None, count)
        else:
            self._skipped.add(measures.CUT_SET_COUNT, reason="it is above 1e308", asked=True)
        for order, number in enumerate(self._cuts.count_by_order(_HIGHEST_ORDER).tolist()):
            if number:
                yield Estimate(measures.CUT_SETS_OF_ORDER, None, str(order), number)
        own = self._probabilities(self._times[-1:])
        fails, whole = own.fails[:, 0], self._structure_function.probabilities(*own).fails[0]
        for cut in self._cuts.most_likely(fails, LISTED_CUTS):
            names = ", ".join(self._names[row] for row in cut)
            probability = float(fails[cut].prod())
            yield Estimate(measures.CUT_SET, self._at[-1], names, probability)
            yield Estimate(measures.CUT_SET_ORDER, None, names, float(len(cut)))
            if whole > 0:
                share = min(probability / float(whole), 1.0)
                yield Estimate(measures.CUT_SET_SHARE, self._at[-1], names, share)
