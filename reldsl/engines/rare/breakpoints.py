"""The values of a random variable at which a model's formulas jump or turn.

Tilting finds what lies in the tails of a range. Once the range is cut at these values, a narrow
window is a whole piece, and a narrow peak lies in the tails of two.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from reldsl.array_types import Floats
from reldsl.cancellation import checkpoint
from reldsl.diagnostics import ReldslError
from reldsl.engines.exact.expressions.one_variable import cut_evenly, in_terms_of_t
from reldsl.formulas.interval_arithmetic import enclose
from reldsl.formulas.random_parameters import Deferred
from reldsl.formulas.tree import Constant, Formula, Operation, Variable, apply

_MOST_STRETCHES = 4000
_MOST_CONDITIONS = 300
_ORDERINGS = ("<", "<=", ">", ">=")


class Condition(NamedTuple):
    """A `test` at whose change a formula jumps or turns. A threshold is not `two_sided`."""

    test: Formula
    two_sided: bool


def conditions_in(subjects: Iterable[object]) -> dict[frozenset[str], list[Condition]]:
    """The conditions in some laws or couplings, by the variables that they test."""
    found: dict[frozenset[str], dict[str, Condition]] = defaultdict(dict)
    nodes = dict.fromkeys(node for one in _formulas(tuple(subjects)) for node in one.nodes)
    for node in nodes:
        if isinstance(node, Operation) and node.variables:
            for one in _conditions_of(node):
                if one.test.variables and not one.test.uses_time:
                    found[frozenset(one.test.variables)][_key(one.test)] = one
    return {names: list(each.values()) for names, each in found.items()}


def _operation_name(node: Formula) -> str:
    return node.name if isinstance(node, Operation) else ""


def _label(node: Formula) -> object:
    """What tells a node from others that have the same operands."""
    if isinstance(node, Constant):
        return node.value
    return node.name if isinstance(node, Operation | Variable) else ""


def _key(formula: Formula) -> str:
    """Equal for formulas that are written alike, as those of copies are."""
    places = {node: place for place, node in enumerate(formula.nodes)}
    return repr([(_label(node), *map(places.get, node.operands)) for node in places])


def _formulas(subject: object) -> Iterator[Formula]:
    if isinstance(subject, Formula):
        yield subject
    elif isinstance(subject, Deferred):
        yield from _formulas(tuple(subject.arguments.values()))
    elif isinstance(subject, tuple):
        for item in subject:
            yield from _formulas(item)


def _conditions_of(node: Operation) -> Iterator[Condition]:
    name, operands = node.name, node.operands
    if name in (*_ORDERINGS, "==", "!="):
        yield Condition(node, name not in _ORDERINGS)
    elif name == "if" and _operation_name(operands[0]) not in (*_ORDERINGS, "==", "!="):
        if len(operands[0].variables) == 1:
            yield Condition(apply("!=", operands[0], 0.0), False)
    elif name == "select":
        for position in range(1, len(operands)):
            yield Condition(apply("==", operands[0], float(position)), True)
    else:
        yield from (Condition(test, True) for test in _turns_of(node))


def _turns_of(node: Operation) -> Iterator[Formula]:
    """Tests that change where the operation may turn from rising to falling, or back."""
    name, operands = node.name, node.operands
    varying = [one for one in operands if one.variables]
    if name == "normal_pdf":
        yield apply(">", *operands[:2])
    elif name in ("sin", "cos"):
        yield apply(">", apply("cos" if name == "sin" else "sin", *operands), 0.0)
    elif name in ("min", "max") and len(varying) > 1:
        for one in varying:
            others = apply(name, *(other for other in operands if other is not one))
            if set(one.variables) & set(others.variables):
                yield apply(">", one, others)
    elif name == "abs" or (name == "^" and _is_even(operands[1])):
        if len(operands[0].variables) == 1 or name == "abs" or _subtracts(operands[0]):
            yield apply(">", operands[0], 0.0)
    elif name == "*":
        for place, one in enumerate(varying):
            rest = {v for other in varying[:place] + varying[place + 1 :] for v in other.variables}
            if rest & set(one.variables) and _subtracts(one):
                yield apply(">", one, 0.0)


def _is_even(exponent: Formula) -> bool:
    return isinstance(exponent, Constant) and bool(np.all(exponent.value % 2 == 0))


def _subtracts(formula: Formula) -> bool:
    return isinstance(formula, Operation) and formula.name == "-"


def cuts_of(conditions: Sequence[Condition], low: float, high: float) -> Floats | None:
    """The last value before each change of a condition on one variable, from `low` to `high`.

    It is None if they cannot all be found.
    """
    if len(conditions) > _MOST_CONDITIONS:
        return None
    cuts = [np.empty(0)]
    for condition in conditions:
        try:
            found = _changes(in_terms_of_t(condition.test), low, high)
        except ReldslError as fault:
            if fault.diagnostics[0].code != "unsupported-formula":
                raise
            return None
        if found is None:
            return None
        cuts.append(found)
    return np.unique(np.concatenate(cuts))


def _changes(test: Formula, low: float, high: float) -> Floats | None:
    """Where a test changes between `low` and `high`, or None if that takes too long to find.

    Stretches start < value <= end are split until interval arithmetic settles the test.
    """
    edges = np.unique([np.nextafter(low, -math.inf), min(max(low, 0.0), high), high])
    starts, ends, settled = edges[:-1], edges[1:], []
    while starts.size:
        checkpoint()
        if starts.size > _MOST_STRETCHES:
            return None
        first = np.nextafter(starts, ends)
        bounds = enclose(test, first, ends)
        undefined = np.isnan(test(first)) & np.isnan(test(ends))
        again = np.not_equal(bounds.low, bounds.high) & (first < ends) & ~undefined
        settled.append(ends[~again])
        starts, ends = cut_evenly(starts[again], ends[again])
    ends = np.sort(np.concatenate(settled))
    holds = test(ends) > 0
    return np.asarray(ends[:-1][holds[:-1] != holds[1:]])
