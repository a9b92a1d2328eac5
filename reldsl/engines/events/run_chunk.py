"""Simulates a chunk of runs: calls the kernel in short bursts, and looks up between them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from reldsl import limits
from reldsl.array_types import Bools, Floats, Ints
from reldsl.cancellation import checkpoint
from reldsl.engines.events import records as r
from reldsl.engines.events.event_limits import Guard
from reldsl.engines.events.kernel_loader import kernel
from reldsl.engines.events.lowering import Layout
from reldsl.engines.events.predrawn import Supplier
from reldsl.engines.events.records import Records, dtype_of
from reldsl.engines.random_values import draw_randoms
from reldsl.formulas.tree import Formula
from reldsl.sampling.streams import Draws

_BURST = 1 << 18
_SLOT_BYTES = 1 << 25
_MOST_ENTRIES = {r.SYSTEM_ONLY: limits.SAMPLED_CHANGES, r.EVERYTHING: limits.TIMELINE_CHANGES}


class RunTotals(NamedTuple):
    """What a chunk of runs showed. The first two have a row for each run."""

    totals: Floats
    up: Bools
    curves: Records


def simulate(layout: Layout, draws: Draws) -> RunTotals:
    return _Simulation(layout, draws, draws.runs, r.NOTHING).run()


def journal_of(layout: Layout, draws: Draws, runs: int, level: int) -> Records:
    """What happened in the first `runs` of the very runs that `simulate` makes."""
    simulation = _Simulation(layout, draws, runs, level)
    simulation.run()
    return np.concatenate(simulation.pages, dtype=dtype_of(r.Entry))


class _Simulation:
    """One slot simulates all the runs in turn, unless some sources are supplied.

    Then many runs are under way at once, each in its own slot, so that NumPy can draw for all of
    them together.
    """

    def __init__(self, layout: Layout, draws: Draws, runs: int, journal_level: int) -> None:
        self._layout, self._runs, self._journal_level = layout, runs, journal_level
        self._values = draw_randoms(layout.randoms, draws)
        self._slots = min(runs, _SLOT_BYTES // layout.fresh.nbytes + 1) if layout.feeds else 1
        self._half = draws.runs // 2 if draws.design.antithetic else draws.runs
        self._supplier = Supplier(layout, self._values, self._slots, self._half)
        self._guard = Guard(layout, runs)
        self._fresh = _repeated(layout.fresh, 1)
        keys = b"".join(draws.key(name)[:8] for name in layout.streams)
        self._fresh["sources"]["key"] = np.frombuffer(keys, "<u8")
        self._books = RunTotals(
            np.zeros((runs, layout.columns)),
            np.zeros((runs, len(layout.fixed["times"])), bool),
            np.zeros(r.CURVE_STEPS + 1, dtype_of(r.Point)),
        )
        self._books.totals[:, r.FIRST_FAILURE] = np.inf
        # The event that fills a page may change each unit twice, and then the system.
        entries = r.JOURNAL_PAGE + 2 * len(layout.units) + 4 if journal_level else 0
        self._journal = np.empty(entries, dtype_of(r.Entry))
        self._journal_length = np.zeros(1, np.intp)
        self._stack = np.empty(int(layout.setup["node_count"]) + 1, np.intp)
        self.pages = [self._journal[:0]]

    def run(self) -> RunTotals:
        wave = self._slots if self._layout.feeds else self._runs
        for first in range(0, self._runs, wave):
            numbers = np.arange(first, min(first + self._slots, self._runs))
            state = self._state_of(numbers)
            worlds = self._worlds_of(state)
            worlds["number"], worlds["stop"] = numbers, numbers + wave // self._slots
            self._finish(worlds, state, first)
        return self._books

    def _state_of(self, numbers: Ints) -> Records:
        state = _repeated(self._fresh, len(numbers))
        for position, unit in enumerate(self._layout.units if self._values else ()):
            if isinstance(unit.age, Formula):
                state["units"]["age"][:, position] = unit.age(values=self._values)[numbers]
        return state

    def _worlds_of(self, state: Records) -> Records:
        """A world for each slot. It holds addresses, so the arrays must outlive it."""
        shared = {
            **self._layout.fixed,
            **self._books._asdict(),
            "fresh": self._fresh,
            "journal": self._journal,
            "journal_length": self._journal_length,
            "supply": self._supplier.supply,
            "stack": self._stack,
        }
        world = {
            **self._layout.setup,
            **{name: array.ctypes.data for name, array in shared.items()},
            "half": self._half,
            "journal_level": self._journal_level,
            "needs_refill": bool(self._layout.feeds),
        }
        worlds = _repeated(r.records(r.KernelState, [world]), len(state))
        worlds["state"] = state.ctypes.data + state.itemsize * np.arange(len(state))
        for name, (_, offset, *_) in (state.dtype.fields or {}).items():
            worlds[name] = worlds["state"] + offset
        return worlds

    def _finish(self, worlds: Records, state: Records, finished_before: int) -> None:
        compiled, first_numbers = kernel(), worlds["number"].copy()
        while len(open_slots := np.flatnonzero(worlds["number"] < worlds["stop"])):
            checkpoint()
            chosen = open_slots[:1] if self._guard.wants_one_finished else open_slots
            effort = 0
            if worlds["needs_refill"][chosen].all():
                effort = self._supplier.refill(worlds, state, chosen)
            events = compiled.advance(worlds.ctypes.data, chosen, _BURST)
            finished = finished_before + int((worlds["number"] - first_numbers).sum())
            self._guard.check(worlds, finished, events, effort + events)
            if self._journal_length[0]:
                self._turn_page()

    def _turn_page(self) -> None:
        self.pages.append(self._journal[: self._journal_length[0]].copy())
        self._journal_length[0] = 0
        entries, most = sum(map(len, self.pages)), _MOST_ENTRIES[self._journal_level]
        limits.enforce(entries, most, "recorded changes", "ask for a shorter time with `until`")


def _repeated(array: Records, times: int) -> Records:
    """NumPy copies bytes many times faster than it copies records."""
    return np.tile(array.view(np.uint8), times).view(array.dtype)
