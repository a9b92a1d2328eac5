"""Finds the times at which a component has just been tested or renewed, and so looks its best."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from reldsl.array_types import Floats
from reldsl.laws.law import Law
from reldsl.model.components import Component
from reldsl.processes.availability.periodic_work import Calendar


def just_maintained(components: Sequence[Component], times: Floats) -> Iterator[str]:
    """Yield words such as "at 8760 `valve` has just been inspected", one for each calendar."""
    for component in components:
        if not (policy := component.maintenance):
            continue
        # A repair that takes time has only just begun at its inspection.
        is_slow = isinstance(policy.repair, Law) and policy.repair.support[1] > 0
        for done, first, period in (
            ("inspected", policy.first_inspection, None if is_slow else policy.inspect_every),
            ("renewed", policy.first_replacement, policy.replace_every),
        ):
            if not period:
                continue
            dates = Calendar(first, period)
            for time in times[dates.passed(times) > dates.passed(times * (1 - 1e-9))][:1]:
                yield f"at {time:g} `{component.name}` has just been {done}"
