"""What the option `sil` asks of an engine: the times just before tests, and the PFD's parts."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from reldsl.model.analyses import Options
from reldsl.model.components import Component
from reldsl.model.failure_modes import Split
from reldsl.model.structures import Block, Pool, Structure, members_of, name_of, walk
from reldsl.model.targets import Lifetime
from reldsl.processes.availability.periodic_work import Calendar

# Far enough from a date that no engine takes the two for one instant.
_JUST_BEFORE = 1 - 1e-10


@dataclass(frozen=True, eq=False)
class PfdPlan:
    """How to get the rows of `sil` from those that an engine gives for `options`.

    `peaks` are the times that were added to the options for `pfd_max`. `parts` names those whose
    share of the PFD is reported, and `detected` the modes that do not count in the PFH.
    `hours` is the horizon in hours, or None if the model's unit is no time.
    """

    options: Options
    horizon: float
    hours: float | None
    peaks: frozenset[float]
    parts: tuple[str, ...]
    detected: frozenset[str]
    notes: tuple[str, ...]


def pfd_plan(written: Lifetime, split: Split, options: Options, most_dates: int) -> PfdPlan:
    """Plan the rows of `sil`. With more than `most_dates` tests, `pfd_max` is left out."""
    horizon = options.horizon
    assert horizon, "the compiler refuses `sil` without a horizon"
    peaks, notes = _peaks(written, split, horizon, most_dates), []
    if not peaks:
        notes.append(f"left out: pfd_max, since there are more than {most_dates:,} tests")
    if options.unit_in_hours is None:
        notes.append("left out: pfh, since the model's unit is not a time")
    return PfdPlan(
        replace(options, at=(*options.at, *sorted(peaks)), until=horizon),
        horizon,
        options.unit_in_hours and options.unit_in_hours * horizon,
        peaks,
        (*_main_parts(written.structure), *split.common_causes),
        split.detected,
        tuple(notes),
    )


def _peaks(written: Lifetime, split: Split, horizon: float, most: int) -> frozenset[float]:
    """The times just before each inspection, each replacement and the horizon."""
    calendars = {
        Calendar(first, period)
        for component in (*written.components, *split.target.components)
        if (policy := component.maintenance)
        for period, firsts in (
            (policy.inspect_every, (policy.first_inspection, *policy.more_inspections)),
            (policy.replace_every, (policy.first_replacement, *policy.more_replacements)),
        )
        if period
        for first in firsts
    }
    if any(one.passed(horizon) > most for one in calendars):
        return frozenset()
    dates = np.unique(np.concatenate([[horizon], *(one.dates(horizon) for one in calendars)]))
    dates = dates[np.append(True, dates[1:] * _JUST_BEFORE > dates[:-1])]
    return frozenset((dates * _JUST_BEFORE).tolist() if len(dates) <= most + 1 else ())


def _main_parts(root: Structure) -> list[str]:
    """The named blocks inside the target, and the components that are in none of them."""
    while isinstance(root, Block):
        root = root.structure
    blocks = [part for part in walk(root) if isinstance(part, Block)]
    outside = walk(root, members=lambda part: () if isinstance(part, Block) else members_of(part))
    loose = [part for part in outside if isinstance(part, Component)]
    loose += [one for part in outside if isinstance(part, Pool) for one in part.copies.components]
    return list(dict.fromkeys([*map(name_of, blocks), *map(name_of, loose)]))
