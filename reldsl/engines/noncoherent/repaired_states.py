"""The states of maintained components at given times, read from the event kernel's journal."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from reldsl.array_types import Bools, Ints
from reldsl.engines.events import event_sampler
from reldsl.engines.events import records as r
from reldsl.engines.events.kernel_layout import Layout
from reldsl.engines.events.lowering import lower_model
from reldsl.engines.events.run_chunk import follow_journal
from reldsl.model.engine_support import Engine, require_support
from reldsl.model.structures import Structure, name_of
from reldsl.model.targets import Lifetime
from reldsl.sampling.streams import Draws


@dataclass(frozen=True, eq=False)
class RepairedStates:
    """Draws whether each of some components is down. `rows` are their places in the layout."""

    layout: Layout
    rows: Ints

    @classmethod
    def of(
        cls, target: Lifetime, components: Sequence[Structure], times: tuple[float, ...]
    ) -> RepairedStates:
        """Follow these components of a coherent target up to the last of the times."""
        require_support(Engine.EVENTS, target)
        layout = lower_model(target, times, times[-1])
        places = {component.name: place for place, component in enumerate(layout.components)}
        return cls(layout, np.array([places[name_of(one)] for one in components]))

    @property
    def chunk_runs(self) -> int:
        return event_sampler.runs_in_a_chunk(self.layout)

    def failed(self, draws: Draws) -> Bools:
        times = self.layout.fixed["times"]
        down = np.zeros((len(self.layout.components), len(times), draws.runs), bool)

        def take(page: r.Records) -> None:
            page = page[page["component"] != r.NONE]
            for column, time in enumerate(times):
                # The latest change of each component in each run, as the kernel counts an instant.
                past = page[page["time"] * r.SOONER <= time][::-1]
                cells = past["component"] * draws.runs + past["run"]
                last = past[np.unique(cells, return_index=True)[1]]
                down[last["component"], column, last["run"]] = last["condition"] != r.UP

        follow_journal(self.layout, draws, take)
        return down[self.rows]

    def explain(self) -> list[str]:
        return event_sampler.explain(self.layout)
