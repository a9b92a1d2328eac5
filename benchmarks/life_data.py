"""Times a Weibull fit with bounds, beside SurPyval and lifelines, for docs/methods/bounds.md."""

import time
from collections.abc import Callable

import lifelines
import numpy as np
import surpyval

import reldsl
from benchmarks.timing import print_table

FIT = "let life = fit(weibull, $times, failed = $failed{})\nexact for life at 500"


def by_reldsl(times: np.ndarray, failed: np.ndarray, more: str = "") -> float:
    """Bounds on the parameters, five figures of the life, the reliability and the curves."""
    report = reldsl.run(FIT.format(more), {"times": times, "failed": failed})
    return report[0].get("reliability").low


def by_surpyval(times: np.ndarray, failed: np.ndarray) -> float:
    model = surpyval.Weibull.fit(times, 1 - failed)
    return float(np.min(model.cb([500.0], on="sf")))


def by_lifelines(times: np.ndarray, failed: np.ndarray) -> float:
    model = lifelines.WeibullFitter().fit(times, failed, timeline=[500.0])
    return float(model.confidence_interval_survival_function_.min().min())


CONTENDERS: dict[str, Callable[[np.ndarray, np.ndarray], float]] = {
    "reldsl, default": by_reldsl,
    "reldsl, Fisher": lambda *data: by_reldsl(*data, ', bounds = "fisher"'),
    "SurPyval, Fisher": by_surpyval,
    "lifelines, Fisher": by_lifelines,
}


def timed(rows: int) -> list[str]:
    """Each contender's CPU time. They must agree on the lower bound of the reliability."""
    rng = np.random.default_rng(1)
    lives, ends = 1000 * rng.weibull(2, rows), rng.uniform(0, 1500, rows)
    data, seconds, bounds = (np.minimum(lives, ends), (lives <= ends).astype(int)), [], []
    for contender in CONTENDERS.values():
        start = time.process_time()
        bounds.append(contender(*data))
        seconds.append(f"{time.process_time() - start:.2f}")
    assert np.ptp(bounds) < 3 / rows + 1e-5, bounds
    return [f"{rows:,}", *seconds]


if __name__ == "__main__":
    timed(300)  # Imports and caches.
    table = [timed(rows) for rows in (10_000, 100_000, 1_000_000)]
    print_table("A fit with bounds, in seconds of CPU", ["Rows", *CONTENDERS], table)
