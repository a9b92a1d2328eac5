"""Refuses what a gate with `not` or `xor` cannot give, since it has no time of failure."""

from __future__ import annotations

from reldsl.diagnostics import error
from reldsl.model.analyses import Variant
from reldsl.model.gates import is_noncoherent, is_timeless, no_lifetime_error
from reldsl.model.targets import Lifetime
from reldsl.syntax import nodes

_NEED_A_LIFETIME = ("life", "rare", "synchronized", "signature", "sil")


def check_gates(variant: Variant, node: nodes.Analysis, plot_kind: str | None) -> None:
    """Refuse the options, plots and uses that need a non-coherent gate to stay failed."""
    places = {option.keyword: option.span for option in node.options}
    for target in filter(is_noncoherent, variant.targets):
        if not isinstance(target, Lifetime):
            raise no_lifetime_error("a lifetime in an expression", None, target.span)
        if plot_kind not in (None, "diagram"):
            raise no_lifetime_error(f"`plot {plot_kind}`", target.name, node.span)
        for word in filter(places.__contains__, _NEED_A_LIFETIME):
            raise no_lifetime_error(f"`{word}`", target.name, places[word])
        if "importance" in places and node.kind == "simulate":
            message = f"`importance` of `{target.name}`, which has `not` or `xor`, is not simulated"
            raise error("does-not-combine", message, "use `exact importance`", places["importance"])
        if target.downtime_cost:
            raise no_lifetime_error("`downtime_cost`", target.name, target.span)
        if not (variant.options.times or plot_kind or is_timeless(target)):
            message = f"`{target.name}` has `not` or `xor`, so its probability needs a time"
            raise error("missing-time", message, "add one, as in `at 1000`", node.span)
