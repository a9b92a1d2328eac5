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
_loaded: dict[bool, Future[Kernel]] = {}


def kernel(is_full: bool = False) -> Kernel:
    """The basic kernel, or the full one. The first call loads or compiles it.

    Compiling cannot be interrupted, so it has a thread of its own. Whoever waits for it can be
    stopped, and the next analysis finds the work done.
    """
    with _starting:
        if is_full not in _loaded:
            _loaded[is_full] = Future()
            threading.Thread(target=copy_context().run, args=(_load, is_full), daemon=True).start()
    while not wait([_loaded[is_full]], timeout=0.05).done:
        checkpoint()
    return _loaded[is_full].result()


def _load(is_full: bool) -> None:
    try:
        from reldsl.engines.events.kernel.entry_points import load

        _loaded[is_full].set_result(load(is_full))
    except BaseException as fault:
        _loaded[is_full].set_exception(fault)
