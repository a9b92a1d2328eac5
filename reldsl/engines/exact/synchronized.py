"""`synchronized`: one uniform gives a system's lifetime, through the system's own distribution."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from reldsl.array_types import Bools, Floats, Ints
from reldsl.engines.default_times import cause_times
from reldsl.engines.exact.lifetime.failure_causes import Causes, names_in
from reldsl.engines.exact.lifetime.integrals import Extent, find_extent, panels
from reldsl.engines.exact.lifetime.system_distribution import JUST_BELOW, Distribution
from reldsl.engines.exact.skipped_measures import SkippedMeasures
from reldsl.laws.inverse_table import tabulate
from reldsl.model.components import ANONYMOUS
from reldsl.model.targets import Lifetime
from reldsl.numerics.chebyshev import ChebyshevGrid, chebyshev_values
from reldsl.numerics.probabilities import RAREST_CUM_HAZARD, Function, cum_hazard_of_draws, floats
from reldsl.numerics.roots import first_reaching_each
from reldsl.numerics.subdivision import Subdivision
from reldsl.sampling.design import LARGEST_CHUNK
from reldsl.sampling.streams import Draws
from reldsl.vocabulary import measures

_MOST_BANDS = 32
_GUIDE_CELLS = 1 << 17
_LEAST_TABULATED = 1e-12

_GRID = ChebyshevGrid(16)
_TOLERANCE = 1e-11
_ROUNDS = 4
_MOST_STRETCHES = 2_000
_LARGEST_CUM_HAZARD = 50.0


@dataclass(frozen=True, eq=False)
class _CauseTable:
    """Picks a cause by its share of the failures in the band where the lifetime falls.

    There are `even` equally likely bands, cut again at the unreliabilities in `cuts`, so that
    `cause_by` is right at its times.

    Band b takes up the numbers from b to b + 1, which `steps` divide among the causes. The
    `guide` gives the cause for each fine cell of those numbers, or -1 if a step cuts the cell.
    """

    ever: float
    even: int
    cuts: Floats
    bands: int
    steps: Floats
    guide: np.ndarray

    @classmethod
    def of(cls, shares: Floats, ever: float, cuts: Floats) -> _CauseTable:
        count, bands = shares.shape
        shares = np.where(shares.any(axis=0), shares, 1.0)  # Two cuts may coincide.
        within = np.cumsum(shares / shares.sum(axis=0), axis=0)
        steps = (np.minimum(within, 1.0) + np.arange(bands)).T.ravel()
        steps[count - 1 :: count] = 1 + np.arange(bands)
        cells = np.ceil(steps * (_GUIDE_CELLS // bands)).astype(np.intp)
        guide = np.tile(np.arange(count, dtype=np.int32), bands).repeat(np.diff(cells, prepend=0))
        guide[cells[cells != steps * (_GUIDE_CELLS // bands)] - 1] = -1
        return cls(ever, bands - len(cuts), cuts, bands, steps, guide)

    def pick(self, fractions: Floats, uniforms: Floats) -> Ints:
        """Draw the cause of each run.

        `fractions` are the uniforms behind the lifetimes. Overwrites `uniforms`.
        """
        uniforms += np.floor(fractions * (self.even / self.ever))
        for cut in self.cuts:
            uniforms += fractions > cut
        cells = (uniforms * (_GUIDE_CELLS // self.bands)).astype(np.intp)
        causes = self.guide.take(cells, mode="clip").astype(np.intp)
        unsure = np.flatnonzero(causes < 0)
        found = np.searchsorted(self.steps, uniforms[unsure], "right")
        causes[unsure] = found % (len(self.steps) // self.bands)
        return causes


@dataclass(frozen=True, eq=False)
class Synchronized:
    """A `LifetimeSource` that inverts the system's own distribution, with one uniform a run."""

    inverse: Function
    causes: tuple[str, ...]
    cause_table: _CauseTable | None
    tail_index: float
    notes: tuple[str, ...]

    @property
    def chunk_runs(self) -> int:
        """The most runs to simulate at once."""
        return LARGEST_CHUNK

    def explain(self) -> list[str]:
        """Describe the method, for `explain`."""
        return [
            "synchronized: one uniform goes through the inverse of the system's distribution",
            *["the cause is drawn by each component's share of the density"]
            * bool(self.cause_table),
        ]

    def draw(self, draws: Draws) -> tuple[Floats, Ints]:
        """Draw each run's lifetime, and its cause as a position in `causes`."""
        # All systems share these streams, so that `compare` has common random numbers.
        uniforms = draws.stream(ANONYMOUS).uniforms()
        lifetimes = self.inverse(cum_hazard_of_draws(uniforms))
        if self.cause_table is None:
            return lifetimes, np.zeros(len(lifetimes), np.intp)
        return lifetimes, self.cause_table.pick(uniforms, draws.stream("(cause)").uniforms())


def synchronized_source(target: Lifetime, times: Sequence[float] = ()) -> Synchronized:
    """The source of a system's lifetimes, whose causes are also right up to each of the `times`."""
    distribution, skipped = Distribution.of(target, "synchronized"), SkippedMeasures()
    ever = distribution.in_the_end[1]
    bands = _bands(len(distribution.structure_function.components))
    extent = find_extent(distribution, np.empty(0))[0]
    names: tuple[str, ...] = ()
    cause_table = None
    with skipped.trying(measures.CAUSE):
        at = floats(cause_times(times, len(names_in(distribution))))
        cuts = np.minimum(distribution.probabilities(at).fails, ever) if at.size else at
        bounds = np.sort(np.append(np.linspace(0, ever, bands + 1)[1:-1], cuts))
        names, shares = _shares(distribution, extent.split_at(at), bounds)
        cause_table = _CauseTable.of(shares, ever, cuts) if len(names) > 1 else None
    inverse = distribution.inverse if distribution.only_jumps else _table(distribution, extent)
    return Synchronized(inverse, names, cause_table, distribution.tail_index, tuple(skipped.notes))


