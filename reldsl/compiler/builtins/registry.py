"""Each built-in is declared once, as a Python function. Checking, hints and help derive from it.

    @builtin("exponential")
    def exponential(rate: Rate) -> Law:
        '''A constant failure rate.'''

    @builtin("exponential")
    def exponential_by_mean(*, mean: Annotated[Duration, Also("mttf")]) -> Law: ...

The annotations come from `types`. Several functions under one name are its spellings, and a
call takes the first that its arguments fit. The first one's docstring is the help. A parameter
named `call` receives the `Call`. `then=` names a function that takes the result first, and whose
keyword parameters every such spelling gains, as each family does `location=`.
"""

from __future__ import annotations

import inspect
import types
import typing
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any, TypeVar

from reldsl.compiler.types import Kind, Number
from reldsl.compiler.values import Numeric
from reldsl.formulas.printing import value_text
from reldsl.laws.copulas import Coupling
from reldsl.laws.law import Law
from reldsl.laws.random_arrays import RandomObject
from reldsl.lazy import lazy
from reldsl.processes.process import Process

Function = TypeVar("Function", bound=Callable[..., Any])


@dataclass(frozen=True, eq=False, repr=False)
class Also:
    """Another name for a parameter."""

    name: str


@dataclass(frozen=True, eq=False, repr=False)
class Parameter:
    """A parameter of a built-in.

    `keyword` is the Python name: `name` with a final underscore where Python reserves it.
    """

    keyword: str
    kind: Kind
    aliases: tuple[str, ...]
    default: object
    positional: bool
    repeats: bool

    @lazy
    def name(self) -> str:
        """The name that scripts use."""
        return self.keyword.removesuffix("_")

    @lazy
    def takes_one(self) -> bool:
        """Whether a list in this place makes one call for each of its items."""
        return self.kind.one_by_one and not self.repeats

    @lazy
    def required(self) -> bool:
        """Whether it has no default."""
        return self.default is inspect.Parameter.empty

    @property
    def default_text(self) -> str:
        """The default, as a script would write it."""
        return value_text(self.default.value if isinstance(self.default, Numeric) else self.default)

    def __str__(self) -> str:
        if self.repeats:
            return f"{self.name}..."
        if self.required:
            return self.name if self.positional else f"{self.name}="
        return f"[{self.name}={'' if self.default in (None, ()) else self.default_text}]"


@dataclass(frozen=True, eq=False, repr=False)
class Form:
    """One signature (spelling) of a built-in, with the function that implements it."""

    name: str
    function: Callable[..., Any]
    then: Callable[..., Any] | None = None

    @lazy
    def own_parameters(self) -> tuple[Parameter, ...]:
        return _parameters_of(self.function)

    @lazy
    def parameters(self) -> tuple[Parameter, ...]:
        """The function's own parameters, followed by those of `then`."""
        return self.own_parameters + (_parameters_of(self.then) if self.then else ())

    @lazy
    def by_name(self) -> dict[str, Parameter]:
        """The parameters by their names and aliases."""
        return {
            name: parameter
            for parameter in self.parameters
            for name in (parameter.name, *parameter.aliases)
        }

    @lazy
    def makes(self) -> type:
        """The class that the function is annotated to return, if it is just one."""
        returned = typing.get_type_hints(self.function).get("return")
        return returned if isinstance(returned, type) else object

    @lazy
    def is_deferrable(self) -> bool:
        """Whether a call with random arguments is put off until they have been drawn."""
        return issubclass(self.makes, Law | Process | Coupling | RandomObject)

    @lazy
    def _further(self) -> frozenset[str]:
        return frozenset(p.keyword for p in self.parameters[len(self.own_parameters) :])

    @lazy
    def _leading(self) -> list[str]:
        """Where a parameter repeats, it and those before it, which cannot be passed by name."""
        positional = [p.keyword for p in self.own_parameters if p.positional]
        return positional if any(p.repeats for p in self.own_parameters) else []

    @lazy
    def _is_simple(self) -> bool:
        """Whether the function takes just the arguments, by name, and gives the result."""
        return not (self.then or self._leading or _takes_call(self.function))

    def run(self, arguments: dict[str, Any], call: object) -> Any:
        """Call the function with checked arguments, and pass its result to `then`, if any."""
        if self._is_simple:
            return self.function(**arguments)
        named, further, first = dict(arguments), {}, []
        if not self._further.isdisjoint(named):
            further = {keyword: named.pop(keyword) for keyword in self._further & named.keys()}
        if self._leading:
            *single, repeated = map(named.pop, self._leading)
            first = [*single, *repeated]
        if _takes_call(self.function):
            named["call"] = call
        result = self.function(*first, **named)
        if self.then is None:
            return result
        if _takes_call(self.then):
            further["call"] = call
        return self.then(result, **further)

    def __getstate__(self) -> dict[str, object]:
        return {"name": self.name, "function": self.function, "then": self.then}

    def __str__(self) -> str:
        return f"{self.name}({', '.join(map(str, self.own_parameters))})"


