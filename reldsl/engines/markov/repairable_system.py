"""The measures of a maintained system up to a horizon and in the long run, from Markov chains.

Each independent module has a chain. The structure function combines their probabilities of
working, and a module's failures are the system's while that module is critical.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from reldsl.array_types import Floats
from reldsl.diagnostics import listed
from reldsl.engines.markov.chain_builder import (
    FAILS,
    HOLDING_COST,
    REPAIR_COST,
    WORKS,
    Chain,
    build_chain,
)
from reldsl.engines.markov.chain_model import ChainModel, Rules
from reldsl.engines.markov.dynamic_modules import (
    DynamicModule,
    split_off_modules,
    without_hot_standby,
)
from reldsl.engines.markov.stages import times_of
from reldsl.engines.markov.time_integral import running_integrals
from reldsl.estimates import Curve, Estimate, Findings
from reldsl.laws.discrete.finite import Constant
from reldsl.lazy import lazy
from reldsl.model.analyses import Options
from reldsl.model.components import ANONYMOUS, Component, Crew
from reldsl.model.structures import Structure, components_of
from reldsl.model.targets import Lifetime
from reldsl.numerics.integration_rules import gauss_rule
from reldsl.numerics.markov_stationary import steady_state
from reldsl.numerics.markov_transient import Transient
from reldsl.numerics.probabilities import floats
from reldsl.structure.flatten import flatten
from reldsl.structure.probability import StructureFunction
from reldsl.vocabulary import measures

CURVE_POINTS = 201
_COUNT_POINTS = 33
_UNUSED_LAW = Constant(0.0)


class _Solution:
    """A chain's rewards over time and in the long run."""

    def __init__(self, chain: Chain) -> None:
        self.chain = chain

    @lazy
    def over_time(self) -> Transient:
        return Transient(self.chain.rates, self.chain.start, self.chain.rewards)

    @lazy
    def long_run(self) -> Floats:
        return np.asarray(steady_state(self.chain.rates, self.chain.start) @ self.chain.rewards)


