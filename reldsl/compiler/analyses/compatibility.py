"""Which options and features go together. Whatever does not is refused by name."""

from __future__ import annotations

from collections.abc import Mapping

from reldsl.compiler.context import Context
from reldsl.diagnostics import Span, conflict, error
from reldsl.laws.law import Law
from reldsl.model import refusals
from reldsl.model.analyses import Options, Variant
from reldsl.model.engine_support import (
    ENGINE_OF_OPTION,
    EXACT_WITH_MAINTENANCE,
    SUPPORT,
    Engine,
    require_support,
)
from reldsl.model.failure_modes import split_modes
from reldsl.model.features import Feature
from reldsl.model.gates import is_noncoherent
from reldsl.model.missions import mission_of
from reldsl.model.questions import Question, question_of
from reldsl.model.structures import Block
from reldsl.model.targets import Counting, Lifetime, Quantity, Target

_EXCLUSIVE = {
    ("sobol", "latin"): "choose one; `sobol` usually gains more",
    ("sobol", "generator"): "Sobol points take the generator's place",
    ("rare", "synchronized"): "`exact` gives small probabilities wherever `synchronized` applies",
    ("rare", "life"): "`rare` estimates only the unreliability at the `at` times",
    ("rare", "importance"): "use `exact importance`",
    ("rare", "signature"): "ask for the signature in an analysis of its own",
}

Places = Mapping[str, Span]
"""Where each option was written."""


def check_variant(variant: Variant, places: Places, context: Context) -> None:
    """Refuse options that do not go with each other, or with the targets."""
    options = variant.options
    for (first, second), hint in _EXCLUSIVE.items():
        if first in places and second in places:
            raise conflict(f"`{first}`", f"`{second}`", hint, places[second])
    if options.until is not None and max(options.at, default=0) > options.until:
        message = f"the time {max(options.at):g} lies past the horizon, {options.until:g}"
        raise error("past-horizon", message, "move `until` out, or drop that time", places["at"])
    if options.compare:
        _check_comparable(variant.targets, places["compare"])
    for target in variant.targets:
        _check_target(target, options, places, context)
    if options.rare and not options.times:
        message = "`rare` needs the times at which to estimate the unreliability"
        raise error("missing-time", message, "add them, as in `at 100`", places["rare"])


def _check_comparable(targets: tuple[Target, ...], span: Span) -> None:
    if len(targets) < 2:
        hint = "name them, as in `for old, new compare`"
        raise error("nothing-to-compare", "`compare` needs two targets or more", hint, span)
    if len({(type(one), isinstance(one, Quantity) and one.is_condition) for one in targets}) > 1:
        message = "`compare` needs targets of one kind, but these have different measures"
        hint = "compare lifetimes with lifetimes, and processes with processes"
        raise error("nothing-to-compare", message, hint, span)


def _refuse(words: tuple[str, ...], places: Places, feature: str, hint: str) -> None:
    for word in words:
        if word in places:
            raise conflict(f"`{word}`", feature, hint, places[word])


def _refuse_options(feature: Feature, options: Options, places: Places) -> None:
    """Refuse the options that no target of this kind can have."""
    for word, engine in ENGINE_OF_OPTION.items():
        if word == "generator" and options.generator == "philox":
            continue  # Every engine has this generator.
        if word in places and feature not in SUPPORT[engine].takes:
            raise refusals.of_option(word, feature, places[word])


def _check_target(target: Target, options: Options, places: Places, context: Context) -> None:
    if isinstance(target, Counting):
        _refuse_options(Feature.PROCESS, options, places)
    elif isinstance(target, Quantity):
        _refuse_options(Feature.QUANTITY, options, places)
        hint = "it does not change with time; `life 99%` adds a quantile of a number"
        _refuse(("at", "until"), places, "a number or condition", hint)
        _refuse(("life",) * target.is_condition, places, "a condition", "it has no quantiles")
        require_support(Engine.EXPRESSIONS, target)
    elif isinstance(target, Lifetime):
        if target.maintained:
            _check_maintained(target, options, places)
        if not mission_of(target):
            _warn_of_idle_costs(target, options, context)
    _check_dependences(target)


def _check_maintained(target: Lifetime, options: Options, places: Places) -> None:
    by_exact = () if options.runs else EXACT_WITH_MAINTENANCE
    others = {word: span for word, span in places.items() if word not in by_exact}
    _refuse_options(Feature.REPAIR, options, others)
    # With capacities, a fraction asks for a quantile of the production.
    takes_fractions = target.has_capacities and (options.runs or "life" not in options.written)
    if question_of(target, options) is Question.AVAILABILITY and not takes_fractions:
        hint = "without `at` and `until`, you get the time to the first system failure"
        _refuse(("life",), places, "a maintained model's horizon", hint)
    if options.horizon == 0 and not mission_of(target):
        message = "a maintained model needs a horizon above 0"
        raise error("missing-horizon", message, "add `until` with a time", places.get("at"))
    engine = Engine.NONCOHERENT if is_noncoherent(target) else Engine.EVENTS
    require_support(engine, split_modes(target).target)


def _check_dependences(target: Target) -> None:
    for dependence in target.dependences:
        for component in dependence.members:
            if isinstance(component.life, Law) and not component.life.by_inversion:
                hint = "couplings act through inversion, so leave `method` out"
                raise conflict(
                    "`depend`", f"the `method` of `{component.name}`", hint, dependence.span
                )


def _warn_of_idle_costs(target: Lifetime, options: Options, context: Context) -> None:
    if not target.maintained and isinstance(target.structure, Block):
        if target.downtime_cost or target.pause:
            message = f"the `with` settings of `{target.name}` have no effect without maintenance"
            hint = "give a component a `repair` or a `repair_cost`"
            context.warn("idle-setting", message, hint, target.span)
    elif options.horizon is None and options.runs:
        policies = [
            component.maintenance for component in target.components if component.maintenance
        ]
        costs = (one.repair_cost + one.maintenance_cost + one.inspection_cost for one in policies)
        held = (stock.holding_cost for one in policies for stock in one.stocks.values())
        if target.downtime_cost or any(costs) or any(held):
            message = "without a horizon no cost is reported, only the time to the first failure"
            context.warn("idle-setting", message, "add `until` with a time", target.span)
