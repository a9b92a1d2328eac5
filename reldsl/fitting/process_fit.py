"""A fitted Poisson process with its data and likelihood."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from reldsl.array_types import Floats
from reldsl.fitting.fit import Fit, ParametricForm
from reldsl.fitting.grouped_events import GroupedEvents
from reldsl.fitting.law_fit import Bounds
from reldsl.fitting.recurrence_data import RecurrenceData
from reldsl.lazy import lazy
from reldsl.processes.poisson import PoissonProcess

EventData: TypeAlias = RecurrenceData | GroupedEvents


class ProcessForm(ParametricForm[PoissonProcess]):
    """A family of Poisson processes in working coordinates."""

    @abstractmethod
    def likelihood_of(self, data: EventData) -> Callable[[Floats], float]:
        """The log-likelihood of the data, as a function of the point."""


@dataclass(frozen=True, eq=False)
class ProcessFit(Fit[PoissonProcess]):
    """A fit of a Poisson process. With no event, `point` is where one event is expected."""

    form: ProcessForm
    data: EventData = field(kw_only=True)
    bounds: Bounds = field(default="default", kw_only=True)

    @property
    def ended_by_event(self) -> bool:
        """Whether observation stopped at the last event."""
        return isinstance(self.data, RecurrenceData) and self.data.ended_by_event

    def log_likelihood(self, theta: Floats) -> float:
        """The log-likelihood of all the data, or minus infinity where it is undefined."""
        with np.errstate(all="ignore"):
            value = self._likelihood(theta)
        return -math.inf if math.isnan(value) else value

    @lazy
    def _likelihood(self) -> Callable[[Floats], float]:
        return self.form.likelihood_of(self.data)

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_likelihood"}
