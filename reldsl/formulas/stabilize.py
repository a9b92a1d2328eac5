"""Rewrites formulas into equal ones that are more accurate, or cheaper, to evaluate."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from reldsl.array_types import PerRun
from reldsl.formulas.interval_arithmetic import enclose
from reldsl.formulas.random_parameters import varies
from reldsl.formulas.tree import Constant, Formula, Operation, Steps, Time, apply


@dataclass(frozen=True)
class Spelled:
    """A formula that compares equal to any other with the same spelling."""

    formula: Formula = field(compare=False)
    spelling: tuple[object, ...]


def spelled(formula: Formula) -> Spelled:
    """Wrap a formula so that it compares and hashes by its structure."""
    # Operands are named by their position, so that shared parts are spelled only once.
    places: dict[Formula, int] = {}
    distinct: dict[object, int] = {}
    for node in formula.nodes:
        key: object = node
        match node:
            case Operation():
                key = (node.name, *(places[operand] for operand in node.operands))
            case Constant() if not varies(node):
                key = float(node.value)
            case Steps():
                key = (node.ends.tobytes(), node.heights.tobytes())
            case Time():
                key = "t"
        places[node] = distinct.setdefault(key, len(distinct))
    return Spelled(formula, tuple(distinct))


def stabilised(formula: Formula) -> Formula:
    """The formula with the usual ways of losing digits, such as `1 - exp(-t)`, taken out."""
    done: dict[Formula, Formula] = {}
    for node in formula.nodes:
        operands = tuple(done[operand] for operand in node.operands)
        done[node] = _stable(replace(node, operands=operands)) if operands else node
    return done[formula]


def _is_one(node: Formula) -> bool:
    return isinstance(node, Constant) and bool(np.all(node.value == 1))


def _stable(node: Formula) -> Formula:
    match node:
        case Operation(name="-", operands=(one, x)) if _is_one(one):
            return _complement(x) or node
        case Operation(name="-", operands=(Operation(name="exp", operands=(x,)), one)) if _is_one(
            one
        ):
            return apply("expm1", x)
        case Operation(name="log", operands=(x,)):
            return _logarithm(x) or node
        case Operation(name="/", operands=(x, Operation(name="+", operands=terms))) if x.uses_time:
            return _saturating(x, terms) or node
    return node


def _saturating(top: Formula, terms: tuple[Formula, ...]) -> Formula | None:
    """Rewrite c x / (x + y) as c / (1 + y / x), which neither overflows nor cancels."""
    spellings: list[tuple[Formula, Formula]] = [(Constant(1.0), top)]
    if isinstance(top, Operation) and top.name == "*" and len(top.operands) > 1:
        spellings.append((apply("*", *top.operands[:-1]), top.operands[-1]))
    for factor, x in spellings:
        others = [term for term in terms if spelled(term) != spelled(x)]
        if x.uses_time and len(others) == len(terms) - 1:
            return apply("/", factor, apply("+", 1.0, apply("/", apply("+", *others), x)))
    return None


def _complement(node: Formula) -> Formula | None:
    match node:
        case Operation(name="exp", operands=(x,)):
            return apply("negative", apply("expm1", x))
        case Operation(name="negative", operands=(Operation(name="expm1", operands=(x,)),)):
            return apply("exp", x)
        case Operation(name="-", operands=(one, x)) if _is_one(one):
            return x
        case Operation(name="cos", operands=(x,)):
            return apply("*", 2.0, apply("^", apply("sin", apply("/", x, 2.0)), 2.0))
        case Operation(name="normal_cdf", operands=(x, mean, sd)):
            return apply("normal_cdf", mean, x, sd)
    return None


def _logarithm(node: Formula) -> Formula | None:
    match node:
        case Operation(name="exp", operands=(x,)):
            return x
        case Operation(name="+", operands=(one, *rest)) if _is_one(one):
            return apply("log1p", apply("+", *rest))
        case Operation(name="+", operands=(*rest, one)) if _is_one(one):
            return apply("log1p", apply("+", *rest))
        case Operation(name="-", operands=(one, x)) if _is_one(one):
            return apply("log1p", apply("negative", x))
        case Operation(name="*" | "/" | "^"):
            return _logarithm_of_factors(node)
    return None


def _logarithm_of_factors(node: Operation) -> Formula | None:
    """The logarithm of a product, quotient or power, where that of each factor is simple."""
    factors = node.operands[:1] if node.name == "^" else node.operands
    logs = [apply("log", x) if isinstance(x, Constant) else _logarithm(x) for x in factors]
    known = [log for log in logs if log is not None]
    if len(known) < len(logs) or not all(np.all(enclose(x, 0, np.inf).low >= 0) for x in factors):
        return None
    if node.name == "^":
        return apply("*", node.operands[1], *known)
    return apply("+" if node.name == "*" else "-", *known)


def separated(formula: Formula) -> tuple[PerRun, Formula] | None:
    """The formula as a factor for each run times a formula that all runs share, if it is one."""
    split: dict[Formula, tuple[PerRun, Formula] | None] = {}
    for node in formula.nodes:
        if not varies(node):
            split[node] = 1.0, node
        elif isinstance(node, Constant):
            split[node] = node.value, Constant(1.0)
        else:
            split[node] = _separated(node, [split[operand] for operand in node.operands])
    return split[formula]


def _separated(
    node: Formula, parts: list[tuple[PerRun, Formula] | None]
) -> tuple[PerRun, Formula] | None:
    factors, shared = ([part[side] for part in parts if part] for side in (0, 1))
    match node:
        case Operation(name="exp", operands=(Operation(name="+", operands=terms),)):
            random = [term.value for term in terms if isinstance(term, Constant)]
            rest = [term for term in terms if not isinstance(term, Constant)]
            if not varies(tuple(rest)):
                return np.exp(sum(random)), apply("exp", apply("+", *rest))
        case Operation(name="*" | "/") if all(parts):
            return apply(node.name, *factors)(np.zeros(1)), apply(node.name, *shared)
        case Operation(name="^", operands=(_, power)) if parts[0] and isinstance(power, Constant):
            if not varies(power) and np.all(np.greater(parts[0][0], 0)):
                return parts[0][0] ** power.value, apply("^", parts[0][1], power)
    return None
