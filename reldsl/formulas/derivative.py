"""Symbolic differentiation of formulas with respect to `t`."""

from __future__ import annotations

import math

import numpy as np

from reldsl.diagnostics import error
from reldsl.formulas.tree import Constant, Formula, Operation, Time, apply

_ZERO, _ONE = Constant(0.0), Constant(1.0)
_FLAT = {"==", "!=", "<", "<=", ">", ">=", "and", "or", "floor", "ceil"}


def derivative(formula: Formula) -> Formula:
    """The derivative in `t`, as a formula. Jumps add nothing to it."""
    slopes: dict[Formula, Formula] = {}
    for node in formula.nodes:
        inner = [slopes[operand] for operand in node.operands]
        if isinstance(node, Operation) and node.name not in _FLAT and any(map(_moves, inner)):
            slopes[node] = _slope(node, inner)
        else:
            slopes[node] = _ONE if isinstance(node, Time) else _ZERO
    return slopes[formula]


def _moves(slope: Formula) -> bool:
    return not (isinstance(slope, Constant) and np.all(slope.value == 0))


def _slope(node: Operation, inner: list[Formula]) -> Formula:
    match node.name:
        case "if" | "select":
            return apply(node.name, node.operands[0], *inner[1:])
        case "min" | "max":
            slope = inner[-1]
            for operand, own in zip(node.operands[-2::-1], inner[-2::-1], strict=True):
                others = apply(
                    node.name,
                    *(other for other in node.operands if other is not operand),
                    node.operands[-1],
                )
                slope = apply(
                    "if", apply("<=" if node.name == "min" else ">=", operand, others), own, slope
                )
            return slope
    terms = [_product(_partial(node, place), own) for place, own in enumerate(inner) if _moves(own)]
    return terms[0] if len(terms) == 1 else apply("+", *terms)


def _product(*factors: Formula) -> Formula:
    kept = [factor for factor in factors if factor is not _ONE] or [_ONE]
    return kept[0] if len(kept) == 1 else apply("*", *kept)


def _partial(node: Operation, place: int) -> Formula:
    """The slope of an operation in its operand at `place`."""
    operands = node.operands
    match node.name, place:
        case ("+", _) | ("-", 0):
            return _ONE
        case ("-", 1) | ("negative", _):
            return Constant(-1.0)
        case "*", _:
            return _product(*operands[:place], *operands[place + 1 :])
        case "/", 0:
            return apply("/", 1.0, operands[1])
        case "/", 1:
            return apply("/", apply("negative", node), operands[1])
        case "^", 0:
            return apply("*", operands[1], apply("^", operands[0], apply("-", operands[1], 1.0)))
        case "^", 1:
            return apply("*", node, apply("log", operands[0]))
        case "normal_pdf" | "normal_cdf", _:
            return _normal_partial(node, place)
    return _function_slope(node, operands[0])


def _normal_partial(node: Operation, place: int) -> Formula:
    x, mean, sd = node.operands
    z = apply("/", apply("-", x, mean), sd)
    factors: list[Formula] = [_ONE, Constant(-1.0), apply("negative", z)]
    if node.name == "normal_pdf":
        factors = [
            apply("/", top, sd) for top in (factors[2], z, apply("-", apply("^", z, 2.0), 1.0))
        ]
    return _product(apply("normal_pdf", x, mean, sd), factors[place])


def _function_slope(node: Operation, x: Formula) -> Formula:
    match node.name:
        case "exp" | "expm1":
            return apply("exp", x)
        case "log" | "log10":
            return apply("/", 1.0 if node.name == "log" else 1 / math.log(10), x)
        case "log1p":
            return apply("/", 1.0, apply("+", 1.0, x))
        case "sqrt":
            return apply("/", 0.5, node)
        case "abs":
            return apply("if", apply("<", x, 0.0), -1.0, 1.0)
        case "sin":
            return apply("cos", x)
        case "cos":
            return apply("negative", apply("sin", x))
        case "gamma_function":
            return apply("*", node, apply("digamma", x))
    message = f"`{node.name}` cannot be applied to `t` in a law or a process"
    raise error("unsupported-formula", message, "write that part of the formula out")
