"""Measures how often the bounds from the data hold the truth, for docs/methods/bounds.md."""

import argparse
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import stats

from benchmarks.timing import print_table
from reldsl.diagnostics import ReldslError
from reldsl.estimates import Level
from reldsl.fitting.bounds import LOG, Wanted, figure_bounds
from reldsl.fitting.fitted_likelihood import law_likelihood
from reldsl.fitting.law_mle import fit_law
from reldsl.fitting.life_data import LifeData

TRUTHS = {"weibull": stats.weibull_min(2, scale=1000), "lognormal": stats.lognorm(0.6, scale=1000)}


class Plan(NamedTuple):
    """A life test. `ends` gives the times at which observation of the units ends."""

    name: str
    family: str
    units: int
    ends: Callable[[np.ndarray, np.random.Generator], np.ndarray | float]
    fits: int = 1


def at_fifth_failure(lives: np.ndarray, _: np.random.Generator) -> float:
    return float(np.sort(lives)[4])


PLANS = (
    Plan("Weibull, 5 units, all failed", "weibull", 5, at_fifth_failure),
    Plan("Weibull, 30 units, ended at the 5th failure", "weibull", 30, at_fifth_failure),
    Plan("Weibull, 50 units, ended at B10", "weibull", 50, lambda *_: TRUTHS["weibull"].ppf(0.1)),
    Plan("Weibull, 20 units of mixed ages", "weibull", 20, lambda _, rng: rng.uniform(0, 985, 20)),
    Plan("Lognormal, 15 units, ended at the 5th failure", "lognormal", 15, at_fifth_failure),
    Plan("Two Weibull fits in series, each 5 of 10 units", "weibull", 10, at_fifth_failure, 2),
)


def tested(plan: Plan, rng: np.random.Generator):
    """The fit of one simulated test. A test with fewer than two failures is made again."""
    while True:
        lives = TRUTHS[plan.family].rvs(plan.units, random_state=rng)
        ends = plan.ends(lives, rng)
        upper = np.where(lives <= ends, lives, np.inf)
        entry, count = np.full(plan.units, -np.inf), np.ones(plan.units)
        data = LifeData(np.minimum(lives, ends), upper, entry, count).merged()
        if data.failed >= 2:
            return fit_law([plan.family], data)


def figures_and_truth(plan: Plan, fits: Sequence):
    """The cumulative hazard at the true B10 life, and for one fit its B10 life, MTTF and shape."""
    truth = TRUTHS[plan.family]
    b10 = np.array([truth.ppf(0.1)])

    def figures(thetas: Sequence[np.ndarray]) -> np.ndarray:
        laws = [fit.law_at(theta) for fit, theta in zip(fits, thetas, strict=True)]
        cum_hazard = sum(law.cumulative_hazard(b10)[0] for law in laws)
        if plan.fits > 1:
            return np.array([cum_hazard])
        shape = list(laws[0].parameters.values())[1]
        return np.array([laws[0].quantile(np.array([0.1]))[0], laws[0].mean, shape])

    if plan.fits > 1:
        return figures, np.array([-plan.fits * np.log(0.9)])
    return figures, np.array([b10[0], truth.mean(), truth.args[0]])


def misses(plan: Plan, method: str, samples: int) -> np.ndarray:
    """For each figure, the shares of the samples with the truth below and above the 95% bounds."""
    rng, found = np.random.default_rng(1), []
    while len(found) < samples:
        try:
            fits = [tested(plan, rng) for _ in range(plan.fits)]
        except ReldslError:
            continue
        figures, truth = figures_and_truth(plan, fits)
        wanted, likelihoods = [Wanted(LOG)] * len(truth), list(map(law_likelihood, fits))
        low, high = figure_bounds(likelihoods, figures, wanted, Level(0.95), method=method)
        found.append([~(truth >= low), ~(truth <= high)])
    shares = 100 * np.mean(found, axis=0).T
    # The reliability falls as the cumulative hazard rises.
    return shares[:, ::-1] if plan.fits > 1 else shares


def coverage(samples: int, method: str, plans: Sequence[Plan] = PLANS) -> None:
    header = ["Test", "B10 life, or reliability there", "MTTF", "Shape"]
    print_table(f"Coverage of 95% {method} bounds, {samples:,} samples", header, [])
    for plan in plans:
        shares = misses(plan, method, samples)
        cells = [f"{100 - low - high:.1f} ({low:.1f}, {high:.1f})" for low, high in shares]
        print(f"| {' | '.join([plan.name, *cells, '', ''][:4])} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.coverage", description=__doc__)
    parser.add_argument("--samples", type=int, default=600)
    parser.add_argument("--method", choices=("corrected", "likelihood", "fisher"))
    given = parser.parse_args()
    coverage(given.samples, given.method or "corrected")
