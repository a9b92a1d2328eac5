"""Declares `B` and `C` as copies of `A` in `component A ~ ...; system = A & (B | C)`.

This is the one exception to the rule that names must be declared.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

from reldsl.diagnostics import Diagnostic, listed, warning
from reldsl.syntax import nodes

_STRUCTURES = ("series", "parallel", "standby", "sharing")


def assume_copies(
    statements: Sequence[nodes.Statement], unparsed: frozenset[str]
) -> tuple[list[nodes.Statement], list[Diagnostic]]:
    """Declare stray capital letters in structures beside the only component, if it is one too.

    In a notebook, a cell that does this as a script still does so after other cells.
    """
    cells = [list(cell) for _, cell in groupby(statements, key=lambda one: one.span.source)]
    if not any(map(_only_component, cells)):
        return list(statements), []
    taken = {*unparsed, *(name.text for one in statements for name in nodes.declared_names(one))}
    widened: list[nodes.Statement] = []
    notes: list[Diagnostic] = []
    for cell in [list(statements)] if _only_component(statements) else cells:
        only = _only_component(cell)
        assumed = _stray_letters(cell, taken) if only else []
        if only and assumed:
            taken.update(name.text for name in assumed)
            names = (*only.names, *(nodes.Declared(name, (), span=name.span) for name in assumed))
            cell[cell.index(only)] = replace(only, names=names)
            notes.append(_note(only.names[0].name, assumed))
        widened += cell
    return widened, notes


def _only_component(statements: Sequence[nodes.Statement]) -> nodes.Component | None:
    declarations = [one for one in statements if isinstance(one, nodes.Component)]
    if len(declarations) != 1:
        return None
    first, *others = declarations[0].names
    return declarations[0] if not (others or first.shape) and _is_letter(first.name.text) else None


def _stray_letters(statements: Sequence[nodes.Statement], taken: set[str]) -> list[nodes.Name]:
    letters: dict[str, nodes.Name] = {}
    written = (one for statement in statements for one in nodes.expressions_in(statement))
    local = {id(use) for one in nodes.subexpressions(*written) for use in nodes.local_uses(one)}
    members = (member for statement in statements for member in _members_in(statement))
    for member in (member for member in members if id(member) not in local):
        if isinstance(member, nodes.Name) and _is_letter(member.text) and member.text not in taken:
            letters.setdefault(member.text, member)
    return sorted(letters.values(), key=lambda name: name.span.start)


def _note(original: nodes.Name, assumed: list[nodes.Name]) -> Diagnostic:
    quoted = listed([f"`{name.text}`" for name in assumed], most=26)
    reading = "is not declared, so it is taken as an independent copy"
    if len(assumed) > 1:
        reading = "are not declared, so they are taken as independent copies"
    return warning(
        "assumed-copies",
        f"{quoted} {reading} of `{original.text}`",
        f"to say so, write `component {', '.join(one.text for one in (original, *assumed))} ~ ...`",
        assumed[0].span,
    )


def _is_letter(name: str) -> bool:
    return len(name) == 1 and name.isupper()


def _members_in(statement: nodes.Statement) -> Iterator[nodes.Expression]:
    if isinstance(statement, nodes.Block):
        yield statement.structure
    for part in nodes.subexpressions(*nodes.expressions_in(statement)):
        match part:
            case nodes.Chain() if part.operators[0] in ("&", "|", "->", "<->"):
                yield from part.operands
            case nodes.KOf():
                yield from _opened(part.members)
            case nodes.Call() if part.function.text.lower() in _STRUCTURES:
                unnamed = (argument.value for argument in part.arguments if not argument.name)
                yield from (member for value in unnamed for member in _opened(value))


def _opened(node: nodes.Expression) -> tuple[nodes.Expression, ...]:
    return node.items if isinstance(node, nodes.List) else (node,)
