"""Works out the value of an expression."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import MutableMapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby, pairwise
from typing import TypeVar

from reldsl import limits
from reldsl.cancellation import checkpoint
from reldsl.compiler import units
from reldsl.compiler.build_gates import GateInput, block_operator_error, not_gate, voting_gate
from reldsl.compiler.build_structures import Members, gate_of
from reldsl.compiler.builtins import BUILTINS
from reldsl.compiler.context import Budget, Context
from reldsl.compiler.evaluation.arithmetic import COMPARISONS, Operand, compare_text, operate
from reldsl.compiler.evaluation.binding import Given
from reldsl.compiler.evaluation.calls import call_builtin
from reldsl.compiler.evaluation.columns import column_of
from reldsl.compiler.evaluation.date_arithmetic import add_dates, compare_dates, is_dated
from reldsl.compiler.evaluation.indexing import index
from reldsl.compiler.evaluation.law_parameters import has_parameters, parameter_of
from reldsl.compiler.evaluation.user_functions import bind, check_local_name, define
from reldsl.compiler.external_values import Host, Written, from_python
from reldsl.compiler.names.predefined import ARROWS, CONSTANTS, is_literal, terminal_of, unit_of
from reldsl.compiler.networks import Path, Stop
from reldsl.compiler.slips.dates_as_numbers import warn_of_dates_as_numbers
from reldsl.compiler.slips.hidden_units import warn_of_hidden_units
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
    structures_in,
)
from reldsl.data.table import Column, Table
from reldsl.diagnostics import ReldslError, error, located
from reldsl.formulas.tree import T
from reldsl.model.structures import Copies
from reldsl.syntax import nodes

Accepted = TypeVar("Accepted")

_STEPS_IN_A_CALL = 10
_NEED = Number(domains.COUNT, fixed=True)


def _holds_events(value: Value) -> bool:
    return isinstance(value, Copies) or bool(structures_in([value]))


@dataclass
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
            given.append(Given(None, self._argument(value), value.span))
            if name:
                given[-1].name, given[-1].name_span = name.text.lower(), name.span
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

    def _value_of(self, node: nodes.Expression) -> Value:
        checkpoint()
        match node:
            case nodes.Index():
                indices = [(self.evaluate(i), self.slot("an index", i)) for i in node.indices]
                place = self.slot("what is indexed", node.base)
                return index(self.evaluate(node.base), place, indices)
            case nodes.Call():
                return self._call(node)
            case nodes.Chain():
                return self._chain(node)
            case nodes.List() | nodes.Comprehension():
                return self._list(node)
            case nodes.KOf():
                self._refuse_in_a_gate("of")
                need = self.take(node.need, _NEED, "the number before `of`")
                members = self.take(node.members, Members(), "what follows `of`")
                return gate_of(need, members, self.context, node.span)
            case nodes.WithUnit():
                return self._with_unit(node)
            case nodes.Column():
                return self._column(node)
            case nodes.Unary():
                return self._unary(node)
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
        context.spend(length * (1 + sum(1 for _ in repeated)))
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
        else:
            values = [self.evaluate(item) for item in node.items]
        items = list_of(values)
        if isinstance(node, nodes.List):
            self._check_units(values, node.items)
        if isinstance(items, Numeric):
            self.context.spend(items.size, Budget.NUMBERS)
        else:
            size = extent(items)
            limits.enforce(size, limits.LIST_LENGTH, "items in a list", "use fewer")
            self.context.spend(size)
        return items

    def _check_units(self, values: Sequence[Value], written: Sequence[nodes.Expression]) -> None:
        if self.context.unit.saw_unit_word:
            warn_of_mixed_units(zip(values, (n.span for n in written), strict=True), self.context)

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

    def _unary(self, node: nodes.Unary) -> Value:
        value = self.evaluate(node.operand)
        slot = self.slot(f"what follows `{node.operator}`", node.operand)
        if node.operator == "not" and self.context.statement.is_gate and _holds_events(value):
            return not_gate(GateInput().accept(value, slot), node.span)
        with located(slot.span):
            operand = Operand(conditions_only=node.operator == "not").accept(value, slot)
        if node.operator == "not":
            return operate("==", [operand, Numeric(0.0)], self.context)
        return operate("negative", [operand], self.context) if node.operator == "-" else operand

    def _chain(self, node: nodes.Chain) -> Value:
        operator = node.operators[0]
        title = f"each side of `{operator}`"
        if operator in ("and", "or"):
            return self._and_or(node, title)
        if operator in ("&", "|"):
            self._refuse_in_a_gate(operator)
            members = tuple([self.take(operand, Member(), title) for operand in node.operands])
            return gate_of("all" if operator == "&" else 1, members, self.context, node.span)
        if operator in COMPARISONS:
            values = [self.evaluate(operand) for operand in node.operands]
            # In `x < 5 years`, a small bare `x` is what the condition is there to find.
            if len(values) > 2:
                self._check_units(values[::2], node.operands[::2])
            sides = pairwise(zip(values, node.operands, strict=True))
            steps = zip(node.operators, sides, strict=True)
            tests = [self._comparison(comparison, *pair) for comparison, pair in steps]
            return self._logic("and", tests)
        if operator in ARROWS:
            hint = "write `network(in -> A -> out, ...)`"
            raise error("stray-arrow", "arrows belong in `network`", hint)
        if operator in ("+", "-"):
            return self._sum(node, title)
        if operator in ("*", "/"):
            warn_of_hidden_units(node, self.values, self.context)
        return self._arithmetic(node, [self.take(one, Operand(), title) for one in node.operands])

    def _refuse_in_a_gate(self, operator: str) -> None:
        # A function that the gate calls may build a block, which then stands for its failure.
        if self.context.statement.is_gate and not self._depth:
            raise block_operator_error(operator)

    def _and_or(self, node: nodes.Chain, title: str) -> Value:
        """Join conditions, or in a gate the failures of events."""
        operator = node.operators[0]
        sides = [(self.evaluate(operand), self.slot(title, operand)) for operand in node.operands]
        if self.context.statement.is_gate and any(_holds_events(value) for value, _ in sides):
            inputs = tuple([GateInput().accept(*side) for side in sides])
            return voting_gate(1 if operator == "or" else "all", inputs, self.context, node.span)
        conditions = []
        for value, slot in sides:
            with located(slot.span):
                conditions.append(Operand(conditions_only=True).accept(value, slot))
        return self._logic(operator, conditions)

    def _sum(self, node: nodes.Chain, title: str) -> Value:
        terms = [(self.evaluate(operand), self.slot(title, operand)) for operand in node.operands]
        if any(is_dated(value) for value, _ in terms):
            return add_dates(node.operators, terms)
        operands = []
        for value, slot in terms:
            with located(slot.span):
                operands.append(Operand().accept(value, slot))
        if node.operators == ("-",):
            warn_of_dates_as_numbers(terms)
        self._check_units(operands, node.operands)
        return self._arithmetic(node, operands)

    def _comparison(self, operator: str, *sides: tuple[Value, nodes.Expression]) -> Value:
        title = f"each side of `{operator}`"
        (left, _), (right, last) = sides
        left, right = self._as_cell_of(right, left), self._as_cell_of(left, right)
        if of_text := compare_text(operator, left, right, self.slot(title, last)):
            return of_text
        if is_dated(left) or is_dated(right):
            return compare_dates(operator, [(v, self.slot(title, node)) for v, node in sides])
        operands = [Operand().accept(value, self.slot(title, node)) for value, node in sides]
        return operate(operator, operands, self.context)

    def _as_cell_of(self, column: Value, cell: Value) -> Value:
        """A number from a column is compared as text with a column that also holds texts."""
        texts = self.context.tags.of_number
        is_cell = isinstance(cell, Numeric) and cell in texts
        if is_cell and isinstance(column, Column) and not column.holds_numbers().all():
            assert isinstance(cell, Numeric)
            return texts[cell]
        return cell

    def _logic(self, operator: str, conditions: list[Value]) -> Value:
        if len(conditions) <= 2:
            return operate(operator, conditions, self.context) if conditions[1:] else conditions[0]
        joined = operate("min" if operator == "and" else "max", conditions, self.context)
        return operate(">", [joined, Numeric(0.0)], self.context)

    def _arithmetic(self, node: nodes.Chain, operands: list[Value]) -> Value:
        """Evaluate a chain of arithmetic operators from left to right.

        Each stretch of one operator is one operation, so that long sums stay shallow.
        """
        result = operands[0]
        if self._is_count_per_unit(node) and isinstance(result, Numeric):
            result = replace(result, dimension=Dimension(units.PLAIN))
        steps = zip(node.operators, operands[1:], strict=True)
        for operator, stretch in groupby(steps, key=lambda step: step[0]):
            others = [other for _, other in stretch]
            if operator in ("+", "*"):
                result = operate(operator, [result, *others], self.context)
            elif operator == "-" and len(others) > 2:
                result = operate("-", [result, operate("+", others, self.context)], self.context)
            else:
                for other in others:
                    result = operate(operator, [result, other], self.context)
        return self._with_unit_word(result, node)

    def _with_unit_word(self, result: Value, node: nodes.Chain) -> Value:
        """Record that `2/year` and `2 * year` are written in years, as `2 years` is."""
        if node.operators in (("*",), ("/",)) and is_literal(node.operands[0]):
            word = unit_of(node, self.values) if isinstance(node.operands[1], nodes.Name) else None
            is_amount = word and (node.operators[0] == "*" or units.period_named(word))
            if word and is_amount and isinstance(result, Numeric) and result.dimension:
                return replace(result, dimension=replace(result.dimension, word=word.lower()))
        return result

    def _is_count_per_unit(self, node: nodes.Chain) -> bool:
        """Whether the chain starts like `2/year`, whose 2 is a count and not a bare time."""
        first, second = node.operands[:2]
        is_unit = isinstance(second, nodes.Name) and unit_of(second, self.values) is not None
        return node.operators[0] == "/" and is_unit and is_literal(first)

    def _argument(self, node: nodes.Expression) -> Value:
        if not isinstance(node, nodes.Chain) or node.operators[0] not in ARROWS:
            return self.evaluate(node)
        return Path(tuple(map(self._stop, node.operands)), node.operators)

    def _stop(self, node: nodes.Expression) -> Stop:
        terminal = terminal_of(node, self.values)
        return Stop(terminal or self.take(node, Member(), "each stop on a path"), node.span)
