"""The `rare` sampler: an estimator for each time, all on the same uniforms."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from reldsl.array_types import Floats
from reldsl.diagnostics import Diagnostic, ReldslError, conflict, error, listed, warning
from reldsl.engines.rare.decomposition import Leaf, build_tree, leaves_of
from reldsl.engines.rare.path_conditioning import BrokenPaths
from reldsl.engines.rare.tilted_batch import Randoms, TiltedBatch
from reldsl.engines.rare.tilting import Tilting
from reldsl.estimates import Label
from reldsl.model.analyses import Options
from reldsl.model.structures import Structure, components_of, walk
from reldsl.model.targets import Lifetime
from reldsl.results import Lane
from reldsl.sampling.design import chunk_runs
from reldsl.sampling.rng import key_of
from reldsl.sampling.sampler import Averages, Observation
from reldsl.sampling.streams import Draws
from reldsl.vocabulary import measures

# With fewer runs that fail, sampling is slow. With more, too few survive to give an interval.
_LEAST_SHARE, _MOST_SHARE = 0.25, 0.95
_PILOT_RUNS = 512
_FEWEST_RUNS_THAT_COUNT = 20


@dataclass(frozen=True, eq=False)
class RareSampler:
    """Estimates the unreliability at each time from weighted runs."""

    estimators: Mapping[float, BrokenPaths | Tilting]
    chunk_runs: int
    overrides_a_method: bool
    warnings: tuple[Diagnostic, ...] = ()

    def observe(self, draws: Draws) -> list[Observation]:
        uniforms = cache(lambda name: draws.stream(name).uniforms())
        return [
            Averages(
                [Label(measures.UNRELIABILITY, time)],
                np.full((1, draws.runs), estimator.outcomes(uniforms)),
                bounds=(0.0, 1.0),
                swing=estimator.swing,
            )
            for time, estimator in self.estimators.items()
        ]

    def sample(self, draws: Draws) -> Floats:
        raise _no_lifetimes("samples")

    def timeline(self, draws: Draws) -> list[Lane]:
        raise _no_lifetimes("a timeline")

    @property
    def notes(self) -> tuple[str, ...]:
        overridden = "`rare` works from each law's distribution, and so uses no `method=`"
        return (*self.explain(), *[overridden] * self.overrides_a_method)

    def explain(self) -> list[str]:
        times: dict[str, list[str]] = {}
        for time, estimator in self.estimators.items():
            times.setdefault(estimator.method, []).append(f"{time:g}")
        return [f"`rare` at {listed(at)}: {method}" for method, at in times.items()]


def rare_sampler(target: Lifetime, options: Options, seed: int) -> RareSampler:
    """Choose and tune an estimator for each time: path conditioning, or else tilting."""
    users = [
        *(component.life for component in target.components),
        *(one.coupling for one in target.dependences),
    ]
    randoms = Randoms(target.randoms, users)
    root, leaves = leaves_of(target, randoms)
    axes = {axis for leaf in leaves.values() for axis in leaf.axes}
    at_once = chunk_runs(2 * len(leaves) + 4 * len(axes) + len(options.times))
    key = key_of(seed, "pilot")
    paths = {} if axes else dict(_broken_paths(root, leaves, randoms, options.times))
    shares = {time: paths[time].share_failing(_PILOT_RUNS, at_once, key) for time in paths}
    tilted = [t for t in options.times if not _LEAST_SHARE <= shares.get(t, 0) <= _MOST_SHARE]
    tiltings = {}
    try:
        if tilted:
            nodes = build_tree(root, leaves)
            tiltings = {time: Tilting.tuned(nodes, randoms, time, key) for time in tilted}
            shares |= {time: tiltings[time].share for time in tilted}
    except ReldslError as fault:
        if fault.diagnostics[0].code != "limit" or axes:
            raise
        # Without a decision diagram the paths must serve, however few of their runs fail.
        shares = {time: paths[time].share_failing(64 * _PILOT_RUNS, at_once, key) for time in paths}
    for time, share in shares.items():
        _require_runs(options.runs or 0, share, time)
    estimators = {time: tiltings.get(time) or paths[time] for time in options.times}
    laws = [
        *(component.life for component in target.components),
        *(one.source for one in target.randoms),
    ]
    overrides = any("method=" in str(law) for law in set(laws))
    return RareSampler(estimators, at_once, overrides, tuple(_warnings(randoms)))


def _warnings(randoms: Randoms) -> Iterator[Diagnostic]:
    if randoms.unresolved:
        names = listed([f"`{name}`" for name in dict.fromkeys(randoms.unresolved)], most=4)
        message = (
            f"`rare` may miss failures that need a narrow range of {names}, "
            "and its figure and interval would then be too low"
        )
        hint = (
            "if such a range matters, make it a value of a `discrete`, "
            "or a condition on one random value whose law has fixed parameters"
        )
        yield warning("narrow-range", message, hint)


def _broken_paths(
    root: Structure, leaves: Mapping[Structure, Leaf], randoms: Randoms, times: Sequence[float]
) -> Iterator[tuple[float, BrokenPaths]]:
    parts, components = walk(root), components_of(root)
    for time in times:
        batch = TiltedBatch(time, randoms)
        failed = {
            component: leaves[component].body.outcome(batch)[0].item() for component in components
        }
        yield time, BrokenPaths.of(parts, failed)


def _require_runs(runs: int, share: float, time: float) -> None:
    """Refuse too few effective runs, whose interval would often be too narrow."""
    if not share:
        message = f"`rare` finds too few ways to fail by {time:g}: the structure is too tangled"
        raise error("no-proposal", message, "split it into blocks that share no components")
    if runs * share < _FEWEST_RUNS_THAT_COUNT:
        needed = 10 ** math.ceil(math.log10(2 * _FEWEST_RUNS_THAT_COUNT / share))
        message = f"{runs:,} runs are too few for `rare` to give an honest interval at {time:g}"
        raise error("too-few-runs", message, f"ask for {needed:_} or more")


def _no_lifetimes(wanted: str) -> ReldslError:
    return conflict("`rare`", wanted, "its runs are weighted, and are not lifetimes; leave it out")
