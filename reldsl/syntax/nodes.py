"""The abstract syntax tree. Nodes never change, and are equal when they differ only in place."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from operator import attrgetter
from typing import Literal, TypeAlias, TypeVar, dataclass_transform

from reldsl.diagnostics import Diagnostic, Span

_Class = TypeVar("_Class")
_NAME, _SHAPE, _VALUE = attrgetter("name"), attrgetter("shape"), attrgetter("value")


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def _node(cls: type[_Class]) -> type[_Class]:
    """A dataclass that only the type checker holds frozen, and that inherits the methods of `Node`.

    A frozen one is twice as slow to make, and generating each method adds to every start.
    """
    return dataclass(slots=True, eq=False, repr=False)(cls)


@_node
class Node:
    """The base of all nodes. `span` is the node's place in the script."""

    span: Span = field(compare=False, repr=False, kw_only=True)

    def _content(self) -> tuple[object, ...]:
        return type(self), *(getattr(self, one.name) for one in fields(self) if one.compare)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Node) and self._content() == other._content()

    def __hash__(self) -> int:
        return hash(self._content())

    def __repr__(self) -> str:
        shown = [f"{one.name}={getattr(self, one.name)!r}" for one in fields(self) if one.repr]
        return f"{type(self).__name__}({', '.join(shown)})"


@_node
class Number(Node):
    """A number such as `1e5`, `100_000` or `5%`, whose value is 0.05."""

    value: float


@_node
class String(Node):
    """Text in quotes. `value` is without the quotes."""

    value: str


@_node
class Name(Node):
    """Any word used as a value, `t`, `true`, `pi`, `in` and the `year` of `2/year` included."""

    text: str


@_node
class HostValue(Node):
    """A value from outside the script: `$name`."""

    name: str


@_node
class WithUnit(Node):
    """An amount with a unit: `5 years` or `200 FIT`. `unit` is in lower case."""

    value: Expression
    unit: str


@_node
class List(Node):
    """A list: `[a, b]`, or `(a, b)` with at least one comma."""

    items: tuple[Expression, ...]


@_node
class Argument(Node):
    """An argument of a call, or a setting after `with`, which always has a name."""

    name: Name | None
    value: Expression


@_node
class Call(Node):
    """A call of a built-in or of a declared function: `weibull(9000, shape = 2)`."""

    function: Name
    arguments: tuple[Argument, ...]


@_node
class Index(Node):
    """An indexed value: `disk[3]`, `M[1, 2]` or `d["Hours run"]`."""

    base: Expression
    indices: tuple[Expression, ...]


@_node
class Column(Node):
    """A column of a table: `d.hours`."""

    base: Expression
    name: Name


@_node
class Unary(Node):
    """A sign or `not` before an operand."""

    operator: Literal["-", "+", "not"]
    operand: Expression


@_node
class Chain(Node):
    """Operands joined by operators of one precedence, kept flat: `a + b - c`, `A & B & C`.

    The operators are `-> <-> or and == != < <= > >= | & + - * / ^`. A `^` chain, which `**` also
    gives, has two operands.
    """

    operands: tuple[Expression, ...]
    operators: tuple[str, ...]


@_node
class KOf(Node):
    """A k-out-of-n structure: `2 of members`."""

    need: Expression
    members: Expression


@_node
class Comprehension(Node):
    """A list made from another: `[item for variable in over if condition]`."""

    item: Expression
    variable: Name
    over: Expression
    condition: Expression | None = None


@_node
class Function(Node):
    """The value of `let name(parameters) = body`. It stands nowhere else."""

    parameters: tuple[Name, ...]
    body: Expression


Expression: TypeAlias = (
    Number
    | String
    | Name
    | HostValue
    | WithUnit
    | List
    | Call
    | Index
    | Column
    | Unary
    | Chain
    | KOf
    | Comprehension
    | Function
)


@_node
class Declared(Node):
    """A name being declared, with the sizes or tags in its brackets: `disk[8]`, `item[eq.tag]`."""

    name: Name
    shape: tuple[Expression, ...]


@_node
class Unit(Node):
    """The statement `unit hours`, which says what bare numbers mean."""

    name: Name


@_node
class Let(Node):
    """The statement `let name = value`."""

    name: Name
    value: Expression


@_node
class Component(Node):
    """The statement `component A, B[3] ~ law with key = value`."""

    names: tuple[Declared, ...]
    law: Expression
    settings: tuple[Argument, ...]


@_node
class Block(Node):
    """The statement `block name = ...`, or `system = ...` with the name `system`.

    With a `shape`, as in `block area[areas] = ...`, it declares a list of blocks.
    """

    name: Name
    structure: Expression
    settings: tuple[Argument, ...]
    shape: tuple[Expression, ...] = ()


@_node
class Gate(Block):
    """The statement `gate name = ...`, or `top = ...`: a block that is written as its failure."""


