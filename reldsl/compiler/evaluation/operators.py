"""Works out the operators: arithmetic, comparisons, logic, gates, `&` and `|`."""

from __future__ import annotations

from dataclasses import replace
from itertools import groupby, pairwise
from typing import TYPE_CHECKING, Literal

from reldsl.compiler import units
from reldsl.compiler.build_gates import GateInput, not_gate, voting_gate
from reldsl.compiler.build_structures import gate_of
from reldsl.compiler.evaluation.arithmetic import COMPARISONS, Operand, compare_text, operate
from reldsl.compiler.evaluation.date_arithmetic import add_dates, compare_dates, is_dated
from reldsl.compiler.names.predefined import ARROWS, is_literal, unit_of
from reldsl.compiler.slips.dates_as_numbers import warn_of_dates_as_numbers
from reldsl.compiler.slips.hidden_units import warn_of_hidden_units
from reldsl.compiler.types import Member
from reldsl.compiler.units import Dimension
from reldsl.compiler.values import Numeric, Value, structures_in
from reldsl.data.table import Column
from reldsl.diagnostics import ReldslError, error, located
from reldsl.model.structures import Copies, Structure
from reldsl.syntax import nodes

if TYPE_CHECKING:
    from reldsl.compiler.evaluation.expressions import Evaluator

_OPERAND, _CONDITION = Operand(), Operand(conditions_only=True)
_MEMBER, _GATE_INPUT = Member(), GateInput()
_EVENTS = Structure | Copies


def _holds_events(value: Value) -> bool:
    return isinstance(value, _EVENTS) or bool(structures_in([value]))


def unary_value(evaluator: Evaluator, node: nodes.Unary) -> Value:
    """The value of a sign or `not` with its operand."""
    value = evaluator.evaluate(node.operand)
    slot = evaluator.slot(f"what follows `{node.operator}`", node.operand)
    if node.operator == "not" and evaluator.context.statement.is_gate and _holds_events(value):
        return not_gate(_GATE_INPUT.accept(value, slot), node.span)
    with located(slot.span):
        operand = (_CONDITION if node.operator == "not" else _OPERAND).accept(value, slot)
    if node.operator == "not":
        return operate("==", [operand, Numeric(0.0)], evaluator.context)
    return operate("negative", [operand], evaluator.context) if node.operator == "-" else operand


def chain_value(evaluator: Evaluator, node: nodes.Chain) -> Value:
    """The value of operands joined by operators of one precedence."""
    operator = node.operators[0]
    title = f"each side of `{operator}`"
    if operator in ("and", "or"):
        return _and_or(evaluator, node, title)
    if operator in ("&", "|"):
        evaluator.refuse_in_a_gate(operator)
        members = tuple([evaluator.take(operand, _MEMBER, title) for operand in node.operands])
        return gate_of("all" if operator == "&" else 1, members, evaluator.context, node.span)
    if operator in COMPARISONS:
        values = [evaluator.evaluate(operand) for operand in node.operands]
        # In `x < 5 years`, a small bare `x` is what the condition is there to find.
        if len(values) > 2:
            evaluator.check_units(values[::2], node.operands[::2])
        sides = pairwise(zip(values, node.operands, strict=True))
        steps = zip(node.operators, sides, strict=True)
        tests = [_comparison(evaluator, comparison, *pair) for comparison, pair in steps]
        return _logic(evaluator, "and", tests)
    if operator in ARROWS:
        hint = "write `network(in -> A -> out, ...)`"
        raise error("stray-arrow", "arrows belong in `network`", hint)
    if operator in ("+", "-"):
        return _sum(evaluator, node, title)
    if operator in ("*", "/"):
        warn_of_hidden_units(node, evaluator.values, evaluator.context)
    return _arithmetic(
        evaluator, node, [evaluator.take(one, _OPERAND, title) for one in node.operands]
    )


def _and_or(evaluator: Evaluator, node: nodes.Chain, title: str) -> Value:
    """Join conditions, or in a gate the failures of events."""
    operator = node.operators[0]
    sides = [(evaluator.evaluate(operand), operand) for operand in node.operands]
    if evaluator.context.statement.is_gate and any(_holds_events(value) for value, _ in sides):
        inputs = [
            value
            if isinstance(value, Structure)
            else _GATE_INPUT.accept(value, evaluator.slot(title, operand))
            for value, operand in sides
        ]
        least: Literal[1, "all"] = 1 if operator == "or" else "all"
        return voting_gate(least, tuple(inputs), evaluator.context, node.span)
    conditions = []
    for value, operand in sides:
        with located(operand.span):
            conditions.append(_CONDITION.accept(value, evaluator.slot(title, operand)))
    return _logic(evaluator, operator, conditions)