@cache
def _takes_call(function: Callable[..., Any]) -> bool:
    return "call" in inspect.signature(function).parameters


@dataclass(frozen=True, eq=False, repr=False)
class Builtin:
    """A built-in of the language, with all its forms."""

    name: str
    forms: tuple[Form, ...]

    @property
    def help(self) -> str:
        """The help text, which is the docstring of the first form."""
        return inspect.cleandoc(self.forms[0].function.__doc__ or "")

    @property
    def module(self) -> str:
        """The short name of the module that declares it."""
        return self.forms[0].function.__module__.rpartition(".")[2]

    @lazy
    def parameters(self) -> dict[str, Parameter]:
        """The parameters of all its spellings."""
        parameters: dict[str, Parameter] = {}
        for form in self.forms:
            parameters |= {p.name: p for p in form.own_parameters if p.name not in parameters}
        for form in self.forms:
            parameters |= {p.name: p for p in form.parameters if p.name not in parameters}
        return parameters

    @lazy
    def matches(self) -> dict[tuple[str | None, ...], tuple[Form, list[Parameter]]]:
        """The form and parameters that fit arguments with these names, as far as found."""
        return {}

    @lazy
    def by_dimension(self) -> dict[int, str]:
        """The first parameter of each dimension, to suggest when a unit does not fit."""
        return {
            parameter.kind.dimension: name
            for name, parameter in reversed(self.parameters.items())
            if isinstance(parameter.kind, Number) and parameter.kind.dimension
        }


DECLARED: dict[str, dict[str, Builtin]] = {}
"""Built-ins by the module that declares them, and then by name. Only imports write to it."""


def builtin(name: str, then: Callable[..., Any] | None = None) -> Callable[[Function], Function]:
    """A decorator that registers a function as a form of the built-in `name`."""

    def declare(function: Function) -> Function:
        declared = DECLARED.setdefault(function.__module__, {})
        earlier = declared[name].forms if name in declared else ()
        declared[name] = Builtin(name, (*earlier, Form(name, function, then)))
        return function

    return declare


def _parameters_of(function: Callable[..., Any]) -> tuple[Parameter, ...]:
    """The parameters that a script can give: those annotated with a `Kind`."""
    hints = typing.get_type_hints(function, include_extras=True)
    parameters = []
    for keyword, declared in inspect.signature(function).parameters.items():
        notes = _annotations_of(hints[keyword])
        kinds = [note for note in notes if isinstance(note, Kind)]
        if kinds:
            aliases = tuple(note.name for note in notes if isinstance(note, Also))
            positional = declared.kind is not declared.KEYWORD_ONLY
            repeats = declared.kind is declared.VAR_POSITIONAL
            parameters.append(
                Parameter(keyword, kinds[-1], aliases, declared.default, positional, repeats)
            )
    return tuple(parameters)


def _annotations_of(hint: Any) -> tuple[object, ...]:
    if typing.get_origin(hint) in (typing.Union, types.UnionType):
        hint = typing.get_args(hint)[0]
    return tuple(hint.__metadata__) if typing.get_origin(hint) is Annotated else ()
