"""Fast inversion of an increasing function, by a table of cubic pieces with a checked error."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from reldsl.array_types import Bools, Floats
from reldsl.lazy import lazy
from reldsl.numerics.probabilities import Function, floats
from reldsl.numerics.subdivision import Subdivision

if TYPE_CHECKING:
    from reldsl.laws.law import Law

_NONE = np.empty(0)
_CELLS_SPAN = 24  # The fast cells cover this many e-folds below the top of the table.

FINEST_REGULAR_STEP = 1 / 128
"""Pieces are cut at multiples of powers of two, so that most line up with a grid of this step."""

_STEPS = (1 / 8, 1 / 32, *(FINEST_REGULAR_STEP / 4**k for k in range(3)))
_STEPS += tuple(_STEPS[-1] / 8**k for k in range(1, 11))
_MOST_PIECES = 40_000

# Draws seldom have a log H below the first of these, or above the second in a table that
# ends before the third. There noise is not worth chasing, and the exact function serves instead.
_RARE = (-11.5, 2.5, 4.0)
_MOST_RARE_CUTS = 64

# A cubic goes through every other point, and is checked at the three where it errs the most.
_POINTS = (1 - np.cos(np.linspace(0, np.pi, 7))) / 2
_TO_COEFFICIENTS = np.linalg.inv(_POINTS[2::2, None] ** np.arange(1, 4))
_TO_CHECKS = _POINTS[1::2, None] ** np.arange(1, 4)

_ROUNDING = 4e-15
_SMALLEST = 1e-300


@dataclass(frozen=True, eq=False)
class Table:
    """An increasing function of the cumulative hazard E, as cubic pieces in x = log E.

    Piece i covers `edges[i] < x <= edges[i + 1]`. With u = x - edges[i] and
    (a, b, c) = slopes[i], let p = u * (a + u * (b + u * c)). The value is `starts[i] * exp(p)`, or
    `starts[i] + p` in a `signed` table. On an atom p is 0, so the value is the atom to the last
    bit; it is infinite where the component never fails. Those arrays are all that a kernel needs.

    Calling the table also handles what they leave out, by calling `exact`: values of E beyond the
    edges, and pieces that are not `checked`, where the function is too noisy or too intricate for
    the tolerance. Such a piece holds a straight line between its true ends.
    """

    edges: Floats
    starts: Floats
    slopes: Floats
    checked: Bools
    signed: bool
    exact: Function

    def __call__(self, cum_hazard: Floats) -> Floats:
        flat = floats(cum_hazard).ravel()
        values = self._from_cells(np.log(flat))
        if not self.signed:
            np.exp(values, out=values)
        missed = np.flatnonzero(np.isnan(values))
        if missed.size:
            values[missed] = self._from_pieces(flat[missed])
        return values.reshape(np.shape(cum_hazard))

    def log_values(self, log_cum_hazard: Floats) -> Floats:
        """log(self(exp(x))) without the round trip, for a table that is not signed."""
        flat = floats(log_cum_hazard).ravel()
        values = self._from_cells(flat.copy())
        missed = np.flatnonzero(np.isnan(values))
        if missed.size:
            values[missed] = np.log(self._from_pieces(np.exp(flat[missed])))
        return values.reshape(np.shape(log_cum_hazard))

    def _from_cells(self, x: Floats) -> Floats:
        """The cubics' values with no search, or NaN where one is needed. Overwrites x."""
        origin, cells = self.cells
        x -= origin
        x *= 1 / FINEST_REGULAR_STEP
        whole = np.floor(x)
        x -= whole
        # One gather of whole rows costs far less than one for each coefficient.
        rows = cells.take(whole.astype(np.intp), axis=0, mode="clip")
        values: Floats = np.multiply(rows[:, 3], x, out=whole)
        for power in (2, 1):
            values += rows[:, power]
            values *= x
        values += rows[:, 0]
        return values

    def _from_pieces(self, cum_hazard: Floats) -> Floats:
        x = np.log(cum_hazard)
        piece = np.clip(np.searchsorted(self.edges, x) - 1, 0, len(self.starts) - 1)
        u = x - self.edges[piece]
        a, b, c = self.slopes[piece].T
        rise = u * (a + u * (b + u * c))
        values: Floats = (
            self.starts[piece] + rise if self.signed else self.starts[piece] * np.exp(rise)
        )
        outside = ~(self.checked[piece] & (u > 0) & (x <= self.edges[-1]))
        if outside.any():
            values[outside] = self.exact(cum_hazard[outside])
        return values

    @lazy
    def cells(self) -> tuple[float, Floats]:
        """The pieces again on an even grid of x: its origin, and each cell's four coefficients."""
        step = FINEST_REGULAR_STEP
        origin = math.floor(self.edges[-1]) - _CELLS_SPAN
        left = origin + step * np.arange((_CELLS_SPAN + 2) / step)
        piece = np.clip(np.searchsorted(self.edges, left, "right") - 1, 0, len(self.starts) - 1)
        u = left - self.edges[piece]
        a, b, c = self.slopes[piece].T
        start = self.starts[piece] if self.signed else np.log(self.starts[piece])
        value, slope = start + u * (a + u * (b + u * c)), a + u * (2 * b + 3 * u * c)
        cells = np.array([value, slope * step, (b + 3 * u * c) * step**2, c * step**3])
        regular = self.checked[piece] & (u >= 0) & (left + step <= self.edges[piece + 1])
        is_atom = (a == 0) & np.isfinite(start)
        regular[0] = False
        cells[:, ~regular | is_atom] = np.nan
        return origin, np.ascontiguousarray(cells.T)


