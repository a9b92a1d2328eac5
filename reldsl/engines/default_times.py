"""The times to report: round ones when the user named none, and those of `cause_by`."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

from reldsl import limits

TYPICAL_FRACTIONS = (0.1, 0.35, 0.65, 0.9)


def round_times(lives: Iterable[float]) -> tuple[float, ...]:
    """Round numbers near the lives by which `TYPICAL_FRACTIONS` of the failures have happened."""
    usable = sorted({life for life in lives if 1e-300 < life < 1e300})
    if not usable:
        return (1.0,)
    for digits in range(1, 7):
        rounded = sorted({float(f"{life:.{digits - 1}e}") for life in usable})
        if len(rounded) >= min(3, len(usable)) and _are_near(rounded, usable):
            break
    return tuple(rounded)


def cause_times(times: Sequence[float], components: int) -> tuple[float, ...]:
    """The times that get `cause_by`: all, or past a limit an even choice that has the last."""
    most = min(limits.CAUSE_BY_TIMES, max(limits.CAUSE_BY_ROWS // max(components, 1), 1))
    return tuple(times[:: -math.ceil(len(times) / most) or 1][::-1])


def thinning_notes(kept: Sequence[float], times: Sequence[float]) -> list[str]:
    """A note for the report, if `cause_times` left some times out."""
    if not 0 < len(kept) < len(times):
        return []
    return [f"`cause_by` is given at {len(kept):,} of the {len(times):,} times, with the last"]


def _are_near(rounded: list[float], lives: list[float]) -> bool:
    slack = (lives[-1] - lives[0]) / 2
    return all(lives[0] - slack <= time <= lives[-1] + slack for time in rounded) or math.isclose(
        rounded[0], lives[0]
    )
