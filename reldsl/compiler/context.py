"""The state of one compilation: known laws, random values, warnings and work budgets."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from enum import Enum
from typing import Any, NamedTuple, TypeAlias

from reldsl import limits
from reldsl.cancellation import checkpoint
from reldsl.compiler.copying import Copier
from reldsl.compiler.tags import TagIndex
from reldsl.compiler.units import Dimension, ModelUnit
from reldsl.data.file_access import Files
from reldsl.diagnostics import Diagnostic, Span, warning
from reldsl.estimates import FitSummary
from reldsl.formulas.random_parameters import Deferred
from reldsl.formulas.tree import Formula, Variable
from reldsl.laws.law import AnyLaw, Law
from reldsl.model.components import Component, RandomValue
from reldsl.model.structures import Copies, Structure, name_of
from reldsl.processes.process import Process


class _Nesting(NamedTuple):
    """How deeply a law or process is nested, and how many it holds when written out in full."""

    depth: int = 1
    parts: int = 1


class UnnamedLognormal(NamedTuple):
    """A call of `lognormal` whose `mu` was given without its name."""

    mu: float
    sigma: float
    names_sigma: bool
    span: Span


@dataclass(eq=False, repr=False)
class KnownLaws:
    """Caches and facts about the laws made so far.

    `processes_behind` holds the processes that each law was made from.
    """

    by_call: dict[Hashable, AnyLaw] = field(default_factory=dict)
    lifetimes: dict[AnyLaw, AnyLaw] = field(default_factory=dict)
    residuals: dict[tuple[AnyLaw, float | Formula], AnyLaw] = field(default_factory=dict)
    unnamed_lognormals: dict[Law, UnnamedLognormal] = field(default_factory=dict)
    processes_behind: dict[object, frozenset[object]] = field(default_factory=dict)
    _nestings: dict[object, _Nesting] = field(default_factory=dict)

    def fork(self) -> KnownLaws:
        """A copy that can grow without changing this one."""
        return KnownLaws(**{name: dict(known) for name, known in vars(self).items()})

    def nesting_of(self, arguments: Iterable[object]) -> _Nesting:
        """The nesting of what these would make. A chain of `let`s can double it at each step."""
        inner = [self._nestings.get(one, _Nesting()) for one in _laws_in(arguments)]
        if not inner:
            return _Nesting()
        nesting = _Nesting(1 + max(one.depth for one in inner), 1 + sum(one.parts for one in inner))
        hint = "combine fewer laws or processes, or state the result as one formula"
        limits.enforce(nesting.depth, limits.LAW_DEPTH, "levels in a law or process", hint)
        limits.enforce(nesting.parts, limits.LAW_PARTS, "parts of a law or process", hint)
        return nesting

    def record(self, made: object, nesting: _Nesting) -> None:
        """Remember the depth and size of a nested law or process."""
        if nesting.depth > 1:
            self._nestings[made] = nesting

    def record_processes(self, made: object, arguments: Iterable[object]) -> None:
        """Remember the processes that `made` was built from."""
        processes: set[object] = set()
        for one in _laws_in(arguments):
            processes.update(self.processes_behind.get(one, ()))
            if issubclass(one.makes if isinstance(one, Deferred) else type(one), Process):
                processes.add(one)
        if processes:
            self.processes_behind[made] = frozenset(processes)

    def record_copy(self, made: object, original: object) -> None:
        """Give a copy the depth and size of its original."""
        self.record(made, self._nestings.get(original, _Nesting()))


def _laws_in(arguments: Iterable[object]) -> Iterator[object]:
    for argument in arguments:
        if type(argument) is tuple:
            yield from _laws_in(argument)
        elif isinstance(argument, Law | Process | Deferred):
            yield argument


class Budget(Enum):
    """What is counted over a whole script: its name in messages, its limit, and a hint."""

    COMPONENTS = (
        "components",
        limits.COMPONENTS,
        "identical units cost nothing as `k of copies(law, n)`",
    )
    RANDOM_VALUES = "random values", limits.RANDOM_VALUES, "use fewer, or smaller lists of them"
    NUMBERS = "numbers worked on", limits.LIST_ELEMENTS_IN_ALL, "use fewer or shorter lists"
    STEPS = (
        "steps of compiling",
        limits.COMPILING_STEPS,
        "use a smaller model, fewer analyses or fewer sweep values",
    )

    def __init__(self, what: str, limit: int, hint: str) -> None:
        self.what, self.limit, self.hint = what, limit, hint

    # Enum's own hash is written in Python, and a budget is looked up at every step.
    __hash__ = object.__hash__


WORK = (Budget.NUMBERS, Budget.STEPS)
"""These add up over the values of a sweep. The others bound the size of each model."""


@dataclass(eq=False, repr=False)
class Statement:
    """What is known of the statement being compiled. `name` is the one that it declares.

    Where it `is_random`, its laws are those of random values, and need not be of times.
    """

    name: str | None = None
    is_random: bool = False
    drawn_dimension: Dimension | None = None
    is_gate: bool = field(default=False, kw_only=True)
    fits: list[FitSummary] = field(default_factory=list)


FitCalls: TypeAlias = dict[tuple[str | None, Span, int], tuple[FitSummary, Any]]
"""The fit and the value of calls, by statement, place, and the statement's earlier fits."""


