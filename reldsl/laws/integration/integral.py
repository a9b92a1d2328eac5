"""The integral of a non-negative formula, and its inverse: hazards, densities and intensities."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from reldsl import cancellation, limits
from reldsl.array_types import Bools, Floats, Ints
from reldsl.diagnostics import ReldslError, error
from reldsl.formulas.random_parameters import varies
from reldsl.formulas.tree import Constant, Formula, Operation, Steps, Time
from reldsl.laws.integration import adaptive
from reldsl.laws.integration.adaptive import EARLIEST
from reldsl.laws.inverse_table import Table, tabulate
from reldsl.lazy import lazy
from reldsl.numerics.probabilities import floats
from reldsl.numerics.roots import first_reaching_by_slope

_OCTAVES = 2.0 ** np.arange(-100, 1001)
_LADDER = np.concatenate([-_OCTAVES[::-1], _OCTAVES])
_MOST_KINKS = 2000
_BLOCK = 8192  # Keeps the samples of a block of times in the cache.


@dataclass(frozen=True)
class _PanelTable:
    """The panels so far."""

    edges: Floats
    masses: Floats
    levels: Floats
    """The integral at each edge."""
    breaks: Floats
    crowded: bool = False
    finished: bool = False
    infinite: bool = False
    """Whether the integral is infinite from the last edge on."""
    error: ReldslError | None = None


class Integral:
    """The integral from `start` of a formula with fixed parameters, which messages call `what`.

    The formula is never evaluated past `end`, and is explored only as far as queries need. It must
    be valid (defined and not negative) until the integral reaches `needed`. If it turns invalid
    later, the integral counts as infinite from there on. A "level" is a value of the integral.
    `per_run.integral_of` takes random parameters too.
    """

    per_run = False

    def __init__(
        self,
        formula: Formula,
        what: str,
        *,
        start: float = 0.0,
        end: float = math.inf,
        needed: float = math.inf,
        both_tails: bool = False,
    ) -> None:
        assert not varies(formula)
        self.formula, self.what, self.start, self.end = formula, what, start, end
        self.needed, self._both_tails = needed, both_tails
        self._corners = _corners(formula)
        self._head_power = 1.0
        with np.errstate(all="ignore"):
            # Extending is deterministic, so threads that race to do it agree on every panel.
            self._known = self._first_panel()
        self._reaching(level=needed)

    def __call__(self, t: Floats) -> Floats:
        t = floats(t)
        known = self._reaching(time=float(np.max(t, initial=self.start)))
        inside = np.clip(t, self.start, known.edges[-1]).ravel()
        panel = np.searchsorted(known.edges, inside, "right") - 1
        levels = self._level(known, inside, panel).reshape(t.shape)
        return np.where(t >= known.edges[-1], math.inf, levels) if known.infinite else levels

    def beyond(self, t: Floats) -> Floats:
        """The integral from t to the end, accurate in the far tail under `both_tails`."""
        known = self._reaching()
        inside = np.clip(t, self.start, known.edges[-1]).ravel()
        panel = np.clip(np.searchsorted(known.edges, inside) - 1, 0, len(known.masses) - 1)
        rest = adaptive.masses(self.formula, inside, known.edges[panel + 1])
        return floats(self._tails[panel + 1] + np.minimum(rest, known.masses[panel])).reshape(
            np.shape(t)
        )

    def inverse(self, level: Floats) -> Floats:
        """The time at which the integral reaches each level, from a table checked to 1e-9."""
        return self._table(level)

    def solve(self, level: Floats) -> Floats:
        """The least t at which the integral reaches each level; infinite where it never does."""
        flat = floats(level).ravel()
        known = self._reaching(level=float(np.max(flat, initial=0.0, where=np.isfinite(flat))))
        panel = np.clip(np.searchsorted(known.levels, flat) - 1, 0, len(known.masses) - 1)
        found = first_reaching_by_slope(
            lambda t, which: self._level(known, t, panel[which]),
            self.formula,
            flat,
            (known.edges[panel], known.edges[panel + 1]),
            (flat - known.levels[panel]) / known.masses[panel],
        )
        found[flat > known.levels[-1]] = known.edges[-1] if known.infinite else math.inf
        return found.reshape(np.shape(level))

    def require(self, level: float) -> None:
        """Raise an error if the formula is invalid before this level, even past `needed`."""
        known = self._reaching(level=level)
        if known.error and known.levels[-1] < level:
            raise known.error

    @property
    def total(self) -> float:
        """The integral from `start` to `end`."""
        known = self._reaching()
        return math.inf if known.infinite else float(known.levels[-1])

    @property
    def edges(self) -> Floats:
        """The edges of the panels until the integral reaches `needed`."""
        known = self._known
        return known.edges[: np.searchsorted(known.levels, self.needed) + 1]

    def edges_until(self, end: float) -> Floats:
        """The edges of the panels that lie before `end`."""
        edges = self._reaching(time=end).edges
        return edges[edges < end]

    @property
    def infinite_from(self) -> float:
        """The time at which the integral turns infinite before reaching `needed`, or else inf."""
        known = self._known
        return (
            float(known.edges[-1])
            if known.infinite and known.levels[-1] < self.needed
            else math.inf
        )

    @lazy
    def kinks(self) -> Floats:
        """Jumps and corners, and the edges that narrow peaks have called for."""
        edges, known = self.edges, self._known
        share = np.diff(edges) / np.abs(edges[1:])
        carried = known.masses[: len(share)] > 1e-10 * known.levels[1 : len(edges)]
        narrow = edges[1:][(share < 1 / 32) & (share > 1e-9) & carried]
        breaks = np.append(known.breaks[known.breaks <= edges[-1]], self.infinite_from)
        return np.union1d(breaks[np.isfinite(breaks)], narrow if len(narrow) <= _MOST_KINKS else [])

    @lazy
    def _tails(self) -> Floats:
        return np.append(np.cumsum(self._known.masses[::-1])[::-1], 0.0)

    @lazy
    def _table(self) -> Table:
        top = float(np.clip(self(self.edges[-1:])[0], 1e-200, min(self.needed, 1e200)))
        return tabulate(
            self.solve, breaks=self(self.kinks), lowest=1e-17 * min(top, 1), highest=top
        )

    def _level(self, known: _PanelTable, t: Floats, panel: Ints) -> Floats:
        """The integral up to times within those panels. The last edge is an empty panel."""
        starts, ends = known.edges[panel], known.edges.take(panel + 1, mode="clip")
        part = np.empty_like(t)
        for block in range(0, len(t), _BLOCK):
            cancellation.checkpoint()
            span = slice(block, block + _BLOCK)
            part[span] = adaptive.masses(self.formula, starts[span], t[span])
        whole = known.masses.take(panel, mode="clip")
        if self.start == 0:
            part = np.where(panel == 0, whole * (t / ends) ** self._head_power, part)
        part = np.where(t == starts, 0.0, np.where(t == ends, whole, np.minimum(part, whole)))
        return floats(known.levels[panel] + part)

    def _first_panel(self) -> _PanelTable:
        edge, mass = self.start, 0.0
        if self.start == 0 < self.end:
            edge = min(EARLIEST, self.end)
            mass, self._head_power = map(float, adaptive.head(self.formula, edge, self.what))
        known = _PanelTable(
            floats([self.start, edge]), floats([mass]), floats([0.0, mass]), np.empty(0)
        )
        return replace(known, finished=edge >= self.end)

    def _reaching(self, time: float = math.inf, level: float = math.inf) -> _PanelTable:
        """The panels, extended to that time or that level, whichever comes first."""
        known = self._known
        while not (known.finished or known.edges[-1] > time or known.levels[-1] > level):
            with np.errstate(all="ignore"):
                known = self._extended(known)
            if known.error and known.levels[-1] < self.needed:
                raise known.error
            if len(known.edges) >= len(self._known.edges):
                self._known = known
        return known

    def _extended(self, known: _PanelTable) -> _PanelTable:
        start = known.edges[-1]
        ladder = _LADDER[_LADDER - start > 0][: 1 if known.crowded else 120 if start < 1 else 32]
        end = min(ladder[-1] if ladder.size else start, self.end)
        marks = np.union1d(ladder, self._corners)
        edges = np.concatenate([[start], marks[(marks > start) & (marks < end)], [end]])
        most = min(max(2048, len(known.edges)), 65_536)
        stretch = adaptive.resolve(
            self.formula, edges[: most + 1], known.levels[-1], most, self._both_tails
        )

        suspects = stretch.ends[stretch.unsettled]
        if stretch.ends.size and (stretch.invalid or stretch.ends[-1] == self.end):
            suspects = np.append(suspects, stretch.ends[-1])
        poles = suspects[adaptive.diverges(self.formula, suspects)]
        kept = stretch.ends <= np.min(poles, initial=math.inf)
        ends, masses = stretch.ends[kept], stretch.masses[kept]
        known = _PanelTable(
            np.append(known.edges, ends),
            np.append(known.masses, masses),
            np.append(known.levels, np.cumsum(np.append(known.levels[-1], masses))[1:]),
            np.append(known.breaks, self._breaks(start, ends, stretch.unsettled[kept])),
            crowded=len(ends) > 512 or (known.crowded and len(ends) > 8),
        )
        if not poles.size:
            slivers = ends[np.diff(ends, prepend=start) < 1e-13 * np.abs(ends)]
            reached = known.levels[np.searchsorted(known.edges, slivers)]
            scale = known.levels[-1] if self._both_tails else np.maximum(reached, 1.0)
            adaptive.require_resolved(self.formula, slivers, scale, self.what)
        if poles.size or np.isinf(known.levels[-1]):
            return replace(known, finished=True, infinite=True)
        return self._ended(known, stretch.invalid)

    def _breaks(self, start: float, ends: Floats, unsettled: Bools) -> Floats:
        """Known corners, and one time for each run of tiny panels around an unknown one."""
        tiny = unsettled & (np.diff(np.append(start, ends)) < 1e-4 * np.abs(ends))
        corners = self._corners[
            (self._corners > start) & (self._corners <= np.max(ends, initial=start))
        ]
        return np.union1d(corners, ends[tiny & ~np.append(tiny[1:], False)])

    def _ended(self, known: _PanelTable, invalid: bool) -> _PanelTable:
        last = known.edges[-1]
        if invalid and self.formula(last) == math.inf:
            return replace(known, finished=True, infinite=True)
        if invalid and not adaptive.died_away(self.formula, last, known.levels[-1]):
            refusal = adaptive.invalid_formula_error(self.formula, last, self.what)
            return replace(known, finished=True, infinite=True, error=refusal)
        if invalid or last >= min(self.end, _LADDER[-1]):
            return replace(known, finished=True)
        if len(known.edges) > limits.QUADRATURE_PANELS:
            message = f"{self.what} swings or switches too often to integrate past t = {last:.5g}"
            hint = "average a fast cycle, or drop a `min`, `max`, `abs` or `if` whose sides touch"
            refusal = error("limit", message, hint)
            return replace(known, finished=True, infinite=True, error=refusal)
        return known


def _corners(formula: Formula) -> Floats:
    """The times that the formula itself names: the ends of steps, and the c in `t < c`."""
    times = [np.empty(0)]
    for node in formula.nodes:
        match node:
            case Steps():
                times.append(node.ends)
            case Operation(
                name="<" | "<=" | ">" | ">=" | "min" | "max",
                operands=(Time(), Constant(value=value)) | (Constant(value=value), Time()),
            ):
                times.append(floats([value]))
    return np.unique(np.concatenate(times))
