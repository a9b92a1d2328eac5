"""The values that a search has tried. Each is compiled and answered once."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias

from reldsl import cancellation
from reldsl.analysis.decisions.judging import objective_of, settings_text, verdict_of
from reldsl.analysis.decisions.single_answers import answer_one, for_target, is_fatal, trimmed_to
from reldsl.diagnostics import Diagnostic, ReldslError
from reldsl.model.analyses import Analysis, Variant
from reldsl.model.criteria import Criterion, ScriptValue, SweptName
from reldsl.results import Outcome, Result, Trial
from reldsl.sampling.scheduler import Workers

Point: TypeAlias = tuple[float, ...]
"""For each swept name: the position of a choice, from 0, or a number in its range."""

_NO_ROWS = Result("exact", "", "number")
_TIE_DIGITS = 11


def values_at(space: Sequence[SweptName], point: Point) -> dict[str, ScriptValue]:
    """The values of the swept `let`s at a point."""
    return {
        one.name: one.choices[int(x)] if one.choices else one.scaled(x)
        for one, x in zip(space, point, strict=True)
    }


@dataclass
class Trials:
    """Tries points for the target at `position`, and keeps the best with its result.

    Requirements are judged with the simulation error multiplied by `widening`. `planned` is the
    number of points, where that is known.
    """

    analysis: Analysis
    position: int
    seed: int
    workers: Workers
    widening: float = 1.0
    chunk_runs: int | None = None
    planned: int | None = None
    tried: dict[Point, Trial] = field(default_factory=dict)
    invalid: dict[Point, Diagnostic] = field(default_factory=dict)
    best: tuple[Point, Variant, Result] | None = None

    @property
    def space(self) -> tuple[SweptName, ...]:
        """The swept names."""
        return self.analysis.space

    @property
    def objective(self) -> Criterion:
        """The objective of one variant. Its wording and its rows' measures are those of all."""
        return _objective_in(self.analysis.variants[0])

    def variant_at(self, point: Point) -> Variant | None:
        """The variant at a point, or None if those values make no valid model."""
        cancellation.checkpoint()
        try:
            return for_target(self.analysis.variant_at(values_at(self.space, point)), self.position)
        except ReldslError as caught:
            if is_fatal(caught):
                raise
            self.invalid[point] = caught.diagnostics[0]
            return None

    def loss(self, value: float) -> float:
        """A value of the objective, with the sign that makes less better."""
        return -value if self.objective.keyword == "maximize" else value

    def loss_without_solving(self, variant: Variant) -> float:
        """The loss at a variant whose objective names no measure."""
        return self.loss(objective_of(_objective_in(variant), _NO_ROWS).value)

    def is_ruled_out(self, variant: Variant) -> bool:
        """Whether the variant fails a requirement that names no measure, such as a budget."""
        fixed = (one for one in variant.criteria.requirements if not one.rows)
        return any(verdict_of(one, _NO_ROWS).outcome != "met" for one in fixed)

    def rank(self, point: Point) -> tuple[int, float, float]:
        """A key to sort by: what meets the requirements by its loss, then the nearest misses."""
        trial = self.at(point)
        if trial is None:
            return 2, 0.0, 0.0
        loss = float(f"{self.loss(trial.objective.value):.{_TIE_DIGITS}g}")
        return (0, loss, -trial.margin) if trial.outcome == "met" else (1, -trial.margin, loss)

    def at(self, point: Point) -> Trial | None:
        """The trial at a point, which is made if it is new. None if there is no valid model."""
        is_new = point not in self.tried and point not in self.invalid
        if is_new and (variant := self.variant_at(point)):
            self._try(point, variant)
        return self.tried.get(point)

    def _try(self, point: Point, variant: Variant) -> None:
        criteria, kind = variant.criteria, self.analysis.kind
        needed = {label.measure for one in criteria.expressions for label in one.rows.values()}
        quick = trimmed_to(variant, kind, needed, any(one.rows for one in criteria.requirements))
        options = replace(quick.options, seed=self.seed, chunk_runs=self.chunk_runs)
        quick = replace(quick, options=options)
        result = answer_one(kind, quick, self.seed, self.workers, self._label())
        verdicts = [verdict_of(one, result, self.widening) for one in criteria.requirements]
        outcomes = {one.outcome for one in verdicts}
        outcome: Outcome = "unclear" if "unclear" in outcomes else "met"
        self.tried[point] = Trial(
            variant.parameters,
            objective_of(_objective_in(variant), result),
            "failed" if "failed" in outcomes else outcome,
            min((one.margin for one in verdicts), default=math.inf),
            next((row for one in verdicts for row in one.rows), None),
        )
        if self.best is None or self.rank(point) < self.rank(self.best[0]):
            self.best = point, variant, result

    def _label(self) -> str:
        label = f"search, trial {len(self.tried) + 1:,}"
        label += f" of at most {self.planned:,}" if self.planned else ""
        if self.best and (best := self.tried[self.best[0]]).outcome == "met":
            label += f", best {best.objective.value:.6g} at {settings_text(best.parameters)}"
        return label


def _objective_in(variant: Variant) -> Criterion:
    assert variant.criteria.objective is not None, "a search has an objective"
    return variant.criteria.objective
