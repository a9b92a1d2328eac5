"""Works out the value of an expression."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import MutableMapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np

from reldsl import limits
from reldsl.cancellation import checkpoint
from reldsl.compiler import units
from reldsl.compiler.build_gates import block_operator_error
from reldsl.compiler.build_structures import Members, gate_of
from reldsl.compiler.builtins import BUILTINS
from reldsl.compiler.context import Budget, Context
from reldsl.compiler.evaluation.arithmetic import Operand, operate
from reldsl.compiler.evaluation.binding import Given
from reldsl.compiler.evaluation.calls import call_builtin
from reldsl.compiler.evaluation.columns import column_of
from reldsl.compiler.evaluation.indexing import index
from reldsl.compiler.evaluation.law_parameters import has_parameters, parameter_of
from reldsl.compiler.evaluation.operators import chain_value, unary_value
from reldsl.compiler.evaluation.user_functions import bind, check_local_name, define
from reldsl.compiler.external_values import Host, Written, from_python
from reldsl.compiler.names.predefined import ARROWS, CONSTANTS, terminal_of
from reldsl.compiler.networks import Path, Stop
from reldsl.compiler.slips.mixed_units import warn_of_mixed_units
from reldsl.compiler.types import Accepts, Member, Number, Slot, domains
from reldsl.compiler.units import Dimension
from reldsl.compiler.values import (
    BuiltinName,
    Numeric,
    UserFunction,
    Value,
    extent,
    items_of,
    length_of,
    list_of,
    quoted,
)
from reldsl.data.table import Column, Table
from reldsl.diagnostics import ReldslError, error, located
from reldsl.formulas.tree import T
from reldsl.model.structures import Copies
from reldsl.syntax import nodes

Accepted = TypeVar("Accepted")

_STEPS_IN_A_CALL = 10
_NEED = Number(domains.COUNT, fixed=True)


@dataclass(eq=False, repr=False)
class Evaluator:
    """Evaluates expressions at compile time.

    `values` holds the declarations evaluated so far. Their names hide the predefined ones.
    Inside a function or comprehension it holds the local names too, and `_top` is the evaluator
    of the statement. `_depth` counts the levels of the bodies of the calls under way.
    """

    context: Context
    host: Host
    values: MutableMapping[str, Value] = field(default_factory=dict)
    _from_host: dict[str, Value] = field(default_factory=dict)
    _top: Evaluator | None = None
    _depth: int = 0

    def fork(self) -> Evaluator:
        """An evaluator with the same values, whose work leaves this one's context unchanged."""
        return Evaluator(self.context.fork(), self.host, self.values, dict(self._from_host))

    def evaluate(self, node: nodes.Expression) -> Value:
        """The value of an expression. An error without a place gets that of `node`."""
        if type(node) is nodes.Number:
            return Numeric(node.value)
        if type(node) is nodes.Name and node.text in self.values:
            return self.values[node.text]
        try:
            return self._value_of(node)
        except ReldslError:
            with located(node.span):
                raise

    def take(self, node: nodes.Expression, kind: Accepts[Accepted], title: str) -> Accepted:
        """The expression's value, as that kind of parameter accepts it."""
        try:
            return kind.accept(self.evaluate(node), self.slot(title, node))
        except ReldslError:
            with located(node.span):
                raise

    def slot(self, title: str, node: nodes.Node) -> Slot:
        """The slot for `node`, which messages call `title`."""
        return Slot(title, node.span, self.context)

    def arguments(self, arguments: tuple[nodes.Argument, ...]) -> list[Given]:
        """Evaluate the arguments of a call, or the settings after `with`."""
        given = []
        for argument in arguments:
            name, value = argument.name, argument.value
            if type(value) is nodes.Chain and value.operators[0] in ARROWS:
                found: Value = self._path(value)
            else:
                found = self.evaluate(value)
            if name:
                given.append(Given(name.text.lower(), found, value.span, name.span))
            else:
                given.append(Given(None, found, value.span))
        return given

    def host_value(self, name: str) -> Value:
        """The value of `$name`, which is converted only once."""
        if name not in self._from_host:
            thing = self.host.look_up(name)
            if not isinstance(thing, Written):
                self._from_host[name] = from_python(thing, name, self.context.unit)
            elif node := thing.expression(name):
                self._from_host[name] = Evaluator(self.context, Host()).evaluate(node)
            else:
                self._from_host[name] = thing.text
        return self._from_host[name]

    def check_units(self, values: Sequence[Value], written: Sequence[nodes.Expression]) -> None:
        """Warn if only some of these values, which belong together, have a unit."""
        if self.context.unit.saw_unit_word:
            warn_of_mixed_units(zip(values, (n.span for n in written), strict=True), self.context)

    def refuse_in_a_gate(self, operator: str) -> None:
        """Refuse an operator of blocks in the statement of a gate."""
        # A function that the gate calls may build a block, which then stands for its failure.
        if self.context.statement.is_gate and not self._depth:
            raise block_operator_error(operator)

    def _value_of(self, node: nodes.Expression) -> Value:
        checkpoint()
        match node:
            case nodes.Call():
                return self._call(node)
            case nodes.Chain():
                return chain_value(self, node)
            case nodes.Index():
                indices = [(self.evaluate(i), self.slot("an index", i)) for i in node.indices]
                place = self.slot("what is indexed", node.base)
                return index(self.evaluate(node.base), place, indices)
            case nodes.List() | nodes.Comprehension():
                return self._list(node)
            case nodes.KOf():
                self.refuse_in_a_gate("of")
                need = self.take(node.need, _NEED, "the number before `of`")
                members = self.take(node.members, Members(), "what follows `of`")
                return gate_of(need, members, self.context, node.span)
            case nodes.WithUnit():
                return self._with_unit(node)
            case nodes.Column():
                return self._column(node)
            case nodes.Unary():
                return unary_value(self, node)
            case nodes.HostValue():
                return self.host_value(node.name)
            case nodes.Name():
                return self._predefined(node.text)
        if isinstance(node, nodes.Function):
            return define(self.context.statement.name or "", node)
        assert isinstance(node, nodes.String)
        return node.value

    def _call(self, node: nodes.Call) -> Value:
        top, given = self._top or self, self.arguments(node.arguments)
        function = top.values.get(node.function.text)
        if not isinstance(function, UserFunction):
            builtin = BUILTINS[node.function.text.lower()]
            value: Value = call_builtin(builtin, given, node.span, self.context)
            return value
        self.context.spend(function.size + _STEPS_IN_A_CALL)
        depth, hint = self._depth + function.depth, "let fewer functions call each other"
        limits.enforce(depth, limits.CALL_NESTING, "levels inside functions", hint)
        visible = ChainMap(bind(function, node, given), top.values)
        try:
            return replace(self, values=visible, _top=top, _depth=depth).evaluate(function.body)
        except ReldslError as caught:
            if not self._depth:
                source, line = node.span.source, node.span.line
                call = f", in the call `{quoted(node.span.text)}` at {source.name}:{line}"
                errors = [replace(one, message=one.message + call) for one in caught.diagnostics]
                caught.diagnostics[:] = errors
            raise

    def _comprehension(self, node: nodes.Comprehension) -> list[Value]:
        check_local_name(node.variable)
        over, context = self.evaluate(node.over), self.context
        if (length := length_of(over)) is None:
            hint = "write `range(1, n)` to count, or take a column, as in `eq.tag`"
            raise self.slot("what follows `in`", node.over).wrong_kind("a list", over, hint)
        repeated = nodes.subexpressions(node.item, *filter(None, [node.condition]))
        context.spend(length * (1 + len(repeated)))
        if isinstance(over, Copies):
            over = context.expand_copies(over)
        local: dict[str, Value] = {}
        inner = replace(self, values=ChainMap(local, self.values), _top=self._top or self)
        values = []
        for item in context.tags.cells_of(over) if isinstance(over, Column) else items_of(over):
            local[node.variable.text] = item
            if node.condition is None or inner._holds(node.condition):
                values.append(inner.evaluate(node.item))
        return values

    def _holds(self, condition: nodes.Expression) -> bool:
        value = self.evaluate(condition)
        if isinstance(value, Numeric) and value.is_condition and isinstance(value.value, float):
            return value.value > 0
        hint = "compare fixed numbers or texts, as in `if rate > 0`"
        slot = self.slot("what follows `if`", condition)
        raise slot.wrong_kind("one condition that is known before the runs", value, hint)

    def _list(self, node: nodes.List | nodes.Comprehension) -> Value:
        if isinstance(node, nodes.Comprehension):
            values = self._comprehension(node)
        elif numbers := _written_numbers(node):
            self.context.spend(len(numbers), Budget.NUMBERS)
            return Numeric(np.array(numbers))
        else:
            values = [self.evaluate(item) for item in node.items]
        items = list_of(values)
        if isinstance(node, nodes.List):
            self.check_units(values, node.items)
        if isinstance(items, Numeric):
            self.context.spend(items.size, Budget.NUMBERS)
        else:
            size = extent(items)
            limits.enforce(size, limits.LIST_LENGTH, "items in a list", "use fewer")
            self.context.spend(size)
        return items

    def _column(self, node: nodes.Column) -> Value:
        table = self.evaluate(node.base)
        if not isinstance(table, Table) and has_parameters(table):
            with located(node.name.span):
                return parameter_of(table, node.name.text)
        if not isinstance(table, Table):
            slot = self.slot(f"what stands before `.{node.name.text}`", node.base)
            hint = 'only a table has columns, as after `let d = read("file.csv")`'
            raise slot.wrong_kind("a table", table, hint)
        with located(node.name.span):
            return column_of(table, node.name.text, node.span, self.context)

    def _predefined(self, name: str) -> Value:
        word = name.lower()
        if word == "system":
            return self.values[word]
        if name == "t":
            return Numeric(T)
        if units.is_unit_word(word):
            return self._in_unit(Numeric(1.0), word)
        return CONSTANTS.get(word) or BuiltinName(word)

    def _with_unit(self, node: nodes.WithUnit) -> Value:
        # A column that is given its unit here is not left bare.
        bare_columns = self.context.unit.bare_columns
        amount = self.take(node.value, Operand(), "an amount")
        self.context.unit.bare_columns = bare_columns
        return self._in_unit(amount, node.unit)

    def _in_unit(self, amount: Value, word: str) -> Value:
        if not isinstance(amount, Numeric):
            return list_of([self._in_unit(item, word) for item in items_of(amount)])
        if amount.dimension and amount.dimension.power:
            message = f"this is {amount.dimension} already, and cannot take `{word}` too"
            raise error("wrong-dimension", message, "give the unit once")
        unit = self.context.unit
        dimension = Dimension(units.RATE if word == "fit" else units.TIME, word=word)
        if isinstance(amount.value, float):
            return Numeric(unit.convert(amount.value, word), dimension)
        scaled = operate("*", [amount, Numeric(unit.convert(1, word))], self.context)
        assert isinstance(scaled, Numeric)
        return replace(scaled, dimension=dimension)

    def _path(self, node: nodes.Chain) -> Path:
        return Path(tuple(map(self._stop, node.operands)), node.operators)

    def _stop(self, node: nodes.Expression) -> Stop:
        terminal = terminal_of(node, self.values)
        return Stop(terminal or self.take(node, Member(), "each stop on a path"), node.span)


def _written_numbers(node: nodes.List) -> list[float]:
    """The values of a list that holds only bare numbers. Any other list gives none."""
    numbers = [item.value for item in node.items if type(item) is nodes.Number]
    return numbers if len(numbers) == len(node.items) <= limits.LIST_LENGTH else []