@dataclass(eq=False, repr=False)
class Context:
    """The state that all statements of one compilation share.

    `lifetimes` holds the structures that formulas use as variables, under those names.
    `fit_calls` are the fits made so far. A call among `given_fits` is not run, but has that value.
    """

    files: Files
    unit: ModelUnit
    laws: KnownLaws = field(default_factory=KnownLaws)
    warnings: dict[Diagnostic, None] = field(default_factory=dict)
    spent: dict[Budget, int] = field(default_factory=lambda: defaultdict(int))
    statement: Statement = field(default_factory=Statement)
    randoms: dict[str, RandomValue] = field(default_factory=dict)
    lifetimes: dict[str, Structure] = field(default_factory=dict)
    copier: Copier = field(default_factory=Copier)
    tags: TagIndex = field(default_factory=TagIndex)
    fit_calls: FitCalls = field(default_factory=dict)
    given_fits: FitCalls = field(default_factory=dict)
    _opened: set[Copies] = field(default_factory=set)

    def for_sweep_value(self) -> Context:
        """A new context that keeps only the laws, fits, warnings and the work done so far."""
        for budget in set(Budget).difference(WORK):
            self.spent.pop(budget, None)
        kept = Context(self.files, self.unit, self.laws, self.warnings, self.spent)
        return replace(kept, fit_calls=dict(self.fit_calls))

    def fork(self) -> Context:
        """A context that goes on from here, and leaves this one as it is."""
        return Context(
            self.files,
            replace(self.unit),
            self.laws.fork(),
            randoms=dict(self.randoms),
            lifetimes=dict(self.lifetimes),
            copier=self.copier.fork(),
            fit_calls=dict(self.fit_calls),
            tags=self.tags.fork(),
        )

    def warn(self, code: str, message: str, hint: str, span: Span | None) -> None:
        """Add a warning, unless the same one is there already."""
        self.warnings[warning(code, message, hint, span)] = None

    def afford(self, amount: float, budget: Budget) -> None:
        """Raise if `amount` more would exceed the budget. Nothing is spent."""
        limits.enforce(self.spent[budget] + amount, budget.limit, budget.what, budget.hint)

    def spend(self, amount: float, budget: Budget = Budget.STEPS) -> None:
        """Count `amount` against the budget, and raise if that exceeds its limit."""
        checkpoint()
        total = self.spent[budget] + amount
        if total > budget.limit:
            limits.enforce(total, budget.limit, budget.what, budget.hint)
        self.spent[budget] = int(total)

    def expand_copies(self, copies: Copies) -> tuple[Component, ...]:
        """The copies one by one, which count as components from now on."""
        if copies not in self._opened and copies.count <= limits.COMPONENTS:
            self.spend(copies.count, Budget.COMPONENTS)
            self.spend(copies.count)
            self._opened.add(copies)
        return copies.components

    def add_random(self, random: RandomValue) -> None:
        """Register a random value under each of its variables, in drawing order."""
        self.randoms.update(dict.fromkeys(random.variables, random))

    def lifetime_of(self, structure: Structure) -> Variable:
        """The variable that stands for the structure's lifetime in formulas."""
        name = name_of(structure) or f"lifetime({len(self.lifetimes) + 1})"
        self.lifetimes[name] = structure
        return Variable(name)
