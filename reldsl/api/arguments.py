"""Checks the arguments of the Python interface. A wrong one raises ReldslError."""

from __future__ import annotations

import numbers
import os
import reprlib
from collections.abc import Mapping
from datetime import timedelta
from pathlib import Path
from typing import TypeAlias

from reldsl.decoding import decode
from reldsl.diagnostics import ReldslError, error

PathName: TypeAlias = str | os.PathLike[str]

# Scripts hold seeds as floats, and a printed seed must repeat its run when written in one.
LARGEST_SEED = 2**53
MOST_THREADS = 1024


def wrong(name: str, wanted: str, given: object, hint: str | None = None) -> ReldslError:
    """The error for an argument `name` that is not what is `wanted`."""
    return error("bad-argument", f"`{name}` must be {wanted}, but is {reprlib.repr(given)}", hint)


def text(given: object) -> str:
    """Check the text of a script, and decode it if it is bytes."""
    if isinstance(given, bytes):
        return decode(given)
    if not isinstance(given, str):
        hint = "to run a file, use `reldsl.run_file`" if isinstance(given, os.PathLike) else None
        raise wrong("text", "the text of a script", given, hint)
    return given


def path(name: str, given: object) -> Path:
    """Check that the argument is a path."""
    written = os.fspath(given) if isinstance(given, str | os.PathLike) else None
    if not isinstance(written, str) or not written or "\0" in written:
        raise wrong(name, "a path", given)
    return Path(written)


def params(given: object) -> dict[str, object]:
    """Check that the argument maps names to values. None gives an empty dict."""
    if given is None:
        return {}
    if not isinstance(given, Mapping) or not all(isinstance(name, str) for name in given):
        raise wrong("params", "a mapping from names to values", given, 'write `{"scale": 9000}`')
    return dict(given)


def whole(name: str, given: object, low: int, high: int) -> int:
    """Check for a whole number from `low` to `high`. As in a script, `1e5` is one."""
    if not (_is_number(given) and low <= given <= high and given % 1 == 0):  # type: ignore[operator]
        raise wrong(name, f"a whole number from {low} to {high:,}", given)
    return int(given)  # type: ignore[call-overload, no-any-return]


def seed(given: object) -> int | None:
    """Check a seed, which may be None."""
    return None if given is None else whole("seed", given, 0, LARGEST_SEED)


def threads(given: object) -> int | None:
    """Check a number of threads, which may be None."""
    return None if given is None else whole("threads", given, 1, MOST_THREADS)


def positive(name: str, given: object, wanted: str) -> float | None:
    """Check for a finite number above 0, or None. `wanted` names it in the message."""
    if given is None:
        return None
    if not (_is_number(given) and 0 < given < 1e300):  # type: ignore[operator]
        raise wrong(name, f"{wanted} above 0", given)
    return float(given)  # type: ignore[arg-type]


def time(name: str, given: object, unit: str | None) -> float | None:
    """A time above 0 in the model's `unit`, from a number or a duration."""
    from reldsl.compiler.units import ModelUnit

    if _is_duration(given):
        given = _seconds(name, given) / ModelUnit(unit).seconds()
    return positive(name, given, "a time")


def timeout(given: object) -> float | None:
    """Convert a number or a duration to seconds. None and infinity give None: no limit."""
    if _is_duration(given):
        given = _seconds("timeout", given)
    endless = isinstance(given, float) and given == float("inf")
    return None if endless else positive("timeout", given, "a number of seconds")


def _is_number(given: object) -> bool:
    return isinstance(given, numbers.Real) and not (isinstance(given, bool) or _is_duration(given))


def _is_duration(given: object) -> bool:
    # NumPy's goes by its name, since formatting a script must not load NumPy.
    return isinstance(given, timedelta) or type(given).__name__ == "timedelta64"


def _seconds(name: str, duration: object) -> float:
    from reldsl.data.durations import seconds_in

    return float(seconds_in(duration, f"`{name}`"))
