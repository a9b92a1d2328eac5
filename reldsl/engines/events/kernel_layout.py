"""A maintained model as the arrays that the event kernel reads."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from reldsl.engines.events import records as r
from reldsl.engines.events.loss_layout import LossColumns
from reldsl.engines.events.records import NONE, Records
from reldsl.engines.events.variate_sources import PredrawnLaw
from reldsl.lazy import lazy
from reldsl.model.components import Component, Crew, RandomValue, Stock


@dataclass(frozen=True, eq=False)
class Layout:
    """A maintained model as the kernel's arrays, with the names needed to read its results.

    The first `own` components are the target's. The rest only share its crews and stocks.
    `setup` (scalars), `fixed` (constant arrays) and the one record in `fresh` (the arrays at time
    0) go by the names of the fields of `KernelState`.
    """

    name: str
    components: tuple[Component, ...]
    own: int
    resources: tuple[Crew | Stock, ...]
    randoms: tuple[RandomValue, ...]
    streams: tuple[str, ...]
    feeds: tuple[PredrawnLaw, ...]
    horizon: float
    columns: int
    setup: Mapping[str, float]
    fixed: Mapping[str, Records]
    fresh: Records
    losses: LossColumns

    @lazy
    def needs_full_kernel(self) -> bool:
        """Whether a run can reach any function that the kernel marks as `full_only`."""
        policies, resources = self.fixed["policies"], self.fresh["resources"]
        return bool(
            self.setup["is_dynamic"]
            or self.setup["phase_count"]
            or self.setup["flow_root"] != NONE
            or len(self.fixed["knots"])
            or (policies["member"] != NONE).any()
            or (policies["stock"] != NONE).any()
            or (resources["timer"] != NONE).any()
        )

    @lazy
    def has_alternating(self) -> bool:
        """Whether the short loop of `kernel/alternating.py` can serve some of the components."""
        setup = self.setup
        return bool(
            self.fixed["policies"]["alternates"].any()
            and setup["failures_view"] == r.ACTUAL
            and not (self.feeds or setup["is_dynamic"] or setup["phase_count"])
        )
