"""Checks of safety functions: the option `sil`, and `beta_detected`."""

from __future__ import annotations

import math

from reldsl.compiler.context import Context
from reldsl.diagnostics import Span, error, listed
from reldsl.laws.copulas import CommonCause
from reldsl.model.analyses import Options, Variant
from reldsl.model.components import Component
from reldsl.model.targets import Lifetime, Target
from reldsl.syntax import nodes


def check_safety(variant: Variant, node: nodes.Analysis, context: Context) -> None:
    """Refuse or warn of what would make the figures of a safety function mislead."""
    spans = [option.span for option in node.options if option.keyword == "sil"]
    for target in variant.targets:
        _check_beta_detected(target)
        if spans:
            _check_sil(target, variant.options, spans[0], context)
        if spans and node.kind == "simulate" and target.fits:
            message = "the SIL band of a simulation has no confidence bounds from the fitted data"
            hint = "use `exact`, whose band goes by the upper confidence bound of the PFD"
            context.warn("band-without-bounds", message, hint, spans[0])


def _check_sil(target: Target, options: Options, span: Span, context: Context) -> None:
    """Refuse `sil` where there is no PFD, and warn where the horizon would flatter it."""
    if not isinstance(target, Lifetime) or not target.maintained:
        message = f"`sil` is for a system that is tested or repaired, and `{target.name}` is not"
        hint = "give its components a proof test, as in `with inspect_every = 1 year`"
        raise error("does-not-combine", message, hint, span)
    if options.horizon is None:
        hint = "add `until` with the mission time, as in `until 10 years`"
        raise error("missing-horizon", "`sil` needs a horizon to average over", hint, span)
    _warn_of_part_cycle(target, options.horizon, span, context)
    if final := [f"`{one.name}`" for one in target.components if _is_never_restored(one)]:
        message = (
            f"no test or replacement ends the undetected failures of {listed(final, most=4)}, "
            "so the PFD grows with the horizon"
        )
        hint = "add `inspect_every` or `replace_every`, unless `until` is the whole time in service"
        context.warn("never-restored", message, hint, span)


def _is_never_restored(component: Component) -> bool:
    policy = component.maintenance
    if policy is None or policy.inspect_every or policy.replace_every:
        return policy is None and not str(component.law).startswith("probability(")
    return policy.repair is None or policy.diagnostic_coverage not in (None, 1)


def _warn_of_part_cycle(target: Lifetime, horizon: float, span: Span, context: Context) -> None:
    periods = [
        (period, key, component.name)
        for component in target.components
        if (policy := component.maintenance)
        for key, period in (
            ("inspect_every", policy.inspect_every),
            ("replace_every", policy.replace_every),
        )
        if period
    ]
    if not periods:
        return
    longest, key, name = max(periods, key=lambda found: found[0])
    turns = horizon / longest
    if math.isfinite(turns) and not math.isclose(turns, round(turns), rel_tol=1e-9):
        message = (
            f"the horizon, {horizon:,g}, is not a whole number of the longest period, "
            f"{longest:,g} (`{key}` of `{name}`), so the PFD may be too low"
        )
        hint = f"write `until {math.ceil(turns) * longest:.10g}` to average over whole periods"
        context.warn("part-cycle", message, hint, span)


def _check_beta_detected(target: Target) -> None:
    """Refuse a `beta_detected` that has no detected failures to act on."""
    for dependence in target.dependences:
        coupling, policies = dependence.coupling, (one.maintenance for one in dependence.members)
        is_given = isinstance(coupling, CommonCause) and coupling.beta_detected is not None
        if is_given and all(not one or one.diagnostic_coverage is None for one in policies):
            message = "`beta_detected` has no effect without `diagnostic_coverage`"
            hint = "give the members a `diagnostic_coverage`, or leave `beta_detected` out"
            raise error("idle-setting", message, hint, dependence.span)
