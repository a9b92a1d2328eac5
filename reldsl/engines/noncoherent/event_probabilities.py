"""Rewrites a static fault tree over independent basic events, each with its probability."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from reldsl.array_types import Floats
from reldsl.engines.exact.lifetime.basic_events import independent_form, life_of
from reldsl.engines.exact.lifetime.system_distribution import Marginals
from reldsl.model.components import Component
from reldsl.model.engine_support import Engine, require_support
from reldsl.model.failure_modes import split_modes
from reldsl.model.structures import Negation, Structure, components_of
from reldsl.model.targets import Lifetime
from reldsl.numerics.probabilities import floats
from reldsl.structure.flatten import flatten
from reldsl.structure.module_rule import Probabilities


class StaticTree(NamedTuple):
    """A flattened structure. `at` gives a row for each of its `components_of`, at some times."""

    structure: Structure
    at: Callable[[Floats], Probabilities]


def static_tree(target: Lifetime, horizon: float, separate_copies: bool = False) -> StaticTree:
    """The target over independent events, or the refusal of what makes them dependent."""
    target = split_modes(target).target
    require_support(Engine.EXACT_NONCOHERENT, target)
    # What is left to check is as for a coherent system.
    plain = replace(target, parts=tuple(p for p in target.parts if not isinstance(p, Negation)))
    if target.maintained:
        require_support(Engine.EXACT_AVAILABILITY, plain)
        structure = flatten(target.structure, separate_copies=True)[0]
        return StaticTree(structure, _unavailabilities(components_of(structure), horizon))
    structure = independent_form(plain, "exact", separate_copies).with_shocks()
    marginals = Marginals([life_of(component) for component in components_of(structure)])
    return StaticTree(structure, marginals.probabilities)


def _unavailabilities(
    components: Sequence[Component], horizon: float
) -> Callable[[Floats], Probabilities]:
    from reldsl.engines.exact.availability.per_component import solvers_of

    solvers = solvers_of(tuple(components), horizon)

    def at(times: Floats) -> Probabilities:
        down = {solver: solver.history.down(times) for solver in dict.fromkeys(solvers)}
        fails = floats([down[solver] for solver in solvers])
        return Probabilities(1 - fails, fails)

    return at
