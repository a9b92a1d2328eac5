"""The `reldsl` command. Results go to standard output, and all else to standard error."""

from __future__ import annotations

import gc
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from importlib import import_module

from reldsl.cli import console
from reldsl.cli.argument_parser import parse_call
from reldsl.diagnostics import ReldslError


def main(words: Sequence[str] | None = None) -> int:
    """Carry out one call, by default that of this process, and return its exit status."""
    call = parse_call(sys.argv[1:] if words is None else words)
    try:
        with _quick_start() if words is None else nullcontext():
            # Each command has a module of its name, so that a call imports only what it needs.
            command = import_module(f"{__name__}.{call.command.replace('-', '_')}")
        return int(command.main(call))
    except ReldslError as error:
        console.write_diagnostics(error.diagnostics)
        return console.exit_status(error)
    except KeyboardInterrupt:
        return console.INTERRUPTED


@contextmanager
def _quick_start() -> Iterator[None]:
    """Settings for the whole process, which make the imports within cheaper."""
    # Our own threads use the cores. Those of BLAS would only spin, from the moment NumPy loads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Modules never become garbage, so the collector need not walk them, now or at exit.
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
