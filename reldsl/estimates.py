"""The figures that analyses and fits produce: tidy rows, and curves for plots."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from reldsl.array_types import Floats
from reldsl.diagnostics import Diagnostic


class Label(NamedTuple):
    """What a row measures."""

    measure: str
    at: float | None = None
    of: str | None = None


@dataclass(frozen=True, slots=True)
class Estimate:
    """One row of a result. An exact row has no `stderr`. No field is ever NaN.

    `gain` is the variance of plain sampling over the variance achieved.
    """

    measure: str
    at: float | None
    of: str | None
    value: float
    stderr: float | None = None
    low: float | None = None
    high: float | None = None
    gain: float | None = None

    @property
    def label(self) -> Label:
        """The measure, time and subject that identify this row."""
        return Label(self.measure, self.at, self.of)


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

    estimates: tuple[Estimate, ...]
    curves: Mapping[str, Curve] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    diagnostics: tuple[Diagnostic, ...] = ()


@dataclass(frozen=True, eq=False)
class FitSummary:
    """A fitted law or process, as reports show it.

    `fitted` is its text, such as `weibull(scale=81.9, shape=2.1)`, and `sample` says what it was
    fitted to, such as `23 failed, 0 censored`. `findings` holds the rows of `explain`. Its curves
    are what `plot fit` draws: `empirical`, a step function, and `fitted`. Both are the fraction
    failed, or for a process the mean cumulative count. `parameters_at` gives the rows of the
    parameters at any level of confidence.
    """

    fitted: str
    sample: str
    findings: Findings
    is_process: bool = False
    with_uncertainty: bool = False
    parameters_at: Callable[[float], list[Estimate]] | None = field(default=None, repr=False)

    def at_level(self, confidence: float) -> FitSummary:
        """The same fit, with the intervals of its parameters at that level."""
        if self.parameters_at is None:
            return self
        own = {row.label: row for row in self.parameters_at(confidence)}
        rows = tuple(own.get(row.label, row) for row in self.findings.estimates)
        if rows == self.findings.estimates:
            return self
        return replace(self, findings=replace(self.findings, estimates=rows))
