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


class Cancelled(Exception):
    """Ends a worker's task when nobody waits for its result any more."""


@dataclass(frozen=True)
class _RunControl:
    listener: Listener = field(default_factory=Listener)
    timeout: float = float("inf")
    deadline: float = float("inf")
    cancelled: Event = field(default_factory=Event)


_NO_CONTROL = _RunControl()
_current: ContextVar[_RunControl] = ContextVar("run_control", default=_NO_CONTROL)


@contextmanager
def _installed(control: _RunControl) -> Iterator[None]:
    token = _current.set(control)
    try:
        yield
    finally:
        _current.reset(token)


@contextmanager
def time_limit(seconds: float | None) -> Iterator[None]:
    """Make `checkpoint` fail once `seconds` have passed."""
    control = _current.get()
    if seconds is not None:
        control = replace(control, timeout=seconds, deadline=time.monotonic() + seconds)
    with _installed(control):
        yield


@contextmanager
def reporting_to(listener: Listener) -> Iterator[None]:
    """Send the progress reports made inside the block to `listener`."""
    with _installed(replace(_current.get(), listener=listener)):
        yield


@contextmanager
def for_workers() -> Iterator[Context]:
    """A context for threads to run in. On leaving, they stop at their next checkpoint."""
    cancelled, context = Event(), copy_context()
    context.run(_current.set, replace(_current.get(), cancelled=cancelled))
    try:
        yield context
    finally:
        cancelled.set()


def checkpoint() -> None:
    """Raise an exception if the time limit has passed or the work was cancelled.

    Call this at least a few times a second from any loop that can run long.
    """
    control = _current.get()
    if control is _NO_CONTROL:
        return
    if control.cancelled.is_set():
        raise Cancelled
    if time.monotonic() > control.deadline:
        raise error(
            "timeout",
            f"stopped at the time limit of {control.timeout:g} s",
            "ask for fewer runs, or allow more time",
        )


def time_left() -> float | None:
    """The seconds until the time limit, to hand on to a worker in another process."""
    left = _current.get().deadline - time.monotonic()
    return None if left == float("inf") else left


def listener() -> Listener:
    """The listener that progress should be reported to."""
    return _current.get().listener
