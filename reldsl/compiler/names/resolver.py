"""Resolves names: what is declared, what is not, and in which order to evaluate it all."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import repeat

from reldsl import limits
from reldsl.cancellation import checkpoint
from reldsl.compiler.builtins import BUILTINS
from reldsl.compiler.names import unknown_names
from reldsl.compiler.names.predefined import given_meaning_by, stands_alone
from reldsl.diagnostics import ReldslError, Span, error
from reldsl.syntax import nodes
from reldsl.syntax.scanner import watched
from reldsl.vocabulary.analysis_options import CRITERIA

_RESERVED = ("t", "not", "true", "false")
_LONGEST_LOOP = 8
_MANY_NODES = 4096


@dataclass(slots=True, eq=False, repr=False)
class NameUses:
    """The names that some expressions use. `size` counts the nodes of the expressions."""

    size: int
    declared: list[str]
    unknown: Sequence[nodes.Name | nodes.Call]
    from_host: tuple[str, ...]


@dataclass(eq=False, repr=False)
class Names:
    """The symbol table: which statement declares each name, and which names each one uses.

    Statements are identified by position. `unparsed` holds the names that statements with
    syntax errors seem to declare.
    """

    statements: Sequence[nodes.Statement]
    unparsed: frozenset[str] = frozenset()
    declared: dict[str, int] = field(default_factory=dict)
    _words: dict[int, NameUses] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for position, statement in enumerate(self.statements):
            for name in nodes.declared_names(statement):
                self.declared.setdefault(name.text, position)

    def resolve(self, text: str) -> str:
        """The name that `text` refers to. Only `system` matches in any case."""
        return "system" if text not in self.declared and text.lower() == "system" else text

    @property
    def default_targets(self) -> list[str]:
        """Those of `system` and the gate `top` that are declared. Analyses need just one."""
        has_top = isinstance(self.statement_of("top"), nodes.Gate) or "top" in self.unparsed
        has_system = "system" in self.declared or "system" in self.unparsed
        return ["system"] * has_system + ["top"] * has_top

    def statement_of(self, name: str) -> nodes.Statement | None:
        """The statement that declares `name`, or None."""
        return self.statements[self.declared[name]] if name in self.declared else None

    def uses_of(self, position: int) -> NameUses:
        """The names that the statement at `position` uses."""
        if position not in self._words:
            statement = self.statements[position]
            words = self._words[position] = self.uses_in(nodes.expressions_in(statement))
            if isinstance(statement, nodes.Analysis) and words.unknown:
                # Criteria may name measures too, so their names are checked later.
                others = tuple(one for one in statement.options if one.keyword not in CRITERIA)
                rest = nodes.expressions_in(replace(statement, options=others))
                words.unknown = self.uses_in(rest).unknown
        return self._words[position]

    def mentions(self, position: int) -> list[str]:
        """The declared names that a statement uses."""
        return self.uses_of(position).declared

    def uses_in(self, expressions: Iterable[nodes.Expression]) -> NameUses:
        """The declared, unknown and `$` names that the expressions use."""
        declared: dict[str, None] = {}
        unknown: dict[str, nodes.Name | nodes.Call] = {}
        from_host: list[str] = []
        meaningful: set[int] = set()
        local: set[int] = set()
        parts = nodes.subexpressions(*expressions)
        for part in watched(parts) if len(parts) > _MANY_NODES else parts:
            if type(part) is nodes.Number:
                continue
            if type(part) is nodes.Name and not (local and id(part) in local):
                name = part.text if part.text in self.declared else self.resolve(part.text)
                if name in self.declared or name in self.unparsed:
                    declared[name] = None
                elif id(part) not in meaningful and not stands_alone(name):
                    unknown.setdefault(name, part)
            elif type(part) is nodes.Chain:
                meaningful.update(map(id, given_meaning_by(part)))
            elif type(part) is nodes.Function or type(part) is nodes.Comprehension:
                local.update(map(id, nodes.local_uses(part)))
            elif type(part) is nodes.Call and self._may_be_a_function(part.function.text):
                declared[part.function.text] = None
            elif type(part) is nodes.Call and part.function.text.lower() not in BUILTINS:
                unknown.setdefault(f"{part.function.text}()", part)
            elif type(part) is nodes.HostValue:
                from_host.append(part.name)
        return NameUses(len(parts), list(declared), tuple(unknown.values()), tuple(from_host))

    def _may_be_a_function(self, name: str) -> bool:
        if name not in self.declared:
            return name in self.unparsed and name.lower() not in BUILTINS
        statement = self.statement_of(name)
        return isinstance(statement, nodes.Let) and isinstance(statement.value, nodes.Function)

    def errors_in(self, position: int) -> Iterator[ReldslError]:
        """The errors of a statement's names: reserved, declared twice or unknown."""
        seen: set[str] = set()
        for name in nodes.declared_names(self.statements[position]):
            if len(name.text) > limits.NAME_LENGTH:
                what, hint = "characters in a name", "choose a shorter one"
                limits.enforce(len(name.text), limits.NAME_LENGTH, what, hint, name.span)
            if name.text in _RESERVED:
                message = f"`{name.text}` is reserved, and cannot be declared"
                yield error("reserved-name", message, "choose another name", name.span)
            elif self.declared[name.text] != position or name.text in seen:
                first = self.statements[self.declared[name.text]].span
                message = f"`{name.text}` is declared twice, first on line {first.line}"
                if first.source is not name.span.source:
                    message += f" of {first.source.name}"
                hint = "rename or remove one of them"
                if name.text == "system":
                    hint = "name the other design with `block`, and analyse it with `for`"
                yield error("declared-twice", message, hint, name.span)
            seen.add(name.text)
        if (uses := self.uses_of(position)).unknown:
            yield from self.unknown_name_errors(uses)

    def unknown_name_errors(self, words: NameUses) -> Iterator[ReldslError]:
        """An error for each unknown name or function."""
        for word in words.unknown:
            if isinstance(word, nodes.Call):
                called, own = word.function, filter(self._may_be_a_function, self.declared)
                yield unknown_names.function(called, self.statement_of(called.text), own)
            else:
                yield self.undeclared(self.resolve(word.text), word.span)

    def undeclared(self, name: str, span: Span) -> ReldslError:
        """Make the error for an undeclared name."""
        checkpoint()
        return unknown_names.name(name, span, self.declared, self.statement_of)

    def in_order(self, roots: Iterable[int]) -> tuple[list[int], list[ReldslError]]:
        """Sort the roots and all that they use topologically. Also return an error per cycle."""
        done: dict[int, None] = {}
        cycles: dict[int, ReldslError] = {}
        path: dict[int, str] = {}
        pending: list[Iterator[tuple[int, str]]] = [zip(roots, repeat(""))]
        while pending:
            position, name = next(pending[-1], (-1, ""))
            if position < 0:
                pending.pop()
                if path:
                    done[path.popitem()[0]] = None
            elif position in path:
                if position not in cycles and len(cycles) < limits.SYNTAX_ERRORS:
                    cycles[position] = self._cycle(position, name, path)
            elif position not in done:
                checkpoint()
                used = []
                for one in self.uses_of(position).declared:
                    if one in self.declared and self.declared[one] not in done:
                        used.append((self.declared[one], one))
                if used:
                    path[position] = name
                    pending.append(iter(used))
                else:
                    done[position] = None
        return list(done), list(cycles.values())

    def dependencies_of(self, names: Iterable[str]) -> set[int]:
        """The statements that declare the names, and all that those use."""
        return set(self.in_order(self.declared[name] for name in names if name in self.declared)[0])

    def dependents_of(self, positions: Iterable[int], order: Iterable[int]) -> set[int]:
        """Those statements, and all in `order` that use them, however indirectly."""
        reached = set(positions)
        for position in order:
            if any(self.declared.get(name) in reached for name in self.mentions(position)):
                reached.add(position)
        return reached

    def serving_randoms(self, order: Sequence[int]) -> set[int]:
        """The `random` statements, and the `let`s that only they use."""
        serving = {n for n in order if isinstance(self.statements[n], nodes.Random)}
        users: dict[str, bool] = {}
        for position in reversed(order if serving else ()):
            node = self.statements[position]
            if isinstance(node, nodes.Let) and users.get(node.name.text):
                serving.add(position)
            if not (isinstance(node, nodes.Analysis) and node.kind == "explain"):
                for name in self.mentions(position):
                    users[name] = users.get(name, True) and position in serving
        return serving

    def _cycle(self, position: int, name: str, path: dict[int, str]) -> ReldslError:
        between = list(path.values())[list(path).index(position) + 1 :]
        shown = [*between[:_LONGEST_LOOP], *["..."] * (len(between) > _LONGEST_LOOP)]
        loop = " -> ".join([name, *shown, name])
        span = self.statements[position].span
        hint = "nothing can be defined through itself; break the loop"
        return error("cycle", f"`{name}` depends on itself: {loop}", hint, span)
