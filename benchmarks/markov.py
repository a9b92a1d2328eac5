"""The CPU time that `exact` takes to build and solve large Markov chains, or to refuse them."""

import re
import time

import reldsl
from benchmarks.timing import print_table


def _pumps(count: int, keys: str) -> str:
    rates = [round(1e-3 * (1 + number / 10), 6) for number in range(count)]
    return f"component pump[{count}] ~ exponential({rates}) with {keys}\n"


_FITTER = "let fitter = crew(1)\n"
_QUEUE = "mttr = 10, crew = fitter"
SCRIPTS = {
    "8 unlike pumps, one fitter": _FITTER + _pumps(8, _QUEUE) + "exact for 6 of pump until 8760",
    "17 unlike pumps under `pause`": _pumps(17, "mttr = 10")
    + "system = 5 of pump with pause = true\nexact until 8760",
    "300 like pumps, one fitter": _FITTER
    + f"component pump[300] ~ exponential(1e-4) with {_QUEUE}\nexact for 290 of pump until 8760",
    "6 unlike pumps in standby, to the first failure": _FITTER
    + f"component pump[6] ~ exponential(range(1, 6) * 1e-6) with {_QUEUE}\n"
    + "exact for standby(pump, need = 2)",
    "30 unlike pumps, one fitter": _FITTER + _pumps(30, _QUEUE) + "exact for 9 of pump until 8760",
}


def chains(_: int) -> None:
    rows = []
    reldsl.run(_FITTER + _pumps(2, _QUEUE) + "exact for 1 of pump until 1")  # Loads SciPy.
    for name, script in SCRIPTS.items():
        start = time.process_time()
        try:
            outcome = " and ".join(
                re.findall(r"([\d,]+) states", " ".join(reldsl.run(script)[0].notes))
            )
        except reldsl.ReldslError:
            outcome = "refused"
        rows.append([name, outcome, f"{time.process_time() - start:.2f}"])
    print_table(
        "Markov chains",
        ["Model", "States, with repair and up to the first failure", "CPU seconds"],
        rows,
    )