def _sum(evaluator: Evaluator, node: nodes.Chain, title: str) -> Value:
    terms = [
        (evaluator.evaluate(operand), evaluator.slot(title, operand)) for operand in node.operands
    ]
    if any(is_dated(value) for value, _ in terms):
        return add_dates(node.operators, terms)
    operands = []
    for value, slot in terms:
        try:
            operands.append(_OPERAND.accept(value, slot))
        except ReldslError:
            with located(slot.span):
                raise
    if node.operators == ("-",):
        warn_of_dates_as_numbers(terms)
    evaluator.check_units(operands, node.operands)
    return _arithmetic(evaluator, node, operands)


def _comparison(
    evaluator: Evaluator, operator: str, *sides: tuple[Value, nodes.Expression]
) -> Value:
    title = f"each side of `{operator}`"
    (left, _), (right, last) = sides
    left, right = _as_cell_of(evaluator, right, left), _as_cell_of(evaluator, left, right)
    if of_text := compare_text(operator, left, right, evaluator.slot(title, last)):
        return of_text
    if is_dated(left) or is_dated(right):
        return compare_dates(operator, [(v, evaluator.slot(title, node)) for v, node in sides])
    operands = [_OPERAND.accept(value, evaluator.slot(title, node)) for value, node in sides]
    return operate(operator, operands, evaluator.context)


def _as_cell_of(evaluator: Evaluator, column: Value, cell: Value) -> Value:
    """A number from a column is compared as text with a column that also holds texts."""
    texts = evaluator.context.tags.of_number
    is_cell = isinstance(cell, Numeric) and cell in texts
    if is_cell and isinstance(column, Column) and not column.holds_numbers().all():
        assert isinstance(cell, Numeric)
        return texts[cell]
    return cell


def _logic(evaluator: Evaluator, operator: str, conditions: list[Value]) -> Value:
    if len(conditions) <= 2:
        return operate(operator, conditions, evaluator.context) if conditions[1:] else conditions[0]
    joined = operate("min" if operator == "and" else "max", conditions, evaluator.context)
    return operate(">", [joined, Numeric(0.0)], evaluator.context)


def _arithmetic(evaluator: Evaluator, node: nodes.Chain, operands: list[Value]) -> Value:
    """Evaluate a chain of arithmetic operators from left to right.

    Each stretch of one operator is one operation, so that long sums stay shallow.
    """
    result = operands[0]
    if _is_count_per_unit(evaluator, node) and isinstance(result, Numeric):
        result = replace(result, dimension=Dimension(units.PLAIN))
    if len(operands) == 2:
        result = operate(node.operators[0], [result, operands[1]], evaluator.context)
        return _with_unit_word(evaluator, result, node)
    steps = zip(node.operators, operands[1:], strict=True)
    for operator, stretch in groupby(steps, key=lambda step: step[0]):
        others = [other for _, other in stretch]
        if operator in ("+", "*"):
            result = operate(operator, [result, *others], evaluator.context)
        elif operator == "-" and len(others) > 2:
            result = operate(
                "-", [result, operate("+", others, evaluator.context)], evaluator.context
            )
        else:
            for other in others:
                result = operate(operator, [result, other], evaluator.context)
    return _with_unit_word(evaluator, result, node)


def _with_unit_word(evaluator: Evaluator, result: Value, node: nodes.Chain) -> Value:
    """Record that `2/year` and `2 * year` are written in years, as `2 years` is."""
    if node.operators in (("*",), ("/",)) and is_literal(node.operands[0]):
        word = unit_of(node, evaluator.values) if isinstance(node.operands[1], nodes.Name) else None
        is_amount = word and (node.operators[0] == "*" or units.period_named(word))
        if word and is_amount and isinstance(result, Numeric) and result.dimension:
            return replace(result, dimension=replace(result.dimension, word=word.lower()))
    return result


def _is_count_per_unit(evaluator: Evaluator, node: nodes.Chain) -> bool:
    """Whether the chain starts like `2/year`, whose 2 is a count and not a bare time."""
    first, second = node.operands[:2]
    is_unit = isinstance(second, nodes.Name) and unit_of(second, evaluator.values) is not None
    return node.operators[0] == "/" and is_unit and is_literal(first)
