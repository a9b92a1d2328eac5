"""Gives a gate's result the chance that the gate holds: at each time, and as a mean over time."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from reldsl.estimates import Estimate, LazyRows, parts_of, rows_of
from reldsl.vocabulary import measures


def with_probability(rows: Iterable[Estimate], repaired: bool, whole: float = 1.0) -> LazyRows:
    """Add the rows of `probability`, unless the engine gave them.

    They are the unreliability, or with repair `whole` less the availability. `whole` is 0 for the
    differences between two targets.
    """
    rows = LazyRows(parts_of(rows))
    if rows_of(rows, measures.PROBABILITY):
        return rows
    source = measures.AVAILABILITY if repaired else measures.UNRELIABILITY
    found = (row for row in rows_of(rows, source) if row.of is None)
    added = (complement(row, whole) if repaired else row for row in found)
    return LazyRows([*rows.parts, *(replace(row, measure=measures.PROBABILITY) for row in added)])


def with_mean_probability(rows: Iterable[Estimate], horizon: float | None) -> LazyRows:
    """Put first the share of the time for which a gate holds, if the rows have its downtime.

    The downtime has more digits than one minus the mean availability.
    """
    rows = LazyRows(part for part in parts_of(rows) if part.measure != measures.MEAN_PROBABILITY)
    downtimes = (row for row in rows_of(rows, measures.DOWNTIME) if row.of is None)
    return LazyRows([*(_share_of(row, horizon) for row in downtimes if horizon), *rows.parts])


def _share_of(row: Estimate, horizon: float) -> Estimate:
    stderr, low, high = (one and one / horizon for one in (row.stderr, row.low, row.high))
    share = replace(row, value=row.value / horizon, stderr=stderr, low=low, high=high)
    return replace(share, measure=measures.MEAN_PROBABILITY)


def complement(row: Estimate, whole: float) -> Estimate:
    """The row of `whole` less this one, under the same name."""
    low, high = (None if end is None else whole - end for end in (row.high, row.low))
    return replace(row, value=whole - row.value, low=low, high=high)