def tabulate(
    exact: Function,
    *,
    breaks: Floats = _NONE,
    lowest: float = 1e-17,
    highest: float = 50.0,
    signed: bool = False,
    tolerance: float = 1e-10,
) -> Table:
    """Build a table of `exact`, an increasing function of the cumulative hazard.

    `exact` must pickle. `breaks` are cumulative hazards at which it is known to jump or turn;
    others are found, at some cost. Only a `signed` table may hold negative values. To invert a
    function, pass `partial(roots.first_reaching, function, low=0, high=inf)`.
    """
    with np.errstate(all="ignore"):
        bottom, top = math.floor(math.log(lowest)), math.log(highest)
        known = np.log(breaks)
        known = known[(known > bottom) & (known < top)]
        edges = np.unique(np.concatenate([np.arange(bottom, top), [top], known]))
        return Table(*fit_pieces(exact, edges, signed, tolerance), signed, exact)


def breaks_of(law: Law) -> Floats:
    """The cumulative hazards at which the inverse of a law jumps or turns."""
    with np.errstate(all="ignore"):
        times = np.concatenate([law.kinks, np.nextafter(law.atoms, -math.inf)])
        return np.append(law.cumulative_hazard(times), -np.log(law.never))


def tabulate_inverse(law: Law, highest: float = 1e9, lowest: float = 1e-35) -> Table:
    """The inverse of any law with fixed parameters, for a kernel that knows only tables.

    Where the greatest age is known, pass `highest` = H(that age) + 50: a seasonal hazard cannot be
    followed through a billion failures.
    """
    signed = bool(law.support[0] < 0)
    if law.has_atoms and law.tail_index > 0 and not law.hazard(law.inverse(floats([600.0])))[0]:
        highest = min(highest, 690.0)  # Counts go on for ever, but are listed only this far.
    # The law may use a table itself, whose own error must not look like a feature.
    return tabulate(
        law.inverse,
        breaks=breaks_of(law),
        lowest=lowest,
        highest=highest,
        signed=signed,
        tolerance=4e-10,
    )


