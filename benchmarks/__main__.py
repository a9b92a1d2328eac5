"""Runs the benchmarks, and prints the tables of docs/benchmarks.md."""

import argparse
import os
import platform
from importlib.metadata import version

from benchmarks import (
    cold_compile,
    fault_trees,
    markov,
    plant,
    scale,
    speed,
    uncertainty,
    vector_kernel,
)

PARTS = {
    "peers": (speed.against_peers, 5),
    "kernel": (vector_kernel.against_numpy, 5),
    "compile": (cold_compile.first_runs, 2),
    "designs": (speed.designs, 3),
    "growth": (scale.growth, 1),
    "plant": (plant.plant_study, 1000),
    "markov": (markov.chains, 1),
    "uncertainty": (uncertainty.draws, 1),
    "trees": (fault_trees.against_peers, 2),
    "memory": (scale.memory, 1),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--only", action="append", choices=PARTS)
    packages = ("reldsl", "numpy", "scipy", "numba", "repyability", "surpyval")
    chosen = parser.parse_args().only or PARTS
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    print(", ".join(f"{name} {version(name)}" for name in packages))
    for name in chosen:
        benchmark, repeats = PARTS[name]
        benchmark(repeats)
