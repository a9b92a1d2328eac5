"""Parameters and formulas that hold one value for each run."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any, Generic, TypeVar, cast

import numpy as np

from reldsl.array_types import Ints, PerRun
from reldsl.formulas.tree import Constant, Formula, Values
from reldsl.lazy import lazy

Subject = TypeVar("Subject")

_MOST_EXTREMES = 4

Built = TypeVar("Built", covariant=True)


def varies(subject: object) -> bool:
    """Whether a parameter, formula, law or tuple of them differs from run to run."""
    match subject:
        case np.ndarray():
            return subject.ndim > 0
        case tuple():
            return any(map(varies, subject))
        case Formula():
            return any(map(_node_varies, subject.nodes))
    return bool(getattr(subject, "per_run", False))


def for_runs(subject: Subject, runs: Ints) -> Subject:
    """Select some runs of a per-run `subject`. Runs may repeat, and wrap around after the last."""
    return cast(Subject, _for_runs(subject, runs)) if varies(subject) else subject


def at_extremes(subject: Subject, *parameters: Formula | PerRun) -> list[Subject]:
    """Copies of `subject` for a few runs in which a parameter is least or greatest.

    A check that would take too long on every run is likeliest to fail on these.
    """
    values = [
        value
        for parameter in parameters
        for node in (parameter.nodes if isinstance(parameter, Formula) else [parameter])
        if varies(value := node.value if isinstance(node, Constant) else node)
        and isinstance(value, np.ndarray)
    ]
    runs = dict.fromkeys(int(pick(v)) for v in values for pick in (np.argmin, np.argmax))
    return [for_runs(subject, np.array(run)) for run in list(runs)[:_MOST_EXTREMES]]


def _node_varies(node: Formula) -> bool:
    return varies(node.value) if isinstance(node, Constant) else node.per_run


def _for_runs(subject: object, runs: Ints) -> object:
    match subject:
        case np.ndarray():
            return subject.take(runs, axis=-1, mode="wrap")
        case tuple():
            return tuple(for_runs(item, runs) for item in subject)
        case Formula():
            chosen: dict[Formula, Formula] = {}
            for node in subject.nodes:
                if node.operands:
                    chosen[node] = replace(
                        node, operands=tuple(map(chosen.__getitem__, node.operands))
                    )
                else:
                    chosen[node] = _with_fields_for(node, runs) if _node_varies(node) else node
            return chosen[subject]
    return _with_fields_for(subject, runs)


def _with_fields_for(subject: Any, runs: Ints) -> Any:
    assert is_dataclass(subject)
    assert not isinstance(subject, type)
    names = [field.name for field in fields(subject)]
    return replace(subject, **{name: for_runs(getattr(subject, name), runs) for name in names})


@dataclass(frozen=True, eq=False)
class Deferred(Generic[Built]):
    """A call that builds a law or the like once the random values of the runs are drawn.

    Arguments may be formulas, other deferred calls, tuples of these, or anything fixed. `makes`
    is the class of what it builds.
    """

    build: Callable[..., Built]
    arguments: Mapping[str, object]
    text: str
    makes: type = object

    @lazy
    def variables(self) -> tuple[str, ...]:
        """The names of the random values that the call needs."""
        return tuple(dict.fromkeys(variables_in(tuple(self.arguments.values()))))

    def __str__(self) -> str:
        return self.text


def bind(subject: Built | Deferred[Built], values: Values) -> Built:
    """Carry out a deferred call with the drawn values. Anything else is returned as it is.

    Each random parameter becomes an array with one element for each run.
    """
    if not isinstance(subject, Deferred):
        return subject
    arguments = {name: _bound(value, values) for name, value in subject.arguments.items()}
    built: Built = subject.build(**arguments)
    return built


def variables_in(subject: object) -> Iterator[str]:
    """The names of the random values that `subject` needs, perhaps with repeats."""
    if isinstance(subject, Formula | Deferred):
        yield from subject.variables
    elif isinstance(subject, tuple):
        for item in subject:
            yield from variables_in(item)


def _bound(argument: object, values: Values) -> Any:
    match argument:
        case Formula() if argument.variables:
            return argument.given(values) if argument.uses_time else argument(values=values)
        case tuple():
            return tuple(_bound(item, values) for item in argument)
    return bind(argument, values)
