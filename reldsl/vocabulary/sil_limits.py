"""The limits of the safety integrity levels of IEC 61508, in low demand mode."""

from __future__ import annotations

PFD_LIMITS = {1: 1e-1, 2: 1e-2, 3: 1e-3, 4: 1e-4}
"""For each level, the PFD must be below this."""


def band_of(pfd: float) -> int:
    """The highest level that the PFD meets, or 0. One on a limit but for rounding misses it."""
    return sum(pfd < limit * (1 - 1e-9) for limit in PFD_LIMITS.values())
