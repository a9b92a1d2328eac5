"""Gives a gate's result its `probability`: the chance that the gate holds at each time."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from reldsl.estimates import Estimate
from reldsl.vocabulary import measures


def with_probability(
    rows: Iterable[Estimate], repaired: bool, whole: float = 1.0
) -> list[Estimate]:
    """Add the rows of `probability`, unless the engine gave them.

    They are the unreliability, or with repair `whole` less the availability. `whole` is 0 for the
    differences between two targets.
    """
    rows = list(rows)
    if any(row.measure == measures.PROBABILITY for row in rows):
        return rows
    source = measures.AVAILABILITY if repaired else measures.UNRELIABILITY
    found = (row for row in rows if row.measure == source and row.of is None)
    added = (_complement(row, whole) if repaired else row for row in found)
    return [*rows, *(replace(row, measure=measures.PROBABILITY) for row in added)]


def _complement(row: Estimate, whole: float) -> Estimate:
    low, high = (None if end is None else whole - end for end in (row.high, row.low))
    return replace(row, value=whole - row.value, low=low, high=high)