def _bands(causes: int) -> int:
    """The number of bands: a power of two, so small that most guide cells hold one cause."""
    return 1 << min(max(_GUIDE_CELLS // (32 * causes), 1), _MOST_BANDS).bit_length() - 1


def _shares(
    distribution: Distribution, extent: Extent, cuts: Floats
) -> tuple[tuple[str, ...], Floats]:
    causes = Causes(distribution, cuts)
    for some in panels(distribution, extent):
        causes.add(some)
    return causes.by_name()


def _table(distribution: Distribution, extent: Extent) -> Function:
    marginals = distribution.marginals
    breaks = floats([0.0, *marginals.kinks, *np.nextafter(marginals.atoms, -math.inf)])
    return tabulate(
        interpolated(distribution, extent.edges).inverse,
        breaks=np.append(distribution.cumulative_hazard(breaks), distribution.final_cum_hazard),
        lowest=_LEAST_TABULATED,
        highest=RAREST_CUM_HAZARD,
        tolerance=1e-9,
    )


@dataclass(frozen=True, eq=False)
class Interpolated:
    """A fast interpolant of the cumulative hazard H: log H as a Chebyshev series in log t.

    Stretch i lies between `edges[i]` and `edges[i + 1]`, over which H rises from `heights[i]`.
    Everywhere else the distribution itself is asked. Where H jumps on an edge, it does so from
    `atoms_from`, which is otherwise infinite.
    """

    distribution: Distribution
    edges: Floats
    heights: Floats
    atoms_from: Floats
    coefficients: Floats
    smooth: Bools

    def inverse(self, cum_hazard: Floats) -> Floats:
        """The least time at which the cumulative hazard reaches each value."""
        wanted = cum_hazard * JUST_BELOW
        stretch = np.searchsorted(self.heights, wanted) - 1
        times = np.where(stretch < 0, 0.0, np.inf)
        inside = (stretch >= 0) & (stretch < len(self.smooth))
        beyond = (stretch >= len(self.smooth)) & (wanted <= self.distribution.final_cum_hazard)
        if beyond.any():
            times[beyond] = self.distribution.inverse(cum_hazard[beyond])
        # An atom must come out to the last bit, whatever the series says just before it.
        on_atom = inside & (
            cum_hazard >= self.atoms_from.take(stretch + 1, mode="clip") * JUST_BELOW
        )
        times[on_atom] = self.edges[stretch[on_atom] + 1]
        inside &= ~on_atom
        own = stretch[inside]
        times[inside] = first_reaching_each(
            lambda t, which: self._cumulative_hazard(t, own[which]),
            wanted[inside],
            self.edges[own],
            self.edges[own + 1],
        )
        return times

    def _cumulative_hazard(self, t: Floats, stretch: Ints) -> Floats:
        start, end = self.edges[stretch], self.edges[stretch + 1]
        x = np.log(t / start) / np.log(end / start)
        series = chebyshev_values(self.coefficients, stretch, x)
        # The ends must bracket the root exactly.
        values = np.where(t < end, np.exp(series), self.heights[stretch + 1])
        rough = ~self.smooth[stretch]
        if rough.any():
            values[rough] = self.distribution.cumulative_hazard(t[rough])
        return values


def interpolated(distribution: Distribution, edges: Floats) -> Interpolated:
    """Fit the interpolant. The `edges` start at 0, and hold all atoms and kinks."""
    stretches = Subdivision(edges)
    for turn, (starts, ends) in enumerate(stretches):
        ratios = np.where(starts > 0, ends / starts, 1.0)[:, None]
        t = np.minimum(starts[:, None] * ratios**_GRID.nodes, np.nextafter(ends, 0)[:, None])
        cum_hazards = distribution.cumulative_hazard(t.ravel()).reshape(t.shape)
        coefficients = np.log(cum_hazards) @ _GRID.to_series
        smooth = (np.abs(coefficients[:, -2:]).sum(axis=1) < _TOLERANCE) & (starts > 0)
        again = (
            ~smooth
            & (starts > 0)
            & (cum_hazards[:, -1] > 0)
            & (cum_hazards[:, 0] < _LARGEST_CUM_HAZARD)
        )
        again &= turn < _ROUNDS - 1 and again.sum() < _MOST_STRETCHES
        stretches.keep(~again, starts, coefficients, smooth)
        stretches.split(again, 3)
    none = edges[:0], np.empty((0, len(_GRID.nodes))), np.empty(0, bool)
    starts, series, smooth = stretches.kept() or none
    edges = np.append(starts, edges[-1])
    heights = np.maximum.accumulate(distribution.cumulative_hazard(edges))
    atoms_from, on_atom = np.full(len(edges), np.inf), np.isin(edges, distribution.marginals.atoms)
    atoms_from[on_atom] = distribution.cumulative_hazard(np.nextafter(edges[on_atom], -np.inf))
    return Interpolated(distribution, edges, heights, atoms_from, series, smooth)
