"""How the time of a plant study with capacities grows with the number of events."""

import time

import numpy as np

import reldsl
from benchmarks.timing import print_table

_ITEMS_IN_AN_AREA, _YEARS = 25, 20


def plant_script(areas: int, with_capacities: bool) -> tuple[str, float]:
    """Areas in series, each of 4 items and three trains of 7. Also the events of one run."""
    random = np.random.default_rng(1)
    mtbf = random.integers(8_000, 80_000, (areas, _ITEMS_IN_AN_AREA))
    mttr = random.integers(4, 60, mtbf.shape)
    capacity = " with capacity = 50%" * with_capacities
    lines = ["unit hours"]
    for area in range(areas):
        item = f"item{area}"
        lines.append(
            f"component {item}[{_ITEMS_IN_AN_AREA}] ~ exponential(mean = {mtbf[area].tolist()}) "
            f"with repair = exponential(mean = {mttr[area].tolist()})"
        )
        trains = [f"train{area}{letter}" for letter in "abc"]
        for number, train in enumerate(trains):
            members = " & ".join(f"{item}[{5 + 7 * number + n}]" for n in range(7))
            lines.append(f"block {train} = {members}{capacity}")
        common = " & ".join(f"{item}[{n}]" for n in range(1, 5))
        lines.append(f"block area{area} = {common} & ({' | '.join(trains)})")
    lines.append(f"system = {' & '.join(f'area{area}' for area in range(areas))}")
    return "\n".join(lines), float((2 * 8760 * _YEARS / (mtbf + mttr)).sum())


def plant_study(runs: int) -> None:
    """CPU time on one thread, with compiling the script."""
    reldsl.run(f"{plant_script(1, True)[0]}\nsimulate 10 until 100")
    rows = []
    for areas, with_capacities in ((20, False), (20, True), (200, True)):
        script, events = plant_script(areas, with_capacities)
        start = time.process_time()
        reldsl.run(f"{script}\nsimulate {runs} until {_YEARS} years", seed=1, threads=1)
        seconds = time.process_time() - start
        figures = f"{events * runs:.2g}", f"{seconds:.3g}", f"{seconds / events / runs * 1e9:.0f}"
        rows.append(
            [f"{areas * _ITEMS_IN_AN_AREA:,}", "yes" if with_capacities else "no", *figures]
        )
    header = ["Items", "Capacities", "Events", "CPU seconds", "ns an event"]
    print_table(f"A plant, {runs:,} runs of {_YEARS} years", header, rows)
