"""Measures of a formula of independent random values, from those of its parts."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from reldsl.array_types import Floats
from reldsl.diagnostics import listed
from reldsl.engines.exact.expressions.one_variable import (
    NotExact,
    UnivariateFormula,
    cum_hazard_up_to,
)
from reldsl.engines.exact.lifetime.system_distribution import probabilities_from
from reldsl.formulas.tree import Constant, Formula, Operation, Variable, apply
from reldsl.laws.families import Normal
from reldsl.laws.law import Law
from reldsl.numerics.probabilities import floats
from reldsl.structure.module_rule import Probabilities

_COMPARISONS = ("<", "<=", ">", ">=")
_CONDITIONS = (*_COMPARISONS, "==", "!=", "and", "or")


class _Sum(NamedTuple):
    """`constant` plus each term times its factor. No term is itself a sum or a multiple."""

    constant: float
    factors: dict[Formula, float]


@dataclass(frozen=True)
class FormulaMeasures:
    """Computes means, spreads, quantiles and probabilities of formulas of random values.

    `laws` holds the law of each variable. Methods raise NotExact where they know no way.
    """

    laws: Mapping[str, Law]

    def mean(self, formula: Formula) -> float:
        """The formula's expected value."""
        constant, factors = _as_sum(formula)
        return _defined(constant + sum(k * self._mean(term) for term, k in factors.items()))

    def sd(self, formula: Formula) -> float:
        """The formula's standard deviation."""
        factors = _as_sum(formula).factors
        if len(factors) > 1 and len(formula.variables) == 1:
            return self._one(formula).sd()
        _require_disjoint(*factors)
        return _defined(math.hypot(*(k * self._sd(term) for term, k in factors.items())))

    def quantiles(self, formula: Formula, fractions: Floats) -> Floats:
        """The quantiles of a sum of normal values, or of a monotone formula of one value."""
        if not formula.variables:
            return formula(fractions)
        if normal := self._normal(_as_sum(formula)):
            return normal.quantile(fractions)
        return self._one(formula).quantiles(fractions)

    def truth(self, condition: Formula) -> Probabilities:
        """The probabilities that a condition holds (`works`) and that it does not (`fails`)."""
        if not condition.variables:
            holds = _defined(float(condition())) != 0
            return Probabilities(*floats([holds, not holds]))
        match condition:
            case _ if len(condition.variables) == 1:
                pass
            case Operation(name="==", operands=(Operation() as inner, Constant(value=0.0))) if (
                inner.name in _CONDITIONS
            ):
                return Probabilities(*self.truth(inner)[::-1])
            case Operation(name="and" | "or", operands=(left, right)):
                _require_disjoint(left, right)
                (a, not_a), (b, not_b) = self.truth(left), self.truth(right)
                if condition.name == "and":
                    return Probabilities(a * b, not_a + a * not_b)
                return Probabilities(a + not_a * b, not_a * not_b)
            case Operation(name=name, operands=(left, right)) if name in _COMPARISONS:
                more, less = (left, right) if name.startswith(">") else (right, left)
                return self._exceeds(_as_sum(apply("-", more, less)), name.endswith("="))
        return self._one(condition).truth()

    def _one(self, formula: Formula) -> UnivariateFormula:
        if len(formula.variables) > 1:
            raise _needs_joint_distribution(formula)
        return UnivariateFormula(formula, self.laws[formula.variables[0]])

    def _mean(self, term: Formula) -> float:
        match term:
            case Variable():
                law = self.laws[term.name]
                if math.isinf(law.mean) and math.isinf(law.support[0]):
                    raise NotExact("it is infinite or undefined")
                return law.mean
            case Operation() if term.name in _CONDITIONS:
                return float(self.truth(term).works)
        if len(term.variables) == 1:
            return self._one(term).mean()
        return _defined(math.prod(map(self.mean, _independent_factors(term))))

    def _sd(self, term: Formula) -> float:
        match term:
            case Variable():
                return self.laws[term.name].sd
            case Operation() if term.name in _CONDITIONS:
                return math.sqrt(math.prod(self.truth(term)))
        if len(term.variables) == 1:
            return self._one(term).sd()
        mean, sd = 1.0, 0.0
        for factor in _independent_factors(term):
            own_mean, own_sd = self.mean(factor), self.sd(factor)
            mean, sd = mean * own_mean, math.hypot(sd * own_sd, sd * own_mean, mean * own_sd)
        return _defined(sd)

    def _is_normal(self, term: Formula) -> bool:
        return isinstance(term, Variable) and isinstance(self.laws[term.name], Normal)

    def _normal(self, total: _Sum) -> Normal | None:
        """The law of a sum, if all its terms are normal."""
        if not total.factors or not all(map(self._is_normal, total.factors)):
            return None
        mean = sum(k * self._mean(term) for term, k in total.factors.items())
        sd = math.hypot(*(k * self._sd(term) for term, k in total.factors.items()))
        return Normal(total.constant + mean, sd)

    def _exceeds(self, margin: _Sum, or_equals: bool) -> Probabilities:
        """Whether a sum is above 0: the mean, over one value, of the tail of another."""
        laws, factors = dict(self.laws), margin.factors
        normals = {term: k for term, k in factors.items() if self._is_normal(term)}
        factors = {term: k for term, k in factors.items() if term not in normals}
        if normal := self._normal(_Sum(0.0, normals)):
            _require_disjoint(apply("+", *normals), apply("+", 0.0, *factors))
            pooled = next(iter(normals))
            laws[pooled.variables[0]], factors[pooled] = normal, 1.0
        for term, k in reversed(factors.items()):
            others = (apply("*", other, factors[other]) for other in factors if other is not term)
            threshold = apply("/", apply("+", margin.constant, *others), -k)
            names = threshold.variables
            if isinstance(term, Variable) and len(names) <= 1 and term.name not in names:
                over = laws[names[0]] if names else None
                above = _above(laws[term.name], threshold, over, or_equals == (k > 0))
                return above if k > 0 else Probabilities(*above[::-1])
        raise _needs_joint_distribution(apply("+", 0.0, *margin.factors))


