"""What an analysis is to decide: its requirements, its objective and the values that may vary."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from reldsl.diagnostics import Span
from reldsl.estimates import FitSummary, Label
from reldsl.formulas.tree import Formula


@dataclass(frozen=True, eq=False)
class Criterion:
    """The expression after `require`, `minimize` or `maximize`, which is the `keyword`.

    Each variable of `formula` stands for a row of the result. In `rows`, an `at` or `of` of None
    was not written.
    """

    keyword: str
    text: str
    formula: Formula
    rows: Mapping[str, Label]
    span: Span | None = None


@dataclass(frozen=True, eq=False)
class ScriptValue:
    """A value that the compiler has made, for `Analysis.variant_at`. It keeps its unit and `fits`.

    A number, a list of numbers, or the `column` of a table is multiplied by `factor`.
    """

    value: object
    fits: tuple[FitSummary, ...] = ()
    factor: float = 1.0
    column: str = ""


@dataclass(frozen=True, eq=False)
class MovedInput:
    """What `sensitivity` moves: the value of a `let`, or one column of its table.

    `label` is its name in reports. `number` is None for a list or a column.
    """

    label: str
    let: str
    value: ScriptValue
    number: float | None = None


@dataclass(frozen=True, eq=False)
class SweptName:
    """One `sweep` of a search: its `choices`, or without any the range between `ends`.

    `numbers` are the choices if they are all numbers. `unit` is then the number 1 in their unit.
    """

    name: str
    span: Span
    choices: tuple[ScriptValue, ...] = ()
    numbers: tuple[float, ...] = ()
    ends: tuple[float, float] = (0.0, 0.0)
    unit: ScriptValue | None = None

    def scaled(self, number: float) -> ScriptValue:
        """That number in the unit of this name."""
        assert self.unit is not None, "only numbers can be scaled"
        return ScriptValue(self.unit.value, self.unit.fits, number)


@dataclass(frozen=True, eq=False)
class Criteria:
    """The requirements and the objective of one variant, and what `sensitivity` needs.

    `inputs` holds, by the name of a target, the inputs that it rests on. `swept` holds the
    values that make this variant.
    """

    requirements: tuple[Criterion, ...] = ()
    objective: Criterion | None = None
    inputs: Mapping[str, tuple[MovedInput, ...]] = field(default_factory=dict)
    swept: Mapping[str, ScriptValue] = field(default_factory=dict)

    @property
    def expressions(self) -> tuple[Criterion, ...]:
        """The requirements, and then the objective."""
        return (*self.requirements, *filter(None, [self.objective]))
