"""Adds the rows of `importance` and `signature` to those of a lifetime."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from reldsl import limits
from reldsl.array_types import Bools, Floats
from reldsl.compiler.declarations import is_common_cause
from reldsl.diagnostics import Diagnostic, ReldslError, located
from reldsl.engines.exact.lifetime.basic_events import Independent, Shock, shock_name
from reldsl.engines.importance_measures.criticality import StateEvaluator
from reldsl.engines.nonrepairable.gate_lifetimes import gate_lifetime
from reldsl.engines.random_values import draw_randoms, random_numbers
from reldsl.estimates import Label
from reldsl.formulas.random_parameters import bind
from reldsl.formulas.tree import Values
from reldsl.laws.copulas import CommonCause
from reldsl.laws.law import AnyLaw, Law
from reldsl.model.analyses import Options
from reldsl.model.components import Component, Dependence, RandomValue
from reldsl.model.structures import Structure, components_of, walk
from reldsl.model.targets import Lifetime
from reldsl.numerics.probabilities import cum_hazard_of_draws, floats
from reldsl.results import Lane
from reldsl.sampling.design import chunk_runs
from reldsl.sampling.sampler import Observation, Proportions, Ratios, Sampler, Shares
from reldsl.sampling.streams import Draws, Streams
from reldsl.structure.flatten import flatten
from reldsl.vocabulary import measures


@dataclass(frozen=True, eq=False)
class _Importance:
    """Observes importances. `plain` is the structure as written; `evaluator` has common causes."""

    states: BasicEventStates
    evaluator: StateEvaluator
    plain: StateEvaluator
    has_cuts: bool
    times: tuple[float, ...]

    @classmethod
    def of(cls, target: Lifetime, plain: Structure, times: tuple[float, ...]) -> _Importance:
        structure, states = BasicEventStates.of(target, plain)
        rows = 5 * len(states.events) * len(times)
        limits.enforce(rows, limits.SIMULATED_IMPORTANCES, "rows", "use `exact`, or fewer times")
        evaluator = StateEvaluator.of(structure)
        written = StateEvaluator.of(plain) if states.shocks else evaluator
        try:
            return cls(states, evaluator.with_cuts(), written, True, times)
        except ReldslError as fault:
            if fault.diagnostics[0].code != "limit":
                raise
        return cls(states, evaluator, written, False, times)

    @property
    def numbers_per_run(self) -> float:
        nodes = max((cuts.size for cuts in self.evaluator.cuts.values()), default=0)
        return len(self.states.events) * (5 * len(self.times) + 4) + nodes / 16

    @property
    def notes(self) -> Iterator[str]:
        yield "importance ratios rest on the runs that had failed, and are left out where none had"
        yield "RRW is left out for a component that was critical in every such run"
        if self.states.shocks:
            yield "in importances a common cause is an event of its own, apart from its members"
        if self.states.randoms or len(self.states.dependences) > len(self.states.shocks):
            yield "importances are of forcing one component's state while the rest go on as drawn"
        if not self.has_cuts:
            yield "left out `fussell_vesely`: there are too many minimal cut sets"

    def observe(self, draws: Draws) -> Iterator[Observation]:
        events = self.states.events
        for time, down in zip(self.times, self.states.failed(draws, self.times), strict=True):
            failed, critical, in_a_cut = self.evaluator(down)
            yield Proportions(_labels(measures.BIRNBAUM, time, events), critical)
            yield _ratios(
                _labels(measures.CRITICALITY, time, events), critical & down, failed, (0, 1)
            )
            if self.has_cuts:
                yield _ratios(
                    _labels(measures.FUSSELL_VESELY, time, events), in_a_cut, failed, (0, 1)
                )
            yield _ratios(_labels(measures.RAW, time, events), failed | critical, failed)
            yield _ratios(_labels(measures.RRW, time, events), failed, failed & ~critical)
        components = self.plain.components
        halves = np.array(
            [draws.stream(f"{u.stream_name} (subset)").uniforms() < 0.5 for u in components]
        )
        yield Proportions(
            _labels(measures.STRUCTURAL, None, components), self.plain(halves).critical
        )


@dataclass(frozen=True, eq=False)
class StructureSampler:
    """Adds importance measures and the signature to the observations of `inner`.

    `ordered` are the parts, members first, if the signature is wanted.
    """

    inner: Sampler
    importance: _Importance | None
    ordered: tuple[Structure, ...]
    chunk_runs: int

    @property
    def notes(self) -> tuple[str, ...]:
        own = self.importance.notes if self.importance else ()
        return (*self.inner.notes, *own)

    @property
    def warnings(self) -> tuple[Diagnostic, ...]:
        return self.inner.warnings

    def explain(self) -> list[str]:
        return self.inner.explain()

    def observe(self, draws: Draws) -> list[Observation]:
        seen = self.inner.observe(draws)
        if self.importance:
            seen += self.importance.observe(draws)
        return [*seen, _signature(self.ordered, draws)] if self.ordered else seen

    def sample(self, draws: Draws) -> Floats | list[Floats]:
        return self.inner.sample(draws)

    def timeline(self, draws: Draws) -> list[Lane]:
        return self.inner.timeline(draws)


def with_structure_measures(inner: Sampler, target: Lifetime, options: Options) -> Sampler:
    """Wrap a lifetime sampler to estimate `importance` or `signature` as well."""
    plain = flatten(target.structure, separate_copies=True)[0]
    importance = _Importance.of(target, plain, options.times) if options.importance else None
    ordered = tuple(walk(plain)) if options.signature else ()
    numbers = len(ordered) + random_numbers(target.randoms)
    most_runs = chunk_runs(numbers + (importance.numbers_per_run if importance else 0))
    return StructureSampler(inner, importance, ordered, min(most_runs, inner.chunk_runs))


def _signature(parts: Sequence[Structure], draws: Draws) -> Shares:
    """Which failure ends the system, when the components fail in a random order."""
    order: dict[Structure, Floats] = {}
    for part in parts:
        if isinstance(part, Component):
            order[part] = draws.stream(f"{part.stream_name} (order)").uniforms()
        else:
            order[part] = gate_lifetime(part, order)
    components = [order[part] for part in parts if isinstance(part, Component)]
    earlier = np.count_nonzero([rank < order[parts[-1]] for rank in components], axis=0)
    return Shares(
        [Label(measures.SIGNATURE, place) for place in range(1, len(components) + 1)], earlier
    )


def _labels(measure: str, time: float | None, components: Sequence[Component]) -> list[Label]:
    return [Label(measure, time, component.name) for component in components]


def _ratios(
    labels: list[Label], above: Bools, below: Bools, bounds: tuple[float, float] = (1.0, math.inf)
) -> Ratios:
    above = np.broadcast_to(above, (len(labels), above.shape[-1]))
    return Ratios(labels, floats(above), floats(below), bounds, swing=1.0)


@dataclass(frozen=True, eq=False)
class BasicEventStates:
    """Draws which basic events have happened by given times.

    `events` are the components and, as under `exact`, each common cause as one of its own.
    """

    events: tuple[Component, ...]
    randoms: tuple[RandomValue, ...]
    dependences: tuple[Dependence, ...]
    shocks: dict[Dependence, Component]

    @classmethod
    def of(cls, target: Lifetime, plain: Structure) -> tuple[Structure, BasicEventStates]:
        """The structure over the events, and their states."""
        present = set(components_of(plain))
        shocks: dict[Dependence, Shock] = {}
        for dependence in target.dependences:
            members = tuple(component for component in dependence.members if component in present)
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
        cum_hazards = [
            coupled[component] if component in coupled else _cum_hazards(streams, component)
            for component in self.events
        ]
        laws: dict[AnyLaw, Law] = {}
        for component in self.events:
            with located(component.span):
                laws[component.life] = laws.get(component.life) or bind(component.life, values)
        for time in times:
            reached = {life: law.cumulative_hazard(floats([time])) for life, law in laws.items()}
            pairs = zip(self.events, cum_hazards, strict=True)
            yield np.array(
                [cum_hazard <= reached[component.life] for component, cum_hazard in pairs]
            )

    def _coupled(self, streams: Streams, values: Values) -> Iterator[tuple[Component, Floats]]:
        for dependence in self.dependences:
            with located(dependence.span):
                coupling = bind(dependence.coupling, values)
                own = [streams.stream(component.stream_name) for component in dependence.members]
                shared = streams.stream(f"{dependence.members[0].stream_name} (depend)")
                if dependence in self.shocks:
                    assert isinstance(coupling, CommonCause)
                    coupling = coupling.on(bind(self.shocks[dependence].life, values))
                    yield (
                        self.shocks[dependence],
                        cum_hazard_of_draws(shared.uniforms()) / coupling.beta,
                    )
                    cum_hazards = [
                        cum_hazard_of_draws(one.uniforms()) / coupling.own_share for one in own
                    ]
                else:
                    cum_hazards = coupling.cum_hazards(own, shared)
            yield from zip(dependence.members, cum_hazards, strict=True)


def _cum_hazards(streams: Streams, component: Component) -> Floats:
    return cum_hazard_of_draws(streams.stream(component.stream_name).uniforms())