def fit_pieces(
    exact: Function, edges: Floats, signed: bool, tolerance: float
) -> tuple[Floats, Floats, Floats, Bools]:
    """The `edges`, `starts`, `slopes` and `checked` of a table, cutting pieces until they pass."""
    spread = float(np.ptp(np.nan_to_num(exact(floats([0.3, 1.4])), posinf=0.0))) if signed else None
    pieces, room = Subdivision(edges), _MOST_PIECES
    for (left, right), step in zip(pieces, (*_STEPS, None), strict=False):
        starts, slopes, passed = _fit(exact, left, right, spread, tolerance)
        again = _most_likely(left, right, ~passed, room // 8 if step else 0)
        if step and step < FINEST_REGULAR_STEP:
            rare = again & ((left < _RARE[0]) | (left > _RARE[1]) & (edges[-1] < _RARE[2]))
            again &= ~rare | _most_likely(left, right, rare, _MOST_RARE_CUTS)
        pieces.keep(~again, left, starts, slopes, passed)
        if step and again.any():
            left, right = _cut(left[again], right[again], step)
            pieces.reopen(left, right)
            room -= len(left)
    left, starts, slopes, passed = pieces.kept()
    return np.append(left, edges[-1]), starts, slopes, passed


def _fit(
    exact: Function, left: Floats, right: Floats, spread: float | None, tolerance: float
) -> tuple[Floats, Floats, Bools]:
    width = right - left
    blur = _ROUNDING * np.maximum(np.abs(left), 1)
    x = left[:, None] + width[:, None] * _POINTS
    # The ends are taken from just inside, since the function may jump right on an edge.
    x[:, 0] += np.minimum(blur, width / 2)
    x[:, -1] -= np.minimum(blur, width / 2)
    values = exact(np.exp(x).ravel()).reshape(x.shape)
    if spread is None:
        values = np.where(values < _SMALLEST, 0.0, values)
        rise, allowed = np.log(values / values[:, :1]), np.full(len(left), tolerance)
    else:
        rise = values - values[:, :1]
        allowed = tolerance / 5 * np.maximum(np.abs(values[:, 3]), spread)
    is_point = width <= 16 * blur
    rise[is_point | (values[:, 0] == values[:, -1])] = 0.0
    coefficients = rise[:, 2::2] @ _TO_COEFFICIENTS.T
    error = np.abs(coefficients @ _TO_CHECKS.T - rise[:, 1::2]).max(axis=1)
    # Where the function is steep, rounding its argument moves it by more than the tolerance.
    passed = np.isfinite(error) & (error <= np.fmax(allowed + 2 * blur * rise[:, -1] / width, 0))
    coefficients[~passed] = 0.0
    coefficients[~passed, 0] = np.nan_to_num(rise[~passed, -1], posinf=0.0)
    return values[:, 0], coefficients / width[:, None] ** np.arange(1, 4), passed


def _most_likely(left: Floats, right: Floats, among: Bools, most: int) -> Bools:
    """The pieces that draws land on most often, when there is no room to refine them all."""
    if among.sum() <= most:
        return among
    log_probability = np.where(among, np.log(right - left) + left - np.exp(left), -np.inf)
    chosen = np.zeros_like(among)
    chosen[np.argsort(-log_probability)[: max(most, 0)]] = True
    return chosen & among


def _cut(left: Floats, right: Floats, step: float) -> tuple[Floats, Floats]:
    """The pieces cut at every multiple of `step`."""
    first = np.floor(left / step)
    counts = np.clip(np.ceil(right / step) - first, 1, 8).astype(np.intp)
    parent = np.repeat(np.arange(len(left)), counts)
    position = np.arange(len(parent)) - (np.cumsum(counts) - counts)[parent]
    starts = np.maximum((first[parent] + position) * step, left[parent])
    is_last = position == counts[parent] - 1
    ends = np.where(is_last, right[parent], np.roll(starts, -1))
    return starts[ends > starts], ends[ends > starts]
