"""Turning a law into one that a life or a duration can follow."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from reldsl.diagnostics import error
from reldsl.laws.families import Normal
from reldsl.laws.law import Law
from reldsl.laws.mixtures import Competing, Mixture
from reldsl.laws.transforms import Derived, Restated, Shifted, Truncated
from reldsl.laws.transforms.mirrored import Mirrored
from reldsl.numerics.probabilities import floats


def as_lifetime(law: Law) -> tuple[Law, float]:
    """Truncate each normal law in `law` at 0, and refuse any other negative values.

    Also returns the greatest probability that one truncation removed.
    """
    if isinstance(low := law.support[0], float) and low >= 0:
        return law, 0.0
    with np.errstate(all="ignore"):
        return _without_negatives(law)


def _without_negatives(law: Law) -> tuple[Law, float]:
    if np.all(np.greater_equal(law.support[0], 0)):
        return law, 0.0
    if _is_normal(law) and not isinstance(law, Restated):
        return Truncated(law, 0.0), float(np.max(law.cdf(floats(0.0))))
    if isinstance(law, Mixture | Competing):
        laws, removed = zip(*map(_without_negatives, law.laws), strict=True)
        return replace(law, laws=laws), max(removed)
    if isinstance(law, Derived) and _can_truncate_inside(law):
        inner, lost = _without_negatives(law.law)
        return replace(law, law=inner), lost
    raise error(
        "negative-lifetime",
        f"a time cannot be negative, but {'this law' if law.per_run else f'`{law}`'} can be",
        "change its parameters, or cut it off with `truncated(..., low = 0)`",
    )


def _can_truncate_inside(law: Derived) -> bool:
    if isinstance(law, Restated):
        # Any other is refused here, under the name that the user knows.
        return isinstance(law.law, Derived | Mixture | Competing | Normal)
    return not isinstance(law, Shifted | Mirrored)


def _is_normal(law: Law) -> bool:
    if isinstance(law, Restated | Shifted | Truncated):
        return _is_normal(law.law)
    return isinstance(law, Normal)
