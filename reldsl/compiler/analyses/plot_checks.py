"""Which targets and options each kind of plot takes. All others are refused."""

from __future__ import annotations

from reldsl.diagnostics import Span, conflict, did_you_mean, error, listed
from reldsl.model.analyses import PLOT_KINDS, Options, Variant
from reldsl.model.components import ANONYMOUS
from reldsl.model.targets import Counting, Lifetime, Quantity, Target
from reldsl.syntax import nodes

SAMPLING = frozenset(
    {"seed", "confidence", "antithetic", "sobol", "latin", "synchronized", "precision", "generator"}
)
"""Options that only a simulation can honour."""

_OVER_TIME = SAMPLING | {"until", "sweep"}
_OPTIONS = {
    "reliability": _OVER_TIME | {"at", "life"},
    "unreliability": _OVER_TIME | {"at", "life", "rare"},
    "weibull": _OVER_TIME | {"at", "life"},
    "hazard": _OVER_TIME,
    "density": _OVER_TIME,
    "availability": _OVER_TIME | {"at"},
    "count": _OVER_TIME | {"at"},
    "diagram": SAMPLING - {"confidence"} | {"until"},
    "causes": _OVER_TIME,
    "importance": SAMPLING | {"at", "sweep", "importance"},
    "timeline": frozenset({"seed", "until"}),
    "convergence": _OVER_TIME | {"at", "rare"},
    "sweep": _OVER_TIME | {"at", "life", "rare", "compare"},
    "fit": frozenset[str](),
}

_OF_ANY = ("convergence", "sweep")
_OF_LIFETIMES = ("reliability", "unreliability", "hazard", "density", "weibull")
_OF_STRUCTURES = (*_OF_LIFETIMES, "diagram", "causes", "timeline", *_OF_ANY)


def plot_kind_of(name: nodes.Name | None) -> str | None:
    """The checked kind of plot in lower case, or None for an analysis that is no plot."""
    if name is None:
        return None
    if name.text.lower() not in PLOT_KINDS:
        hint = did_you_mean(name.text, PLOT_KINDS, f"choose {listed(PLOT_KINDS, 'or', most=20)}")
        raise error("unknown-plot", f"there is no plot `{name.text}`", hint, name.span)
    return name.text.lower()


def check_plot(kind: str, variant: Variant, span: Span | None) -> None:
    """Refuse the options and targets that this kind of plot does not take."""
    options = variant.options
    for word in sorted(options.written - _OPTIONS[kind] - {"for"}):
        taken = listed([f"`{word}`" for word in ("for", *sorted(_OPTIONS[kind]))], most=20)
        raise conflict(f"`{word}`", f"`plot {kind}`", f"this plot takes only {taken}", span)
    for target in variant.targets:
        _check_target(kind, target)
        _check_times(kind, target, options, span)
    if len({fit.is_process for one in variant.targets for fit in one.fits}) > 1 and kind == "fit":
        hint = "name one of them after `for`, and give the other a plot of its own"
        raise error(
            "unsuited-plot", "fits of laws and of processes need different axes", hint, span
        )
    if kind in ("density", "timeline") and len(set(map(type, variant.targets))) > 1:
        message = f"the targets of this `plot {kind}` are of different kinds"
        raise error("unsuited-plot", message, "give each a plot of its own", span)


def _check_target(kind: str, target: Target) -> None:
    what, kinds = _nature(target)
    kinds += ("fit",) * bool(target.fits)
    if kind in kinds:
        return
    reason = "rests on no `fit`" if kind == "fit" else f"is {what}"
    choices = listed([f"`{one}`" for one in PLOT_KINDS if one in kinds], "or", most=20)
    message = f"`plot {kind}` does not suit `{target.name}`, which {reason}"
    raise error("unsuited-plot", message, f"for it you can plot {choices}", target.span)


def _nature(target: Target) -> tuple[str, tuple[str, ...]]:
    """What the target is, and the plots that suit it."""
    if isinstance(target, Counting):
        return "a process", ("count", "availability", "timeline", *_OF_ANY)
    if isinstance(target, Quantity) and target.is_condition:
        return "a condition", _OF_ANY
    if isinstance(target, Quantity):
        return "a number", ("density", *_OF_ANY)
    if target.maintained:
        return "maintained", (*_OF_STRUCTURES, "availability", "count")
    if target.units[0].name == ANONYMOUS and len(target.parts) == 1:
        return "a law, and has no components", (*_OF_LIFETIMES, "timeline", *_OF_ANY)
    return "never repaired", (*_OF_STRUCTURES, "importance")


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
