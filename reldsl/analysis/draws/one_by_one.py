"""The general way to answer draws: compile the targets again for each, and run their engine."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from typing import TypeAlias

from reldsl import cancellation
from reldsl.analysis.draws.draw_set import DrawSet
from reldsl.analysis.draws.drawn_figures import DrawnFigures
from reldsl.diagnostics import Diagnostic, ReldslError, listed
from reldsl.laws.law import Law
from reldsl.model.analyses import Variant
from reldsl.numerics.probabilities import floats
from reldsl.results import Result
from reldsl.sampling.scheduler import Workers, in_order

Answer: TypeAlias = Callable[[Sequence[Variant], Workers], Iterator[Result]]
"""Answers variants as if nothing were uncertain. It pickles."""

_TASKS_FOR_AN_EXECUTOR = 128


@dataclass
class Repetitions:
    """The figures of each result in the `count` draws that were finished, and their warnings."""

    figures: list[DrawnFigures]
    count: int = 0
    warnings: dict[tuple[int, str], Diagnostic] = field(default_factory=dict)
    warned: Counter[tuple[int, str]] = field(default_factory=Counter)

    def warnings_of(self, position: int) -> Iterator[Diagnostic]:
        """One warning of each kind for a result, with the number of draws that gave it."""
        for key, one in self.warnings.items():
            if key[0] == position:
                where = f"in {self.warned[key]:,} of {self.count:,} draws"
                yield replace(one, message=f"{one.message} (like this {where})")


@dataclass(frozen=True, eq=False)
class _Work:
    variant: Variant
    answer: Answer

    def __call__(self, draws: DrawSet) -> list[list[Result]]:
        with cancellation.reporting_to(cancellation.Listener()):
            return [self._results(draws, draw) for draw in range(draws.count)]

    def _results(self, draws: DrawSet, draw: int) -> list[Result]:
        cancellation.checkpoint()
        variant, probabilities = self.variant, draws.probabilities(draw)
        assert variant.with_models is not None
        try:
            models = draws.models(draw)
            compiled = (variant.with_models(one, models, probabilities) for one in variant.targets)
            own = replace(variant, targets=tuple(replace(one, fits=()) for one in compiled))
            return [replace(one, echoes=()) for one in self.answer([own], Workers(threads=1))]
        except ReldslError as caught:
            if caught.diagnostics[0].code == "timeout":
                raise
            raise ReldslError(
                self._in_draw(one, probabilities) for one in caught.diagnostics
            ) from None

    def _in_draw(self, diagnostic: Diagnostic, probabilities: dict[str, float]) -> Diagnostic:
        laws = {one.name: one.source for t in self.variant.targets for one in t.uncertain}
        values = [
            f"`{name}` = {law.quantile(floats([probabilities[name]]))[0]:.4g}"
            for name, law in laws.items()
            if isinstance(law, Law) and len(laws) == 1
        ]
        if not laws:
            return replace(diagnostic, message=f"{diagnostic.message}, in a draw of the fit")
        where = f"the draw with {listed(values)}" if values else "a draw of the uncertain values"
        hint = diagnostic.hint
        if diagnostic.code == "out-of-range":
            hint = "keep the uncertain value in range with `truncated(law, low =, high =)`"
        return replace(diagnostic, message=f"{diagnostic.message}, in {where}", hint=hint)


def repeat(
    variant: Variant, draws: DrawSet, at_medians: Sequence[Result], answer: Answer, workers: Workers
) -> Repetitions:
    """Answer the variant for each draw. Ctrl-C ends it early, with fewer draws than were asked."""
    done = Repetitions([DrawnFigures() for _ in at_medians])
    size = -(-draws.count // _TASKS_FOR_AN_EXECUTOR) if workers.executor else 1
    if not (variant.options.runs or workers.executor):
        workers = Workers(
            threads=1
        )  # Exact engines hold Python's lock, so threads would slow them.
    tasks = (draws.part(start, start + size) for start in range(0, draws.count, size))
    label = f"{', '.join(target.name for target in variant.targets)}, draws"
    try:
        with closing(in_order(_Work(variant, answer), tasks, workers)) as outcomes:
            for results in (results for outcome in outcomes for results in outcome):
                for position, (result, usual) in enumerate(zip(results, at_medians, strict=True)):
                    done.figures[position].add(result, done.count, draws.count, usual)
                    for code, one in {one.code: one for one in result.diagnostics}.items():
                        done.warnings.setdefault((position, code), one)
                        done.warned[position, code] += 1
                done.count += 1
                cancellation.listener().progress(label, done.count, draws.count)
    except KeyboardInterrupt:
        if done.count < 2:
            raise
        done.figures = [one.first(done.count) for one in done.figures]
    finally:
        cancellation.listener().progress(label, draws.count, draws.count)
    return done
