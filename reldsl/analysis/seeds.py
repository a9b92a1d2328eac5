"""Chooses seeds: an analysis's own comes first, then the caller's, then a new one."""

from __future__ import annotations

import os

from reldsl.model.analyses import Options


def script_seed(given: int | None) -> int:
    """Return the seed for analyses that have none. A new one is short enough to copy by eye."""
    return int.from_bytes(os.urandom(8)) % 10**9 if given is None else given


def analysis_seed(options: Options, of_script: int) -> int:
    """Return the seed of an analysis: that of its `seed` option, or else the script's."""
    return of_script if options.seed is None else options.seed
