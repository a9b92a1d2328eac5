"""Stops runs that would practically never end, and says what to change.

Effort is counted in events and never in seconds, so a model is refused on every machine or none.
"""

from __future__ import annotations

import math

import numpy as np

from reldsl import limits
from reldsl.diagnostics import ReldslError, error
from reldsl.engines.events.kernel_layout import Layout
from reldsl.engines.events.kernel_state import Run
from reldsl.engines.events.records import NEEDS_FULL_KERNEL, NONE, STALLED, TOO_MANY_ORDERS, Records

_PATIENCE = 10_000_000
"""The effort to spend before pushing one run on, and again before judging it."""

# Without a horizon, a chunk is refused when it would be past both of these.
_EVENTS_IN_A_CHUNK, _EVENTS_TO_A_FAILURE = 500_000_000, 1_000_000
_EVENTS_FOR_EACH_COMPONENT = 200
_SUSPECT_AT_ONCE = 1000
_ADD_A_HORIZON = "add a horizon, as in `until 1000`, for the reliability and availability by then"


class EventLimiter:
    """Counts the events of one chunk of `runs` runs, and raises an error if they will not end."""

    def __init__(self, layout: Layout, runs: int) -> None:
        self._layout = layout
        self._events = self._effort = self._finished = 0
        # Since a run last finished: the effort on all runs, and then on the one pushed on.
        self._idle_effort = self._pushing_effort = 0
        allowance = _EVENTS_FOR_EACH_COMPONENT * len(layout.components)
        self._patience = _PATIENCE + allowance
        self._most_to_a_failure = max(_EVENTS_TO_A_FAILURE, _EVENTS_IN_A_CHUNK / runs) + allowance

    @property
    def wants_one_finished(self) -> bool:
        """Whether to push a single run on. Many at once would show too late that none ends."""
        return self._idle_effort > self._patience

    def check(self, states: Records, finished: int, events: int, effort: int) -> None:
        """Account for a burst of `events`, and raise an error if a run cannot finish.

        `effort` is the events plus the cost of predrawing, counted in events.
        """
        self._events += events
        self._effort += effort
        if states["abort_reason"].any():
            run = states.view(np.recarray)[states["abort_reason"].argmax()]
            assert run.abort_reason != NEEDS_FULL_KERNEL, "the model was given the wrong kernel"
            raise {STALLED: self._stalled, TOO_MANY_ORDERS: self._overordered}[run.abort_reason](
                run
            )
        if finished > self._finished:
            # Runs do end, so one that is merely longer than the rest must not stop them all.
            self._patience = max(self._patience, self._effort)
            self._finished, self._idle_effort, self._pushing_effort = finished, 0, 0
            if self._layout.horizon == math.inf:
                self._check_first_failures(int(states["events"].sum()))
        elif not self.wants_one_finished:
            self._idle_effort += effort
        else:
            self._pushing_effort += effort
            if self._pushing_effort > self._patience:
                self._check_open_run(states.view(np.recarray)[states["events"].argmax()])

    def _check_first_failures(self, in_open_runs: int) -> None:
        events = self._events - (in_open_runs if self._events < _EVENTS_IN_A_CHUNK else 0)
        each = events / self._finished
        if events > 2 * _PATIENCE and each > self._most_to_a_failure:
            message = (
                "the system fails so seldom that a run takes about "
                f"{float(f'{each:.0e}'):,.0f} events"
            )
            raise error("endless-run", message, f"{_ADD_A_HORIZON}; or ask for far fewer runs")

    def _check_open_run(self, run: Run) -> None:
        horizon = self._layout.horizon
        if run.events_at_once > _SUSPECT_AT_ONCE:
            raise self._stalled(run)
        if horizon == math.inf:
            message = (
                f"the system fails seldom or never: it still worked at time {run.now:.3g}, "
                f"after {run.events:,} events"
            )
            raise error("endless-run", message, _ADD_A_HORIZON)
        effort = max(run.events, self._pushing_effort)
        if effort * horizon > limits.EVENTS_IN_A_RUN * run.now:
            component = self._layout.components[run.last_component]
            message = (
                f"a run has too many events: after {run.events:,} of them "
                f"it is at time {run.now:.3g} of {horizon:g}"
            )
            hint = f"shorten the horizon, or check the times of `{component.name}` and their units"
            raise error("endless-run", message, hint, component.span)

    def _stalled(self, run: Run) -> ReldslError:
        component = self._layout.components[run.last_component]
        message = (
            f"time stands still at {run.now:.6g}, "
            f"where `{component.name}` goes down and comes back over and over"
        )
        hint = "give it a life, or a `repair` or `maintenance` time, above 0"
        if component.maintenance and component.maintenance.restoration < 1:
            hint = "its repairs leave it too old to run: raise `restoration`, or renew it in time"
        elif self._layout.fixed["policies"]["member"][run.last_component] != NONE:
            hint += "; a spare that never starts needs a `switch` above 0"
        return error("endless-run", message, hint, component.span)

    def _overordered(self, run: Run) -> ReldslError:
        component = self._layout.components[run.last_component]
        message = (
            f"more than {limits.OPEN_ORDERS:,} parts for `{component.name}` are on order at once"
        )
        return error(
            "limit", message, "for a stock that never runs out, drop `spares`", component.span
        )
