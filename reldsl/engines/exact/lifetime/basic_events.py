"""Rewrites a non-repairable system as gates over independent basic events, or refuses it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from reldsl.diagnostics import listed
from reldsl.laws.copulas import CommonCause
from reldsl.laws.law import Law
from reldsl.laws.order_statistic import Order
from reldsl.laws.transforms import Proportional
from reldsl.lazy import lazy
from reldsl.model.components import Component
from reldsl.model.engine_support import Engine, require_support
from reldsl.model.structures import (
    KOutOfN,
    Structure,
    components_of,
    members_of,
    walk,
    with_members,
)
from reldsl.model.targets import Lifetime
from reldsl.structure.flatten import count_uses, flatten

_FEWEST_TO_POOL = 100


class Shock(NamedTuple):
    """A common cause: an event that ends all of `members` at once."""

    event: Component
    members: tuple[Component, ...]


@dataclass(frozen=True, eq=False)
class Independent:
    """A system as gates over independent components, and the common-cause shocks on them.

    `pooled` has the names of the components for which one stands, where it stands for several.
    """

    structure: Structure
    shocks: tuple[Shock, ...]
    pooled: Mapping[Component, tuple[str, ...]]

    def __getstate__(self) -> dict[str, object]:
        # Members first, so that pickle never recurses deeply.
        return {"_parts": walk(self.structure), **vars(self)}

    @lazy
    def components(self) -> list[Component]:
        """The components, in the order written."""
        return components_of(self.structure)

    def with_shocks(self) -> Structure:
        """The structure with each shock in series with each of its members."""
        if not self.shocks:
            return self.structure
        struck = {
            component: KOutOfN(2, (shock.event, component))
            for shock in self.shocks
            for component in shock.members
        }
        return flatten(_substituted(self.structure, struck))[0]


def independent_form(target: Lifetime, asker: str, separate_copies: bool = False) -> Independent:
    """Rewrite the target over independent events. Each common cause becomes a shock.

    `asker` is the word that a refusal names: `exact` or `synchronized`.
    """
    structure = flatten(target.structure, separate_copies=separate_copies)[0]
    present = set(components_of(structure) if target.dependences else ())
    # A coupling leaves each component its own law, so it does nothing to a lone member.
    acting = tuple(one for one in target.dependences if len(present.intersection(one.members)) > 1)
    engine = Engine.SYNCHRONIZED if asker == "synchronized" else Engine.EXACT_LIFETIME
    all_act = acting == target.dependences
    require_support(engine, target if all_act else replace(target, dependences=acting))
    shocks = []
    own_part: dict[Component, Component] = {}
    for dependence in acting:
        members = [component for component in dependence.members if component in present]
        coupling = dependence.coupling
        assert isinstance(coupling, CommonCause), "other couplings have been refused"
        life = life_of(members[0])
        shares = coupling.on(life)
        own_life = Proportional(life, float(shares.own_share))
        shock_life = Proportional(life, float(shares.beta))
        own = {component: replace(component, life=own_life) for component in members}
        event = Component(shock_name(members), shock_life, shock_life)
        shocks.append(Shock(event, tuple(own.values())))
        own_part |= own
    structure = _substituted(structure, own_part)
    pools = {} if separate_copies else _uniform_gates(structure, set(own_part.values()))
    pooled = {
        component: tuple(u.name for u in components_of(gate)) for gate, component in pools.items()
    }
    return Independent(_substituted(structure, pools), tuple(shocks), pooled)


def shock_name(members: Sequence[Component]) -> str:
    """The name under which the common cause of these components is reported."""
    return f"common cause of {listed([component.name for component in members], most=3)}"


def life_of(component: Component) -> Law:
    """The law of a component's remaining life, which must have no random parameters."""
    assert isinstance(component.life, Law), "random parameters have been refused"
    return component.life


def _uniform_gates(structure: Structure, struck: set[Component]) -> dict[KOutOfN, Component]:
    """An order statistic for each wide gate over components of one law that never tie."""
    parts = walk(structure)
    wide = [part for part in parts if isinstance(part, KOutOfN) and part.members[_FEWEST_TO_POOL:]]
    uses = count_uses(parts if wide else [], [])
    pools = {}
    for gate in wide:
        first, count = gate.members[0], len(gate.members)
        if (
            isinstance(first, Component)
            and not life_of(first).has_atoms
            and all(
                isinstance(component, Component)
                and component.life is first.life
                and uses[component] == 1
                and component not in struck
                for component in gate.members
            )
        ):
            pools[gate] = replace(first, life=Order(life_of(first), count - gate.need + 1, count))
    return pools


def _substituted(
    root: Structure, stand_ins: Mapping[Component, Structure] | Mapping[KOutOfN, Structure]
) -> Structure:
    if not stand_ins:
        return root
    rebuilt: dict[Structure, Structure] = dict(stand_ins.items())
    for part in walk(root):
        if part not in rebuilt:
            rebuilt[part] = with_members(part, (rebuilt[member] for member in members_of(part)))
    return rebuilt[root]