def _above(law: Law, threshold: Formula, over: Law | None, or_equal: bool) -> Probabilities:
    """Whether a value of `law` is above a threshold, whose own variable follows `over`."""

    def tails(x: Floats) -> Probabilities:
        return probabilities_from(
            cum_hazard_up_to(law, np.nextafter(x, -math.inf) if or_equal else x)
        )

    if over is None:
        return tails(threshold())
    value = UnivariateFormula(threshold, over)
    means = value.mean_of(lambda x: tails(x).works), value.mean_of(lambda x: tails(x).fails)
    return Probabilities(*np.minimum(means, 1.0))


def _as_sum(formula: Formula) -> _Sum:
    variables: dict[str, Formula] = {}
    weights: dict[Formula, float] = defaultdict(float, {formula: 1.0})
    constant, factors = 0.0, defaultdict[Formula, float](float)
    for node in reversed(formula.nodes):
        if not (weight := weights[node]):
            continue
        if isinstance(node, Constant):
            constant += weight * float(node.value)
        elif multiples := _multiples(node):
            for operand, factor in multiples:
                weights[operand] += weight * factor
        else:
            is_variable = isinstance(node, Variable)
            factors[variables.setdefault(node.variables[0], node) if is_variable else node] += (
                weight
            )
    return _Sum(constant, {term: k for term, k in reversed(factors.items()) if k})


def _multiples(node: Formula) -> list[tuple[Formula, float]]:
    """The operands and their factors, if the node is linear in them."""
    match node:
        case Operation(name="+"):
            return [(operand, 1.0) for operand in node.operands]
        case Operation(name="-", operands=(left, right)):
            return [(left, 1.0), (right, -1.0)]
        case Operation(name="negative", operands=(operand,)):
            return [(operand, -1.0)]
        case Operation(name="/", operands=(operand, Constant(value=divisor))) if divisor:
            return [(operand, 1 / float(divisor))]
        case Operation(name="*"):
            fixed = [float(one.value) for one in node.operands if isinstance(one, Constant)]
            random = [one for one in node.operands if not isinstance(one, Constant)]
            return [(random[0], math.prod(fixed))] if len(random) == 1 else []
    return []


def _independent_factors(term: Formula) -> tuple[Formula, ...]:
    match term:
        case Operation(name="*"):
            factors = term.operands
        case Operation(name="/", operands=(above, below)) if len(below.variables) == 1:
            factors = above, apply("/", 1.0, below)
        case _:
            raise _needs_joint_distribution(term)
    _require_disjoint(*factors)
    return factors


def _require_disjoint(*parts: Formula) -> None:
    seen: set[str] = set()
    for part in parts:
        if shared := seen.intersection(part.variables):
            raise NotExact(f"`{min(shared)}` enters in more than one place")
        seen.update(part.variables)


def _needs_joint_distribution(formula: Formula) -> NotExact:
    names = listed([f"`{name}`" for name in formula.variables])
    return NotExact(f"it needs the joint distribution of {names}")


def _defined(value: float) -> float:
    if math.isnan(value):
        raise NotExact("it is undefined")
    return value
