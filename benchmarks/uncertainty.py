"""The CPU time that `exact` takes for the draws of a fault tree with 100 uncertain rates."""

import time

import reldsl
from benchmarks.timing import print_table

_RATES = "uncertain rate[100] ~ lognormal(median = 1e-5, error_factor = 3)\n"
_TREE = """
gate train[20] = [any([fault[5 * n - k] for k in range(0, 4)]) for n in range(1, 20)]
top = at_least(3, train)
"""
CASES = {
    "Rates": ("exponential(rate)", "at 1000", 10_000),
    "Rates, with `importance` and `cuts`": ("exponential(rate)", "at 1000 importance cuts", 10_000),
    "Fixed probabilities": ("probability(fails = 1000 * rate)", "at 1000", 10_000),
}


def draws(_: int) -> None:
    rows = []
    reldsl.run(_RATES + "exact for exponential(rate[1]) draws 40")  # Loads SciPy.
    for name, (law, options, count) in CASES.items():
        start = time.process_time()
        reldsl.run(f"{_RATES}event fault[100] ~ {law}{_TREE}exact {options} draws {count}")
        rows.append([name, f"{count:,}", f"{time.process_time() - start:.2f}"])
    print_table("Uncertain values", ["Events", "Draws", "CPU seconds"], rows)
