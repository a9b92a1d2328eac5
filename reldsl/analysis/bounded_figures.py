"""The rows and curves of an exact answer as one vector, for which bounds can be sought."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from reldsl.array_types import Floats, Ints
from reldsl.estimates import Curve, Estimate, Findings, FittedLikelihood, Label
from reldsl.fitting.bounds import LOG, LOG_ODDS, PLAIN, Method, Scale, Wanted, cum_hazard_scale
from reldsl.model.targets import Counting, Lifetime, Target
from reldsl.numerics.probabilities import floats
from reldsl.vocabulary import measures
from reldsl.vocabulary.measures import measure_of

MOST_BOUNDED_ROWS = 200

_BAND_POINTS = 8
_BANDED = {
    measures.UNRELIABILITY: LOG,
    "hazard": LOG,
    measures.COUNT: LOG,
    measures.AVAILABILITY: LOG_ODDS,
}
_OF_STRUCTURE_ONLY = (
    measures.STRUCTURAL,
    measures.SIGNATURE,
    measures.CUT_SET_COUNT,
    measures.CUT_SET_ORDER,
    measures.CUT_SETS_OF_ORDER,
)
_STEPPED = ("sil", "requirement")
# The rows from whose bounds those of a measure are worked out afterwards.
_SOURCES = {
    measures.RELIABILITY: (measures.UNRELIABILITY,),
    measures.PROBABILITY: (measures.UNRELIABILITY, measures.AVAILABILITY),
    measures.MEAN_PROBABILITY: (measures.DOWNTIME,),
    measures.RRF: (measures.PFD_AVG,),
    measures.SIL: (measures.PFD_AVG,),
}
_ZERO_IF_MISSING = (measures.COUNT_PROBABILITY, measures.NEVER)


class BoundedFigures:
    """The figures of `findings` that get bounds. `target` is None for the rows of a difference.

    A reliability and its unreliability are one figure, the cumulative hazard, so that both keep
    their digits.

    If the rows are too many, those of the `judged` measures are kept. A trial of a search wants
    `only_judged`, and gets that where their bounds are the same as in the whole answer.
    """

    def __init__(
        self,
        findings: Findings,
        target: Target | None,
        judged: Collection[str] = (),
        only_judged: bool = False,
    ) -> None:
        first = {name for one in judged for name in (one, *_SOURCES.get(one, ()))}
        self.findings, self._target = findings, target
        rows = [row for row in findings.estimates if row.low is None and not row.interval]
        failing = {row.label for row in rows if row.measure == measures.UNRELIABILITY}
        working = {_other(row.label) for row in rows if row.measure == measures.RELIABILITY}
        self._paired = failing & working if target else set()
        rows = [row for row in rows if row.measure not in _OF_STRUCTURE_ONLY]
        rows = [row for row in rows if _other(row.label) not in self._paired]
        # Quantiles of a count, and the rows of components, lean on the work for the other rows.
        only_judged &= isinstance(target, Lifetime)
        only_judged &= all(row.of is None for row in rows if row.measure in first)
        rows = [row for row in rows if row.measure in first or not only_judged]
        # Figures of the whole target come before those of its components.
        rows.sort(key=lambda row: row.of is not None)
        kept = set(sorted(rows, key=lambda row: row.measure not in first)[:MOST_BOUNDED_ROWS])
        self._rows = [row for row in rows if row in kept]
        self._left_out = len(rows) - len(self._rows)
        banded = {name: findings.curves[name] for name in _BANDED if name in findings.curves}
        self._nodes = {
            name: curve.x[_spread(curve.x)]
            for name, curve in banded.items()
            if curve.low is None and (curve.x > 0).any() and not only_judged
        }
        self.size = len(self._rows) + sum(map(len, self._nodes.values()))

    @property
    def curve_times(self) -> tuple[float, ...]:
        """The times at which the curves are needed."""
        return tuple(sorted({time for nodes in self._nodes.values() for time in nodes.tolist()}))

    def values_in(self, findings: Findings) -> Floats:
        """The same figures in other findings. NaN stands for one that is missing."""
        known = {row.label: row.value for row in findings.estimates}
        values = []
        for row in self._rows:
            value = known.get(row.label, 0.0 if row.measure in _ZERO_IF_MISSING else math.nan)
            if row.label in self._paired:
                works = known.get(row.label._replace(measure=measures.RELIABILITY), math.nan)
                value = float(_cum_hazard(np.array(value), np.array(works)))
            values.append(value)
        for name, nodes in self._nodes.items():
            has_curve = name in findings.curves and findings.curves[name].x.size
            line = _line(findings, name) if has_curve else Curve(nodes, nodes * np.nan)
            values += np.interp(nodes, line.x, line.y, np.nan, np.nan).tolist()
        return np.array(values)

    def wanted(
        self, fits: Sequence[FittedLikelihood], method: Method, probes: Floats | None
    ) -> list[Wanted]:
        """How each figure is bounded. `probes` are values that the figures of a number can take."""
        of_hazard = cum_hazard_scale(fits, method)
        wanted = []
        for n, row in enumerate(self._rows):
            scale = self._scale(row, None if probes is None else probes[:, n])
            is_count = isinstance(self._target, Counting) and row.measure == measures.QUANTILE
            if row.measure == measures.COUNT_PROBABILITY:
                wanted.append(Wanted(scale, "peaked"))
            elif is_count or row.measure in _STEPPED:
                wanted.append(Wanted(scale, "stepped"))
            else:
                scale = of_hazard if row.label in self._paired else scale
                wanted.append(Wanted(scale, minor=row.of is not None))
        for name, nodes in self._nodes.items():
            scale = of_hazard if name == measures.UNRELIABILITY else _BANDED[name]
            wanted += [Wanted(scale, "drawn")] * len(nodes)
        return wanted

    def with_bounds(self, low: Floats, high: Floats, wanted: Sequence[Wanted]) -> Findings:
        """The findings with these bounds on their rows, and as bands on their curves."""
        ends: dict[Label, Floats] = {}
        for row, pair in zip(self._rows, np.array([low, high]).T, strict=False):
            ends[row.label] = -np.expm1(-pair) if row.label in self._paired else pair
            if row.label in self._paired:
                ends[row.label._replace(measure=measures.RELIABILITY)] = np.exp(-pair[::-1])
        rows = tuple(_with_ends(row, ends.get(row.label)) for row in self.findings.estimates)
        curves, start = dict(self.findings.curves), len(self._rows)
        for name, nodes in self._nodes.items():
            own, line = slice(start, start + len(nodes)), _line(self.findings, name)
            if band := _band(line, nodes, low[own], high[own], wanted[start].scale):
                curves |= _curves_with(curves, name, *band)
            start = own.stop
        notes = [f"the last {self._left_out:,} rows have no bounds: ask for fewer times"]
        notes = [*self.findings.notes, *notes * bool(self._left_out)]
        return replace(self.findings, estimates=rows, curves=curves, notes=tuple(notes))

    def _scale(self, row: Estimate, probes: Floats | None) -> Scale:
        if self._target is None or row.value < 0:
            return PLAIN
        if measure_of(row.measure).kind == "probability":
            return LOG_ODDS
        if probes is None:
            return LOG
        if (probes < 0).any():
            return PLAIN
        return LOG_ODDS if row.value < 1 and (probes <= 1).all() else LOG


def _other(label: Label) -> Label | None:
    """The label of the unreliability that goes with a reliability."""
    is_reliability = label.measure == measures.RELIABILITY
    return label._replace(measure=measures.UNRELIABILITY) if is_reliability else None


def _cum_hazard(fails: Floats, works: Floats) -> Floats:
    return np.where(fails < 0.5, -np.log1p(-fails), -np.log(works))


def _line(findings: Findings, name: str) -> Curve:
    curve = findings.curves[name]
    if name != measures.UNRELIABILITY:
        return curve
    works = findings.curves.get(measures.RELIABILITY)
    return Curve(curve.x, _cum_hazard(curve.y, works.y if works else 1 - curve.y))


def _spread(x: Floats) -> Ints:
    """The places of a few positive times, spread over both a linear and a logarithmic axis."""
    first, last = x[x > 0][0], x[-1]
    even = np.linspace(first, last, _BAND_POINTS)
    times = np.append(even[3:], np.geomspace(first, even[2], _BAND_POINTS + 2))
    return np.unique(np.searchsorted(x, times.clip(first, last)))


def _with_ends(row: Estimate, ends: Floats | None) -> Estimate:
    if ends is None or np.isnan(ends).any() or ends[0] == ends[1] == row.value:
        return row
    return replace(row, low=float(ends.min()), high=float(ends.max()), interval="data")


def _band(
    line: Curve, nodes: Floats, low: Floats, high: Floats, scale: Scale
) -> tuple[Floats, Floats] | None:
    """The band at all the line's times. Its distance from the line is interpolated."""
    centre = scale.forward(np.interp(nodes, line.x, line.y))
    known = np.isfinite(centre) & ~np.isnan(low + high)
    if not known.any():
        return None

    def edge(bounds: Floats) -> Floats:
        offsets = (scale.forward(bounds) - centre)[known].clip(-700, 700)
        offsets = _smooth(np.log(line.x), np.log(nodes[known]), offsets)
        return scale.back(scale.forward(line.y) + offsets)

    return edge(low), edge(high)


