"""The declarations of a script as they were entered, for cards and for the page."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from reldsl.compiler.names.resolver import Names
from reldsl.compiler.scope import Scope
from reldsl.compiler.uncertain_values import statements_behind
from reldsl.compiler.values import length_of
from reldsl.diagnostics import Source
from reldsl.lazy import lazy
from reldsl.model.as_written import EnteredInput
from reldsl.syntax import nodes

_MEANS = ("mean", "mtbf", "mttf", "mttr")
_LISTS = (nodes.List, nodes.Column, nodes.Index, nodes.Comprehension)


@dataclass(frozen=True, eq=False, repr=False)
class EnteredInputs:
    """The inputs among the statements at `order`, and the values of `--set`."""

    names: Names
    order: Sequence[int]
    lists: frozenset[str]
    """The names whose values are lists."""
    script: Source
    given: Mapping[str, str]

    @classmethod
    def of(cls, scope: Scope, script: Source, given: Mapping[str, str]) -> EnteredInputs:
        """The inputs of a scope whose declarations have been evaluated."""
        lists = [name for name, value in scope.values.items() if length_of(value) is not None]
        return cls(scope.names, scope.order, frozenset(lists), script, given)

    @lazy
    def by_position(self) -> Mapping[int, EnteredInput]:
        """The declarations that hold numbers or laws, by the position of their statement."""
        statements = ((n, self.names.statements[n]) for n in sorted(self.order))
        return {
            n: _input(one, self.script, self.given, self.lists)
            for n, one in statements
            if _is_input(one)
        }

    def behind(
        self, expressions: Sequence[nodes.Expression], names: Names
    ) -> tuple[EnteredInput, ...]:
        """The inputs that the expressions rest on, in the order of the script."""
        positions = sorted(statements_behind(expressions, names) & self.by_position.keys())
        named = [names.uses_of(n) for n in positions] if self.given else []
        from_host = dict.fromkeys(name for uses in named for name in uses.from_host)
        given = (
            EnteredInput(f"${name}", self.given[name]) for name in from_host if name in self.given
        )
        return (*given, *map(self.by_position.__getitem__, positions))


class InputsByTarget(Mapping[str, tuple[EnteredInput, ...]]):
    """The inputs behind each target. They are looked for only if a card is drawn."""

    def __init__(
        self, entered: EnteredInputs, names: Names, roots: Mapping[str, list[nodes.Expression]]
    ) -> None:
        self._entered, self._names, self._roots = entered, names, roots

    def __getitem__(self, target: str) -> tuple[EnteredInput, ...]:
        return self._entered.behind(self._roots[target], self._names)

    def __contains__(self, target: object) -> bool:
        return target in self._roots

    def __iter__(self) -> Iterator[str]:
        return iter(self._roots)

    def __len__(self) -> int:
        return len(self._roots)

    def __reduce__(self) -> tuple[object, ...]:
        # A pickled result must not take the whole syntax tree along.
        return dict, (dict(self),)


def _is_input(node: nodes.Statement) -> bool:
    if isinstance(node, nodes.Block):
        return bool(node.settings)
    return not isinstance(node, nodes.Analysis | nodes.Include | nodes.Unit)


def _input(
    node: nodes.Statement, script: Source, given: Mapping[str, str], lists: frozenset[str]
) -> EnteredInput:
    own = node.span.source
    place = f"line {node.span.line}" if own is script else f"{own.name}, line {node.span.line}"
    if isinstance(node, nodes.Let) and node.name.text in given:
        return EnteredInput(node.name.text, given[node.name.text], f"given in place of {place}")
    is_defined = isinstance(node, nodes.Let | nodes.Block)
    left, _, right = node.span.text.partition("=" if is_defined else "~")
    names = left.split(maxsplit=1)[-1].strip()
    text = "\n".join(line.strip() for line in right.strip().splitlines())
    if isinstance(node, nodes.Component | nodes.Random) and not _may_differ(node, lists):
        return EnteredInput(names, text, place, node.names[0].span, tuple(_without_mean(node)))
    return EnteredInput(names, text, place)


def _may_differ(node: nodes.Component | nodes.Random, lists: frozenset[str]) -> bool:
    """Whether the items may have different laws, so that the mean of some is not that of all."""
    if len(node.names) == 1 and not node.names[0].shape:
        return False
    settings = node.settings if isinstance(node, nodes.Component) else ()
    for part in nodes.subexpressions(node.law, *(one.value for one in settings)):
        if isinstance(part, _LISTS) or (isinstance(part, nodes.Name) and part.text in lists):
            return True
    return False


def _without_mean(node: nodes.Component | nodes.Random) -> Iterator[str]:
    """The roles of the laws whose mean cannot be read off the text."""
    settings = node.settings if isinstance(node, nodes.Component) else ()
    is_aged = any(one.name and one.name.text.lower() == "age" for one in settings)
    if not (is_aged or _names_a_mean(node.law)):
        yield "life" if isinstance(node, nodes.Component) else "random"
    for setting in settings:
        key = setting.name.text.lower() if setting.name else ""
        is_law = key in ("repair", "maintenance") and isinstance(setting.value, nodes.Call)
        if is_law and not _names_a_mean(setting.value):
            yield key


def _names_a_mean(law: nodes.Expression) -> bool:
    return isinstance(law, nodes.Call) and (
        law.function.text.lower() == "constant"
        or any(one.name and one.name.text.lower() in _MEANS for one in law.arguments)
    )
