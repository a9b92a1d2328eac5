"""`exact` for a mission without repair, through one structure function for all its phases."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from reldsl.array_types import Floats
from reldsl.engines import method_notes
from reldsl.engines.exact.skipped_measures import SkippedMeasures
from reldsl.engines.missions.mission_causes import cause_shares
from reldsl.engines.missions.mission_sampler import curve_times
from reldsl.engines.missions.phase_events import BasicEvents, all_of, gained, substituted
from reldsl.estimates import Curve, Estimate, Findings
from reldsl.model.analyses import Options
from reldsl.model.components import Component
from reldsl.model.engine_support import Engine, require_support
from reldsl.model.missions import Mission
from reldsl.model.structures import KOutOfN, Structure
from reldsl.model.targets import Lifetime
from reldsl.numerics.probabilities import floats
from reldsl.structure.module_rule import Probabilities
from reldsl.structure.probability import StructureFunction
from reldsl.vocabulary import measures


def exact_mission(target: Lifetime, mission: Mission, options: Options) -> Findings:
    """Compute a mission's reliability over time, its failures by phase, and their causes."""
    require_support(Engine.EXACT_MISSION, target)
    events, skipped = BasicEvents.of(target, mission), SkippedMeasures()
    function, times = _MissionFunction(events), mission.report_times(options.times)
    rows = []
    for time, works, fails in zip(times, *function.probabilities(floats(times)), strict=True):
        rows.append(Estimate(measures.RELIABILITY, time, None, float(works)))
        rows.append(Estimate(measures.UNRELIABILITY, time, None, float(fails)))
    works, fails = function.probabilities(mission.edges[1:])
    # The difference of the smaller probabilities has the more digits.
    lost = np.where(fails < 0.5, np.diff(fails, prepend=0.0), -np.diff(works, prepend=1.0))
    for name, chance in zip(mission.names, np.maximum(lost, 0.0).tolist(), strict=True):
        rows.append(Estimate(measures.PHASE_FAILURE, None, name, chance))
    if fails[-1] > 0 and options.with_causes:
        with skipped.trying(measures.CAUSE):
            shares = cause_shares(events, float(fails[-1]))
            rows += [Estimate(measures.CAUSE, None, name, share) for name, share in shares.items()]
    x = curve_times(mission) if options.curve_times is None else floats(options.curve_times)
    works, fails = function.probabilities(x)
    curves = {measures.RELIABILITY: Curve(x, works), measures.UNRELIABILITY: Curve(x, fails)}
    return Findings(
        tuple(rows), curves, (method_notes.PHASE_AGES, *skipped.notes), tuple(skipped.warnings)
    )


class _MissionFunction:
    """The structure function of the whole mission, over the stretches of each basic event.

    Each phase is in parallel with a switch that works until the phase begins. So the one
    function gives the reliability at any time.
    """

    def __init__(self, events: BasicEvents) -> None:
        self._events = events
        self._stretches: dict[Component, tuple[int, int, int]] = {}
        alive: list[dict[Component, Structure]] = [{} for _ in events.roots]
        for row, (event, uses) in enumerate(zip(events.events, events.uses, strict=True)):
            so_far: list[Structure] = []
            for before, phase in zip([-1, *uses], uses, strict=False):
                stretch = replace(event)
                self._stretches[stretch] = row, before + 1, phase + 1
                so_far = [all_of([*so_far, stretch])]
                alive[phase][event] = so_far[0]
        self._switches = {replace(events.events[0]): phase for phase in range(len(alive))}
        phases = [
            KOutOfN(1, (switch, substituted(root, own)))
            for switch, root, own in zip(self._switches, events.roots, alive, strict=True)
        ]
        # With the last phase first, the diagram meets all the stretches of an event together.
        self._function = StructureFunction.of(all_of(phases[::-1]))

    def probabilities(self, times: Floats) -> Probabilities:
        """The probabilities that the mission has not failed by each time, and that it has."""
        events = self._events
        now, edges = events.cum_hazards(times), events.at_edges
        current = events.mission.phase_at(times)
        cum_hazards = np.empty((len(self._function.components), len(times)))
        for own, part in zip(cum_hazards, self._function.components, strict=True):
            if part in self._switches:
                own[:] = np.where(current >= self._switches[part], np.inf, 0.0)
            else:
                row, start, end = self._stretches[part]
                own[:] = gained(edges[row, start], np.minimum(now[row], edges[row, end]))
        found = self._function.probabilities(np.exp(-cum_hazards), -np.expm1(-cum_hazards))
        return Probabilities(*np.minimum(found, 1.0))
