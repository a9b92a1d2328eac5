"""Checks of missions, and of where a `phase` or an `acceleration` may stand."""

from __future__ import annotations

from reldsl.compiler.context import Context
from reldsl.compiler.declarations import is_common_cause
from reldsl.diagnostics import ReldslError, conflict, error, listed
from reldsl.model.analyses import Variant
from reldsl.model.engine_support import Engine, require_support
from reldsl.model.missions import Mission, mission_of, outer_blocks
from reldsl.model.structures import Block, Pool, Sharing, Structure, components_of, walk
from reldsl.model.targets import Lifetime, Target
from reldsl.model.timing import Acceleration, Phase
from reldsl.structure.flatten import flatten
from reldsl.syntax import nodes

_HAS_AN_END = "a mission has its reliability, `phase_failure` and `cause`"
_REFUSED_OPTIONS = {
    **dict.fromkeys(("life", "sil", "signature"), _HAS_AN_END),
    **dict.fromkeys(("importance", "cuts"), "`cause` shows which components end the mission"),
    **dict.fromkeys(("rare", "synchronized"), "`exact` gives small probabilities without repair"),
}
_PLOTS = ("reliability", "unreliability", "causes", "diagram", "tornado", "sweep", "fit")


def check_timing(target: Target, context: Context) -> None:
    """Refuse a phase, mission or `acceleration` that is only a part of the target."""
    if not any(isinstance(part, Block) and part.timing for part in target.parts):
        return
    inside, mission = list(target.parts), mission_of(target)
    if isinstance(target, Lifetime):
        timed = [block for block in outer_blocks(target.structure) if block.timing]
        if mission and isinstance(timed[0].timing, Acceleration):
            hint = "give each `phase` its own `acceleration`"
            raise conflict("`acceleration` on the whole", "a mission", hint, timed[0].timing.span)
        if timed:
            wholes = mission.blocks if mission else timed[:1]
            inside = walk(*(block.structure for block in wholes), *target.external_users)
    for part in reversed(inside):
        if isinstance(part, Block) and part.timing:
            raise _only_a_part(part, target)
    if mission and isinstance(target, Lifetime):
        _check_idle(target, mission, context)


def _only_a_part(block: Block, target: Target) -> ReldslError:
    if isinstance(block.timing, Acceleration):
        message = f"`{block.name}` has an `acceleration`, which only a whole target can have"
        hint = "move it to the target, or give the components `accelerated(law, factor)`"
    elif isinstance(block.timing, Phase):
        message = f"the phase `{block.name}` can be a part of `mission(...)` only"
        hint = "to use its structure elsewhere, name that with `block`"
    else:
        message = "a mission can only be a whole target"
        hint = "put what it needs into each of its phases"
    return error("does-not-combine", message, hint, target.span)


def _check_idle(target: Lifetime, mission: Mission, context: Context) -> None:
    present = set(target.parts)
    pools = {part.copies.name for part in present if isinstance(part, Pool)}
    for block, phase in zip(mission.blocks, mission.phases, strict=True):
        if block.name != phase.name:
            hint = "copy the blocks in it, and declare the phases over the copies"
            raise conflict("`copies`", "a phase or mission", hint, target.span)
        absent = [one for one in phase.idle if one not in present and one.copy_of not in pools]
        if absent and len(mission.phases) > 1:
            names = listed(sorted(f"`{one.name}`" for one in absent))
            message = f"`{phase.name}` leaves {names} idle, but no phase of the mission needs that"
            hint = "only what a phase's structure names can make the mission fail"
            context.warn("idle-setting", message, hint, phase.span)
    for dependence in target.dependences:
        members = (one for one in dependence.members if one in present)
        if is_common_cause(dependence.coupling) and len(set(map(mission.speeds_of, members))) > 1:
            hint = "leave all of them idle or none, or declare the common cause as a component"
            raise conflict("`common_cause`", "`idle` for only some members", hint, dependence.span)
    for group in (part for part in target.parts if isinstance(part, Sharing)):
        opened: Structure = flatten(group, separate_copies=True)[0]
        if len(set(map(mission.speeds_of, components_of(opened)))) > 1:
            hint = "all its working members bear the load, so leave all of them idle or none"
            raise conflict("`sharing`", "`idle` for only some members", hint, group.span)


def check_missions(
    variant: Variant, node: nodes.Analysis, plot_kind: str | None, context: Context
) -> None:
    """Refuse the options, times and plots that a mission cannot have."""
    places = {option.keyword: option.span for option in node.options}
    for target in variant.targets:
        if not (isinstance(target, Lifetime) and (mission := mission_of(target))):
            continue
        for word in filter(places.__contains__, _REFUSED_OPTIONS):
            raise conflict(f"`{word}`", "a mission", _REFUSED_OPTIONS[word], places[word])
        if plot_kind and plot_kind not in _PLOTS:
            choices = listed([f"`{one}`" for one in _PLOTS[:-1]], "or", most=len(_PLOTS))
            message = f"`plot {plot_kind}` does not suit `{target.name}`, which is a mission"
            raise error("unsuited-plot", message, f"for it you can plot {choices}", node.span)
        if plot_kind in ("causes", "diagram") and "until" in places:
            hint = "its causes are those of the whole mission, so leave `until` out"
            raise conflict("`until`", f"`plot {plot_kind}` of a mission", hint, places["until"])
        for time in filter(mission.is_over_at, variant.options.times):
            message = f"the time {time:.10g} lies past the end of the mission, {mission.end:.10g}"
            hint = "drop that time: the end of each phase is reported without `at`"
            span = places["at" if time in variant.options.at else "until"]
            raise error("past-horizon", message, hint, span)
        require_support(Engine.MISSION, target)
        _warn_of_costs(target, context)


def _warn_of_costs(target: Lifetime, context: Context) -> None:
    policies = [one.maintenance for one in target.components if one.maintenance]
    costs = (one.repair_cost + one.maintenance_cost + one.inspection_cost for one in policies)
    held = (stock.holding_cost for one in policies for stock in one.stocks.values())
    if target.downtime_cost or target.pause or any(costs) or any(held):
        message = "a mission ends at its first failure, so costs and `pause` have no effect"
        context.warn(
            "idle-setting", message, "for costs, analyse a block with `until`", target.span
        )
