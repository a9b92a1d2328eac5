"""Refuses a chain that is too large, early where that can be foreseen, and says what made it so."""

from __future__ import annotations

import math
from collections import Counter

import numpy as np

from reldsl import limits
from reldsl.array_types import Ints
from reldsl.diagnostics import ReldslError, error, listed
from reldsl.engines.markov.chain_model import ChainModel
from reldsl.engines.markov.dynamic_modules import rewritten
from reldsl.engines.markov.lumping import Lumping
from reldsl.model.structures import Group, KOutOfN, Structure
from reldsl.structure.probability import StructureFunction

_MOST_TRIED = 200
_FEWEST_COUNTED, _MOST_COUNTED = 18, 900


def too_large(model: ChainModel, lumping: Lumping, what: str | None = None) -> ReldslError:
    """The error for a chain that has more than `what`, by default the limit on states."""
    what = what or f"{limits.MARKOV_STATES:,} states"
    real = np.flatnonzero(~model.is_bypass).tolist()
    names = listed([f"`{model.components[position].name}`" for position in real], most=3)
    kinds = len(set(lumping.kind[real].tolist()))
    reasons = [f"{len(real):,} components of {kinds:,} kinds that cannot be interchanged"]
    reasons += [
        f"the order of the queue for `{table.resource.name}`"
        for table in (*model.crews, *model.stocks)
        if len(set(lumping.kind[table.users].tolist())) > 2
    ]
    reasons += [f"the parts in `{t.resource.name}`" for t in model.stocks if t.resource.size > 3]
    if any(stages.number > 1 for times in model.times for stages in times):
        reasons.append("the stages of Erlang times")
    reasons += ["the order of failures at priority gates"] * bool(model.safe)
    reasons += ["`triggered`, which ties sources to dependents"] * bool(model.triggers)
    reasons += ["the spares that groups share"] * bool(model.links.shared)
    reasons += ["`pause`, which ties all components together"] * model.rules.pause
    reasons += ["the capacities, which need one chain for all"] * bool(model.rules.flows)
    message = f"the Markov chain of {names} has more than {what}, because of {listed(reasons)}"
    hint = "use `simulate`, or give like components the same rates so that they are only counted"
    return error("limit", message, hint)


def fewest_states(model: ChainModel, lumping: Lumping) -> float:
    """A number of states that the chain certainly reaches, from what can be down at one time."""
    can_stay_down = np.array(
        [times.life.rate > 0 and not times.repair.at_once for times in model.times]
    )
    for table in model.groups:
        can_stay_down[np.concatenate(table.components)] = False
    can_stay_down[lumping.forgettable] = False
    if model.triggers:  # One failure may bring many.
        return 1.0
    down = np.flatnonzero(can_stay_down)
    working = 1.0
    if model.rules.first_failure or model.rules.pause:
        working = _working_subsets(model, down[np.unique(lumping.kind[down], return_index=True)[1]])
        is_up = np.ones((model.size, 1), bool)
        for component in down[:_MOST_TRIED].tolist():
            is_up[component] = False
            is_up[component] = not model.evaluate(is_up)[model.root, 0]
        down = np.flatnonzero(~is_up)
    counts = Counter(lumping.kind[down].tolist())
    subsets = math.prod(count + 1.0 for count in counts.values())
    orders = [1.0]
    for crew in model.crews if not model.stocks else ():
        users = np.intersect1d(down, crew.users)
        ranks = dict(zip(lumping.kind[users].tolist(), model.priority[users].tolist(), strict=True))
        kinds = max(Counter(ranks.values()).values(), default=0)
        orders.append(math.factorial(min(max(kinds - crew.resource.size, 0), 20)))
    return max(subsets, working, *orders)


def _working_subsets(model: ChainModel, candidates: Ints) -> float:
    """How many subsets of these components can be down while the module works."""
    if len(candidates) < _FEWEST_COUNTED:
        return 1.0

    def as_gate(_: Structure, part: Structure) -> Structure:
        return KOutOfN(part.need, part.members) if isinstance(part, Group) else part

    function = StructureFunction.of(rewritten([list(model.nodes)[model.root]], as_gate)[0])
    nodes = [model.nodes[component] for component in function.components]
    fails = np.where(np.isin(nodes, candidates[:_MOST_COUNTED]), 0.5, 0.0)[:, None]
    return float(function.probabilities(1 - fails, fails).works[0] * 2.0 ** np.count_nonzero(fails))
