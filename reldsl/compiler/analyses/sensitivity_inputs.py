"""Finds what `sensitivity` can move: the numeric `let`s and table columns behind a target."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress

from reldsl.compiler.evaluation.arithmetic import COMPARISONS
from reldsl.compiler.incremental import acts_indirectly, indirect_dependencies
from reldsl.compiler.scope import Scope
from reldsl.compiler.values import Numeric
from reldsl.data.table import Table
from reldsl.diagnostics import ReldslError
from reldsl.formulas.tree import Formula
from reldsl.model.criteria import MovedInput, ScriptValue
from reldsl.syntax import nodes

_TAKE_RECORDS = frozenset(("fit", "mcf", "observed", "date", "unique", "len"))
"""Built-ins whose columns are records or labels, and not assumptions that might be otherwise."""


def inputs_of(target: nodes.Expression, scope: Scope) -> tuple[MovedInput, ...]:
    """The inputs that a target rests on: first the `let`s, and then the columns."""
    names = scope.names
    scope.context.spend(len(scope.order))
    roots = list(names.dependencies_of(names.uses_in([target]).declared))
    joined = indirect_dependencies(roots, names, len(names.statements))
    roots += [position for position in joined if acts_indirectly(names.statements[position])]
    statements = [names.statements[position] for position in sorted(names.in_order(roots)[0])]
    labels = {id(size) for one in statements for size in _shapes_in(one)}
    written = [one for statement in statements for one in nodes.expressions_in(statement)]
    amounts = [*_amounts_in([*(one for one in written if id(one) not in labels), target])]
    columns: dict[tuple[str, str], MovedInput] = {}
    for one in _columns(amounts, scope):
        columns.setdefault((one.let, one.value.column), one)
    return (*_numbers(statements, scope), *columns.values())


def _shapes_in(statement: nodes.Statement) -> Iterator[nodes.Expression]:
    """The sizes and tags in the brackets of a declaration."""
    return (size for declared in nodes.declared_lists(statement) for size in declared.shape)


def _numbers(statements: Iterable[nodes.Statement], scope: Scope) -> Iterator[MovedInput]:
    for name in (one.name.text for one in statements if isinstance(one, nodes.Let)):
        value = scope.values.get(name)
        is_number = isinstance(value, Numeric) and not isinstance(value.value, Formula)
        if isinstance(value, Numeric) and is_number and not value.is_condition:
            number = value.value if isinstance(value.value, float) else None
            yield MovedInput(name, name, ScriptValue(value, scope.fits.get(name, ())), number)


def _amounts_in(roots: Sequence[nodes.Expression]) -> Iterator[nodes.Expression]:
    """The expressions and their parts, without those that only choose rows or hold records."""
    pending = list(reversed(roots))
    while pending:
        yield (node := pending.pop())
        if isinstance(node, nodes.Index):
            pending.append(node.base)
        elif not _makes_no_amount(node):
            pending += nodes.children(node)[::-1]


def _makes_no_amount(node: nodes.Expression) -> bool:
    if isinstance(node, nodes.Call):
        return node.function.text.lower() in _TAKE_RECORDS
    return isinstance(node, nodes.Chain) and node.operators[0] in COMPARISONS


def _columns(expressions: Sequence[nodes.Expression], scope: Scope) -> Iterator[MovedInput]:
    """The columns that are named. In a function, one may be of any table that a call is given."""
    calls = (node for node in expressions if isinstance(node, nodes.Call))
    arguments = (one for call in calls for one in nodes.children(call))
    tables = {name for name, value in scope.values.items() if isinstance(value, Table)}
    given = sorted(tables & {one.text for one in arguments if isinstance(one, nodes.Name)})
    for node in expressions:
        match node:
            case (
                nodes.Column(base=base, name=nodes.Name(text=name))
                | nodes.Index(base=base, indices=(nodes.String(value=name), *_))
            ):
                if isinstance(base, nodes.Name):
                    for let in [base.text] if base.text in tables else given:
                        yield from _column(let, name, isinstance(node, nodes.Column), scope)
                elif _is_unnamed_table(base, scope):
                    message = "`sensitivity` does not move this column, since its table has no name"
                    hint = f"write `let eq = {base.span.text}`, and take the columns from `eq`"
                    scope.context.warn("idle-sensitivity", message, hint, node.span)


def _column(let: str, name: str, is_dotted: bool, scope: Scope) -> Iterator[MovedInput]:
    if isinstance(table := scope.values.get(let), Table):
        # A function's parameter may have the table's name, and other columns.
        with suppress(ReldslError):
            column = table.column(name)
            if column.holds_numbers().any():
                label = f"{let}.{name}" if is_dotted else f'{let}["{name}"]'
                yield MovedInput(label, let, ScriptValue(table, column=column.name))


def _is_unnamed_table(node: nodes.Expression, scope: Scope) -> bool:
    if isinstance(node, nodes.HostValue):
        return isinstance(scope.evaluator.evaluate(node), Table)
    return isinstance(node, nodes.Call) and node.function.text.lower() == "read"
