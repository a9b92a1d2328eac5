"""Finds where a name is declared."""

from __future__ import annotations

from collections.abc import Sequence

from reldsl.compiler.builtins import BUILTINS
from reldsl.compiler.names.resolver import Names
from reldsl.diagnostics import Span
from reldsl.editor.word_help import Word
from reldsl.syntax import nodes


def definition_of(word: Word, statements: Sequence[nodes.Statement]) -> tuple[Span, Span] | None:
    """The place of the name that `word` refers to, and of all that declares it."""
    if not word.is_value:
        return None
    if local := _local_definition(word.token.span, statements):
        return local
    names = Names(statements)
    text = names.resolve(word.token.text)
    statement = names.statement_of(text)
    if statement is None:
        return None
    is_function = isinstance(statement, nodes.Let) and isinstance(statement.value, nodes.Function)
    if word.following == "(" and word.token.word in BUILTINS and not is_function:
        return None
    name = next(name for name in nodes.declared_names(statement) if name.text == text)
    return name.span, statement.span


def _local_definition(use: Span, statements: Sequence[nodes.Statement]) -> tuple[Span, Span] | None:
    """The parameter of a function, or the variable of a comprehension, that is meant at `use`."""
    found = None
    for statement in statements:
        place = statement.span
        if place.source is not use.source or not place.start <= use.start < place.end:
            continue
        # Inner expressions come later, and their names hide those of outer ones.
        for node in nodes.subexpressions(*nodes.expressions_in(statement)):
            if isinstance(node, nodes.Function):
                own, whole = node.parameters, place
            elif isinstance(node, nodes.Comprehension):
                own, whole = (node.variable,), node.span
            else:
                continue
            for name in (*own, *nodes.local_uses(node)):
                if name.span.start == use.start:
                    found = next(one.span for one in own if one.text == name.text), whole
    return found
