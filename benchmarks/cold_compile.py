"""How long the first maintained model waits for the event kernel."""

import os
import subprocess
import sys
import tempfile
import time

from benchmarks.timing import print_table

_PUMPS = "component A, B ~ weibull(1000, 1.5) with repair = 8\n"
_SCRIPTS = {"Basic": _PUMPS + "system = A | B", "Full": _PUMPS + "system = standby(A, B)"}


def _seconds(script: str, cache: str) -> float:
    command = [sys.executable, "-m", "reldsl", "-e", f"{script}\nsimulate 100 until 8760"]
    start = time.perf_counter()
    subprocess.run(
        command, capture_output=True, check=True, env={**os.environ, "NUMBA_CACHE_DIR": cache}
    )
    return time.perf_counter() - start


def first_runs(repeats: int) -> None:
    """The whole command, with an empty cache folder and then again with the same folder."""
    rows = []
    for name, script in _SCRIPTS.items():
        pairs = []
        for _ in range(repeats):
            with tempfile.TemporaryDirectory() as cache:
                pairs.append((_seconds(script, cache), _seconds(script, cache)))
        rows.append([name, *(f"{min(times):.3g}" for times in zip(*pairs, strict=True))])
    print_table("Compiling the event kernel", ["Kernel", "First run (s)", "Later runs (s)"], rows)
