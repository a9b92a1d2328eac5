"""Warnings for simulated figures that deserve less trust than they seem to."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from reldsl.diagnostics import Diagnostic, listed, warning
from reldsl.estimates import Estimate
from reldsl.laws.law import Law
from reldsl.model.analyses import Congruential, Options
from reldsl.model.failure_modes import split_modes
from reldsl.model.questions import Question, question_of
from reldsl.model.targets import Lifetime, Target
from reldsl.sampling.rng import period_below
from reldsl.vocabulary import measures

_ENOUGH_EVENTS = 10


def of_few_events(
    target: Target, options: Options, rows: Sequence[Estimate], runs: int
) -> Iterator[Diagnostic]:
    """Warn of estimates that rest on too few simulated events."""
    if options.rare:
        return
    thin = [name for row in rows if (name := _rests_on_few(row, runs, options))]
    if not thin:
        return
    events, hint = "failures", "use `rare` or `exact`, or more runs"
    if not isinstance(target, Lifetime):
        events, hint = "cases", "use more runs, or try `exact`"
    elif target.maintained:
        hint = "use more runs or try `exact`; `rare` needs a model without maintenance"
    message = f"{runs:,} runs saw too few {events} to support {listed(thin, most=4)}"
    yield warning("few-failures", message, hint)


def _rests_on_few(row: Estimate, runs: int, options: Options) -> str | None:
    """The figure's name, if fewer events than enough lie behind it."""
    if not row.stderr:
        return None
    if row.measure in (measures.LIFE, measures.QUANTILE) and row.at in options.life:
        rarer = min(row.at, 1 - row.at)
        return f"the {100 * row.at:g}% {row.measure}" if rarer * runs < _ENOUGH_EVENTS else None
    if row.value * runs >= _ENOUGH_EVENTS:
        return None
    if row.measure == measures.UNRELIABILITY and row.at and row.at in options.times:
        return f"the unreliability at {row.at:g}"
    return {measures.FAILURES: "the system's figures", measures.PROBABILITY: "the probability"}.get(
        row.measure
    )


def of_rare_large_events(
    target: Target, options: Options, rows: Sequence[Estimate], runs: int
) -> Iterator[Diagnostic]:
    """Warn of rare, large outages or costs that the runs may have missed.

    Frequent small outages or costs give a narrow interval, whatever rare large ones add.
    """
    if question_of(target, options) is Question.AVAILABILITY and options.horizon:
        assert isinstance(target, Lifetime)
        from reldsl.engines.events.rare_outage_check import rare_outage_warnings

        yield from rare_outage_warnings(split_modes(target).target, options.horizon, rows, runs)


def of_unanimous_runs(target: Target, rows: Sequence[Estimate], runs: int) -> Iterator[Diagnostic]:
    """Warn when all runs gave the same value, although the target is random.

    A mean's interval comes from the spread of the runs, so without one it has no width.
    """
    if any(row.measure == measures.SD and row.high == 0 for row in rows) and _may_vary(target):
        message = f"all {runs:,} runs gave the same value, so the intervals allow for no other"
        hint = "if a rare run could differ, use more runs or `exact`"
        yield warning("no-spread", message, hint)


def _may_vary(target: Target) -> bool:
    laws = [law for component in target.components for law in component.laws.values()]
    return bool(target.randoms) or any(
        isinstance(law, Law) and law.support[0] < law.support[1] for law in laws
    )


def of_missed_precision(primary: Estimate | None, precision: float, runs: int) -> Diagnostic:
    """The warning that the runs ran out before `precision` was reached."""
    message = (
        f"all {runs:,} runs were used before the precision of {100 * precision:g}% was reached"
    )
    hint = "allow more runs, or try `sobol`, `rare` or `exact`"
    if primary and primary.value and primary.low is not None and primary.high is not None:
        reached = (primary.high - primary.low) / 2 / abs(primary.value)
        message += f"; `{primary.measure}` is known to {100 * reached:.2g}%"
        hint = (
            f"allow about {runs * (reached / precision) ** 2:.1e} runs, or try `sobol` or `exact`"
        )
    return warning("precision-not-reached", message, hint)


def of_short_period(options: Options, uniforms: int) -> Iterator[Diagnostic]:
    """Warn when more uniforms were drawn than the generator's period holds."""
    generator = options.generator
    if isinstance(generator, Congruential) and (period := period_below(generator, uniforms)):
        message = f"the generator's period is {period:,}, but {uniforms:,} numbers were drawn"
        hint = "the numbers repeat, so the results and their intervals cannot be trusted"
        yield warning("generator-period", message, f'{hint}; use "pcg64", or leave it out')
