"""Chooses the engine for a target. Each engine is imported only when a model needs it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from reldsl.diagnostics import located
from reldsl.engines.lifetime_sampler import LifetimeSampler, typical_times
from reldsl.engines.markov.applicability import is_markov, needs_chains
from reldsl.estimates import Findings
from reldsl.model.analyses import Options
from reldsl.model.engine_support import Engine, require_support
from reldsl.model.failure_modes import has_modes, split_modes
from reldsl.model.gates import is_noncoherent
from reldsl.model.missions import acceleration_of, mission_of
from reldsl.model.questions import Question, question_of
from reldsl.model.targets import Counting, Lifetime, Quantity, Target
from reldsl.sampling.sampler import LifetimeSource, Sampler

_MOST_SOURCES_TRIED = 8


def sampler_for(target: Target, options: Options, seed: int) -> Sampler:
    """The sampler that simulates one target with these options."""
    return samplers_for([(target, options)], seed)[0]


def samplers_for(questions: Sequence[tuple[Target, Options]], seed: int) -> list[Sampler]:
    """Samplers for targets that will be compared. They share their default report times."""
    sources: dict[int, LifetimeSource] = {}
    for position, (target, options) in enumerate(questions):
        with located(target.span):
            _require_simulation(target, options)
            if isinstance(target, Lifetime) and _draws_lifetimes(target, options):
                sources[position] = lifetime_source(target, options)
    if compiled := _compiled_sources(sources, questions):
        sources = dict(enumerate(compiled))
    untimed = [source for position, source in sources.items() if not questions[position][1].times]
    tried = untimed[:: -(-len(untimed) // _MOST_SOURCES_TRIED) or 1]
    times = typical_times(tried, questions[0][1].runs or 0) if tried else ()
    samplers: list[Sampler] = []
    for position, (target, options) in enumerate(questions):
        with located(target.span):
            if position in sources and isinstance(target, Lifetime):
                timed = options if options.times else replace(options, at=times)
                source = sources[position]
                if options.synchronized and timed is not options:
                    source = lifetime_source(target, timed)  # Its causes depend on the times.
                if compiled:
                    samplers.append(LifetimeSampler(source, timed, compiled=True))
                else:
                    samplers.append(_lifetime_sampler(source, target, timed))
            else:
                samplers.append(_other_sampler(target, options, seed))
    return samplers


def _compiled_sources(
    sources: dict[int, LifetimeSource], questions: Sequence[tuple[Target, Options]]
) -> Sequence[LifetimeSource] | None:
    """A source on the vector kernel for every question, or for none."""
    if len(sources) < len(questions):
        return None
    from reldsl.engines.nonrepairable.compiled_source import compiled_if_large

    return compiled_if_large([(sources[at], options) for at, (_, options) in enumerate(questions)])


def _require_simulation(target: Target, options: Options) -> None:
    """Refuse what the engine for this target, or the design of its runs, does not support."""
    if isinstance(target, Counting):
        require_support(Engine.COUNTING, target)
    elif isinstance(target, Quantity):
        require_support(Engine.EXPRESSIONS, target)
    elif mission_of(target):
        require_support(Engine.MISSION, target)
    elif options.rare:
        require_support(Engine.RARE, target)
    elif isinstance(target, Lifetime) and is_noncoherent(target):
        require_support(Engine.NONCOHERENT, split_modes(target).target)
    elif isinstance(target, Lifetime) and target.maintained:
        require_support(Engine.EVENTS, split_modes(target).target)
    else:
        require_support(Engine.NONREPAIRABLE, target)
    if options.layout != "random" or options.generator not in (None, "philox"):
        require_support(Engine.SAMPLING_DESIGN, target)


def _draws_lifetimes(target: Lifetime, options: Options) -> bool:
    if is_noncoherent(target) or mission_of(target):
        return False
    return not options.rare and question_of(target, options) is Question.LIFETIME


def lifetime_source(target: Lifetime, options: Options | None = None) -> LifetimeSource:
    """The engine that draws the target's time to first failure, with its cause."""
    if mission := mission_of(target):
        from reldsl.engines.missions.mission_sampler import mission_source

        return mission_source(target, mission)
    if has_modes(target):
        from reldsl.engines.safety.mode_sampler import source_with_modes

        return source_with_modes(target, lifetime_source)
    if target.maintained:
        from reldsl.engines.events.event_sampler import first_failure_source

        return first_failure_source(target)
    if options and options.synchronized:
        from reldsl.engines.exact.synchronized import synchronized_source

        return synchronized_source(target, options.times if options.with_cause_by else ())
    from reldsl.engines.nonrepairable.lifetime_source import nonrepairable_source

    if acceleration := acceleration_of(target):
        from reldsl.engines.missions.system_clock import accelerated_source

        return accelerated_source(nonrepairable_source(target), target, acceleration)
    return nonrepairable_source(target)


