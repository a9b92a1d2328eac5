"""Answers `exact` for a process, with a solution for each kind of process."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import reduce
from typing import TypeAlias

import numpy as np

from reldsl import cancellation
from reldsl.array_types import Floats
from reldsl.diagnostics import ReldslError, error, listed
from reldsl.engines import method_notes
from reldsl.engines.counting import count_distribution
from reldsl.engines.counting.count_distribution import CountDistribution
from reldsl.engines.counting.reported import LISTED_COUNTS, curve_times, horizon_of, quantile_levels
from reldsl.engines.method_notes import MethodNote
from reldsl.estimates import Curve, Estimate, Findings
from reldsl.formulas.random_parameters import Deferred
from reldsl.laws.law import Law
from reldsl.model.analyses import Options
from reldsl.model.engine_support import Engine, require_support
from reldsl.model.targets import Counting
from reldsl.numerics.probabilities import floats
from reldsl.processes.first_failures import FirstFailures
from reldsl.processes.markov_process import MarkovProcess
from reldsl.processes.modulated import MarkovModulated, MixedPoisson
from reldsl.processes.nonparametric_intensity import Observed
from reldsl.processes.poisson import MinimalRepair, PoissonProcess
from reldsl.processes.process import Process, is_only_drawn
from reldsl.processes.renewal import Alternating, ImperfectRepair, Renewal
from reldsl.processes.renewal_equation.solver import Renewals
from reldsl.processes.superposition import Compound, Superposition
from reldsl.vocabulary import measures

InTime: TypeAlias = Callable[[Floats], Floats]

_LEAST_PROBABILITY = 1e-10


@dataclass(frozen=True, eq=False)
class Solution:
    """Functions for a count's mean and variance over time, and its distribution at the horizon.

    They return None for what cannot be computed accurately.
    """

    method: str
    mean: InTime
    variance: Callable[[Floats], Floats | None]
    distribution: Callable[[], CountDistribution | None]
    total: InTime | None = None
    availability: InTime | None = None


def solve(process: Process, horizon: float) -> Solution:
    """Choose the exact solution for this kind of process, or raise the error `not-exact`."""
    match process:
        case PoissonProcess():
            return _poisson(process, horizon)
        case Renewal():
            return _renewals((*process.leading, process.law), None, horizon)
        case Alternating():
            return _renewals((process.first_up, process.up), process.down, horizon)
        case ImperfectRepair() if process.restoration == 0 and not process.law.has_atoms:
            return _poisson(MinimalRepair(process.first), horizon)
        case FirstFailures():
            return _first_failures(process, horizon)
        case MixedPoisson():
            return _mixed(process, horizon)
        case MarkovModulated():
            return _modulated(process, horizon)
        case MarkovProcess():
            raise not_exact("a `markov` process inside another process")
        case Compound():
            return _compound(solve(process.process, horizon), process.size)
        case Superposition():
            return _merged([solve(member, horizon) for member in process.members], process.copies)
    raise not_exact("imperfect repair, a `restoration` between 0 and 1")


def not_exact(part: str) -> ReldslError:
    """The error for a process that `exact` cannot treat because of `part`."""
    return error("not-exact", f"`exact` cannot count events under {part}", "use `simulate`")


def _require_distributions(*laws: Law) -> None:
    if any(map(is_only_drawn, laws)):
        raise not_exact("a law that is the `arrival` of a process that is not Poisson")


def _product(factor: float, values: Floats) -> Floats:
    """Multiply, with 0 times infinity taken as 0."""
    return np.where((values == 0) | (factor == 0), 0.0, factor * values)


def _poisson(process: PoissonProcess, horizon: float) -> Solution:
    at_horizon = float(process.expected(floats([horizon]))[0])
    method = method_notes.POISSON_COUNT
    return Solution(
        method, process.expected, process.expected, lambda: count_distribution.poisson(at_horizon)
    )


def _renewals(lives: tuple[Law, ...], down: Law | None, horizon: float) -> Solution:
    _require_distributions(*lives, *filter(None, [down]))
    renewals = Renewals(lives, down, horizon)

    def distribution() -> CountDistribution | None:
        values = renewals.distribution()
        return None if values is None else CountDistribution(0, values)

    return Solution(
        method_notes.RENEWAL_COUNT,
        renewals.failures,
        renewals.variance,
        distribution,
        availability=renewals.availability if down else None,
    )


def _first_failures(process: FirstFailures, horizon: float) -> Solution:
    _require_distributions(process.law)
    fleet = process.fleet

    def failing(times: Floats) -> Iterator[Floats]:
        return (fleet.probabilities(process.law, time) for time in times.tolist())

    return Solution(
        "each unit fails at most once, given that it has survived to its present age",
        lambda t: floats([fleet.sizes @ p for p in failing(t)]),
        lambda t: floats([fleet.sizes @ (p * (1 - p)) for p in failing(t)]),
        lambda: count_distribution.binomials(
            fleet.sizes, fleet.probabilities(process.law, horizon)
        ),
    )


def _mixed(process: MixedPoisson, horizon: float) -> Solution:
    factor, expected = process.law, process.process.expected
    _require_distributions(factor)
    return Solution(
        MethodNote("a Poisson count, averaged over the factor"),
        lambda t: _product(factor.mean, expected(t)),
        lambda t: _product(factor.mean, expected(t)) + _product(factor.sd, expected(t)) ** 2,
        lambda: count_distribution.mixed_poisson(float(expected(floats([horizon]))[0]), factor),
    )


def _modulated(process: MarkovModulated, horizon: float) -> Solution:
    from scipy.linalg import expm

    rates, size = floats(process.rates), len(process.rates)
    generator = floats(process.transitions)
    generator -= np.diag(generator.sum(axis=1))
    if not max(np.abs(generator).max(), rates.max()) * horizon < 1e9:
        raise not_exact("an `mmpp` with more than 1e9 events or changes of state")

    def moments(t: Floats, centre: Floats) -> Floats:
        """The mean and half the mean square of the integral of the rate, less `centre`."""
        found = []
        for time, middle in zip(t, centre, strict=True):
            cancellation.checkpoint()
            # Van Loan's blocks: the corners of this exponential are the iterated integrals.
            blocks = np.kron(np.eye(3), generator * time)
            blocks += np.kron(np.eye(3, k=1), np.diag(rates * time - middle))
            found.append(expm(blocks)[0].reshape(3, size).sum(axis=1)[1:])
        return floats(found).T

    def mean(t: Floats) -> Floats:
        return floats(moments(t, np.zeros_like(t))[0])

    return Solution(
        MethodNote("matrix exponentials of the chain"),
        mean,
        lambda t: mean(t) + np.maximum(2 * moments(t, mean(t))[1], 0.0),
        lambda: count_distribution.markov_modulated(generator * horizon, rates * horizon),
    )


def _compound(counts: Solution, size: Law) -> Solution:
    if math.isnan(size.mean):
        return counts
    return replace(counts, total=lambda t: _product(size.mean, counts.mean(t)))


def _merged(members: list[Solution], copies: tuple[int, ...]) -> Solution:
    def added(parts: list[Floats]) -> Floats:
        return floats(np.dot(copies, parts))

    def variance(t: Floats) -> Floats | None:
        known = [part for member in members if (part := member.variance(t)) is not None]
        return added(known) if len(known) == len(members) else None

    def distribution() -> CountDistribution | None:
        known = [part for member in members if (part := member.distribution())]
        if len(known) < len(members):
            return None
        return reduce(CountDistribution.plus, map(CountDistribution.times, known, copies))

    totals = [member.total for member in members if member.total]
    methods = dict.fromkeys(one.method for one in members)
    note = f"independent counts add up: {'; '.join(methods)}"
    return Solution(
        MethodNote(note) if all(isinstance(one, MethodNote) for one in methods) else note,
        lambda t: added([member.mean(t) for member in members]),
        variance,
        distribution,
        (lambda t: added([total(t) for total in totals])) if len(totals) == len(members) else None,
    )


def exact_counts(target: Counting, options: Options) -> Findings:
    """Compute the measures and curves of a process's event count up to the horizon."""
    if isinstance(target.process, MarkovProcess):
        from reldsl.engines.counting.exact_markov import exact_markov_process

        return exact_markov_process(target.process, options)
    horizon = horizon_of(target, options)
    require_support(Engine.EXACT_COUNTS, target)
    assert not isinstance(target.process, Deferred), "random parameters have been refused"
    process = target.process.up_to(horizon)
    solution, times = solve(process, horizon), np.array(options.times)
    found = {
        measures.COUNT: solution.mean(times),
        measures.COUNT_VARIANCE: solution.variance(times),
    }
    if process.has_sizes:
        found[measures.TOTAL] = solution.total(times) if solution.total else None
    if solution.availability:
        found[measures.AVAILABILITY] = solution.availability(times)
    rows = [
        Estimate(measure, time, None, value)
        for measure, values in found.items()
        if values is not None
        for time, value in zip(options.times, values.tolist(), strict=True)
    ]
    left_out = [measure for measure, values in found.items() if values is None]
    distribution = _distribution(solution, options)
    left_out += [] if distribution else [measures.COUNT_PROBABILITY, measures.QUANTILE]
    notes = [solution.method]
    if left_out:
        notes.append(f"left out: {listed(left_out)}, which `simulate` gives")
    findings = Findings((*rows, *distribution), _curves(solution, horizon), tuple(notes))
    return _with_band(findings, process, options) if isinstance(process, Observed) else findings


