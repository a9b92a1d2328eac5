"""`reldsl compile-kernels`: compiles the event kernel ahead of time, for images and CI."""

from __future__ import annotations

from argparse import Namespace

from reldsl.cli import console
from reldsl.diagnostics import error
from reldsl.engines.events.kernel_loader import kernel


def main(call: Namespace) -> int:
    """Fill the cache, say where it is, and return the exit status."""
    console.write_stderr("preparing the event kernel; this takes 10 to 15 seconds")
    folder, of_full = kernel().folder, kernel(is_full=True).folder
    if folder is None or of_full is None:
        message = "the compiled kernel cannot be saved, so each process will compile it again"
        hint = "set the environment variable NUMBA_CACHE_DIR to a folder that you can write in"
        raise error("cannot-write", message, hint)
    console.write_stdout(f"the event kernel is ready in {folder}\n")
    return console.SUCCESS
