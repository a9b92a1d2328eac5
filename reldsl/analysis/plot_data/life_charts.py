"""What the plots of life data draw: the samples on Weibull paper, and life against stress."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from reldsl.array_types import Floats
from reldsl.estimates import Curve
from reldsl.results import Chart


@dataclass(frozen=True, eq=False)
class Sample:
    """The data behind a `target`, or those of one level of its stresses.

    `failures` are times and plotting positions. A level has a `line` of its own; otherwise the
    line is the target's. `label` is for the legend.
    """

    target: str
    label: str
    failures: Curve
    suspensions: Floats
    line: Curve | None = None


@dataclass(frozen=True, eq=False)
class LifeAgainstStress:
    """Times against one stress, and the B-lives of each fraction against it.

    `use` is the stress of `under`. `spacing` is that of the axis on which the lives are straight.
    """

    stress: str
    spacing: Literal["celsius", "kelvin", "inverse_power", "linear"]
    failures: Curve
    suspensions: Curve
    lives: Mapping[float, Curve]
    use: float | None


@dataclass(frozen=True, eq=False)
class LifeChart(Chart):
    """A chart of fitted laws with their data. `caption` gives the parameters of a lone fit."""

    samples: tuple[Sample, ...] = ()
    against_stress: LifeAgainstStress | None = None
    caption: str = ""