def _distribution(solution: Solution, options: Options) -> list[Estimate]:
    if not (distribution := solution.distribution()):
        return []
    rows = [
        Estimate(measures.QUANTILE, level, None, float(distribution.quantile(level)))
        for level in quantile_levels(options)
    ]
    for count, probability in distribution.likeliest(LISTED_COUNTS, _LEAST_PROBABILITY).items():
        rows.append(
            Estimate(measures.COUNT_PROBABILITY, options.horizon, str(count), min(probability, 1.0))
        )
    return rows


def _curves(solution: Solution, horizon: float) -> dict[str, Curve]:
    grid, curves = curve_times(horizon), {}
    for name, function in (
        (measures.COUNT, solution.mean),
        (measures.AVAILABILITY, solution.availability),
    ):
        try:
            if function and np.isfinite(values := function(grid)).all():
                curves[name] = Curve(grid, values)
        except ReldslError as fault:
            # A time that the user did not ask for must not cost them those that they did.
            if fault.diagnostics[0].code != "not-exact":
                raise
    return curves


def _with_band(findings: Findings, process: Observed, options: Options) -> Findings:
    z = options.level.z

    def banded(row: Estimate) -> Estimate:
        low, high = process.band(np.array(row.at), z)
        return replace(row, low=float(low), high=float(high))

    curve = findings.curves[measures.COUNT]
    return Findings(
        tuple(banded(row) if row.measure == measures.COUNT else row for row in findings.estimates),
        {measures.COUNT: Curve(curve.x, curve.y, *process.band(curve.x, z))},
        (*findings.notes, process.band_note),
    )
