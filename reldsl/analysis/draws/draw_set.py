"""The draws of one analysis: a fixed set of scrambled Sobol points."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from reldsl import limits
from reldsl.analysis.data_bounds import same_fits
from reldsl.array_types import Floats
from reldsl.cancellation import checkpoint
from reldsl.estimates import FitSummary, FittedLikelihood
from reldsl.fitting.parameter_draws import drawn_parameters
from reldsl.model.targets import Target
from reldsl.sampling import sobol

_CANDIDATES = 2048


@dataclass(frozen=True, eq=False)
class DrawSet:
    """`uniforms` holds, for each uncertain value, the probability of its quantile in each draw.

    `fits` holds the working coordinates of each draw, for the fits that are drawn. `certain` are
    the others.
    """

    count: int
    uniforms: Mapping[str, Floats]
    fits: Sequence[tuple[FittedLikelihood, Sequence[FitSummary], Floats]]
    certain: tuple[FitSummary, ...]

    @classmethod
    def of(cls, targets: Sequence[Target], count: int) -> DrawSet:
        """Draw all that the targets rest on. The first draws do not depend on `count`."""
        names = list(dict.fromkeys(one.name for target in targets for one in target.uncertain))
        limits.enforce(count * len(names), limits.DRAWN_FIGURES, "drawn values", "use fewer draws")
        summaries = dict.fromkeys(f for one in targets for f in one.fits if not f.with_uncertainty)
        fits = []
        for dimension, (fit, same) in enumerate(same_fits(list(summaries)), len(names)):
            axes = range(len(fit.peak) + 1)
            candidates = np.array([_points(n, _CANDIDATES, "candidate") for n in axes])
            points = drawn_parameters(fit, candidates, _points(dimension, count, "draw"))
            fits += [] if points is None else [(fit, same, points)]
        drawn = {summary for _, same, _ in fits for summary in same}
        uniforms = {name: _points(n, count, "draw") for n, name in enumerate(names)}
        return cls(count, uniforms, fits, tuple(one for one in summaries if one not in drawn))

    def part(self, start: int, stop: int) -> DrawSet:
        """The draws from `start` up to `stop`."""
        return replace(
            self,
            count=min(stop, self.count) - start,
            uniforms={name: each[start:stop] for name, each in self.uniforms.items()},
            fits=[(fit, same, points[start:stop]) for fit, same, points in self.fits],
        )

    def probabilities(self, draw: int) -> dict[str, float]:
        """The probability of each uncertain value's quantile in one draw."""
        return {name: float(each[draw]) for name, each in self.uniforms.items()}

    def models(self, draw: int) -> dict[FitSummary, object]:
        """The law or process of each fit in one draw."""
        return {one: fit.model_at(points[draw]) for fit, same, points in self.fits for one in same}


def _points(dimension: int, count: int, purpose: str) -> Floats:
    checkpoint()
    key = f"{purpose} {dimension}".encode()
    return sobol.scrambled_points(dimension, 0, 1 << (count - 1).bit_length(), key, 1)[:count]
