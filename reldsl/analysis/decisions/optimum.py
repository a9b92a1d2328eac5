"""`minimize` and `maximize`: runs the search, confirms its optimum, and notes its doubts."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice, product

from reldsl.analysis.decisions.judging import objective_of, settings_text, value_text, with_verdicts
from reldsl.analysis.decisions.search_methods import explore, share_of
from reldsl.analysis.decisions.single_answers import answer_one, is_fatal
from reldsl.analysis.decisions.trials import Point, Trials, values_at
from reldsl.analysis.seeds import analysis_seed
from reldsl.diagnostics import Diagnostic, ReldslError, listed, warning
from reldsl.engines.dispatch import sampler_for
from reldsl.estimates import Estimate
from reldsl.model.analyses import Analysis, Variant
from reldsl.model.as_written import AsWritten
from reldsl.model.criteria import SweptName
from reldsl.results import Result, Search, Trial
from reldsl.sampling.scheduler import Workers
from reldsl.vocabulary import measures

# The search has its own seed, so that the analysis's seed gives fresh runs at the optimum.
_SEARCH_SEED_OFFSET = 1_000_000_007
# At the very edge of a requirement, fresh runs would miss it half the time. The difference of two
# estimates has sqrt(2) times the error of one, so the search keeps that much further away.
_WIDENING = 1 + math.sqrt(2)
_MOST_CONFIRMATIONS = 4
_MOST_CORNERS = 8
_MOST_NAMED = 4
_NEAR = 0.01


def optimum_of(
    analysis: Analysis, position: int, seed: int, workers: Workers
) -> Iterator[tuple[Variant, Result]]:
    """Yield the variant and the result at the optimum for one target.

    Ctrl-C or the time limit is raised again after the best so far.
    """
    seed = analysis_seed(analysis.variants[0].options, seed)
    trials = Trials(analysis, position, (seed + _SEARCH_SEED_OFFSET) % 2**53, workers)
    try:
        if analysis.kind == "simulate":
            trials.chunk_runs = _common_chunk(trials)
            trials.widening = 1.0 if all(one.choices for one in analysis.space) else _WIDENING
        is_proven = explore(trials)
        point, variant, result, rejected = _confirmed(trials, seed)
        warnings = (*_warnings(trials, point, result), *variant.warnings)
    except (KeyboardInterrupt, ReldslError) as caught:
        if trials.best and (isinstance(caught, KeyboardInterrupt) or is_fatal(caught)):
            point, variant, result = trials.best
            result = _at_optimum(trials, point, variant, with_verdicts(result, variant.criteria))
            yield variant, replace(result, partial=True, diagnostics=variant.warnings)
        raise
    result = _at_optimum(trials, point, variant, result, is_proven)
    notes = (*_notes(trials, point, result, rejected), *result.notes)
    yield variant, replace(result, notes=notes, diagnostics=(*warnings, *result.diagnostics))


def _common_chunk(trials: Trials) -> int | None:
    """A size of chunk that suits the corners of the space. Common random numbers need one size."""
    ends = [_extremes(one) for one in trials.space]
    highest = tuple(own[-1] for own in ends)
    corners = [*islice(product(*ends), _MOST_CORNERS - 1)]
    corners += [(*highest[:i], x, *highest[i + 1 :]) for i, own in enumerate(ends) for x in own]
    variants = [*filter(None, map(trials.variant_at, dict.fromkeys(corners)))]
    samplers = (sampler_for(one.targets[0], one.options, trials.seed) for one in variants)
    return min((sampler.chunk_runs for sampler in samplers), default=None)


def _extremes(name: SweptName) -> Sequence[float]:
    """Where the model may be largest: at the least or greatest number, or at any other choice."""
    if name.numbers:
        return [float(name.numbers.index(pick(name.numbers))) for pick in (min, max)]
    return [float(position) for position in range(len(name.choices))] or name.ends


def _confirmed(trials: Trials, seed: int) -> tuple[Point, Variant, Result, list[Point]]:
    """The best point with its whole result, and better ones that the fresh runs did not confirm."""
    if not trials.tried:
        raise ReldslError([next(iter(trials.invalid.values()))])
    ranked, rejected = sorted(trials.tried, key=trials.rank), list[Point]()
    candidates = [point for point in ranked if trials.tried[point].outcome == "met"] or ranked[:1]
    first = None
    for point in candidates:
        if len(rejected) == _MOST_CONFIRMATIONS:
            break
        if any(_is_near(trials, point, other) for other in rejected):
            continue
        variant = trials.variant_at(point)
        assert variant is not None
        label = f"search, at the optimum {settings_text(variant.parameters)}"
        result = answer_one(trials.analysis.kind, variant, seed, trials.workers, label)
        result = with_verdicts(result, variant.criteria)
        if result.passed:
            return point, variant, result, rejected
        first = first or (point, variant, result)
        rejected.append(point)
    assert first is not None
    return *first, []


def _is_near(trials: Trials, point: Point, other: Point) -> bool:
    return all(
        x == y if one.choices else abs(share_of(one, x) - share_of(one, y)) < _NEAR
        for one, x, y in zip(trials.space, point, other, strict=True)
    )


def _at_optimum(
    trials: Trials, point: Point, variant: Variant, result: Result, is_proven: bool = False
) -> Result:
    objective = variant.criteria.objective
    assert objective is not None
    rows = []
    for one, x in zip(trials.space, point, strict=True):
        shown = variant.parameters[one.name]
        value = x + 1 if isinstance(shown, str) else shown
        rows.append(Estimate(measures.OPTIMUM, None, one.name, value))
    rows.append(objective_of(objective, result))
    search = Search(
        f"{objective.keyword} {objective.text}",
        is_proven,
        tuple(trials.tried.values()),
        values_at(trials.space, point),
    )
    return replace(result, estimates=(*result.estimates, *rows), search=search)


def _notes(trials: Trials, point: Point, result: Result, rejected: list[Point]) -> Iterator[str]:
    assert result.search is not None
    if result.search.is_proven:
        count = math.prod(len(one.choices) for one in trials.space)
        passed_over = count - len(trials.tried) - len(trials.invalid)
        rest = f"; {passed_over:,} of them could be ruled out without solving the model"
        yield f"the search covers all {count:,} choices{rest * bool(passed_over)}"
    else:
        yield (
            f"the search tried {len(trials.tried):,} points, so the optimum is not proven: "
            "a better one may lie between them"
        )
    if result.runs:
        yield "the search used common random numbers, and these figures come from fresh runs"
    if rejected:
        names = _named([trials.tried[one] for one in rejected], trials.analysis.as_written)
        yield f"better in the search, but the fresh runs did not confirm the requirements: {names}"
    if result.passed:
        yield from _close_calls(trials, point, rejected)


def _close_calls(trials: Trials, point: Point, rejected: list[Point]) -> Iterator[str]:
    best, is_listed = trials.tried[point], all(one.choices for one in trials.space)
    ranked, written = sorted(trials.tried, key=trials.rank), trials.analysis.as_written
    others = [trials.tried[one] for one in ranked if one != point and one not in rejected]
    ties = [
        one for one in others if one.outcome == "met" and _is_tie(one.objective, best.objective)
    ]
    is_simulated = best.objective.interval == "simulation"
    if ties and is_listed:
        how = "near ties, whose intervals overlap that of the optimum" if is_simulated else "ties"
        yield f"{how}: {_named(ties, written)}"
    elif ties and is_simulated:
        spans = (_span_of(one, [best, *ties], written) for one in trials.space)
        yield f"near ties, whose intervals overlap that of the optimum: {', '.join(spans)}"
    least = trials.loss(best.objective.value)
    unclear = [
        x for x in others if x.outcome == "unclear" and trials.loss(x.objective.value) < least
    ]
    if unclear and is_listed:
        names = _named(unclear, written)
        yield f"better, but it is unclear whether they meet the requirements: {names}"
    elif unclear and trials.widening > 1:
        yield "the optimum keeps a margin for simulation error, which more runs would make smaller"


def _is_tie(row: Estimate, best: Estimate) -> bool:
    if row.low is None or row.high is None or best.low is None or best.high is None:
        return math.isclose(row.value, best.value, rel_tol=1e-10)
    if best.interval != "simulation":
        return math.isclose(row.value, best.value, rel_tol=1e-10)
    return row.low <= best.high and best.low <= row.high


def _span_of(name: SweptName, trials: list[Trial], written: AsWritten) -> str:
    values = list(dict.fromkeys(one.parameters[name.name] for one in trials))
    numbers = [one for one in values if not isinstance(one, str)]
    if len(numbers) < len(values) or len(values) == 1:
        texts = [value_text(name.name, one, written) for one in values]
        return f"{name.name} = {listed(texts, 'or', most=_MOST_NAMED)}"
    low, high = (value_text(name.name, one, written, 4) for one in (min(numbers), max(numbers)))
    return f"{name.name} from {low} to {high}"


def _named(trials: list[Trial], written: AsWritten) -> str:
    names = [settings_text(one.parameters, written) for one in trials[:_MOST_NAMED]]
    more = len(trials) - len(names)
    return "; ".join([*names, *[f"and {more:,} more"] * bool(more)])


def _warnings(trials: Trials, point: Point, result: Result) -> Iterator[Diagnostic]:
    invalid, span = list(trials.invalid.values()), trials.objective.span
    if invalid:
        count = "1 choice makes" if len(invalid) == 1 else f"{len(invalid):,} choices make"
        message = f"{count} no valid model, and the search skips that: {invalid[0].message}"
        yield warning("skipped-values", message, "narrow the sweep", invalid[0].span or span)
    if not result.passed:
        is_unclear = all(one.outcome != "failed" for one in result.verdicts)
        nearest = settings_text(result.parameters, trials.analysis.as_written)
        message = (
            f"no value that was tried {'is shown to meet' if is_unclear else 'meets'} the "
            f"requirements; the result is for the nearest, {nearest}"
        )
        hint = "widen the sweep, or ease a requirement"
        hint = f"use more runs, {hint}" if is_unclear and result.runs else hint
        yield warning("infeasible", message, hint, span)
        return
    for axis, name in enumerate(trials.space):
        if side := _open_edge(trials, point, axis):
            message = f"the optimum of `{name.name}` is on the {side} edge of its range"
            hint = "a better value may lie beyond it, so widen the range if you can"
            yield warning("optimum-on-edge", message, hint, name.span)


def _open_edge(trials: Trials, point: Point, axis: int) -> str | None:
    """The edge of its range that a number is on, if the model would take a value beyond it."""
    name = trials.space[axis]
    if name.choices:
        numbers = sorted(set(name.numbers))
        if len(numbers) < 3 or (own := name.numbers[int(point[axis])]) in numbers[1:-1]:
            return None
        is_low = own == numbers[0]
        step = abs(own - numbers[1 if is_low else -2])
        step = 1.0 if all(one % 1 == 0 for one in numbers) else min(step, abs(own)) / 1000
    else:
        own, share = point[axis], share_of(name, point[axis])
        if min(share, 1 - share) > (1e-3 if trials.analysis.kind == "exact" else _NEAR):
            return None
        is_low = share < 0.5
        own = name.ends[0 if is_low else 1]
        step = abs(own) / 1000
    if own == 0 or math.isinf(own):
        return None
    beyond = name.scaled(own - step if is_low else own + step)
    try:
        trials.analysis.variant_at(values_at(trials.space, point) | {name.name: beyond})
    except ReldslError as caught:
        if caught.diagnostics[0].code == "timeout":
            raise
        return None
    return "lower" if is_low else "upper"
