"""`sensitivity`: moves each input down and up, one at a time, and reads the chief measure."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from reldsl.analysis.decisions.single_answers import answer_one, for_target, is_fatal, trimmed_to
from reldsl.diagnostics import ReldslError, error, listed, warning
from reldsl.estimates import Estimate
from reldsl.model.analyses import Analysis, Options, Variant
from reldsl.model.criteria import MovedInput
from reldsl.model.structures import name_of
from reldsl.results import Result
from reldsl.sampling.scheduler import Workers
from reldsl.vocabulary import measures

_OF_MAINTAINED = (
    measures.PFD_AVG,
    measures.PRODUCTION_AVAILABILITY,
    measures.MEAN_PROBABILITY,
    measures.MEAN_AVAILABILITY,
    measures.STEADY_PROBABILITY,
    measures.STEADY_AVAILABILITY,
)
_OF_TIMED = (measures.PROBABILITY, measures.UNRELIABILITY)
_OTHERWISE = (
    measures.MTTF,
    measures.COUNT,
    measures.PROBABILITY,
    measures.MEAN,
    measures.UNRELIABILITY,
    measures.AVAILABILITY,
)
# No count stays whole when it is multiplied by this, and any other number stays in range one way.
_NUDGE = 1 + math.pi * 1e-7


def chief_row(result: Result, options: Options) -> Estimate:
    """The row whose sensitivity is reported."""
    is_timed = bool(options.times) and result.kind == "lifetime"
    found = [
        max(rows, key=lambda row: row.at or 0.0)
        for measure in (*_OF_MAINTAINED, *_OF_TIMED * is_timed, *_OTHERWISE)
        if (rows := [row for row in result.rows(measure) if row.of is None])
    ]
    if found:
        # Fixed probabilities have an infinite MTTF, which no move would change.
        return next((row for row in found if math.isfinite(row.value)), found[0])
    message = f"`{result.target}` has no figure whose sensitivity could be shown"
    raise error("no-such-row", message, "add `at` or `until` with a time")


def with_sensitivities(
    result: Result, variant: Variant, analysis: Analysis, seed: int, workers: Workers
) -> Iterator[Result]:
    """Yield the result with its rows `sensitivity`. Ctrl-C is raised after those so far."""
    base = chief_row(result, variant.options)
    study = _Study(result, base, variant, analysis, seed, workers)
    try:
        study.move_all()
    except (KeyboardInterrupt, ReldslError):
        yield replace(study.finished(), partial=True)
        raise
    yield study.finished()


def _parts_of(variant: Variant) -> list[str | None]:
    return [name_of(part) for part in variant.targets[0].parts]


@dataclass
class _Study:
    result: Result
    base: Estimate
    variant: Variant
    analysis: Analysis
    seed: int
    workers: Workers
    rows: list[Estimate] = field(default_factory=list)
    counts: list[str] = field(default_factory=list)
    unmovable: list[str] = field(default_factory=list)
    refusals: list[str] = field(default_factory=list)
    moving_the_time: dict[str, None] = field(default_factory=dict)

    def move_all(self) -> None:
        share, inputs = self.variant.options.sensitivity or 0.0, self._inputs()
        for done, one in enumerate(inputs):
            name, number = one.label, one.number
            if number is not None and (number == 0 or math.isinf(number)):
                self.unmovable.append(f"`{name}`")
            elif (number is None or number % 1 == 0) and self._is_count(one):
                self.counts.append(f"`{name}`")
            else:
                label = f"sensitivity to {name}, {done + 1} of {len(inputs)}"
                for factor in (round(1 - share, 12), round(1 + share, 12)):
                    self._move(one, factor, label)

    def _inputs(self) -> tuple[MovedInput, ...]:
        return self.variant.criteria.inputs[self.result.target]

    def _compiled(self, one: MovedInput, factor: float) -> Variant:
        value = replace(one.value, factor=factor)
        return self._alone(
            self.analysis.variant_at({**self.variant.criteria.swept, one.let: value})
        )

    def _alone(self, variant: Variant) -> Variant:
        return for_target(variant, [one.name for one in variant.targets].index(self.result.target))

    def _is_count(self, one: MovedInput) -> bool:
        """Whether it is a count or a switch: the least move breaks the model, or changes its parts.

        A move of 20% would not tell, since it takes 5 to 4 and 6.
        """
        usual = _parts_of(self._alone(self.variant))
        for factor in (_NUDGE, 1 / _NUDGE):
            try:
                if _parts_of(self._compiled(one, factor)) == usual:
                    return False
            except ReldslError as caught:
                if is_fatal(caught):
                    raise
        return True

    def _move(self, one: MovedInput, factor: float, label: str) -> None:
        name = one.label
        try:
            moved = self._compiled(one, factor)
        except ReldslError as caught:
            if is_fatal(caught):
                raise
            why = caught.diagnostics[0].message.partition(", when `")[0]
            way = "up" if factor > 1 else "down"
            self.refusals.append(f"`{name}` is not moved {way}: {why}")
            return
        # The times stay those of the result, and so do the runs: they are common to all moves.
        options = replace(self.variant.options, compare=False, chunk_runs=self.result.chunk_runs)
        if self.base.at is not None and not options.times:
            options = replace(options, at=(self.base.at,))
        if self.result.runs:
            options = replace(options, runs=self.result.runs, precision=None)
        kind = self.analysis.kind
        moved = trimmed_to(replace(moved, options=options), kind, {self.base.measure}, False)
        answer = answer_one(kind, moved, self.seed, self.workers, label)
        if rows := [row for row in answer.rows(self.base.measure) if row.of is None]:
            row = max(rows, key=lambda row: row.at or 0.0)
            self.rows.append(replace(row, measure=measures.SENSITIVITY, at=factor, of=name))
            if row.at != self.base.at:
                self.moving_the_time[f"`{name}`"] = None
        else:
            self.refusals.append(f"there is no `{self.base.measure}` when `{name}` is moved")

    def finished(self) -> Result:
        result, notes = self.result, []
        if self.counts:
            notes.append(f"not moved, as sizes, counts or switches: {listed(self.counts, most=20)}")
        if self.unmovable:
            notes.append(f"not moved, as 0 or infinite: {listed(self.unmovable, most=20)}")
        if self.moving_the_time:
            names = listed(list(self.moving_the_time), most=20)
            notes.append(
                f"the end moves with {names}, and each sensitivity is taken at its own end"
            )
        warnings = result.diagnostics
        if len(self.counts) + len(self.unmovable) == len(self._inputs()):
            message = f"`sensitivity` has nothing to move: `{result.target}` rests on no such input"
            hint = "name the inputs, as in `let rate = 1e-5`, and use those names in the model"
            warnings = (*warnings, warning("idle-sensitivity", message, hint, self.analysis.span))
        return replace(
            result,
            estimates=(*result.estimates, *self.rows),
            notes=(*notes, *self.refusals, *result.notes),
            diagnostics=warnings,
            sensitivity_of=replace(self.base, at=None) if self.moving_the_time else self.base,
        )
