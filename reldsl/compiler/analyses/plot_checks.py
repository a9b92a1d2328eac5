"""Which targets and options each kind of plot takes. All others are refused."""

from __future__ import annotations

from reldsl import limits
from reldsl.diagnostics import Span, conflict, did_you_mean, error, listed
from reldsl.fitting.stress_model import UNDER_HINT, StressTarget
from reldsl.model.analyses import Options, Variant
from reldsl.model.components import ANONYMOUS
from reldsl.model.targets import Counting, Lifetime, Quantity, Target, state_diagram_of
from reldsl.syntax import nodes
from reldsl.vocabulary.plot_kinds import PLOT_KINDS, PLOTS, TargetKind

_DESCRIPTIONS: dict[TargetKind, str] = {
    "law": "a law, and has no components",
    "nonrepairable": "never repaired",
    "maintained": "maintained",
    "process": "a process",
    "number": "a number",
    "condition": "a condition",
    "stresses": "a fit with stresses",
}


def plot_kind_of(name: nodes.Name | None) -> str | None:
    """The checked kind of plot in lower case, or None for an analysis that is no plot."""
    if name is None:
        return None
    if name.text.lower() not in PLOT_KINDS:
        hint = did_you_mean(name.text, PLOT_KINDS, f"choose {listed(PLOT_KINDS, 'or', most=20)}")
        if name.text.lower() in ("pfd", "sil", "sawtooth"):
            hint = "`plot unavailability` draws the PFD over the SIL bands"
        raise error("unknown-plot", f"there is no plot `{name.text}`", hint, name.span)
    return name.text.lower()


def check_plot(kind: str, variant: Variant, span: Span | None) -> None:
    """Refuse the options and targets that this kind of plot does not take."""
    options = variant.options
    for word in sorted(options.written - PLOTS[kind].options - {"for"}):
        taken = listed([f"`{word}`" for word in ("for", *sorted(PLOTS[kind].options))], most=20)
        raise conflict(f"`{word}`", f"`plot {kind}`", f"this plot takes only {taken}", span)
    if kind == "stress" and len(variant.targets) > 1:
        message = "`plot stress` takes one target"
        raise error("unsuited-plot", message, "give each a plot of its own", span)
    if kind == "diagram" and any(map(state_diagram_of, variant.targets)):
        _check_state_diagram(variant, span)
        return
    for target in variant.targets:
        _check_target(kind, target)
        if isinstance(target, StressTarget) and kind == "weibull":
            is_alone = all(isinstance(one, StressTarget) for one in variant.targets)
            for word in sorted(
                options.written - {"for"} if is_alone else options.written & {"sweep"}
            ):
                hint = UNDER_HINT.format(target.name)
                raise conflict(f"`{word}`", f"`{target.name}`, a fit with stresses", hint, span)
        _check_times(kind, target, options, span)
    if len({fit.is_process for one in variant.targets for fit in one.fits}) > 1 and kind == "fit":
        hint = "name one of them after `for`, and give the other a plot of its own"
        raise error(
            "unsuited-plot", "fits of laws and of processes need different axes", hint, span
        )
    if kind in ("density", "timeline") and len(set(map(type, variant.targets))) > 1:
        message = f"the targets of this `plot {kind}` are of different kinds"
        raise error("unsuited-plot", message, "give each a plot of its own", span)


def _check_state_diagram(variant: Variant, span: Span | None) -> None:
    diagram = state_diagram_of(variant.targets[0])
    if diagram is None or len(variant.targets) > 1:
        message = "a state diagram takes one target"
        raise error("unsuited-plot", message, "give each a plot of its own", span)
    for word in sorted(variant.options.written - {"for"}):
        raise conflict(f"`{word}`", "a state diagram", "it shows only states and rates", span)
    what, hint = "states in a state diagram", "`exact` lists the states"
    limits.enforce(len(diagram.states), limits.DRAWN_STATES, what, hint, span)


def _check_target(kind: str, target: Target) -> None:
    target_kind = _target_kind(target)
    matching = {target_kind, "fitted"} if target.fits else {target_kind}
    if isinstance(target, StressTarget) or (target.fits and _is_from_under(target)):
        matching.add("stressed")
    kinds = [name for name, plot in PLOTS.items() if matching.intersection(plot.targets)]
    if kind in kinds:
        return
    reason = "rests on no `fit`" if kind == "fit" else f"is {_DESCRIPTIONS[target_kind]}"
    if kind == "stress":
        reason = "is neither a fit with stresses nor its law from `under`"
    choices = listed([f"`{one}`" for one in kinds], "or", most=20)
    message = f"`plot {kind}` does not suit `{target.name}`, which {reason}"
    raise error("unsuited-plot", message, f"for it you can plot {choices}", target.span)


def _is_from_under(target: Target) -> bool:
    from reldsl.fitting.law_fit import fitted_law_of

    fitted = fitted_law_of(target)
    return fitted is not None and fitted.stress is not None


def _target_kind(target: Target) -> TargetKind:
    if isinstance(target, StressTarget):
        return "stresses"
    if isinstance(target, Counting):
        return "process"
    if isinstance(target, Quantity) and target.is_condition:
        return "condition"
    if isinstance(target, Quantity):
        return "number"
    if target.maintained:
        return "maintained"
    if target.components[0].name == ANONYMOUS and len(target.parts) == 1:
        return "law"
    return "nonrepairable"


def _check_times(kind: str, target: Target, options: Options, span: Span | None) -> None:
    if isinstance(target, Lifetime) and not target.maintained and not options.rare:
        idle = options.written & {"at", "until"}
        if idle and kind == "convergence":
            hint = f"leave it out: `{target.name}` is never repaired, so this covers its whole life"
            raise conflict(f"`{min(idle)}`", f"`plot {kind}`", hint, span)
    if kind == "convergence" and len(options.times) > 1:
        message = "`plot convergence` follows one estimate, so it takes one time"
        raise error("unsuited-plot", message, "keep one", span)
    if kind == "sweep" and options.life and options.at:
        hint = "they need different axes, so give each a plot of its own"
        raise conflict("`life`", "`at` in `plot sweep`", hint, span)
    if kind == "weibull" and (0 in options.at):
        message = "Weibull paper has no place for the time 0"
        raise error("unsuited-plot", message, "leave that time out", span)
