"""Draws which components have failed by each time."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from reldsl.arrays import Bools, Floats
from reldsl.compiler.dependences import is_common_cause
from reldsl.diagnostics import located
from reldsl.engines.exact.survival.independence import Independent, Shock, shock_name
from reldsl.engines.randoms import draw_randoms
from reldsl.formulas.deferred import bind
from reldsl.formulas.tree import Values
from reldsl.laws.base import AnyLaw, Law
from reldsl.laws.couplings import CommonCause
from reldsl.laws.numerics import exposure_of_draws, floats
from reldsl.model.components import Component, Dependence, RandomValue
from reldsl.model.structures import Structure, components_of
from reldsl.model.targets import Lifetime
from reldsl.sampling.draws import Streams


@dataclass(frozen=True, eq=False)
class States:
    """`events` are the components and, as under `exact`, each common cause as one of its own."""

    events: tuple[Component, ...]
    randoms: tuple[RandomValue, ...]
    dependences: tuple[Dependence, ...]
    shocks: dict[Dependence, Component]

    @classmethod
    def of(cls, target: Lifetime, plain: Structure) -> tuple[Structure, States]:
        """The structure over the events, and their states."""
        present = set(components_of(plain))
        shocks: dict[Dependence, Shock] = {}
        for dependence in target.dependences:
            members = tuple(unit for unit in dependence.members if unit in present)
            if is_common_cause(dependence.coupling) and len(members) > 1:
                name = shock_name(members)
                shocks[dependence] = Shock(replace(members[0], name=name), members)
        structure = Independent(plain, tuple(shocks.values()), {}).with_shocks()
        events = {dependence: shock.event for dependence, shock in shocks.items()}
        states = cls(tuple(components_of(structure)), target.randoms, target.dependences, events)
        return structure, states

    def failed(self, streams: Streams, times: Sequence[float]) -> Iterator[Bools]:
        """For each time, a row for each event."""
        values = draw_randoms(self.randoms, streams)
        coupled = dict(self._coupled(streams, values))
        exposures = [
            coupled[unit] if unit in coupled else _exposures(streams, unit) for unit in self.events
        ]
        laws: dict[AnyLaw, Law] = {}
        for unit in self.events:
            with located(unit.span):
                laws[unit.life] = laws.get(unit.life) or bind(unit.life, values)
        for time in times:
            reached = {life: law.cumulative_hazard(floats([time])) for life, law in laws.items()}
            pairs = zip(self.events, exposures, strict=True)
            yield np.array([exposure <= reached[unit.life] for unit, exposure in pairs])

    def _coupled(self, streams: Streams, values: Values) -> Iterator[tuple[Component, Floats]]:
        for dependence in self.dependences:
            with located(dependence.span):
                coupling = bind(dependence.coupling, values)
                own = [streams.stream(unit.name) for unit in dependence.members]
                shared = streams.stream(f"{dependence.members[0].name} (depend)")
                if dependence in self.shocks:
                    assert isinstance(coupling, CommonCause)
                    coupling = coupling.on(bind(self.shocks[dependence].life, values))
                    yield (
                        self.shocks[dependence],
                        exposure_of_draws(shared.uniforms()) / coupling.beta,
                    )
                    exposures = [
                        exposure_of_draws(one.uniforms()) / coupling.own_share for one in own
                    ]
                else:
                    exposures = coupling.exposures(own, shared)
            yield from zip(dependence.members, exposures, strict=True)


def _exposures(streams: Streams, unit: Component) -> Floats:
    return exposure_of_draws(streams.stream(unit.name).uniforms())
