"""The outcome of one analysis of one target, as data."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from reldsl.array_types import Floats
from reldsl.diagnostics import Diagnostic, Span, listed
from reldsl.estimates import Curve, Estimate, FitSummary, LazyRows, Level, rows_of
from reldsl.laws.state_diagram import StateDiagram
from reldsl.model.as_written import AsWritten
from reldsl.model.structures import Structure

ResultKind: TypeAlias = Literal["lifetime", "maintained", "process", "number", "text", "plot"]


@dataclass(frozen=True)
class InputSummary:
    """How one declaration was read, as the report repeats it to the user.

    `role` is `life`, `repair`, `maintenance`, `lead time`, `random`, `uncertain`, `process` or
    `depend`, and `text` is such as `weibull(scale=1, shape=2), mean 0.8862`.
    """

    names: str
    role: str
    text: str
    mean: float = field(default=math.nan, compare=False)
    declared_at: tuple[Span, ...] = field(default=(), compare=False, repr=False)


@dataclass(frozen=True, eq=False)
class Lane:
    """One line of a timeline: instants, and stretches (start, end, what) such as `down`."""

    name: str
    events: Floats
    stretches: tuple[tuple[float, float, str], ...] = ()


@dataclass(frozen=True, eq=False)
class Chart:
    """All that is needed to draw one `plot` statement."""

    kind: str
    sources: tuple[Result, ...] = ()
    structures: Mapping[str, Structure] = field(default_factory=dict)
    lanes: tuple[Lane, ...] = ()
    states: StateDiagram | None = field(default=None, kw_only=True)


Outcome: TypeAlias = Literal["met", "unclear", "failed"]
"""Whether a requirement holds on all of its figures' intervals, on a part, or nowhere."""


@dataclass(frozen=True)
class Verdict:
    """How one `require` came out, and the `rows` that decided it.

    `margin` is by how much it holds at the worst ends, relative to its limit.
    """

    text: str
    outcome: Outcome
    rows: tuple[Estimate, ...] = ()
    margin: float = 0.0


@dataclass(frozen=True)
class Trial:
    """One point that a search tried, with the worst outcome and margin of its requirements.

    `required` is the first row that a requirement names.
    """

    parameters: Mapping[str, float | str]
    objective: Estimate
    outcome: Outcome
    margin: float
    required: Estimate | None = None


@dataclass(frozen=True, eq=False)
class Search:
    """How an optimum was found. `goal` is such as `minimize cost`.

    It `is_proven` if no choice was passed over. `Analysis.variant_at(values)` is its variant.
    """

    goal: str
    is_proven: bool
    trials: tuple[Trial, ...]
    values: Mapping[str, object] = field(repr=False)


class _RowsField:
    """The field `estimates`. It takes any sequence of rows, and is a tuple when it is read."""

    def __get__(self, result: Result | None, owner: type | None = None) -> tuple[Estimate, ...]:
        rows = () if result is None else result.stored_rows
        return rows.as_tuple if isinstance(rows, LazyRows) else tuple(rows)

    def __set__(self, result: Result, rows: Sequence[Estimate]) -> None:
        vars(result)["estimates"] = rows


@dataclass(frozen=True, eq=False)
class Result:
    """Tidy rows for one analysis, sweep value and target, and what a reader needs beside them.

    Results of one statement share its `statement` number. `baseline` is set on a difference, and
    names the target that was subtracted. `sections` is the text of `explain`, by heading. The
    `seed` repeats the runs when they are made in chunks of the same `chunk_runs`.
    """

    analysis: str
    target: str
    kind: ResultKind
    estimates: _RowsField = _RowsField()
    runs: int | None = None
    seed: int | None = None
    chunk_runs: int | None = None
    parameters: Mapping[str, float | str] = field(default_factory=dict)
    statement: int = 0
    unit: str | None = None
    confidence: float = 0.95
    design: str = ""
    horizon: float | None = None
    baseline: str | None = None
    partial: bool = False
    echoes: tuple[InputSummary, ...] = ()
    fits: tuple[FitSummary, ...] = ()
    notes: tuple[str, ...] = ()
    sections: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    curves: Mapping[str, Curve] = field(default_factory=dict)
    chart: Chart | None = None
    diagnostics: tuple[Diagnostic, ...] = ()
    one_sided: bool = False
    draws: int | None = field(default=None, kw_only=True)
    """The number of draws of the uncertain values or fitted parameters behind the rows."""
    blocks: frozenset[str] = frozenset()
    """The names that are of blocks, and not of components, among the `of` of the rows."""
    phase_ends: Mapping[float, str] = field(default_factory=dict, kw_only=True)
    """For a mission, the time at which each phase ends, with its name."""
    verdicts: tuple[Verdict, ...] = ()
    search: Search | None = None
    sensitivity_of: Estimate | None = None
    """The row that the rows `sensitivity` are of, with no input moved."""
    as_written: AsWritten = field(default_factory=AsWritten, kw_only=True)

    @property
    def stored_rows(self) -> Sequence[Estimate]:
        """`estimates` as they were given. Passing these on makes no rows out of tables."""
        rows: Sequence[Estimate] = vars(self)["estimates"]
        return rows

    @property
    def passed(self) -> bool:
        """Whether every `require` is met. It is true if there is none."""
        return all(verdict.outcome == "met" for verdict in self.verdicts)

    @property
    def level(self) -> Level:
        """The level of the intervals."""
        return Level(self.confidence, self.one_sided)

    def __getitem__(self, measure: str) -> Estimate:
        return self.get(measure)

    def __contains__(self, measure: object) -> bool:
        return bool(self.rows(str(measure)))

    def rows(self, measure: str) -> list[Estimate]:
        """Every row of that measure."""
        return rows_of(self.stored_rows, measure)

    def get(self, measure: str, at: float | None = None, of: str | int | None = None) -> Estimate:
        """The one row that matches. A KeyError says what there is to choose from."""
        rows = self.rows(measure)
        if not rows:
            known = list(dict.fromkeys(row.measure for row in self.estimates))
            raise KeyError(f"no measure {measure!r}; there is {listed(known, most=30) or 'none'}")
        matches = [
            row
            for row in rows
            if (at is None or (row.at is not None and math.isclose(row.at, at, rel_tol=1e-9)))
            and (of is None or row.of == str(of))
        ]
        if len(matches) != 1:
            choices = listed([_selector(row) for row in rows], "or")
            raise KeyError(f"{len(matches)} rows of {measure!r} match; use get() with {choices}")
        return matches[0]

    def __repr__(self) -> str:
        return f"<Result of {self.analysis} for {self.target}: {len(self.stored_rows)} rows>"


def _selector(row: Estimate) -> str:
    parts = [f"at={row.at:g}"] if row.at is not None else []
    parts += [f"of={row.of!r}"] if row.of is not None else []
    return " ".join(parts) or "neither at nor of"
