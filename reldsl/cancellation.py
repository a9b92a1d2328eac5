"""Time limits, cancellation and progress reports for long computations."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import Context, ContextVar, copy_context
from dataclasses import dataclass, field, replace
from threading import Event

from reldsl.diagnostics import error


class Listener:
    """Receives progress reports. This base class ignores them; front ends draw a bar."""

    def progress(self, label: str, done: int, total: int) -> None:
        """Report that `done` of `total` runs are finished. The last call has them equal."""

    def notice(self, message: str) -> None:
        """Report that a slow step is about to start."""


class Abandoned(Exception):
    """Ends a worker's task when nobody waits for its result any more."""


@dataclass(frozen=True)
class _Watch:
    listener: Listener = field(default_factory=Listener)
    timeout: float = float("inf")
    deadline: float = float("inf")
    abandoned: Event = field(default_factory=Event)


_UNWATCHED = _Watch()
_current: ContextVar[_Watch] = ContextVar("watch", default=_UNWATCHED)


@contextmanager
def _installed(watch: _Watch) -> Iterator[None]:
    token = _current.set(watch)
    try:
        yield
    finally:
        _current.reset(token)


@contextmanager
def time_limit(seconds: float | None) -> Iterator[None]:
    """Make `checkpoint` fail once `seconds` have passed."""
    watch = _current.get()
    if seconds is not None:
        watch = replace(watch, timeout=seconds, deadline=time.monotonic() + seconds)
    with _installed(watch):
        yield


@contextmanager
def heard_by(listener: Listener) -> Iterator[None]:
    """Send the progress reports made inside the block to `listener`."""
    with _installed(replace(_current.get(), listener=listener)):
        yield


@contextmanager
def for_workers() -> Iterator[Context]:
    """A context for threads to run in. On leaving, they stop at their next checkpoint."""
    abandoned, context = Event(), copy_context()
    context.run(_current.set, replace(_current.get(), abandoned=abandoned))
    try:
        yield context
    finally:
        abandoned.set()


def checkpoint() -> None:
    """Raise an exception if the time limit has passed or the work was cancelled.

    Call this at least a few times a second from any loop that can run long.
    """
    watch = _current.get()
    if watch.abandoned.is_set():
        raise Abandoned
    if time.monotonic() > watch.deadline:
        raise error(
            "timeout",
            f"stopped at the time limit of {watch.timeout:g} s",
            "ask for fewer runs, or allow more time",
        )


def time_left() -> float | None:
    """The seconds until the time limit, to hand on to a worker in another process."""
    left = _current.get().deadline - time.monotonic()
    return None if left == float("inf") else left


def listener() -> Listener:
    """The listener that progress should be reported to."""
    return _current.get().listener
