"""`exact` for a process that is a Markov chain written out. This module loads SciPy."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from reldsl.array_types import Floats
from reldsl.diagnostics import conflict
from reldsl.engines.counting.reported import curve_times
from reldsl.estimates import Curve, Estimate, Findings
from reldsl.laws.law import Law
from reldsl.laws.state_diagram import StateDiagram
from reldsl.model.analyses import Options
from reldsl.numerics.markov_stationary import steady_state
from reldsl.numerics.markov_transient import Transient
from reldsl.numerics.probabilities import floats
from reldsl.processes.markov_process import MarkovProcess
from reldsl.vocabulary import measures


def exact_markov_process(process: MarkovProcess, options: Options) -> Findings:
    """The first failure and the long run, and the states at the times asked for."""
    if options.lives and "life" in options.written:
        hint = "`simulate` gives quantiles of its count; for a B-life, declare the chain with `let`"
        raise conflict("`life`", "`exact` for a `markov` process", hint)
    diagram, life = process.diagram, process.first_failure
    rows = [Estimate(measures.MTTF, None, None, life.mean)]
    if life.never:
        rows.append(Estimate(measures.NEVER, None, None, life.never))
    rows += _long_run(diagram)
    solution = Transient(diagram.rates, diagram.start, np.eye(len(diagram.states)))
    if options.times:
        rows += _over_time(diagram, life, solution, floats(options.times))
    grid = curve_times(options.horizon or (3 * life.mean if math.isfinite(life.mean) else 0.0))
    shares, stays = solution.both(grid)
    curves = {
        measures.AVAILABILITY: Curve(grid, _up(diagram, shares)),
        measures.COUNT: Curve(grid, stays @ diagram.failure_rates),
    }
    note = (
        f"a Markov chain of {len(diagram.states):,} states, which starts in `{diagram.states[0]}`; "
        "its events are the changes from up to down"
    )
    return Findings(tuple(rows), curves if grid[-1] else {}, (note,))


def _up(diagram: StateDiagram, shares: Floats) -> Floats:
    return floats(np.minimum(shares @ diagram.is_up, 1.0))


def _states(diagram: StateDiagram, time: float | None, shares: Floats) -> Iterator[Estimate]:
    for state, share in zip(diagram.states, shares.tolist(), strict=True):
        yield Estimate(measures.STATE_PROBABILITY, time, state, min(share, 1.0))


def _long_run(diagram: StateDiagram) -> Iterator[Estimate]:
    shares = steady_state(diagram.rates, diagram.start)
    yield Estimate(measures.STEADY_AVAILABILITY, None, None, float(_up(diagram, shares)))
    for state, share in zip(diagram.states, shares.tolist(), strict=True):
        yield Estimate(measures.STEADY_STATE_PROBABILITY, None, state, min(share, 1.0))


def _over_time(
    diagram: StateDiagram, life: Law, solution: Transient, times: Floats
) -> Iterator[Estimate]:
    shares, stays = solution.both(times)
    if horizon := float(times[-1]):
        up = float(_up(diagram, stays[-1] / horizon))
        yield Estimate(measures.MEAN_AVAILABILITY, None, None, up)
        yield Estimate(measures.DOWNTIME, None, None, float(stays[-1] @ ~diagram.is_up))
    columns = {
        measures.AVAILABILITY: _up(diagram, shares),
        measures.RELIABILITY: life.survival(times),
        measures.UNRELIABILITY: life.cdf(times),
        measures.COUNT: stays @ diagram.failure_rates,
    }
    for row, time in enumerate(times.tolist()):
        yield from (Estimate(name, time, None, float(one[row])) for name, one in columns.items())
        yield from _states(diagram, time, shares[row])