def _smooth(x: Floats, nodes: Floats, values: Floats) -> Floats:
    """Interpolate by the flatter of the parabolas on both sides, so that a jump does not spread."""
    straight = np.interp(x, nodes, values)
    if len(nodes) < 3:
        return straight
    bends = np.diff(np.diff(values) / np.diff(nodes)) / (nodes[2:] - nodes[:-2])
    inside = x.clip(nodes[0], nodes[-1])
    after = np.searchsorted(nodes, inside).clip(1, len(nodes) - 1)
    sag = (inside - nodes[after - 1]) * (inside - nodes[after])
    left, right = np.append(bends[0], bends), np.append(bends, bends[-1])
    flatter = np.where(np.abs(left) < np.abs(right), left, right) * (left * right > 0)
    return floats(straight + flatter[after - 1] * sag)


def _curves_with(
    curves: dict[str, Curve], name: str, low: Floats, high: Floats
) -> dict[str, Curve]:
    if name != measures.UNRELIABILITY:
        return {name: replace(curves[name], low=low, high=high)}
    banded = {name: replace(curves[name], low=-np.expm1(-low), high=-np.expm1(-high))}
    if works := curves.get(measures.RELIABILITY):
        banded[measures.RELIABILITY] = replace(works, low=np.exp(-high), high=np.exp(-low))
    return banded
