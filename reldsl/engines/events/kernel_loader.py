"""Loads the compiled kernel, once in a process."""

from __future__ import annotations

import threading
from concurrent.futures import Future, wait
from contextvars import copy_context
from typing import TYPE_CHECKING

from reldsl.cancellation import checkpoint

if TYPE_CHECKING:
    from reldsl.engines.events.kernel.entry_points import Kernel

_starting = threading.Lock()
_loaded: Future[Kernel] = Future()


def kernel() -> Kernel:
    """The compiled kernel. The first call loads or compiles it.

    Compiling cannot be interrupted, so it has a thread of its own. Whoever waits for it can be
    stopped, and the next analysis finds the work done.
    """
    with _starting:
        if not (_loaded.running() or _loaded.done()):
            _loaded.set_running_or_notify_cancel()
            threading.Thread(target=copy_context().run, args=(_load,), daemon=True).start()
    while not wait([_loaded], timeout=0.05).done:
        checkpoint()
    return _loaded.result()


def _load() -> None:
    try:
        from reldsl.engines.events.kernel.entry_points import load

        _loaded.set_result(load())
    except BaseException as fault:
        _loaded.set_exception(fault)