@_node
class Phase(Block):
    """The statement `phase name = ... with duration = ...`: a block that a mission needs."""


@_node
class Random(Node):
    """The statement `random x, y[3] ~ law`."""

    names: tuple[Declared, ...]
    law: Expression


@_node
class Uncertain(Random):
    """The statement `uncertain x, y[3] ~ law`: values that are fixed, but not known."""


@_node
class Process(Node):
    """The statement `process name ~ process`."""

    name: Name
    process: Expression


@_node
class Depend(Node):
    """The statement `depend A, B ~ coupling`."""

    members: tuple[Expression, ...]
    coupling: Expression


@_node
class Option(Node):
    """An option of an analysis.

    `antithetic`, `at 1, 2`, `for a, b` or `sweep x = [1, 2]`. `keyword` is in lower case.
    """

    keyword: str
    values: tuple[Expression, ...] = ()
    variable: Name | None = None


@_node
class Analysis(Node):
    """A `simulate`, `exact`, `explain` or `plot` statement.

    `runs` is for `simulate` and `plot_kind` for `plot`. `explain x` has the option `for x`.
    """

    kind: Literal["simulate", "exact", "explain", "plot"]
    options: tuple[Option, ...]
    runs: Expression | None = None
    plot_kind: Name | None = None


@_node
class Include(Node):
    """The statement `include "library.rel"`. The compiler puts declarations in its place."""

    path: String


Declaration: TypeAlias = Unit | Let | Component | Block | Random | Process | Depend
Statement: TypeAlias = Declaration | Include | Analysis


@_node
class Script(Node):
    """A whole script: its statements, and the warnings from parsing them."""

    statements: tuple[Statement, ...]
    warnings: tuple[Diagnostic, ...] = field(default=(), compare=False)


def declared_names(statement: Statement) -> list[Name]:
    """The names that a statement declares."""
    if isinstance(statement, (Component, Random)):
        return list(map(_NAME, statement.names))
    return [statement.name] if isinstance(statement, (Let, Block, Process)) else []


def declared_lists(statement: Statement) -> list[Declared]:
    """The names that a statement declares with brackets."""
    if isinstance(statement, Block) and statement.shape:
        return [Declared(statement.name, statement.shape, span=statement.name.span)]
    if isinstance(statement, (Component, Random)):
        return list(filter(_SHAPE, statement.names))
    return []


def may_declare_tags(statement: Statement) -> bool:
    """Whether the brackets of a name that the statement declares hold more than plain sizes."""
    for declared in declared_lists(statement):
        if not all(isinstance(size, Number) for size in declared.shape):
            return True
    return False


def expressions_in(statement: Statement) -> list[Expression]:
    """The statement's outermost expressions."""
    # The commonest statements come first, since `match` is slow.
    if isinstance(statement, Block):
        return [*statement.shape, statement.structure, *map(_VALUE, statement.settings)]
    if isinstance(statement, (Component, Random)):
        found: list[Expression] = []
        for declared in statement.names:
            found += declared.shape
        settings = statement.settings if isinstance(statement, Component) else ()
        return [*found, statement.law, *map(_VALUE, settings)]
    match statement:
        case Let(value=value) | Process(process=value):
            return [value]
        case Depend():
            return [*statement.members, statement.coupling]
        case Analysis():
            given = [value for option in statement.options for value in option.values]
            return [statement.runs, *given] if statement.runs else given
    return []


def subexpressions(*roots: Expression) -> list[Expression]:
    """The roots and every expression inside them, in the order written."""
    found, pending = [], list(roots[::-1])
    while pending:
        found.append(node := pending.pop())
        if type(node) is not Name and type(node) is not Number:
            pending += children(node)[::-1]
    return found


def children(node: Expression) -> tuple[Expression, ...]:
    """The expressions directly inside `node`, in the order written."""
    if type(node) is Call:
        return tuple(map(_VALUE, node.arguments))
    if type(node) is Chain:
        return node.operands
    match node:
        case Name() | Number():
            return ()
        case List():
            return node.items
        case Index():
            return (node.base, *node.indices)
        case WithUnit(value=child) | Column(base=child) | Unary(operand=child):
            return (child,)
        case KOf():
            return (node.need, node.members)
        case Comprehension():
            return (node.item, node.over, *filter(None, [node.condition]))
        case Function():
            return (node.body,)
    return ()


def local_uses(node: Expression) -> Iterator[Name]:
    """The uses of the parameters of a function, or of the variable of a comprehension."""
    if isinstance(node, Function):
        own, inside = {name.text for name in node.parameters}, [node.body]
    elif isinstance(node, Comprehension):
        own, inside = {node.variable.text}, [node.item, *filter(None, [node.condition])]
    else:
        return
    yield from (one for one in subexpressions(*inside) if type(one) is Name and one.text in own)
