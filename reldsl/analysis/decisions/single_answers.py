"""Answers one target of one variant at a time, as searches and sensitivities need."""

from __future__ import annotations

from dataclasses import dataclass, replace

from reldsl import cancellation
from reldsl.analysis.answers import answer_variants
from reldsl.diagnostics import ReldslError
from reldsl.model.analyses import Variant
from reldsl.results import Result
from reldsl.sampling.scheduler import Workers
from reldsl.vocabulary import measures


@dataclass(frozen=True)
class _Labelled(cancellation.Listener):
    """Hands on the progress of one simulation under the label of the whole loop."""

    outer: cancellation.Listener
    label: str

    def progress(self, label: str, done: int, total: int) -> None:
        if done < total:
            self.outer.progress(self.label, done, total)
        else:
            self.outer.notice(self.label)

    def notice(self, message: str) -> None:
        self.outer.notice(message)


def answer_one(kind: str, variant: Variant, seed: int, workers: Workers, label: str) -> Result:
    """The result for a variant with one target. Ctrl-C is raised, and the partial result lost."""
    cancellation.checkpoint()
    outer = cancellation.listener()
    outer.notice(label)
    with cancellation.reporting_to(_Labelled(outer, label)):
        [result] = answer_variants(kind, [variant], seed, workers)
    return result


def for_target(variant: Variant, position: int) -> Variant:
    """The variant with only the target at that position."""
    options = replace(variant.options, compare=False)
    return replace(variant, targets=(variant.targets[position],), options=options)


def trimmed_to(variant: Variant, kind: str, needed: set[str], with_bounds: bool) -> Variant:
    """The variant without the slow extras that the `needed` measures can do without."""
    options = variant.options
    needed = needed | {measures.AT_ONE_TIME.get(name, name) for name in needed}
    options = replace(
        options,
        importance=options.importance and not needed.isdisjoint(measures.measures_in("importance")),
        cuts=options.cuts and not needed.isdisjoint((measures.CUT_SET, measures.CUT_SET_COUNT)),
        signature=options.signature and measures.SIGNATURE in needed,
        with_cause_by=measures.CAUSE_BY in needed,
        with_causes=measures.CAUSE in needed,
        curve_times=(),
        needed=frozenset(needed),
    )
    if kind == "exact" and not with_bounds:
        variant = replace(variant, targets=tuple(replace(one, fits=()) for one in variant.targets))
    return replace(variant, options=options)


def is_fatal(caught: ReldslError) -> bool:
    """Whether the error is of the time limit or a size limit, and not of the values tried."""
    return any(one.code in ("timeout", "limit") for one in caught.diagnostics)
