"""What one maintained component costs, and how often it fails in the long run.

A long-run rate is a count in a renewal cycle over the cycle's mean length (renewal and reward).
"""

from __future__ import annotations

import math

import numpy as np

from reldsl.engines.exact.availability.per_component import ComponentSolver, not_exact
from reldsl.laws.families.closed_form import Exponential
from reldsl.laws.law import AnyLaw, Law
from reldsl.numerics.integration_rules import integrate
from reldsl.numerics.probabilities import floats
from reldsl.processes.availability.periodic_work import Calendar, mean_up_to
from reldsl.processes.availability.transient import BlockReplaced


def costs_by_kind(solver: ComponentSolver) -> dict[str, float]:
    """Split the cost up to the horizon into the kinds that the component has."""
    policy, horizon, costs = solver.maintenance, floats([solver.horizon]), {}
    if policy.repair_cost:
        costs["repair"] = policy.repair_cost * float(solver.history.failures(horizon)[0])
    if policy.inspect_every and policy.inspection_cost:
        dates = Calendar(policy.first_inspection, policy.inspect_every)
        costs["inspection"] = policy.inspection_cost * float(dates.passed(horizon)[0])
    if policy.maintenance_cost:
        costs["maintenance"] = max(solver.cost - sum(costs.values()), 0.0)
    return costs


def cost_rate(solver: ComponentSolver) -> float:
    """The long-run cost of repairs, renewals and inspections for each unit of time."""
    policy = solver.maintenance
    rate = policy.inspection_cost / (policy.inspect_every or math.inf)
    if policy.repair_cost:
        rate += policy.repair_cost * failure_frequency(solver)
    if policy.maintenance_cost and policy.replace_every:
        rate += policy.maintenance_cost * (1 - _skipped_share(solver)) / policy.replace_every
    elif policy.maintenance_cost and policy.replace_at_age:
        rate += policy.maintenance_cost * _under_age_replacement(solver, policy.replace_at_age)[1]
    return rate


def _skipped_share(solver: ComponentSolver) -> float:
    """The long-run share of the dates of `replace_every` that meet a repair, and renew nothing."""
    policy = solver.maintenance
    if not _mean(policy.repair):
        return 0.0
    assert policy.replace_every
    down, cycle, _, _ = solver.long_run
    turns = np.arange(round(cycle / policy.replace_every) if cycle else 1)
    return float(down(policy.first_replacement + policy.replace_every * turns).mean())


def failure_frequency(solver: ComponentSolver) -> float:
    """The long-run number of failures in a unit of time."""
    policy, law = solver.maintenance, solver.component.law
    if isinstance(law, Exponential):
        return _steady_availability(solver) / _mean(law)
    if period := policy.replace_every:
        history = ComponentSolver(solver.component, math.inf).history
        assert isinstance(history, BlockReplaced)
        return float(np.mean([one.failures(floats([period]))[0] for one in history.later])) / period
    if policy.replace_at_age:
        return _under_age_replacement(solver, policy.replace_at_age)[0]
    if not solver.is_repaired:
        return 0.0
    if policy.restoration < 1:
        what = f"the long run of `{solver.component.name}`, which its repairs never make new"
        raise not_exact(what)
    if policy.inspect_every:
        return _steady_availability(solver) / _mean(law)
    return 1 / (_mean(law) + _mean(policy.repair))


def _steady_availability(solver: ComponentSolver) -> float:
    down, period, marks, _ = solver.long_run
    if not period:
        return 1 - float(down(np.zeros(1))[0])
    return 1 - integrate(down, np.union1d([0.0, period], marks), 1e-10 * period) / period


def _under_age_replacement(solver: ComponentSolver, age: float) -> tuple[float, float]:
    """The frequencies of failures and of preventive renewals."""
    policy, law = solver.maintenance, solver.component.law
    assert isinstance(law, Law)
    if policy.inspect_every:
        name = solver.component.name
        raise not_exact(
            f"the long-run counts of `replace_at_age` with `inspect_every`, in `{name}`"
        )
    failing, lasting = float(law.cdf(floats([age]))[0]), float(law.survival(floats([age]))[0])
    repair = _mean(policy.repair) if solver.is_repaired else math.inf
    cycle = mean_up_to(law, age) + (failing and failing * repair)
    cycle += lasting and lasting * _mean(policy.maintenance)
    return failing / cycle, lasting / cycle


def _mean(time: AnyLaw | None) -> float:
    if time is None:
        return 0.0
    assert isinstance(time, Law), "random parameters are refused before solvers are made"
    return float(time.mean)
