"""Draws in NumPy, ahead of need, the times that the kernel cannot draw itself.

Those are the times of laws with random parameters or a generator of their own, and some lives
after an imperfect repair. A run that empties one of its sources waits until it is filled again.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count

import numpy as np
from numpy.typing import NDArray

from reldsl.array_types import Bools, Floats, Ints
from reldsl.cancellation import checkpoint
from reldsl.diagnostics import located
from reldsl.engines.events.kernel_layout import Layout
from reldsl.engines.events.kernel_loader import kernel
from reldsl.engines.events.records import Records
from reldsl.engines.events.variate_sources import PredrawnLaw
from reldsl.formulas.random_parameters import bind, for_runs
from reldsl.formulas.tree import Values
from reldsl.laws.law import Law, Stream
from reldsl.sampling.rng import key_of

Keys = NDArray[np.uint64]

_FIRST_FILL, _LARGEST_FILL = 8, 1024
_ROOM = 1 << 21
_NUDGE, _SHORT = 1e-14, 1e-4
_MIXER = np.uint64(0xBF58476D1CE4E5B9)
# What a call to NumPy costs in events. Each value from it counts as one more.
_CALL_EFFORT = 2000


@dataclass(frozen=True, eq=False)
class CounterBasedStream:
    """The kernel's counter-based generator as a `Stream` that any law can draw from.

    Each of its "runs" is one draw of one source in one run.

    The first uniform of each is the one that the kernel would have drawn.
    """

    keys: Keys
    pairs: Ints
    draws: Ints
    twins: Bools
    turns: Iterator[int]
    in_full_kernel: bool = False  # Either kernel serves, so take the one that is loaded.

    @property
    def size(self) -> int:
        return len(self.keys)

    def uniforms(self, *, mirrored: bool = True) -> Floats:
        out = np.empty(self.size)
        pairs = self.pairs + (next(self.turns) << 32)
        kernel(self.in_full_kernel).fill_uniforms(
            self.keys, pairs, self.draws, self.twins & mirrored, out
        )
        return out

    def subset(self, runs: Ints) -> CounterBasedStream:
        keys, pairs, draws = self.keys[runs], self.pairs[runs], self.draws[runs]
        return replace(self, keys=keys, pairs=pairs, draws=draws, twins=self.twins[runs])

    def repeated(self, times: int) -> Stream:
        repeat, run = np.divmod(np.arange(times * self.size), self.size)
        tiled = self.subset(run)
        return replace(tiled, keys=tiled.keys * _MIXER + repeat.astype(np.uint64))

    def branch(self, name: str) -> Stream:
        salt = np.frombuffer(key_of(name), "<u8")[0]
        return replace(self, keys=self.keys * _MIXER + salt, turns=count())


class PredrawBuffer:
    """Keeps predrawn times ready for the kernel. Each source and slot has a part of `supply`."""

    def __init__(self, layout: Layout, values: Values, slots: int, half: int) -> None:
        self._layout, self._half = layout, half
        self._laws = [self._bound(feed, values) for feed in layout.feeds]
        predrawn = [source for feed in layout.feeds for source in feed.sources]
        self._depth = int(np.clip(_ROOM // max(slots * len(predrawn), 1), 2, _LARGEST_FILL))
        self._offsets = np.zeros((slots, len(layout.streams)), np.intp)
        offsets = np.arange(slots * len(predrawn)).reshape(slots, -1)
        self._offsets[:, predrawn] = offsets * self._depth
        self.supply = np.empty(offsets.size * self._depth)

    def _bound(self, feed: PredrawnLaw, values: Values) -> Law:
        with located(feed.span):
            return bind(feed.law, values)

    def refill(self, states: Records, run_arrays: Records, slots: Ints) -> int:
        """Refill the half-empty sources of these slots. Return the effort, in events."""
        effort = 0
        for feed, law in zip(self._layout.feeds, self._laws, strict=True):
            checkpoint()
            place = slots[:, None], np.array(feed.sources)
            at, until = run_arrays["sources"]["at"][place], run_arrays["sources"]["until"][place]
            used = np.where(until > 0, at - self._offsets[place], _FIRST_FILL // 2)
            due = (at == until) | (until - at < used)
            if feed.components:
                # A component's later ages depend on its first life.
                due &= states["begun"][slots, None]
            rows, columns = np.nonzero(due)
            if len(rows):
                depth = min(int(2 * used[rows, columns].mean()) + 1, self._depth)
                runs = states["number"][slots[rows]]
                with located(feed.span), np.errstate(all="ignore"):
                    self._fill(run_arrays, feed, law, runs, (slots[rows], columns), depth)
                calls = depth if feed.components else 1
                effort += calls * _CALL_EFFORT + depth * len(rows)
        states["needs_refill"][slots] = False
        return effort

    def _fill(
        self,
        run_arrays: Records,
        feed: PredrawnLaw,
        law: Law,
        runs: Ints,
        due: tuple[Ints, Ints],
        depth: int,
    ) -> None:
        """Draw the next `depth` times of some sources of one law.

        `due` holds slots, and for each a position among the feed's sources.
        """
        slots, columns = due
        place = slots, np.array(feed.sources)[columns]
        ahead = np.arange(depth)[:, None]
        stream = CounterBasedStream(
            np.tile(run_arrays["sources"]["key"][place], depth),
            np.tile(runs % self._half, depth),
            (run_arrays["sources"]["drawn"][place] + ahead).ravel(),
            np.tile(runs >= self._half, depth),
            count(),
            self._layout.needs_full_kernel,
        )
        tiled = for_runs(law, np.tile(runs, depth))
        if feed.components:
            components = np.array(feed.components)[columns]
            cum_hazards = tiled.draw_cum_hazard(stream).reshape(depth, -1)
            ages = run_arrays["components"]["next_age"][slots, components]
            times = self._worn_lives(for_runs(law, runs), components, ages, cum_hazards)
        else:
            times = tiled.draw(stream).reshape(depth, -1)
        offsets = self._offsets[place]
        self.supply[offsets + ahead] = np.fmax(times, 0.0)
        run_arrays["sources"]["at"][place], run_arrays["sources"]["until"][place] = (
            offsets,
            offsets + depth,
        )

    def _worn_lives(self, law: Law, components: Ints, ages: Floats, cum_hazards: Floats) -> Floats:
        """Each component's coming lives, if every one of them ends in a failure."""
        policies = self._layout.fixed["policies"]
        kept, settles = policies["wear_kept"][components], policies["kijima"][components] == 1
        lives = np.empty_like(cum_hazards)
        for life, cum_hazard in zip(lives, cum_hazards, strict=True):
            checkpoint()
            # A component that never fails has no later lives, and any age will do for them.
            ages = np.where(np.isfinite(ages), ages, 0.0)
            life[:] = _remaining(law, ages, cum_hazard)
            ages = np.where(settles, ages + kept * life, kept * (ages + life))
        return lives


def _remaining(law: Law, ages: Floats, cum_hazards: Floats) -> Floats:
    if law.has_atoms:
        # Rounding must not leave a component just short of the atom at which it has failed.
        nudge = ages * _NUDGE
        lives = law.remaining(ages + nudge, cum_hazards)
        return np.where(ages > 0, lives + nudge * (lives > 0), law.inverse(cum_hazards))
    # This is several times as fast as `remaining`, and loses digits only in very short lives.
    lives = law.inverse(law.cumulative_hazard(ages) + cum_hazards) - ages
    if len(short := np.flatnonzero(~(lives > _SHORT * ages))):
        lives[short] = for_runs(law, short).remaining(ages[short], cum_hazards[short])
    return lives
