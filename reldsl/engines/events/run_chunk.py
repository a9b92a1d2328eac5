"""Simulates a chunk of runs, calling the kernel in short bursts so that it can be stopped."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from reldsl import limits
from reldsl.array_types import Bools, Floats, Ints
from reldsl.cancellation import checkpoint
from reldsl.engines.events import records as r
from reldsl.engines.events.event_limits import EventLimiter
from reldsl.engines.events.kernel_layout import Layout
from reldsl.engines.events.kernel_loader import kernel
from reldsl.engines.events.kernel_state import KernelState
from reldsl.engines.events.predrawn import PredrawBuffer
from reldsl.engines.events.records import Records, dtype_of
from reldsl.engines.random_values import draw_randoms
from reldsl.formulas.tree import Formula
from reldsl.sampling.streams import Draws

_BURST = 1 << 18
_SLOT_BYTES = 1 << 25
_MOST_ENTRIES = {r.SYSTEM_ONLY: limits.SAMPLED_CHANGES, r.EVERYTHING: limits.TIMELINE_CHANGES}


class RunTotals(NamedTuple):
    """The kernel's results for a chunk. `totals` and `up` have a row for each run.

    `up` has a column for each report time. `curves` holds `Point` records, summed over the runs.
    """

    totals: Floats
    up: Bools
    curves: Records


def simulate(layout: Layout, draws: Draws) -> RunTotals:
    """Simulate the runs of one chunk, and return their totals."""
    return _Simulation(layout, draws, draws.runs, r.NOTHING).run()


def journal_of(layout: Layout, draws: Draws, runs: int, level: int) -> Records:
    """The changes of condition in the first `runs` of the same runs that `simulate` makes."""
    simulation = _Simulation(layout, draws, runs, level)
    simulation.run()
    return np.concatenate(simulation.pages, dtype=dtype_of(r.Entry))


def follow_journal(layout: Layout, draws: Draws, take: Callable[[Records], None]) -> None:
    """Simulate a chunk, and hand over every change of condition, a page at a time."""
    simulation = _Simulation(layout, draws, draws.runs, r.EVERYTHING)
    simulation.take_page = take
    simulation.run()


class _Simulation:
    """The buffers and the driving loop of one chunk.

    One slot simulates all the runs in turn, unless some sources are predrawn.

    Then many runs are under way at once, each in its own slot, so that NumPy can draw for all of
    them together.
    """

    def __init__(self, layout: Layout, draws: Draws, runs: int, journal_level: int) -> None:
        self._layout, self._runs, self._journal_level = layout, runs, journal_level
        self._values = draw_randoms(layout.randoms, draws)
        self._slots = min(runs, _SLOT_BYTES // layout.fresh.nbytes + 1) if layout.feeds else 1
        self._half = draws.runs // 2 if draws.design.antithetic else draws.runs
        self._predrawn = PredrawBuffer(layout, self._values, self._slots, self._half)
        self._limiter = EventLimiter(layout, runs)
        self._fresh = _repeated(layout.fresh, 1)
        keys = b"".join(draws.key(name)[:8] for name in layout.streams)
        self._fresh["sources"]["key"] = np.frombuffer(keys, "<u8")
        self._results = RunTotals(
            np.zeros((runs, layout.columns)),
            np.zeros((runs, len(layout.fixed["times"])), bool),
            np.zeros(r.CURVE_STEPS + 1, dtype_of(r.Point)),
        )
        self._results.totals[:, r.FIRST_FAILURE] = np.inf
        # The event that fills a page may change each component twice, and then the system.
        entries = r.JOURNAL_PAGE + 2 * len(layout.components) + 4 if journal_level else 0
        self._journal = np.empty(entries, dtype_of(r.Entry))
        self._journal_length = np.zeros(1, np.intp)
        self._stack = np.empty(int(layout.setup["node_count"]) + 1, np.intp)
        self.pages = [self._journal[:0]]
        self.take_page: Callable[[Records], None] = self.pages.append

    def run(self) -> RunTotals:
        wave = self._slots if self._layout.feeds else self._runs
        for first in range(0, self._runs, wave):
            numbers = np.arange(first, min(first + self._slots, self._runs))
            run_arrays = self._run_arrays_of(numbers)
            states = self._kernel_states(run_arrays)
            states["number"], states["stop"] = numbers, numbers + wave // self._slots
            self._finish(states, run_arrays, first)
        return self._results

    def _run_arrays_of(self, numbers: Ints) -> Records:
        run_arrays = _repeated(self._fresh, len(numbers))
        for position, component in enumerate(self._layout.components if self._values else ()):
            if isinstance(component.age, Formula):
                run_arrays["components"]["age"][:, position] = component.age(values=self._values)[
                    numbers
                ]
        return run_arrays

    def _kernel_states(self, run_arrays: Records) -> Records:
        """A `KernelState` for each slot. It holds addresses, so the arrays must outlive it."""
        shared = {
            **self._layout.fixed,
            **self._results._asdict(),
            "fresh": self._fresh,
            "journal": self._journal,
            "journal_length": self._journal_length,
            "supply": self._predrawn.supply,
            "stack": self._stack,
        }
        state = {
            **self._layout.setup,
            **{name: array.ctypes.data for name, array in shared.items()},
            "half": self._half,
            "journal_level": self._journal_level,
            "has_alternating": self._layout.has_alternating and not self._journal_level,
            "needs_refill": bool(self._layout.feeds),
        }
        states = _repeated(r.records(KernelState, [state]), len(run_arrays))
        starts = run_arrays.ctypes.data + run_arrays.itemsize * np.arange(len(run_arrays))
        states["run_arrays"] = starts
        for name, (_, offset, *_) in (run_arrays.dtype.fields or {}).items():
            states[name] = starts + offset
        return states

    def _finish(self, states: Records, run_arrays: Records, finished_before: int) -> None:
        compiled, first_numbers = kernel(self._layout.needs_full_kernel), states["number"].copy()
        while len(open_slots := np.flatnonzero(states["number"] < states["stop"])):
            checkpoint()
            chosen = open_slots[:1] if self._limiter.wants_one_finished else open_slots
            effort = 0
            if states["needs_refill"][chosen].all():
                effort = self._predrawn.refill(states, run_arrays, chosen)
            events = compiled.advance(states.ctypes.data, chosen, _BURST)
            finished = finished_before + int((states["number"] - first_numbers).sum())
            self._limiter.check(states, finished, events, effort + events)
            if self._journal_length[0]:
                self._flush_journal()

    def _flush_journal(self) -> None:
        self.take_page(self._journal[: self._journal_length[0]].copy())
        self._journal_length[0] = 0
        entries, most = sum(map(len, self.pages)), _MOST_ENTRIES[self._journal_level]
        limits.enforce(entries, most, "recorded changes", "ask for a shorter time with `until`")


def _repeated(array: Records, times: int) -> Records:
    """Tile an array of records as bytes, which NumPy copies many times faster."""
    return np.tile(array.view(np.uint8), times).view(array.dtype)
