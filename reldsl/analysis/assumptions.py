"""Notes on what a target's figures take for granted, whichever engine gives them."""

from __future__ import annotations

from collections.abc import Iterator

from reldsl.model.targets import Counting, Target


def assumption_notes(analysis: str, target: Target) -> Iterator[str]:
    """The notes for a result of the statement `analysis`."""
    if analysis == "explain" or not isinstance(target, Counting):
        return
    from reldsl.processes.first_failures import FirstFailures

    if isinstance(target.process, FirstFailures):
        fleet = target.process.fleet
        if fleet.warranty < float("inf"):
            yield f"only claims count: {fleet.sizes.sum():,.0f} units are still under warranty"
        if fleet.had_removals:
            yield "the forecast assumes that no more units leave service without a failure"
