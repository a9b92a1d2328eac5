"""The renewal equation: failures and availability of a component that is renewed many times.

Each answer is a sum of three parts. The first failure and the failures at atoms are worked out
directly, since they hold every jump and the sharpest corners. The smooth rest comes from grids that
are refined until they agree. Earlier times get grids of their own, so small values keep their
relative accuracy.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from reldsl.array_types import Floats, PerRun
from reldsl.diagnostics import ReldslError, error
from reldsl.laws.discrete import Constant
from reldsl.laws.law import Law
from reldsl.lazy import lazy
from reldsl.numerics.probabilities import cum_hazard_of, floats
from reldsl.processes.process import endless
from reldsl.processes.renewal_equation.extrapolation import (
    COARSEST,
    FINEST,
    PRODUCTS,
    Approximation,
    Grid,
    Measure,
    padded,
    refined,
)
from reldsl.processes.renewal_equation.grid_convolution import (
    ROUNDING,
    Atoms,
    Cycles,
    Lattice,
    common_span,
    down_after_atoms,
    down_after_first,
)

AIM = 3e-8
WORST = 1e-6
"""Grids are refined towards `AIM`, and an answer that stays worse than `WORST` is withheld."""

_LEVEL_RATIO = 4.0
_MOST_ATOM_CELLS = 1 << 20
_MOST_FAILURES_LISTED = 20_000
_MOST_FAILURES_WITH_A_VARIANCE = 1e6  # Past this it is lost in the rounding of the mean square.
_DECILES = cum_hazard_of(np.linspace(0.05, 0.95, 10))


class Renewals:
    """Solves the renewal equation for one component.

    It has the `lives` in turn, the last for ever, and is `down` after each failure. There are at
    least two lives, and no parameter is random. Methods take any times from 0 to the horizon, and
    count a failure at time 0. They raise an error where the grids do not agree.
    """

    def __init__(self, lives: Sequence[Law], down: Law | None, horizon: float) -> None:
        self._lives = tuple(lives)
        self._down = down or Constant(0.0)
        self._horizon = horizon
        self._grids: dict[tuple[float, int], Grid] = {}
        with np.errstate(all="ignore"):
            if all(law.survival(floats([0.0]))[0] == 0 for law in (lives[-1], self._down)):
                raise endless(lives[-1])
            self._atoms = [Atoms.of(law, horizon) for law in (*self._lives, self._down)]
        self._has_jumps = all(self._atoms[place].times.size for place in (0, 1, -1))

    def availability(self, t: PerRun) -> Floats:
        """The probability of being up at each t."""
        return 1 - self.unavailability(t)

    def unavailability(self, t: PerRun) -> Floats:
        """The probability of being down, accurate relative to its own size."""
        return np.minimum(_checked_values(self.estimate("down", t)), 1.0)

    def failures(self, t: PerRun) -> Floats:
        """The expected number of failures."""
        return _checked_values(self.estimate("failures", t))

    def variance(self, t: Floats) -> Floats | None:
        """The variance of the number of failures, or None if it is not accurate enough."""
        with np.errstate(all="ignore"):
            found = [self._variance(float(time)) for time in t]
        return None if None in found else floats(found)

    def distribution(self) -> Floats | None:
        """The probabilities of 0, 1, 2, ... failures by the horizon, or None if inaccurate."""
        horizon = self._horizon
        if self.failures(horizon) > _MOST_FAILURES_LISTED:
            return None
        with np.errstate(all="ignore"):
            later, errors = refined(
                lambda cells: self._grid(horizon, cells).tails(),
                self._cells(horizon),
                lambda _: AIM,
            )
            jumps = self._jump_tails()
            if jumps is None or not (errors <= WORST).all():
                return None
            first = self._lives[0].cdf(self._nudged(floats([horizon])))
        tails = np.concatenate([[1.0], first, np.sum(padded(later, jumps), axis=0), [0.0]])
        return np.maximum(-np.diff(tails), 0.0)

    def estimate(self, measure: Measure, t: PerRun, aim: float = AIM) -> Approximation:
        """The values, with errors as fractions of the greatest value near each time."""
        times = floats(t).ravel()
        with np.errstate(all="ignore"):
            values, errors = self._directly(measure, times), np.zeros_like(times)
            ends = self._level_ends(times)
            for end in np.unique(ends[times > 1e-300]):
                here = (ends == end) & (times > 1e-300)
                found = self._on_level(measure, float(end), times[here], values[here], aim)
                values[here], errors[here] = found
        return Approximation(np.maximum(values, 0.0).reshape(np.shape(t)), errors)

    def _level_ends(self, t: Floats) -> Floats:
        """The horizon of the grids that serve each time."""
        level = np.floor((np.log(self._horizon) - np.log(t)) / math.log(_LEVEL_RATIO))
        return floats(self._horizon * _LEVEL_RATIO ** -np.maximum(level, 0))

    def _on_level(
        self, measure: Measure, end: float, t: Floats, known: Floats, aim: float
    ) -> Approximation:
        cells = self._cells(end)
        # Before any failure is possible a grid holds only rounding, which must not count as error.
        floor = WORST * self._grid(self._horizon, COARSEST).scale(measure)
        scale = max(self._grid(end, cells).scale(measure), known.max(), min(floor, WORST), 1e-300)
        found = refined(
            lambda cells: known + self._grid(end, cells).read(measure, t),
            cells,
            lambda values: aim * (values + 1e-2 * scale),
        )
        return Approximation(found.values, found.errors / scale)

    def _variance(self, t: float) -> float | None:
        times = floats([t])
        end = float(self._level_ends(times)[0])
        measures: tuple[Measure, Measure] = ("failures", "squares")
        known = [self._directly(measure, times) for measure in measures]

        def on_grid(cells: int) -> Floats:
            mean, square = (self._grid(end, cells).read(measure, times) for measure in measures)
            return known[1] + square - (known[0] + mean) ** 2

        mean = float(self.failures(t))
        if not 0 < mean < _MOST_FAILURES_WITH_A_VARIANCE:
            return None if mean else 0.0
        noise, least = ROUNDING * mean**2, min(mean, 1.0)
        found = refined(on_grid, self._cells(end), lambda values: AIM * (values + least) + noise)
        value = float(found.values[0])
        if found.errors[0] + noise > WORST * (value + least):
            return None
        return value if value > 10 * noise else 0.0

    def _grid(self, end: float, cells: int) -> Grid:
        grid = Grid(self._lives, self._down, end, cells, self._has_jumps)
        return self._grids.setdefault((end, cells), grid)

    def _cells(self, end: float) -> int:
        """The coarsest grid to trust. Coarser ones blur a regular cycle, and all alike."""
        length = spread = 0.0
        for law in (self._lives[-1], self._down):
            reached = law.cumulative_hazard(floats([end]))[0]
            deciles = law.inverse(_DECILES[reached > _DECILES])
            if len(deciles) < len(_DECILES) / 2:
                return COARSEST
            gaps = np.diff(deciles)
            length += float(deciles.mean())
            spread = max(spread, 5 * float(np.median(gaps[gaps > 0])) if gaps.any() else 0.0)
        if spread == 0 or end / length * (spread / length) ** 2 > 8:
            return COARSEST
        if end / spread > FINEST / 4:
            raise _unsolved("the cycle is too regular for so long a horizon")
        return max(COARSEST, 1 << int(end / spread).bit_length())

    def _nudged(self, t: Floats) -> Floats:
        """Times past any atom of the first life that they miss only by rounding."""
        return t * (1 + ROUNDING) if self._atoms[0].times.size else t

    def _directly(self, measure: Measure, t: Floats) -> Floats:
        if measure != "down":
            later = self._jumps[measure].up_to(t * (1 + ROUNDING))
            return self._lives[0].cdf(self._nudged(t)) + later
        probabilities = down_after_first(self._lives[0], self._down, t, self._horizon)
        for atoms in (self._atoms[0], self._jumps["failures"]):
            probabilities += down_after_atoms(atoms, self._down, t)
        return probabilities

    @lazy
    def _atom_cycles(self) -> tuple[Lattice, Cycles]:
        """The cycles of atoms alone, on a lattice that holds them exactly."""
        times = np.concatenate([atoms.times for atoms in self._atoms])
        span = common_span(times, self._horizon, _MOST_ATOM_CELLS)
        if span is None:
            raise _unsolved("its fixed times have no common step that is long enough")
        lattice = Lattice(span, int(self._horizon * (1 + ROUNDING) / span) + 1)
        *lives, down = map(lattice.of_atoms, self._atoms)
        return lattice, Cycles(lives, down)

    @lazy
    def _jumps(self) -> dict[Measure, Atoms]:
        if not self._has_jumps:
            return dict.fromkeys(("failures", "squares"), Atoms(np.empty(0), np.empty(0)))
        lattice, cycles = self._atom_cycles
        failures, squares = lattice.series(cycles.failures()), lattice.series(cycles.squares())
        nodes = np.flatnonzero(failures > ROUNDING * failures.max())
        times = floats(nodes * lattice.step)
        return {"failures": Atoms(times, failures[nodes]), "squares": Atoms(times, squares[nodes])}

    def _jump_tails(self) -> Floats | None:
        if not self._has_jumps:
            return np.empty(0)
        lattice, cycles = self._atom_cycles
        return cycles.tails(lattice.reader(np.ones(lattice.cells)), PRODUCTS)


def _checked_values(found: Approximation) -> Floats:
    if not (found.errors <= WORST).all():
        raise _unsolved("even the finest grids disagree")
    return found.values


def _unsolved(reason: str) -> ReldslError:
    return error(
        "not-exact",
        f"the renewal equation cannot be solved to {WORST:g} here: {reason}",
        "use `simulate`, or a shorter horizon",
    )