class RepairableSystem:
    """A maintained target as a structure over independent modules, each with its chain."""

    def __init__(self, target: Lifetime) -> None:
        self._target = target
        self._rules = Rules(first_failure=False, maintained=True, pause=target.pause)
        roots = flatten(target.structure, *target.external_users, separate_copies=True)
        root, *others = without_hot_standby(roots)
        self._components = components_of(root)
        self._everyone = components_of(root, *others)
        self._modules: dict[Structure, tuple[_Solution, list[Component]]] = {}
        self._alike: dict[object, _Solution] = {}
        found: dict[Structure, DynamicModule] = {}

        def stand_in(module: DynamicModule) -> Component:
            found[component := Component("(module)", _UNUSED_LAW, _UNUSED_LAW)] = module
            return component

        structure = split_off_modules(root, others, stand_in, [root] if target.pause else [])
        if len(components_of(structure)) > 1 and self._has_ties_at_start(found):
            structure = split_off_modules(root, others, stand_in, [root])
        for part in components_of(structure):
            self._add(part, found.get(part, DynamicModule(part)))
        self._structure = StructureFunction.of(structure)
        self._solutions = [self._modules[part][0] for part in self._structure.components]

    def _has_ties_at_start(self, found: dict[Structure, DynamicModule]) -> bool:
        """Whether the failures at time 0 can be counted only in one chain for the whole system."""
        inside = {one for module in found.values() for one in components_of(module.root)}
        times = {one: times_of(one) for one in self._components}
        return any(
            own.life.at_once and (one in inside or own.repair.at_once) for one, own in times.items()
        )

    def _add(self, part: Component, module: DynamicModule) -> None:
        key: object = part
        if module.root is part:
            policy = part.maintenance
            key = times_of(part), policy and (policy.repair is None, policy.repair_cost)
        if key not in self._alike:
            model = ChainModel(module.root, module.external_users, self._rules)
            self._alike[key] = _Solution(build_chain(model))
        self._modules[part] = self._alike[key], components_of(module.root)

    @property
    def chains(self) -> list[tuple[list[Component], Chain]]:
        """Each module's own components, and its chain."""
        return [(components, solution.chain) for solution, components in self._modules.values()]

    def steady_state(self, with_mean_times: bool) -> Findings:
        """The availability and the cost rate in the long run, and if asked for MTBF and MDT."""
        rewards = floats([solution.long_run[[WORKS, FAILS]] for solution in self._solutions])
        works, fails = (one.item() for one in self._structure.probabilities(*rewards.T[..., None]))
        rows = [Estimate(measures.STEADY_AVAILABILITY, None, None, min(works, 1.0))]
        critical = self._structure.birnbaum(*rewards.T[..., None])[:, 0]
        own = [one.long_run[one.chain.columns.causes].sum() for one in self._solutions]
        if with_mean_times and (frequency := float(critical @ own)):
            rows.append(Estimate(measures.MTBF, None, None, works / frequency))
            rows.append(Estimate(measures.MDT, None, None, fails / frequency))
        if costs := self._costs([solution.long_run for solution in self._solutions], fails):
            rows.append(Estimate(measures.STEADY_COST_RATE, None, None, sum(costs.values())))
        return Findings(tuple(rows))

    def over_time(self, options: Options) -> Findings:
        """The rows of `simulate` up to the horizon, but for `reliability`."""
        horizon, times = options.horizon, options.times
        assert horizon
        grid = np.linspace(0, horizon, CURVE_POINTS)
        counted = grid if len(self._solutions) == 1 else np.linspace(0, horizon, _COUNT_POINTS)
        sums = self._system_totals(counted)
        uptime, downtime = np.minimum(sums[-1, :2], horizon).tolist()
        failures = float(sums[-1, 2:].sum())
        end = floats([horizon])
        by_chain = {
            one: one.over_time.accumulated(end)[0] + one.chain.at_start
            for one in self._alike.values()
        }
        totals = [by_chain[solution] for solution in self._solutions]
        costs = self._costs(totals, downtime)
        available = self._availability(floats(times)).tolist()
        rows = [
            Estimate(measures.MEAN_AVAILABILITY, None, None, uptime / (uptime + downtime)),
            *(
                Estimate(measures.AVAILABILITY, t, None, y)
                for t, y in zip(times, available, strict=True)
            ),
        ]
        if options.sil:  # One minus the availability would lose digits.
            down = self._structure.probabilities(*self._rewards_at(floats(times))[1:]).fails
            pairs = zip(times, down.tolist(), strict=True)
            rows += [Estimate(measures.PFD_MAX, time, None, value) for time, value in pairs]
        values = {
            measures.DOWNTIME: downtime,
            measures.PLANNED_DOWNTIME: 0.0,
            measures.FAILURES: failures,
        }
        if failures:
            values |= {measures.MTBF: uptime / failures, measures.MDT: downtime / failures}
        values[measures.COST] = sum(costs.values(), 0.0)
        if costs:
            values[measures.COST_RATE] = values[measures.COST] / horizon
        rows += [Estimate(measure, None, None, value) for measure, value in values.items()]
        rows += [Estimate(measures.COST_BY_KIND, None, *pair) for pair in costs.items()]
        rows += self._of_components(totals, sums[-1, 2:])
        rows += self._of_resources(totals)
        curves = {
            measures.AVAILABILITY: Curve(grid, self._availability(grid)),
            measures.COUNT: Curve(counted, sums[:, 2:].sum(axis=1)),
        }
        return Findings(tuple(rows), curves, self._notes())

    def _notes(self) -> tuple[str, ...]:
        others = [f"`{one.name}`" for one in self._everyone[len(self._components) :]]
        note = f"waits include those of {listed(others)}; costs and repairs do not"
        return (note,) if others else ()

    def _rewards_at(self, t: Floats) -> tuple[list[Floats], Floats, Floats]:
        """Each module's rewards, and as tables its probabilities of working and of being down."""
        by_chain = {one: one.over_time.at(t) for one in self._alike.values()}
        rewards = [by_chain[solution] for solution in self._solutions]
        works, fails = (floats([own[:, column] for own in rewards]) for column in (WORKS, FAILS))
        return rewards, works, fails

    def _availability(self, t: Floats) -> Floats:
        works, fails = self._structure.probabilities(*self._rewards_at(t)[1:])
        return np.where(fails < 0.5, 1 - fails, works)

    def _system_totals(self, times: Floats) -> Floats:
        """Up to each time: up time, downtime, and the failures by module and kind of cause."""
        first = self._solutions[0]
        if len(self._solutions) == 1:
            totals = first.over_time.accumulated(times) + first.chain.at_start
            return np.asarray(totals[:, [WORKS, FAILS, *first.chain.columns.causes]])

        def rates(t: Floats) -> Floats:
            rewards, works, fails = self._rewards_at(t)
            critical = self._structure.birnbaum(works, fails)
            caused = [
                own[:, solution.chain.columns.causes] * weight[:, None]
                for solution, own, weight in zip(self._solutions, rewards, critical, strict=True)
            ]
            return np.column_stack([*self._structure.probabilities(works, fails), *caused])

        fastest = max(solution.over_time.rate for solution in self._alike.values())
        return running_integrals(rates, times, fastest) + self._failures_at_start()

    def _failures_at_start(self) -> Floats:
        """Single components that fail at time 0 do so in an order drawn by lot."""
        caused = [one.chain.at_start[one.chain.columns.causes] for one in self._solutions]
        failed = floats([own.sum() for own in caused])
        nodes, weights = gauss_rule(min(np.count_nonzero(failed) // 2 + 1, 100))
        so_far = np.outer(failed, nodes)
        critical = self._structure.birnbaum(1 - so_far, so_far) @ weights
        return np.concatenate([[0.0, 0.0], *map(np.multiply, caused, critical)])

    def _costs(self, rewards: list[Floats], downtime: float) -> dict[str, float]:
        """The kinds of cost that the model has."""
        policies = [one.maintenance for one in self._components if one.maintenance]
        costs = {}
        if any(policy.repair_cost for policy in policies):
            costs["repair"] = float(sum(own[REPAIR_COST] for own in rewards))
        if self._target.downtime_cost:
            costs["downtime"] = self._target.downtime_cost * downtime
        if any(policy.spares and policy.spares.holding_cost for policy in policies):
            costs["holding"] = float(sum(own[HOLDING_COST] for own in rewards))
        return costs

    def _of_components(self, totals: list[Floats], caused: Floats) -> Iterator[Estimate]:
        repairs: dict[Component, float] = {}
        causes: dict[Component, float] = {}
        failures, first = caused.sum(), 0
        for part, own in zip(self._structure.components, totals, strict=True):
            solution, components = self._modules[part]
            chain, last = solution.chain, first + len(solution.chain.columns.causes)
            for found, by_kind in (
                (repairs, own[chain.columns.repairs]),
                (causes, caused[first:last]),
            ):
                found.update(zip(components, chain.by_component(by_kind).tolist(), strict=True))
            first = last
        named = [one for one in self._components if one.name != ANONYMOUS]
        for one in named:
            if one.maintenance and one.maintenance.repair:
                yield Estimate(measures.REPAIRS, None, one.name, repairs[one])
        for one in named if failures else ():
            yield Estimate(measures.CAUSE, None, one.name, float(causes[one] / failures))

    def _of_resources(self, totals: list[Floats]) -> Iterator[Estimate]:
        policies = [one.maintenance for one in self._everyone if one.maintenance]
        waits = {resource: 0.0 for policy in policies for resource in policy.resources}
        fill_rates = {}
        for solution, own in zip(self._solutions, totals, strict=True):
            columns = solution.chain.columns
            waits |= {resource: float(own[column]) for resource, column in columns.waits.items()}
            demands = own[columns.demands].reshape(-1, 2).tolist()
            for stock, (late, met) in zip(solution.chain.model.stocks, demands, strict=True):
                if late + met:
                    fill_rates[stock.resource.name] = met / (late + met)
        for resource in sorted(waits, key=lambda one: not isinstance(one, Crew)):
            measure = measures.CREW_WAIT if isinstance(resource, Crew) else measures.SPARES_WAIT
            yield Estimate(measure, None, resource.name, waits[resource])
        yield from (Estimate(measures.FILL_RATE, None, *pair) for pair in fill_rates.items())
