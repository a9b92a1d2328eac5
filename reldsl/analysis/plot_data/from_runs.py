"""Timelines and histograms, which need single runs that no result keeps."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from reldsl.analysis.build_result import result_kind
from reldsl.array_types import Floats
from reldsl.cancellation import checkpoint
from reldsl.diagnostics import conflict, error, located
from reldsl.engines.dispatch import sampler_for
from reldsl.estimates import Curve
from reldsl.model.analyses import Analysis, Options
from reldsl.model.targets import Counting, Target
from reldsl.results import Chart, Lane, Result
from reldsl.sampling.confidence import critical_value, wilson
from reldsl.sampling.streams import Draws

_RUNS_SHOWN = 8
_BINS = 60
_TAIL = 0.001


def timeline_of(analysis: Analysis, earlier: Sequence[Result], seed: int) -> Chart:
    """Simulate a few runs, and return their histories as the chart of `plot timeline`.

    Targets share a seed and a horizon, so a component that they share fails alike in each.
    """
    targets, options = analysis.variants[0].targets, analysis.variants[0].options
    names = {target.name for target in targets}
    horizons = [r.horizon for r in earlier if r.target in names and r.kind != "lifetime"]
    until = options.until or next(filter(None, reversed(horizons)), None)
    is_process = isinstance(targets[0], Counting)
    if until is None and (is_process or any(target.maintained for target in targets)):
        hint = "add one, as in `plot timeline until 1000`"
        raise error("missing-horizon", "`plot timeline` needs a horizon", hint, analysis.span)
    lanes: list[Lane] = []
    for target in targets:
        runs = max(_RUNS_SHOWN // len(targets), 2) if is_process or not target.maintained else 1
        with located(target.span):
            sampler = sampler_for(target, Options(runs=runs, until=until, seed=seed), seed)
            own = sampler.timeline(Draws(seed, runs))
        if not is_process and not target.maintained:
            own = [replace(lane, stretches=_down_for_good(lane)) for lane in own]
        lanes += [_named(lane, target) if len(targets) > 1 else lane for lane in own]
    sources = [
        Result(
            "plot", target.name, result_kind(target, Options(until=until)), seed=seed, horizon=until
        )
        for target in targets
    ]
    return Chart("timeline", tuple(sources), lanes=tuple(lanes))


def _down_for_good(lane: Lane) -> tuple[tuple[float, float, str], ...]:
    return tuple((time, np.inf, "down") for time in lane.events.tolist())


def _named(lane: Lane, target: Target) -> Lane:
    return lane if lane.name == target.name else replace(lane, name=f"{target.name}: {lane.name}")


def histogram_of(analysis: Analysis, runs: int, seed: int) -> Chart:
    """Simulate numeric targets, and return their histograms as the chart of `plot density`."""
    sources = []
    for variant in analysis.variants:
        options = replace(variant.options, runs=runs, seed=seed)
        for word in sorted(options.written - {"for", "seed", "confidence", "one_sided", "sweep"}):
            hint = "it takes only `seed`, `confidence`, `one_sided` and `sweep`"
            raise conflict(f"`{word}`", "`plot density` of a number", hint, analysis.span)
        for target in variant.targets:
            with located(target.span):
                curve = _histogram(_values(target, options, runs, seed), options.level.two_sided)
            blank = Result("simulate", target.name, "number", runs=runs, seed=seed)
            blank = replace(blank, parameters=variant.parameters, one_sided=options.one_sided)
            sources.append(replace(blank, confidence=options.confidence, curves={"density": curve}))
    return Chart("density", tuple(sources))


def _values(target: Target, options: Options, runs: int, seed: int) -> Floats:
    sampler = sampler_for(target, options, seed)
    chunks = []
    for start in range(0, runs, sampler.chunk_runs):
        checkpoint()
        chunks.append(
            sampler.sample(Draws(seed, min(sampler.chunk_runs, runs - start), first=start))
        )
    return np.concatenate(chunks)


def _histogram(values: Floats, confidence: float) -> Curve:
    """Steps over all but the far tails. Whole numbers get bins that are centred on them."""
    finite = values[np.abs(values) < 1e290]
    low, high = np.quantile(finite, [_TAIL, 1 - _TAIL]) if len(finite) else (0.0, 0.0)
    if high - low <= 1e-12 * abs(high):
        message = "this number hardly varies, so it has no density to plot"
        raise error("unsuited-plot", message, "`simulate` gives its mean and quantiles")
    edges = np.linspace(low, high, _BINS + 1)
    if high - low < 1e15 and (finite % 1 == 0).all():
        width = np.ceil((high - low) / _BINS)
        edges = np.floor(low) - 0.5 + width * np.arange(np.ceil((high - low + 1) / width) + 1)
    shares = np.histogram(finite, edges)[0] / len(values)
    # Wilson's interval, which does not collapse where a bin is empty.
    steps = (shares, *wilson(shares, len(values), critical_value(confidence)))
    return Curve(np.repeat(edges, 2)[1:-1], *(np.repeat(y / np.diff(edges), 2) for y in steps))
