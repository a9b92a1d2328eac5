"""Simulates a mission: when each run fails, in which phase, and by what cause."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from reldsl.array_types import Floats
from reldsl.diagnostics import conflict
from reldsl.engines.lifetime_sampler import LifetimeSampler
from reldsl.engines.missions.unrepaired_phases import ages_unevenly, unrepaired_source
from reldsl.estimates import Label
from reldsl.lazy import lazy
from reldsl.model.analyses import Options
from reldsl.model.engine_support import Engine, require_support
from reldsl.model.features import Feature, features_of
from reldsl.model.missions import Mission
from reldsl.model.targets import Lifetime
from reldsl.results import Lane
from reldsl.sampling.design import chunk_runs
from reldsl.sampling.sampler import CurveSums, LifetimeSource, Observation, Proportions, Shares
from reldsl.sampling.streams import Draws
from reldsl.vocabulary import measures

_CURVE_POINTS = 240
# What ties components together across groups, so that a run must be followed event by event.
_STEPPED = {Feature.SHARED_SPARE, Feature.NESTED_GROUPS, Feature.DORMANCY, Feature.TRIGGER}


def mission_source(target: Lifetime, mission: Mission) -> LifetimeSource:
    """The source of the times at which the mission fails. A success has an infinite time."""
    require_support(Engine.MISSION, target)
    is_stepped = target.maintained or not _STEPPED.isdisjoint(features_of(target))
    if not (is_stepped or ages_unevenly(target, mission)):
        return unrepaired_source(target, mission)
    from reldsl.engines.events.event_sampler import first_failure_source

    if target.dependences:
        what = "a mission with repair, triggers, linked groups or a group that is partly idle"
        hint = "declare a common cause as a component of its own, in series"
        raise conflict("`depend`", what, hint, target.dependences[0].span)
    require_support(Engine.EVENTS, target, None if target.maintained else "a mission")
    return first_failure_source(target)


def curve_times(mission: Mission) -> Floats:
    """The times of a mission's curves. Each step at the start of a phase is drawn upright."""
    edges = mission.edges
    points = max(_CURVE_POINTS // len(mission.phases), 3)
    within = np.linspace(edges[:-1], edges[1:], points).ravel()
    return np.unique(np.concatenate([within, np.nextafter(edges[1:-1], np.inf)]))


@dataclass(frozen=True, eq=False)
class MissionSampler:
    """The sampler of a mission, whichever engine is its `source`."""

    source: LifetimeSource
    mission: Mission
    options: Options

    notes = ()
    warnings = ()

    @property
    def chunk_runs(self) -> int:
        return min(self.source.chunk_runs, chunk_runs(len(self._times) / 2))

    def explain(self) -> list[str]:
        return self.source.explain()

    @lazy
    def _times(self) -> tuple[float, ...]:
        times = self.mission.report_times(self.options.times)
        # `precision` follows the first row, which must then be that of the whole mission.
        return times[::-1] if self.options.precision else times

    @lazy
    def _grid(self) -> Floats:
        return curve_times(self.mission)

    def observe(self, draws: Draws) -> list[Observation]:
        failures, causes = self.source.draw(draws)
        names, grid = self.mission.names, self._grid
        failed = failures[failures < np.inf]
        by_then = np.searchsorted(np.sort(failed), grid, "right").astype(float)
        left = len(failures) - by_then
        return [
            Proportions(
                [Label(measures.UNRELIABILITY, time) for time in self._times],
                failures <= np.array(self._times)[:, None],
                [Label(measures.RELIABILITY, time) for time in self._times],
            ),
            Proportions(
                [Label(measures.PHASE_FAILURE, of=name) for name in names],
                self.mission.phase_at(failures) == np.arange(len(names))[:, None],
            ),
            Shares(
                [Label(measures.CAUSE, of=name) for name in self.source.causes],
                np.where(failures < np.inf, causes, -1),
            ),
            CurveSums(measures.RELIABILITY, grid, len(failures), left, left, (0.0, 1.0)),
            CurveSums(measures.UNRELIABILITY, grid, len(failures), by_then, by_then, (0.0, 1.0)),
        ]

    def sample(self, draws: Draws) -> Floats:
        """The time at which each run fails, or infinity if it completes the mission."""
        return self.source.draw(draws)[0]

    def timeline(self, draws: Draws) -> list[Lane]:
        return LifetimeSampler(self.source, self.options).timeline(draws)