def _lifetime_sampler(source: LifetimeSource, target: Lifetime, options: Options) -> Sampler:
    sampler = LifetimeSampler(source, options)
    if not (options.importance or options.signature):
        return sampler
    from reldsl.engines.importance_measures.measure_sampler import with_structure_measures

    name = "`importance`" if options.importance else "`signature`"
    require_support(Engine.STRUCTURE_MEASURES, target, name)
    return with_structure_measures(sampler, target, options)


def _other_sampler(target: Target, options: Options, seed: int) -> Sampler:
    if isinstance(target, Counting):
        from reldsl.engines.counting.count_sampler import process_sampler

        return process_sampler(target, options)
    if isinstance(target, Quantity):
        from reldsl.engines.expression_sampler import quantity_sampler

        return quantity_sampler(target, options)
    assert isinstance(target, Lifetime), "other values can only be explained"
    if mission := mission_of(target):
        from reldsl.engines.missions.mission_sampler import MissionSampler

        return MissionSampler(lifetime_source(target), mission, options)
    if is_noncoherent(target):
        from reldsl.engines.noncoherent.gate_sampler import gate_sampler

        return gate_sampler(target, options)
    if options.rare:
        from reldsl.engines.rare.rare_sampler import rare_sampler

        return rare_sampler(target, options, seed)
    from reldsl.engines.events.event_sampler import maintained_sampler

    if options.sil or has_modes(target):
        from reldsl.engines.safety.mode_sampler import sampler_with_modes

        return sampler_with_modes(target, options, maintained_sampler)
    return maintained_sampler(target, options)


def exact_findings(target: Target, options: Options) -> Findings:
    """Solve a target without simulation, by the exact engine that fits its kind."""
    if isinstance(target, Counting):
        from reldsl.engines.counting.exact_counts import exact_counts

        return exact_counts(target, options)
    if isinstance(target, Quantity):
        from reldsl.engines.exact.expressions.quantities import exact_quantity

        require_support(Engine.EXACT_QUANTITY, target)
        return exact_quantity(target, options)
    assert isinstance(target, Lifetime), "other values can only be explained"
    if mission := mission_of(target):
        from reldsl.engines.missions.exact_mission import exact_mission

        return exact_mission(target, mission, options)
    if is_noncoherent(target):
        from reldsl.engines.noncoherent.exact_gate import exact_noncoherent

        return exact_noncoherent(target, options)
    if acceleration := acceleration_of(target):
        from reldsl.engines.missions.system_clock import exact_accelerated

        return exact_accelerated(target, acceleration, options, _exact_system)
    if options.sil or has_modes(target):
        from reldsl.engines.safety.exact_rows import exact_with_modes

        return exact_with_modes(target, options, _exact_system)
    return _exact_system(target, options)


def _exact_system(target: Lifetime, options: Options) -> Findings:
    if needs_chains(target):
        from reldsl.engines.markov.markov_findings import exact_markov

        return exact_markov(target, options)
    if target.maintained:
        from reldsl.engines.exact.availability.system import exact_availability

        require_support(Engine.EXACT_AVAILABILITY, target)
        if not is_markov(target):
            return exact_availability(target, options)
        from reldsl.engines.markov.markov_findings import with_first_failure

        return with_first_failure(exact_availability, target, options)
    from reldsl.engines.exact.reliability import exact_lifetime

    return exact_lifetime(target, options)
