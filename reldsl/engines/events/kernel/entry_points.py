"""The functions that Python calls, compiled once for each installation and kept on disk."""

# llvmlite is untyped.
# mypy: disable-error-code="import-untyped"

from __future__ import annotations

import hashlib
import os
import pickle
from collections.abc import Callable
from contextlib import suppress
from importlib import resources
from typing import Any, NamedTuple

import numba
import numpy as np
from llvmlite import binding
from numba.core import event
from numpy.typing import NDArray

from reldsl import cancellation
from reldsl.array_types import Bools, Floats, Ints
from reldsl.engines.events.kernel import loop
from reldsl.engines.events.kernel.jit import OPTIONS
from reldsl.engines.events.kernel.numba_types import STATE_BYTES, state_at
from reldsl.engines.events.kernel.variates import uniform_at
from reldsl.garbage_collection import collector_paused
from reldsl.version import __version__

NOTICE = "compiling the event kernel; this is done once, and takes 5 to 10 seconds"
PLAIN_NOTICE = (
    f"the quick way to compile the event kernel failed with Numba {numba.__version__}; "
    "the plain way gives the same numbers, but is slower"
)
_SIGNATURES = (
    "intp(intp, intp[::1], intp)",
    "void(uint64[::1], intp[::1], intp[::1], boolean[::1], float64[::1])",
)


class Kernel(NamedTuple):
    """The compiled functions.

    `advance` takes the address of the kernel states, the slots to go on with, and the most events
    to simulate. It returns how many it did simulate. `folder` is where the compiled code is saved,
    or None if it could not be.
    """

    advance: Callable[[int, Ints, int], int]
    fill_uniforms: Callable[[NDArray[np.uint64], Ints, Ints, Bools, Floats], None]
    folder: str | None


def load(is_full: bool = False) -> Kernel:
    """The basic or the full kernel, from the cache if it is there."""
    with event.install_listener("numba:compile", _Announcer()), collector_paused():
        try:
            from reldsl.engines.events.kernel.whole_program import entry_options

            return _kernel("full" if is_full else "basic", entry_options(is_full))
        except Exception:  # Numba's internals may change in any way with any release.
            cancellation.listener().notice(PLAIN_NOTICE)
            return _kernel("plain", OPTIONS)


def _kernel(name: str, options: dict[str, Any]) -> Kernel:
    entries = zip(_entries(f"{name}_{_fingerprint()}"), _SIGNATURES, strict=True)
    advance, fill_uniforms = (_compiled(*entry, options) for entry in entries)
    return Kernel(advance, fill_uniforms, advance.stats.cache_path)


def _entries(suffix: str) -> tuple[Callable[..., Any], ...]:
    """The functions to compile, with a suffix to the names by which Numba names its cache files.

    Numba watches only the file of a cached function, and does not lock its cache. With a name for
    each build, none is stale, and processes that save under one name at once save the same code.
    """

    def advance(address: int, chosen: Ints, most: int) -> int:
        done = 0
        for slot in chosen:
            done += loop.advance(state_at(address + slot * STATE_BYTES), most - done)
        return done

    def fill_uniforms(
        keys: NDArray[np.uint64], pairs: Ints, draws: Ints, mirrored: Bools, out: Floats
    ) -> None:
        for at in range(len(out)):
            out[at] = uniform_at(keys[at], pairs[at], draws[at], mirrored[at])

    advance.__qualname__, fill_uniforms.__qualname__ = f"advance_{suffix}", f"uniforms_{suffix}"
    return advance, fill_uniforms


def _fingerprint() -> str:
    """A hash of all that decides the machine code: the source, the compiler and the processor."""
    engine = resources.files("reldsl.engines.events")
    files = [engine / "records.py", engine / "kernel_state.py", *(engine / "kernel").iterdir()]
    texts = sorted(file.read_bytes() for file in files if file.name.endswith(".py"))
    builder = f"{__version__} {numba.__version__} {_processor()}"
    return hashlib.sha256(b"".join([builder.encode(), *texts])).hexdigest()[:16]


def _processor() -> str:
    features = ""
    with suppress(RuntimeError):  # LLVM cannot list them on every system.
        features = binding.get_host_cpu_features().flatten()
    chosen = [os.environ.get(name) for name in ("NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES")]
    return f"{binding.get_process_triple()} {binding.get_host_cpu_name()} {features} {chosen}"


def _compiled(function: Callable[..., Any], signature: str, options: dict[str, Any]) -> Any:
    with suppress(RuntimeError, OSError):  # There may be nowhere to keep a cache.
        kept = numba.njit(cache=True, **options)(function)
        try:
            kept.compile(signature)
        except (EOFError, pickle.UnpicklingError):
            kept.recompile()  # This empties the damaged cache.
            kept.compile(signature)
        kept.disable_compile()
        return kept
    return numba.njit(signature, **options)(function)


class _Announcer(event.Listener):
    """Says so when the kernel really is compiled, which Numba does only on a miss in its cache."""

    announced = False

    def on_start(self, started: event.Event) -> None:
        if started.data["dispatcher"].py_func.__module__ == __name__ and not self.announced:
            self.announced = True
            cancellation.listener().notice(NOTICE)

    def on_end(self, ended: event.Event) -> None:
        """There is nothing to add."""
