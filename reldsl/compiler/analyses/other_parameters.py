"""Compiles a target again with other parameters in its fits, or other uncertain values."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from reldsl.compiler.analyses.build_target import target_of
from reldsl.compiler.analyses.variants import is_fixed
from reldsl.compiler.error_log import ErrorLog
from reldsl.compiler.scope import Scope
from reldsl.compiler.uncertain_values import uncertain_names
from reldsl.diagnostics import ReldslError
from reldsl.estimates import FitSummary
from reldsl.model.components import Crew, Stock
from reldsl.model.structures import Copies, Structure
from reldsl.model.targets import Target
from reldsl.syntax import nodes


@dataclass(frozen=True, eq=False)
class TargetRecompiler:
    """What `Variant.with_models` calls. Nothing is fitted again, and `scope` does not change.

    `written` are the analysis's targets, and `swept` the `let`s whose values were set from outside.
    """

    scope: Scope
    written: Sequence[nodes.Expression]
    swept: tuple[str, ...]

    def __call__(
        self,
        target: Target,
        models: Mapping[FitSummary, Any],
        draw: Mapping[str, float | None] | None = None,
    ) -> Target:
        scope, evaluator = self.scope, self.scope.evaluator.fork()
        calls = scope.context.fit_calls
        evaluator.context = evaluator.context.for_sweep_value()
        evaluator.context.given_fits = {
            place: (fit, models.get(fit, value)) for place, (fit, value) in calls.items()
        }
        instead = {id(value): models[fit] for fit, value in calls.values() if fit in models}
        evaluator.values = self._unaffected() | {
            name: instead.get(id(scope.values[name]), scope.values[name]) for name in self.swept
        }
        own = replace(scope, evaluator=evaluator, error_log=ErrorLog(), fits=dict(scope.fits))
        own.drawn_dimensions = dict(scope.drawn_dimensions)
        own.uncertain, own.draw = {}, draw or {}
        own.declare_all()
        node = next(one for one in self.written if one.span == target.span)
        if own.error_log.found and (draw or not own.is_ready_for([node])):
            raise ReldslError(own.error_log.found)
        return target_of(node, own)

    def _unaffected(self) -> dict[str, Any]:
        scope, shared = self.scope, Structure | Copies | Crew | Stock
        lets = (scope.names.statements[n] for n in scope.order)
        names = (let.name.text for let in lets if isinstance(let, nodes.Let))
        unknown = uncertain_names(scope.names, scope.order) if scope.uncertain else ()
        names = (name for name in names if name not in unknown)
        kept = (name for name in names if name in scope.values and not scope.fits.get(name))
        return {name: scope.values[name] for name in kept if is_fixed(scope.values[name], shared)}
