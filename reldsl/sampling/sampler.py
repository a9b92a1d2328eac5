"""The protocols that simulation engines implement, and the observations that they return.

Samplers are picklable and immutable.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol, TypeAlias

from reldsl.array_types import Bools, Floats, Ints
from reldsl.diagnostics import Diagnostic
from reldsl.estimates import Label
from reldsl.results import Lane
from reldsl.sampling.streams import Draws


class Planned(Protocol):
    """What samplers and lifetime sources share: a chunk size and a description of the method."""

    @property
    def chunk_runs(self) -> int:
        """The most runs to simulate at once: a power of two that depends on the model alone.

        A design may need up to 64 runs in a chunk, whatever this says.
        """

    @property
    def notes(self) -> tuple[str, ...]:
        """Remarks on the method, which are printed under the results."""

    def explain(self) -> list[str]:
        """The engine and the generator calls that were chosen, and why."""


class Sampler(Planned, Protocol):
    """Simulates chunks of runs for one target."""

    @property
    def warnings(self) -> tuple[Diagnostic, ...]:
        """Reasons to distrust the results that are known before any run."""

    def observe(self, draws: Draws) -> list[Observation]:
        """What the runs showed: the same observations in each chunk, the primary measure first."""

    def sample(self, draws: Draws) -> Floats | list[Floats]:
        """The raw outcome of each run: a number, or else its event or failure times."""

    def timeline(self, draws: Draws) -> list[Lane]:
        """The history of the first run, or for a process of the first few."""


class LifetimeSource(Planned, Protocol):
    """Draws the times to a system's first failure. `LifetimeSampler` makes it a sampler."""

    @property
    def causes(self) -> tuple[str, ...]:
        """The names of the components that can end the system."""

    @property
    def tail_index(self) -> float | None:
        """The index of the lifetime's power-law tail, or None where it is not known."""

    def draw(self, draws: Draws) -> tuple[Floats, Ints]:
        """Each run's lifetime, and its cause as a position in `causes`.

        The cause of an infinite lifetime is not looked at.
        """


@dataclass(frozen=True, eq=False)
class Averages:
    """For each label, a row with a finite number for each run, whose mean is wanted.

    Intervals are kept within `bounds`. When all runs agree, the interval allows for rare runs,
    not yet seen, that differ from them by `swing`.
    """

    labels: Sequence[Label]
    values: Floats
    bounds: tuple[float, float] = (-math.inf, math.inf)
    swing: float = 0.0


@dataclass(frozen=True, eq=False)
class Proportions:
    """For each label, whether it held in each run. `opposites` name one minus each, if wanted."""

    labels: Sequence[Label]
    flags: Sequence[Bools] | Bools
    opposites: Sequence[Label] = ()
    only_if_seen: bool = False


@dataclass(frozen=True, eq=False)
class Ratios:
    """For each label, the mean of a row of `numerators` over the mean of `denominators`.

    There is one row of denominators for each label, or one for all. A label whose denominator is
    always 0 is left out. `swing` is as for averages, and applies to the numerators.
    """

    labels: Sequence[Label]
    numerators: Floats
    denominators: Floats
    bounds: tuple[float, float] = (0.0, math.inf)
    swing: float = 0.0


@dataclass(frozen=True, eq=False)
class Shares:
    """Each run picks one label by position, or none by -1. Shares are of the runs that picked."""

    labels: Sequence[Label]
    picks: Ints


@dataclass(frozen=True, eq=False)
class FailureLabels:
    """The labels of failures by each of the `times`, of `never`, and of their causes.

    `causes_by` has the causes' labels for each of the `cause_times`, which are among the `times`.
    """

    times: Sequence[float]
    unreliability: Sequence[Label]
    reliability: Sequence[Label]
    never: Label
    never_only_if_seen: bool
    causes: Sequence[Label]
    cause_times: Sequence[float]
    causes_by: Sequence[Sequence[Label]]


@dataclass(frozen=True, eq=False)
class CausedFailures:
    """Each run's lifetime and the position of its cause, for a kernel to count in one pass."""

    labels: FailureLabels
    lifetimes: Floats
    causes: Ints


@dataclass(frozen=True, eq=False)
class Frequencies:
    """A whole number for each run. Each of the `most` commonest gets a row, with itself as `of`."""

    label: Label
    counts: Ints
    most: int = 50


@dataclass(frozen=True, eq=False)
class Distribution:
    """A number for each run, and the labels of what is wanted of it. It may be infinite.

    `quantiles` are keyed by probability. `least` is a lower bound, `whole` says that the numbers
    are counts, `tail_index` is as for a law, and `with_curves` asks for a lifetime's curves.
    `compiled` says that the runs are enough to be worth tallying by kernels.
    """

    values: Floats
    mean: Label | None = None
    sd: Label | None = None
    variance: Label | None = None
    quantiles: Mapping[float, Label] = field(default_factory=dict)
    least: float = -math.inf
    whole: bool = False
    tail_index: float | None = math.inf
    with_curves: bool = False
    compiled: bool = False


@dataclass(frozen=True, eq=False)
class CurveSums:
    """For a plot: at each `x`, the sum of a number, and of its square, over `runs` runs."""

    name: str
    x: Floats
    runs: int
    sums: Floats
    squares: Floats
    bounds: tuple[float, float] = (0.0, math.inf)


Observation: TypeAlias = (
    Averages
    | Proportions
    | Ratios
    | Shares
    | CausedFailures
    | Frequencies
    | Distribution
    | CurveSums
)
