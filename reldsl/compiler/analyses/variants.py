"""Compiles an analysis again with other values for some `let`s, for a sweep or on demand."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from types import UnionType
from typing import TypeAlias, cast

import numpy as np

from reldsl.compiler.declarations import require_defined
from reldsl.compiler.error_log import abridged, in_order
from reldsl.compiler.evaluation.expressions import Evaluator
from reldsl.compiler.external_values import from_python
from reldsl.compiler.scope import Scope, require_value
from reldsl.compiler.values import Numeric, Value, is_tuple, text_of
from reldsl.data.table import Table
from reldsl.diagnostics import Diagnostic, ReldslError, Span, did_you_mean, error
from reldsl.estimates import FitSummary
from reldsl.formulas.random_parameters import variables_in
from reldsl.model.analyses import Variant
from reldsl.model.components import Crew, Stock
from reldsl.model.criteria import ScriptValue
from reldsl.model.structures import Copies, Structure
from reldsl.syntax import nodes

Parameters: TypeAlias = Mapping[str, float | str]
CompileOne: TypeAlias = Callable[[Scope, Parameters], Variant | None]
"""Compiles one statement in a scope. It gives None after it has logged an error."""


class Variants:
    """The variants of one analysis over some `let`s. They all spend from the scope's budget.

    `varied` maps the name of each `let` to the fits behind its new values.
    """

    def __init__(
        self, scope: Scope, compile_one: CompileOne, varied: Mapping[str, tuple[FitSummary, ...]]
    ) -> None:
        self._scope, self._compile_one = scope, compile_one
        self._fits = scope.fits | dict(varied)
        self._kept = _unaffected_by([scope.names.declared[name] for name in varied], scope)

    def variant_at(self, values: Mapping[str, Value]) -> Variant | None:
        """Evaluate the script with these values, and compile the analysis. Errors name them."""
        scope = self._scope
        evaluator = Evaluator(scope.context.for_sweep_value(), scope.evaluator.host)
        evaluator.values = self._kept | dict(values)
        own = Scope(scope.names, scope.order, evaluator, fits=dict(self._fits))
        own.drawn_dimensions = dict(scope.drawn_dimensions)
        own.context.spend(len(scope.order))
        own.declare_all()
        variant = self._compile_one(own, {name: _parameter(one) for name, one in values.items()})
        if own.error_log.found:
            raise ReldslError(_at_values(one, values) for one in own.error_log.found)
        return variant


@dataclass(frozen=True, eq=False)
class VariantCompiler:
    """What `Analysis.variant_at` calls. It pickles, and works on a fork of the script's scope."""

    scope: Scope
    compile_one: CompileOne

    def __call__(self, given: Mapping[str, object]) -> Variant:
        scope = replace(self.scope, evaluator=self.scope.evaluator.fork())
        values = {}
        fits: dict[str, tuple[FitSummary, ...]] = dict.fromkeys(given, ())
        with np.errstate(all="ignore"):
            for name, thing in given.items():
                let = let_named(name, scope, None)
                if isinstance(thing, ScriptValue):
                    values[name], fits[name] = value_in(thing), thing.fits
                    continue
                value = require_defined(from_python(thing, name, scope.context.unit), let.span)
                scope.warn_if_unit_is_lost(let, value, let.value.span)
                values[name] = value
            variants = Variants(scope, self.compile_one, fits)
            variant = variants.variant_at(values)
        assert variant is not None, "its errors have been raised"
        return replace(variant, warnings=tuple(in_order(abridged(scope.context.warnings))))


def value_in(given: ScriptValue) -> Value:
    """The value that the compiler made, times its factor."""
    value = cast("Value", given.value)
    if given.factor == 1:
        return value
    if isinstance(value, Table):
        return replace(value, factors={given.column: given.factor})
    assert isinstance(value, Numeric)
    assert isinstance(value.value, float | np.ndarray)
    return replace(value, value=value.value * given.factor)


def let_named(name: str, scope: Scope, span: Span | None) -> nodes.Let:
    """Return the `let` that is to be varied, or raise an error at `span`."""
    if isinstance(let := scope.names.statement_of(name), nodes.Let):
        require_value(let, span)
        return let
    lets = [one.name.text for one in scope.names.statements if isinstance(one, nodes.Let)]
    otherwise = f"declare `let {name} = ...`, and use `{name}` in the model"
    hint = "put the value to vary in a `let`" if let else did_you_mean(name, lets, otherwise)
    raise error("bad-sweep", f"`{name}` is not the name of a `let`", hint, span)


def _unaffected_by(positions: Iterable[int], scope: Scope) -> dict[str, Value]:
    """The `let`s that need not be worked out again: above all, tables and fits."""
    changed = scope.names.dependents_of(positions, scope.order)
    lets = (scope.names.statements[n] for n in scope.order if n not in changed)
    names = (let.name.text for let in lets if isinstance(let, nodes.Let))
    values = {name: scope.values[name] for name in names if name in scope.values}
    shared = Structure | Copies | Crew | Stock
    return {name: value for name, value in values.items() if is_fixed(value, shared)}


def is_fixed(value: Value, shared: UnionType) -> bool:
    """Random values, and the `shared` kinds, belong to one evaluation of the script."""
    if is_tuple(value):
        return all(is_fixed(item, shared) for item in value)
    lead = value.lead if isinstance(value, Stock) else None
    inner = value.value if isinstance(value, Numeric) else lead or value
    return not isinstance(value, shared) and not any(variables_in(inner))


def _parameter(value: Value) -> float | str:
    if isinstance(value, Numeric) and isinstance(value.value, float):
        return value.value
    return value if isinstance(value, str) else text_of(value)


def _at_values(diagnostic: Diagnostic, values: Mapping[str, Value]) -> Diagnostic:
    settings = " and ".join(f"`{name}` is swept to {text_of(one)}" for name, one in values.items())
    return replace(diagnostic, message=f"{diagnostic.message}, when {settings}")
