"""A non-repairable system whose laws have one value of each parameter for each draw."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from reldsl.array_types import Floats
from reldsl.cancellation import checkpoint
from reldsl.engines.exact.lifetime.basic_events import Independent, Shock, shock_name
from reldsl.engines.exact.lifetime.system_distribution import probabilities_from
from reldsl.engines.markov.applicability import needs_chains
from reldsl.formulas.random_parameters import Deferred, bind
from reldsl.laws.copulas import CommonCause
from reldsl.laws.discrete.finite import Probability
from reldsl.laws.families import Exponential, Weibull
from reldsl.laws.law import AnyLaw, Law
from reldsl.laws.transforms import Proportional
from reldsl.model.analyses import Options
from reldsl.model.components import Component
from reldsl.model.failure_modes import has_modes
from reldsl.model.gates import is_noncoherent, truth_of
from reldsl.model.missions import acceleration_of, mission_of
from reldsl.model.structures import components_of
from reldsl.model.targets import Lifetime, Target
from reldsl.structure.flatten import flatten
from reldsl.structure.module_rule import Probabilities
from reldsl.structure.probability import StructureFunction

_CELLS_AT_ONCE = 1 << 18


def is_plain_lifetime(target: Target, options: Options) -> bool:
    """Whether the target is a coherent, static structure of events without repair."""
    if not isinstance(target, Lifetime) or target.maintained or options.sil:
        return False
    if mission_of(target) or acceleration_of(target):
        return False
    is_dynamic = target.triggers or needs_chains(target)
    return not (is_dynamic or is_noncoherent(target) or has_modes(target))


class SystemWithVariables:
    """The basic events of a target whose `randoms` are uncertain values.

    It may have only what the exact lifetime engine takes, apart from those.
    """

    def __init__(self, target: Lifetime, separate_copies: bool = False) -> None:
        structure = flatten(target.structure, separate_copies=separate_copies)[0]
        lives: dict[Component, AnyLaw] = {one: one.life for one in components_of(structure)}
        shocks = []
        for dependence in target.dependences:
            members = tuple(filter(lives.__contains__, dependence.members))
            if len(members) > 1:
                given = {"life": members[0].life, "coupling": dependence.coupling}
                own, shared = (Deferred(one, given, "", Law) for one in (_own_part, _shock))
                shocks.append(Shock(Component(shock_name(members), shared, shared), members))
                lives |= dict.fromkeys(members, own) | {shocks[-1].event: shared}
        self.function = StructureFunction.of(
            Independent(structure, tuple(shocks), {}).with_shocks()
        )
        self._lives = [lives[event] for event in self.function.components]
        self._variables, self._has_shocks = target.randoms, bool(shocks)
        self.is_timeless = all(
            str(one.life).startswith("probability(") or truth_of(one) is not None
            for one in components_of(structure)
        )

    def at(self, uniforms: Mapping[str, Floats], count: int) -> DrawnSystem:
        """The system with each variable at the quantiles of its `count` uniforms."""
        values: dict[str, Floats] = {}
        for variable in self._variables:
            checkpoint()
            law = bind(variable.source, values)
            assert isinstance(law, Law), "`uncertain` takes no random object"
            values[variable.name] = law.quantile(uniforms[variable.name])
        rows: dict[AnyLaw, list[int]] = {}
        for row, life in enumerate(self._lives):
            rows.setdefault(life, []).append(row)
        laws = [(bind(life, values), own) for life, own in rows.items()]
        return DrawnSystem(self.function, laws, count, self._has_shocks)


def _own_part(life: Law, coupling: CommonCause) -> Law:
    return Proportional(life, coupling.on(life).own_share)


def _shock(life: Law, coupling: CommonCause) -> Law:
    return Proportional(life, coupling.on(life).beta)


@dataclass(frozen=True, eq=False)
class DrawnSystem:
    """A structure function, and each law with the rows of the basic events that have it.

    Times `t` have a row for each time, and one column or a column for each of the `count` draws.
    """

    function: StructureFunction
    laws: list[tuple[Law, list[int]]]
    count: int
    has_shocks: bool

    def of_events(self, t: Floats) -> Probabilities:
        """Each event's probabilities, with a column for each time and draw."""
        return probabilities_from(self._each(lambda law: law.cumulative_hazard, t))

    def probabilities(self, t: Floats) -> Probabilities:
        """The system's reliability and unreliability, by time and draw."""
        found = [self.function.probabilities(*self.of_events(some)) for some in self._blocks(t)]
        return Probabilities(*np.minimum(np.hstack(found), 1.0).reshape(2, len(t), self.count))

    def densities(self, t: Floats) -> tuple[Probabilities, Floats]:
        """The probabilities by time and draw, and the density by event, time and draw."""
        own, by_event = self.of_events(t), self._each(lambda law: law.hazard, t)
        top = np.empty((2, by_event.shape[1]))
        for some in self.function.blocks(by_event.shape[1]):
            table = self.function.table(own.works[:, some], own.fails[:, some])
            top[:, some] = [rows[self.function.top] for rows in table]
            at_stake = self.function.critical(table) * own.works[:, some]
            by_event[:, some] = np.where(at_stake > 0, at_stake * by_event[:, some], 0.0)
        shape = len(t), self.count
        return Probabilities(*np.minimum(top, 1.0).reshape(2, *shape)), by_event.reshape(-1, *shape)

    def density(self, t: Floats) -> Floats:
        """The reliability, unreliability and density, each by time and draw."""
        found = map(self.densities, self._blocks(t))
        return np.concatenate([[*top, by_event.sum(axis=0)] for top, by_event in found], axis=1)

    def _blocks(self, t: Floats) -> Iterator[Floats]:
        step = max(_CELLS_AT_ONCE // (self.count * len(self.function.components)), 1)
        return (t[start : start + step] for start in range(0, len(t), step))

    def _each(self, method: Callable[[Law], Callable[[Floats], Floats]], t: Floats) -> Floats:
        checkpoint()
        values = np.empty((len(self.function.components), len(t), self.count))
        for law, rows in self.laws:
            if not law.per_run:
                values[rows] = method(law)(t.ravel()).reshape(t.shape)
            elif type(law) in (Exponential, Weibull, Probability):
                values[rows] = method(law)(np.broadcast_to(t, values.shape[1:]))
            else:  # Other laws may take only one time for each draw.
                values[rows] = [method(law)(np.resize(one, self.count)) for one in t]
        return values.reshape(len(values), -1)
