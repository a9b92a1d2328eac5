"""Gathers what `plot diagram` draws for gates: the tree, and the probability of each gate."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial

from reldsl.analysis.plot_data.common_cause_events import with_common_cause_events
from reldsl.analysis.plot_data.implicit_analyses import ImplicitAnalyses, is_timeout
from reldsl.analysis.plot_data.tree_outline import FaultTreeChart, ProbabilityOf, TreeNode, outline
from reldsl.diagnostics import ReldslError
from reldsl.engines.just_maintained import just_maintained
from reldsl.engines.markov.applicability import is_markov, needs_chains
from reldsl.engines.noncoherent.event_probabilities import static_tree
from reldsl.model.gates import is_noncoherent, is_timeless
from reldsl.model.structures import Pool, Structure, walk
from reldsl.model.targets import Lifetime
from reldsl.numerics.probabilities import floats
from reldsl.results import Result
from reldsl.structure.noncoherent_function import NoncoherentFunction
from reldsl.structure.probability import StructureFunction
from reldsl.vocabulary import measures

_JUST_MAINTAINED = (
    "at this time some events have just been tested or renewed, and so are at their lowest; "
    "to see them at their highest, add `at` with a time shortly before"
)


def fault_tree_chart(
    targets: Sequence[Lifetime],
    earlier: Sequence[Result],
    implicit: ImplicitAnalyses,
    notes: list[str],
) -> FaultTreeChart:
    """The chart of the targets as fault trees. Remarks on it are added to `notes`."""
    asked = implicit.plot.variants[0].options.horizon
    trees: list[tuple[TreeNode, float | None]] = []
    sources = []
    by_chains = [*map(_has_parts_by_chains, targets)]
    targets = [with_common_cause_events(target) for target in targets]
    for position, target in enumerate(targets):
        latest = _latest(target, earlier)
        time = asked if asked is not None or not latest else _last_time(latest)
        time = 0.0 if time is None and is_timeless(target) else time
        source = Result("plot", target.name, "plot")
        source = replace(source, as_written=latest.as_written) if latest else source
        solve = _dynamic_probability if by_chains[position] else _probability
        probability_of = cache(partial(solve, target, time or 0.0))
        if time is None:
            notes.append("the tree has no probabilities: add `at` with a time")
            tree = outline(target.structure, lambda part: None)
        elif why := _obstacle(target, probability_of):
            notes.append(f"only the top gate has its probability, since {why}")
            tree = outline(target.structure, lambda part: None)
            if asked is not None:
                latest = (implicit.exact([position]) or implicit.simulated([position]))[0]
            rows = latest.rows(measures.PROBABILITY) if latest else ()
            tree.probability = next((row.value for row in rows if row.at == time), None)
            source = latest or source
        else:
            tree = outline(target.structure, probability_of)
            source = replace(source, analysis="exact")
            if _mark_just_maintained(tree, target, time):
                notes.append(_JUST_MAINTAINED)
        trees.append((tree, time))
        sources.append(source)
    if any(target.dependences or target.triggers for target in targets):
        notes.append(
            "some events depend on each other in a way that is not drawn; the probabilities allow "
            "for it, so a gate may not follow from its inputs"
        )
    is_repaired = any(target.maintained for target in targets)
    return FaultTreeChart("diagram", tuple(sources), trees=tuple(trees), is_repaired=is_repaired)


def _mark_just_maintained(tree: TreeNode, target: Lifetime, time: float) -> bool:
    """Say in the picture why such an event has a probability of 0. Returns whether there is one."""
    names = {one.name for one in target.components if any(just_maintained([one], floats([time])))}
    nodes = [tree]
    for node in nodes:
        nodes += node.inputs
        if node.name in names and not node.remark:
            node.remark = "just maintained"
    return bool(names)


def _latest(target: Lifetime, earlier: Sequence[Result]) -> Result | None:
    """The latest result with a probability of the target as it is declared, and not swept."""
    own = (one for one in reversed(earlier) if one.target == target.name and not one.parameters)
    return next((one for one in own if _last_time(one) is not None), None)


def _last_time(result: Result) -> float | None:
    return max((row.at or 0.0 for row in result.rows(measures.PROBABILITY)), default=None)


def _obstacle(target: Lifetime, probability_of: ProbabilityOf) -> str | None:
    """Why the gates cannot be worked out one by one from independent events, if they cannot."""
    try:
        probability_of(target.structure)
    except ReldslError as caught:
        if is_timeout(caught):
            raise
        is_limit = caught.diagnostics[0].code == "limit"
        return "the tree is too large" if is_limit else "the events cannot be solved one by one"
    return None


def _has_parts_by_chains(target: Lifetime) -> bool:
    """Whether it is a dynamic tree whose parts can be solved each by itself."""
    has_pools = any(isinstance(part, Pool) for part in target.parts)
    is_plain = not (target.maintained or target.dependences or has_pools)
    return is_plain and needs_chains(target) and is_markov(target)


def _dynamic_probability(target: Lifetime, time: float, part: Structure) -> float | None:
    """A part can be beyond `exact` where the whole is not, as a spare of any law is."""
    from reldsl.engines.markov.part_probability import probability_within

    try:
        return probability_within(target, time, part)
    except ReldslError as caught:
        if is_timeout(caught) or part is target.structure:
            raise
    return None


def _probability(target: Lifetime, time: float, part: Structure) -> float:
    own = replace(target, structure=part, parts=tuple(walk(part, *target.external_users)))
    tree = static_tree(own, time)
    events = tree.at(floats([time]))
    if is_noncoherent(own):
        return float(NoncoherentFunction(tree.structure).probability(events)[0])
    return min(float(StructureFunction.of(tree.structure).probabilities(*events).fails[0]), 1.0)
