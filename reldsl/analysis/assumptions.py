"""Notes on what a target's figures take for granted, whichever engine gives them."""

from __future__ import annotations

from collections.abc import Iterator

from reldsl.diagnostics import listed
from reldsl.model.components import MaintenancePolicy
from reldsl.model.targets import Counting, Target


def assumption_notes(analysis: str, target: Target) -> Iterator[str]:
    """The notes for a result of the statement `analysis`."""
    if analysis == "explain":
        return
    if target.estimated_by and not (analysis == "exact" and _is_estimate_itself(target)):
        words = listed([f"`{name}`" for name in target.estimated_by])
        yield (
            f"these figures take the estimate of {words} as certain, so no interval holds the "
            "error of its data; `exact` bounds that process alone, and all that rests on a `fit`"
        )
    if isinstance(target, Counting):
        yield from _forecast_notes(target)
    elif any(_renews_without_parts(one.maintenance) for one in target.components):
        yield "planned replacements take no part from the stock; for that, write `planned_spares`"


def _is_estimate_itself(target: Target) -> bool:
    from reldsl.processes.nonparametric_intensity import Observed

    return isinstance(target, Counting) and isinstance(target.process, Observed)


def _renews_without_parts(policy: MaintenancePolicy | None) -> bool:
    if policy is None or policy.spares is None or policy.planned_spares is not None:
        return False
    return policy.replace_at_age is not None or policy.replace_every is not None


def _forecast_notes(target: Counting) -> Iterator[str]:
    from reldsl.processes.first_failures import FirstFailures

    if isinstance(target.process, FirstFailures):
        fleet = target.process.fleet
        if fleet.warranty < float("inf"):
            yield f"only claims count: {fleet.sizes.sum():,.0f} units are still under warranty"
        else:
            yield "failures count at any age; add `warranty =` to count only claims"
        if fleet.had_removals:
            yield "the forecast assumes that no more units leave service without a failure"
