"""The figures that analyses and fits produce: tidy rows, and curves for plots."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from itertools import repeat
from statistics import NormalDist
from typing import Literal, NamedTuple, TypeAlias, overload

from reldsl.array_types import Floats
from reldsl.diagnostics import Diagnostic
from reldsl.garbage_collection import collector_paused
from reldsl.lazy import lazy

IntervalKind: TypeAlias = Literal["simulation", "data", "uncertainty", "prediction"]
"""What `low` and `high` hold. docs/intervals.md says what each kind means."""


class Level(NamedTuple):
    """A level of confidence. If `one_sided`, each end of an interval holds at it by itself."""

    confidence: float = 0.95
    one_sided: bool = False

    @property
    def two_sided(self) -> float:
        """The level of the two-sided interval that has the same ends."""
        return 2 * self.confidence - 1 if self.one_sided else self.confidence

    @property
    def tail(self) -> float:
        """The probability that is left beyond each end."""
        return (1 - self.confidence) / (1 if self.one_sided else 2)

    @property
    def z(self) -> float:
        """The standard normal value that leaves `tail` above it."""
        return -NormalDist().inv_cdf(self.tail)


class Label(NamedTuple):
    """What a row measures."""

    measure: str
    at: float | None = None
    of: str | None = None


@dataclass(frozen=True, slots=True)
class Estimate:
    """One row of a result. An exact row has no `stderr`. No field is ever NaN.

    `gain` is the variance of plain sampling over the variance achieved. `interval` says what
    `low` and `high` hold.
    """

    measure: str
    at: float | None
    of: str | None
    value: float
    stderr: float | None = None
    low: float | None = None
    high: float | None = None
    gain: float | None = None
    interval: IntervalKind | None = None

    @property
    def label(self) -> Label:
        """The measure, time and subject that identify this row."""
        return Label(self.measure, self.at, self.of)


@dataclass(frozen=True, eq=False)
class RowTable:
    """The exact rows of one measure at some times: `values` has a row for each of `names`."""

    measure: str
    times: Floats
    names: Sequence[str]
    values: Floats

    @lazy
    def rows(self) -> list[Estimate]:
        """The rows, time by time."""
        columns: dict[str, Iterable[object]] = {
            "measure": repeat(self.measure),
            "at": self.times.repeat(len(self.names)).tolist(),
            "of": list(self.names) * len(self.times),
            "value": self.values.T.ravel().tolist(),
        }
        with collector_paused():
            rows = list(map(object.__new__, repeat(Estimate, self.values.size)))
        # Filling one field of all rows at a time is several times as fast as making each in turn.
        for one in fields(Estimate):
            column = columns.get(one.name, repeat(one.default))
            deque(map(vars(Estimate)[one.name].__set__, rows, column), maxlen=0)
        return rows


class LazyRows(Sequence[Estimate]):
    """Rows among which some are still tables of numbers. Those become rows when they are read."""

    def __init__(self, parts: Iterable[Estimate | RowTable]) -> None:
        self.parts = tuple(parts)

    @lazy
    def as_tuple(self) -> tuple[Estimate, ...]:
        """All the rows."""
        return tuple(_opened(self.parts))

    def __len__(self) -> int:
        return sum(part.values.size if isinstance(part, RowTable) else 1 for part in self.parts)

    def __iter__(self) -> Iterator[Estimate]:
        return iter(self.as_tuple)

    @overload
    def __getitem__(self, index: int) -> Estimate: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Estimate]: ...
    def __getitem__(self, index: int | slice) -> Estimate | Sequence[Estimate]:
        return self.as_tuple[index]


def parts_of(rows: Iterable[Estimate]) -> Iterable[Estimate | RowTable]:
    """The rows, with any tables left as they are."""
    return rows.parts if isinstance(rows, LazyRows) else rows


def rows_of(rows: Iterable[Estimate], measure: str) -> list[Estimate]:
    """The rows of one measure. Tables of other measures are left as they are."""
    return _opened([part for part in parts_of(rows) if part.measure == measure])


def _opened(parts: Iterable[Estimate | RowTable]) -> list[Estimate]:
    rows: list[Estimate] = []
    for part in parts:
        if isinstance(part, RowTable):
            rows += part.rows
        else:
            rows.append(part)
    return rows


def with_interval_kind(rows: Iterable[Estimate], kind: IntervalKind) -> LazyRows:
    """The rows, with `kind` on each that has an interval and does not say what it holds."""
    return LazyRows(
        part
        if isinstance(part, RowTable) or part.low is None or part.interval
        else replace(part, interval=kind)
        for part in parts_of(rows)
    )


@dataclass(frozen=True, eq=False)
class Curve:
    """`y` against `x`, with a confidence band where there is one."""

    x: Floats
    y: Floats
    low: Floats | None = None
    high: Floats | None = None


@dataclass(frozen=True, eq=False)
class Findings:
    """What an engine found out about one target.

    Curves are named `reliability`, `unreliability`, `hazard`, `density`, `availability` and
    `count`. Notes are short lines on the method, and name any measure that was left out.
    """

    estimates: Sequence[Estimate]
    curves: Mapping[str, Curve] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    diagnostics: tuple[Diagnostic, ...] = ()


class OneRate(NamedTuple):
    """A fit whose one unknown is a factor on the hazard, so that chi-square bounds apply.

    `step` is the change of the working coordinate that multiplies the hazard by e. `went_on` says
    whether observation went on past the last failure.
    """

    step: float
    went_on: bool


@dataclass(frozen=True, eq=False, kw_only=True)
class FittedLikelihood:
    """What confidence bounds need of a fit. The functions take a point in working coordinates.

    `axes @ axes.T` is the covariance at the `peak`. With no failure, both are as for one failure.
    `model_at` gives what the script's `fit` would, and `bounds` is the method that it asked for.
    """

    family: str
    peak: Floats
    axes: Floats
    failures: float
    bounds: Literal["default", "likelihood", "fisher"]
    model_at: Callable[[Floats], object]
    log_likelihood: Callable[[Floats], float]
    log_prior: Callable[[Floats], float]
    rate: OneRate | None = None


@dataclass(frozen=True, eq=False)
class FitSummary:
    """A fitted law or process, as reports show it.

    `fitted` is its text, such as `weibull(scale=81.9, shape=2.1)`, and `sample` says what it was
    fitted to, such as `23 failed, 0 censored`. `findings` holds the rows of `explain`. Its curves
    are what `plot fit` draws: `empirical`, a step function, and `fitted`. Both are the fraction
    failed, or for a process the mean cumulative count. `parameters_at` gives the rows of the
    parameters at any two-sided level of confidence. Without a `likelihood`, `exact` takes the fit
    as certain. `oldest_age` is the greatest age in the data of a law that has no stresses.
    """

    fitted: str
    sample: str
    findings: Findings
    is_process: bool = False
    with_uncertainty: bool = False
    parameters_at: Callable[[float], list[Estimate]] | None = field(default=None, repr=False)
    likelihood: FittedLikelihood | None = field(default=None, repr=False)
    oldest_age: float | None = None

    def at_level(self, confidence: float) -> FitSummary:
        """The same fit, with the intervals of its parameters at that two-sided level."""
        own = (
            {row.label: row for row in self.parameters_at(confidence)} if self.parameters_at else {}
        )
        found = (own.get(row.label, row) for row in self.findings.estimates)
        rows = with_interval_kind(found, "data").as_tuple
        if rows == self.findings.estimates:
            return self
        return replace(self, findings=replace(self.findings, estimates=rows))
