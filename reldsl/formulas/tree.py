"""Formulas as trees: building, evaluating and substituting into them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import TypeAlias

import numpy as np

from reldsl import limits
from reldsl.array_types import Floats, PerRun
from reldsl.formulas.operations import OPERATIONS
from reldsl.lazy import lazy

Values: TypeAlias = Mapping[str, Floats]
"""For each variable's name, its value in each run."""

NO_VALUES: Values = MappingProxyType({})


@dataclass(frozen=True, eq=False)
class Formula:
    """A number that depends on `t`, on variables, or on both. A condition is 0 or 1."""

    operands: tuple[Formula, ...] = field(default=(), kw_only=True)

    def __call__(self, t: PerRun = np.nan, values: Values = NO_VALUES) -> Floats:
        """The formula's value, broadcast against `t`. It is NaN where it is undefined."""
        known: dict[Formula, PerRun] = {}
        with np.errstate(all="ignore"):
            for node in self.nodes:
                known[node] = node.compute([known[part] for part in node.operands], t, values)
        return np.asarray(known[self] + np.zeros(np.shape(t)), dtype=float)

    @property
    def per_run(self) -> bool:
        """Whether this node is a leaf that reads a law whose parameters differ from run to run."""
        return False

    def compute(self, operands: list[PerRun], t: PerRun, values: Values) -> PerRun:
        """This node's value, given the values of its operands."""
        raise NotImplementedError

    @lazy
    def nodes(self) -> tuple[Formula, ...]:
        """Each distinct node once, operands first, so that shared parts cost nothing extra."""
        ordered: dict[Formula, None] = {}

        def visit(node: Formula) -> None:
            if node not in ordered:
                for operand in node.operands:
                    visit(operand)
                ordered[node] = None

        visit(self)
        return tuple(ordered)

    @lazy
    def depth(self) -> int:
        """The number of levels in the tree."""
        return 1 + max((operand.depth for operand in self.operands), default=0)

    @lazy
    def uses_time(self) -> bool:
        """Whether the formula depends on `t`."""
        return isinstance(self, Time | Steps) or any(part.uses_time for part in self.operands)

    @lazy
    def variables(self) -> tuple[str, ...]:
        """The names of its variables, each once."""
        return tuple(dict.fromkeys(node.name for node in self.nodes if isinstance(node, Variable)))

    def given(self, values: Values) -> Formula:
        """This formula with its variables replaced by constants that hold a value for each run."""
        replaced: dict[Formula, Formula] = {}
        for node in self.nodes:
            if isinstance(node, Variable):
                replaced[node] = Constant(values[node.name])
            elif isinstance(node, Operation):
                replaced[node] = apply(node.name, *(replaced[part] for part in node.operands))
            else:
                replaced[node] = node
        return replaced[self]

    def __getstate__(self) -> dict[str, object]:
        # `nodes` holds the formula itself, and is cheaper to find again than to send.
        return {name: value for name, value in vars(self).items() if name != "nodes"}


@dataclass(frozen=True, eq=False)
class Constant(Formula):
    """A fixed number, or an array with one number for each run."""

    value: PerRun

    def compute(self, operands: list[PerRun], t: PerRun, values: Values) -> PerRun:
        return self.value


@dataclass(frozen=True, eq=False)
class Time(Formula):
    """The time `t`."""

    def compute(self, operands: list[PerRun], t: PerRun, values: Values) -> PerRun:
        return t


@dataclass(frozen=True, eq=False)
class Variable(Formula):
    """A random value, one element of a random list, or a lifetime."""

    name: str

    def compute(self, operands: list[PerRun], t: PerRun, values: Values) -> PerRun:
        return values[self.name]


@dataclass(frozen=True, eq=False)
class Steps(Formula):
    """A step function of `t`: `heights[i]` up to and including `ends[i]`, then undefined."""

    ends: Floats
    heights: Floats

    def compute(self, operands: list[PerRun], t: PerRun, values: Values) -> PerRun:
        return np.append(self.heights, np.nan)[np.searchsorted(self.ends, t)]


@dataclass(frozen=True, eq=False)
class Operation(Formula):
    """One of `OPERATIONS`, applied to the operands."""

    name: str

    def compute(self, operands: list[PerRun], t: PerRun, values: Values) -> PerRun:
        return OPERATIONS[self.name](*operands)


T = Time()


def apply(name: str, *operands: Formula | PerRun) -> Formula:
    """The operation `name` on the operands, worked out at once where all are constant."""
    parts = tuple(part if isinstance(part, Formula) else Constant(part) for part in operands)
    constants = [part.value for part in parts if isinstance(part, Constant)]
    if len(constants) == len(parts):
        with np.errstate(all="ignore"):
            return Constant(OPERATIONS[name](*constants))
    formula = Operation(name, operands=parts)
    hint = "use `sum`, `dot` or `steps` in place of a long chain of definitions"
    limits.enforce(formula.depth, limits.FORMULA_DEPTH, "levels in a formula", hint)
    return formula
