"""The vector kernel beside the NumPy path of the same engine, in CPU time on one thread."""

import itertools
import math
import time
from unittest.mock import patch

import reldsl
from benchmarks import models
from benchmarks.timing import print_table
from reldsl.engines.nonrepairable import compiled_source

SCRIPTS = {
    "Three Weibulls, 5e6 runs": models.THREE + "simulate 5e6",
    "Twenty stages, 5e5 runs": models.TWENTY_STAGES + "simulate 5e5",
    "Gamma by inversion, 2e6 runs": "simulate 2e6 for gamma(2.5 * $nudge, 1)",
}
_rounds = itertools.count()


def _seconds(script: str, least_work: float) -> float:
    params = {"nudge": 1 + 1e-12 * next(_rounds)} if "$nudge" in script else None
    with patch.object(compiled_source, "LEAST_WORK", least_work):
        start = time.process_time()
        reldsl.run(script, params=params, seed=1, threads=1)
        return time.process_time() - start


def against_numpy(repeats: int) -> None:
    rows = []
    for title, script in SCRIPTS.items():
        rounds = [(_seconds(script, math.inf), _seconds(script, 0)) for _ in range(repeats + 1)]
        plain, compiled = map(min, zip(*rounds[1:], strict=True))
        rows.append([title, f"{plain:.3g}", f"{compiled:.3g}", f"{plain / compiled:.2g}x"])
    print_table("The vector kernel", ["Work", "NumPy (CPU s)", "Kernel (CPU s)", "Ratio"], rows)
