"""The laws made so far. Engines find like components by identity, so one law stays one object."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from reldsl import limits
from reldsl.diagnostics import Span
from reldsl.formulas.deferred import Deferred
from reldsl.formulas.tree import Formula
from reldsl.laws.base import AnyLaw, Law
from reldsl.processes.base import Process


class _Weight(NamedTuple):
    """How deeply a law or process is nested, and how many it holds when written out in full."""

    depth: int = 1
    parts: int = 1


class UnnamedLognormal(NamedTuple):
    """A call of `lognormal` whose `mu` was given without its name."""

    mu: float
    sigma: float
    names_sigma: bool
    span: Span


@dataclass
class KnownLaws:
    """What is known of each law. `processes_behind` holds the processes that it was made from."""

    by_call: dict[Hashable, AnyLaw] = field(default_factory=dict)
    lifetimes: dict[AnyLaw, AnyLaw] = field(default_factory=dict)
    residuals: dict[tuple[AnyLaw, float | Formula], AnyLaw] = field(default_factory=dict)
    unnamed_lognormals: dict[Law, UnnamedLognormal] = field(default_factory=dict)
    processes_behind: dict[object, frozenset[object]] = field(default_factory=dict)
    _weights: dict[object, _Weight] = field(default_factory=dict)

    def fork(self) -> KnownLaws:
        return KnownLaws(**{name: dict(known) for name, known in vars(self).items()})

    def weight_over(self, arguments: Iterable[object]) -> _Weight:
        """The weight of what these would make. A chain of `let`s can double it at each step."""
        inner = [self._weights.get(one, _Weight()) for one in _laws_in(arguments)]
        if not inner:
            return _Weight()
        weight = _Weight(1 + max(one.depth for one in inner), 1 + sum(one.parts for one in inner))
        hint = "combine fewer laws or processes, or state the result as one formula"
        limits.enforce(weight.depth, limits.LAW_DEPTH, "levels in a law or process", hint)
        limits.enforce(weight.parts, limits.LAW_PARTS, "parts of a law or process", hint)
        return weight

    def record(self, made: object, weight: _Weight) -> None:
        if weight.depth > 1:
            self._weights[made] = weight

    def record_processes(self, made: object, arguments: Iterable[object]) -> None:
        processes: set[object] = set()
        for one in _laws_in(arguments):
            processes.update(self.processes_behind.get(one, ()))
            if issubclass(one.makes if isinstance(one, Deferred) else type(one), Process):
                processes.add(one)
        if processes:
            self.processes_behind[made] = frozenset(processes)

    def record_copy(self, made: object, original: object) -> None:
        self.record(made, self._weights.get(original, _Weight()))


def _laws_in(arguments: Iterable[object]) -> Iterator[object]:
    for argument in arguments:
        if type(argument) is tuple:
            yield from _laws_in(argument)
        elif isinstance(argument, Law | Process | Deferred):
            yield argument
