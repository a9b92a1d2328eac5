"""The inputs and units as an analysis was written, so that a report can answer in the same."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from reldsl.diagnostics import Span


class EnteredInput(NamedTuple):
    """One declaration as it was written, and the place where that was.

    `without_mean` has the roles of its laws, such as `life`, whose mean the text does not show.
    `declared_at` is the span of its first name, by which those laws are found.
    """

    names: str
    text: str
    place: str = ""
    declared_at: Span | None = None
    without_mean: tuple[str, ...] = ()


class WrittenUnit(NamedTuple):
    """A unit such as `years` or `%`, with its size in the model's unit."""

    name: str
    size: float


PERCENT = WrittenUnit("%", 0.01)


@dataclass(frozen=True)
class WrittenUnits:
    """The unit of each number in a list, or None for a bare one, and the unit for their axis."""

    of_value: Mapping[float, WrittenUnit | None] = field(default_factory=dict)
    of_axis: WrittenUnit | None = None

    def unit_for(self, value: float) -> WrittenUnit | None:
        """The unit that the value was written in, or else the largest that makes it round."""
        if value in self.of_value or not self.of_axis or not math.isfinite(value):
            return self.of_value.get(value)
        for unit in sorted(filter(None, set(self.of_value.values())), key=lambda one: -one.size):
            amount = value / unit.size
            if math.isclose(amount, float(f"{amount:.3g}"), rel_tol=1e-12):
                return unit
        return None


@dataclass(frozen=True)
class AsWritten:
    """The units of an analysis's times and swept values.

    `year` is the length of a year in the model's unit, or None if no figure is shown per year.
    If it `has_only_horizon`, the user gave `until`, and asked about no instant.
    `horizon` is the time that a result's totals cover, even where a plot shows less of it.
    `inputs` has the declarations behind each target, and `durations` the targets that are times.
    `lives` has the fractions whose B-lives were asked for.
    """

    times: WrittenUnits = field(default_factory=WrittenUnits)
    swept: Mapping[str, WrittenUnits] = field(default_factory=dict)
    year: float | None = None
    has_only_horizon: bool = False
    horizon: float | None = None
    inputs: Mapping[str, tuple[EnteredInput, ...]] = field(default_factory=dict)
    durations: frozenset[str] = frozenset()
    lives: tuple[float, ...] = ()
