"""The analyses that a `plot` statement runs when no earlier result has what it draws."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from reldsl.analysis.plot_data.reuse_results import OF_CAUSES
from reldsl.analysis.seeds import analysis_seed
from reldsl.diagnostics import ReldslError
from reldsl.estimates import Curve
from reldsl.model.analyses import Analysis, Options, Variant
from reldsl.model.targets import Counting, Lifetime, Target
from reldsl.results import Result
from reldsl.vocabulary import measures
from reldsl.vocabulary.analysis_options import OPTIONS

PLAIN_RUNS = 100_000
_STEPPED_RUNS, _FEWEST_RUNS = 10_000, 200
_DRAWS = 20_000_000
_PRECISION_CAP = 100
# An exact answer that nobody asked for is not worth a long wait.
_MOST_PARTS_UNASKED = 400
_GRID_POINTS = 60
# The fields of `Options` that a plot hands on to an exact analysis.
_OF_EXACT = {"with_cause_by", "unit_in_hours"} | {
    name
    for name, option in OPTIONS.items()
    if {"exact", "plot"} <= set(option.analyses) and (option.form == "flag" or option.value_type)
}
_PROBABILITY_PLOTS = ("reliability", "unreliability", "weibull")


@dataclass(frozen=True)
class ImplicitAnalyses:
    """Runs analyses of the targets at given `positions` of a `plot`, at each swept value."""

    kind: str
    plot: Analysis
    answer: Callable[[Analysis], list[Result]]
    seed: int

    def exact(self, positions: Sequence[int], times: tuple[float, ...] = ()) -> list[Result]:
        """The exact results, or none if they are slow or not available.

        `times` are used if the plot names none.
        """
        if not all(self._is_quick(self.plot.variants[0].targets[n]) for n in positions):
            return []
        try:
            return self._ask("exact", positions, times)
        except ReldslError as error:
            if is_timeout(error):
                raise
            return []

    def simulated(self, positions: Sequence[int]) -> list[Result]:
        """The simulated results, from a number of runs that suits the model's size."""
        return self._ask("simulate", positions, ())

    def _is_quick(self, target: Target) -> bool:
        """Whether an exact analysis is cheap and gives what the plot needs.

        Exact answers for maintained models leave out the costs and causes.
        """
        is_given = self.kind in (
            "availability",
            "unavailability",
            "convergence",
            "tornado",
            "diagram",
        )
        if target.maintained and not (is_given or self.plot.variants[0].options.sil):
            return False
        return len(target.parts) <= _MOST_PARTS_UNASKED or self.kind == "importance"

    def _ask(
        self, how: Literal["simulate", "exact"], positions: Sequence[int], times: tuple[float, ...]
    ) -> list[Result]:
        variants = []
        for variant in self.plot.variants:
            own = replace(variant, targets=tuple(variant.targets[n] for n in positions))
            variants.append(replace(own, options=self._options(how, own, times)))
        results = self.answer(
            Analysis(how, tuple(variants), span=self.plot.span, compiler=self.plot.compiler)
        )
        return [_refined(one) if self._has_grid(how, variants[0]) else one for one in results]

    def _options(self, how: str, variant: Variant, times: tuple[float, ...]) -> Options:
        target, given = variant.targets[0], variant.options
        options = replace(given, importance=self.kind == "importance")
        options = replace(options, with_cause_by=self.kind in OF_CAUSES)
        if times and not given.times:
            options = replace(options, at=times)
        if self._has_grid(how, variant):
            options = replace(options, at=_grid(given.times, is_even=how == "simulate"))
        if target.maintained and self.kind in ("hazard", "density"):
            options = replace(options, at=(), until=None)  # They are of the first failure.
        if how == "exact":
            return Options(**{name: getattr(options, name) for name in _OF_EXACT})
        runs = _runs_for(target) * (_PRECISION_CAP if given.precision else 1)
        return replace(options, runs=runs, seed=analysis_seed(given, self.seed))

    def _has_grid(self, how: str, variant: Variant) -> bool:
        """Whether to ask for a grid of times in addition to the engine's curve.

        An engine's curve suits the whole life, and may be too coarse at the times asked for.
        """
        target, given = variant.targets[0], self.plot.variants[0].options
        is_plain = isinstance(target, Lifetime) and not target.maintained
        if how == "exact":
            # Each further time would need its own bounds.
            is_plain &= not (target.fits or target.uncertain)
        if how == "simulate":
            is_plain &= given.until is not None and not (given.rare or given.precision)
        return self.kind in _PROBABILITY_PLOTS and is_plain and any(given.times)


def is_timeout(error: ReldslError) -> bool:
    """Whether the error says that the time limit was reached."""
    return any(diagnostic.code == "timeout" for diagnostic in error.diagnostics)


def _grid(times: tuple[float, ...], is_even: bool) -> tuple[float, ...]:
    """The times, and enough others for a curve through them on linear and logarithmic axes."""
    first, last = min(filter(None, times), default=0.0), times[-1]
    grid = np.linspace(0, last, _GRID_POINTS)[1:-1].tolist()
    if first / 1000 and not is_even:
        grid += np.geomspace(first / 1000, last, _GRID_POINTS)[:-1].tolist()
    return tuple(sorted({*times, *grid}))


def _refined(result: Result) -> Result:
    """The result with the rows on the grid in place of that stretch of its curves."""
    curves = dict(result.curves)
    for name in (measures.RELIABILITY, measures.UNRELIABILITY):
        rows = result.rows(name)
        points = np.array([(row.at, row.value, row.low, row.high) for row in rows], float).T
        if name in curves and not result.runs:
            points = np.hstack([points[:2], np.array([curves[name].x, curves[name].y])])
            points = points[:, np.unique(points[0], return_index=True)[1]]
        banded = len(points) == 4 and not np.isnan(points).any()
        curves[name] = Curve(*points[: 4 if banded else 2])
    # Nobody asked for the early times of the grid, where few runs have failed.
    is_thin = result.runs and curves[measures.UNRELIABILITY].y[-1] * result.runs < 10
    kept = [one for one in result.diagnostics if one.code != "few-failures" or is_thin]
    return replace(result, curves=curves, diagnostics=tuple(kept))


def _runs_for(target: Target) -> int:
    """The number of runs: enough for a smooth curve, and fewer for a large model."""
    is_stepped = target.maintained or isinstance(target, Counting)
    affordable = _DRAWS // max(len(target.parts), 1) // (20 if is_stepped else 1)
    rounded = int(float(f"{max(affordable, _FEWEST_RUNS):.0e}"))
    return min(_STEPPED_RUNS if is_stepped else PLAIN_RUNS, rounded)
