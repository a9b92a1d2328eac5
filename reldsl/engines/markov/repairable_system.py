"""The measures of a maintained system up to a horizon and in the long run, from Markov chains.

Each independent module has a chain. The structure function combines their probabilities of
working, and a module's failures are the system's while that module is critical.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from reldsl.array_types import Floats
from reldsl.diagnostics import listed
from reldsl.engines.markov.chain_model import BYPASS
from reldsl.engines.markov.modular_system import modular_system
from reldsl.engines.markov.state_search import (
    FAILS,
    HOLDING_COST,
    REPAIR_COST,
    WORKS,
)
from reldsl.engines.markov.time_integral import running_integrals
from reldsl.estimates import Curve, Estimate, Findings
from reldsl.model.analyses import Options
from reldsl.model.components import ANONYMOUS, Component, Crew
from reldsl.model.gates import is_gate
from reldsl.model.structures import name_of
from reldsl.model.targets import Lifetime
from reldsl.numerics.integration_rules import gauss_rule
from reldsl.numerics.probabilities import floats
from reldsl.structure.flow_levels import level_label
from reldsl.vocabulary import measures

CURVE_POINTS = 201
_COUNT_POINTS = 33


class RepairableSystem:
    """Solves a maintained target from the chains of its modules."""

    def __init__(self, target: Lifetime) -> None:
        self._target, self.modules = target, modular_system(target)
        self._structure, self._solutions = self.modules.structure, self.modules.solutions
        self._components, self._everyone = self.modules.components, self.modules.everyone
        self._flows = self._solutions[0].chain.columns.flows

    def steady_state(self, with_mean_times: bool) -> Findings:
        """The availability and the cost rate in the long run, and if asked for MTBF and MDT."""
        rewards = floats([solution.long_run[[WORKS, FAILS]] for solution in self._solutions])
        works, fails = (one.item() for one in self._structure.probabilities(*rewards.T[..., None]))
        rows = [Estimate(measures.STEADY_AVAILABILITY, None, None, min(works, 1.0))]
        if is_gate(self._target.structure):
            rows.insert(0, Estimate(measures.STEADY_PROBABILITY, None, None, min(fails, 1.0)))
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
        counts = np.split(sums[:, 2:], 2, axis=1)[0].sum(axis=1)
        failures = float(counts[-1])
        end = floats([horizon])
        by_chain = {
            one: one.over_time.accumulated(end)[0] + one.chain.at_start
            for one in self.modules.distinct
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
        # One minus the availability would lose digits.
        down = self._structure.probabilities(*self._rewards_at(floats(times))[1:]).fails
        pairs = list(zip(times, down.tolist(), strict=True))
        if options.sil:
            rows += [Estimate(measures.PFD_MAX, time, None, value) for time, value in pairs]
        if is_gate(self._target.structure):
            rows += [Estimate(measures.PROBABILITY, time, None, value) for time, value in pairs]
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
        rows += self._of_production(totals[0], horizon)
        curves = {
            measures.AVAILABILITY: Curve(grid, self._availability(grid)),
            measures.COUNT: Curve(counted, counts),
        }
        return Findings(tuple(rows), curves, self._notes())

    def _notes(self) -> tuple[str, ...]:
        outside = self._everyone[len(self._components) :]
        others = [f"`{x.name}`" for x in outside if x.maintenance and x.maintenance.resources]
        notes = [f"waits include those of {listed(others)}; costs and repairs do not"] * bool(
            others
        )
        left_out = ["the avoidable_downtime of blocks"] * self.modules.lacks_blocks
        if self._flows:
            left_out.append(measures.PRODUCTION_QUANTILE)
            left_out += [measures.CAPACITY_PROBABILITY] * (not len(self._flows.levels))
        notes += [f"left out: {listed(left_out)}, which `simulate` gives"] * bool(left_out)
        return tuple(notes)

    def _rewards_at(self, t: Floats) -> tuple[list[Floats], Floats, Floats]:
        """Each module's rewards, and as tables its probabilities of working and of being down."""
        by_chain = {one: one.over_time.at(t) for one in self.modules.distinct}
        rewards = [by_chain[solution] for solution in self._solutions]
        works, fails = (floats([own[:, column] for own in rewards]) for column in (WORKS, FAILS))
        return rewards, works, fails

    def _availability(self, t: Floats) -> Floats:
        works, fails = self._structure.probabilities(*self._rewards_at(t)[1:])
        return np.where(fails < 0.5, 1 - fails, works)

    def _system_totals(self, times: Floats) -> Floats:
        """Up to each time: up time, downtime, and by kind the failures and avoidable downtime."""
        first = self._solutions[0]
        if len(self._solutions) == 1:
            totals = first.over_time.accumulated(times) + first.chain.at_start
            own = first.chain.columns
            return np.asarray(totals[:, [WORKS, FAILS, *own.causes, *own.avoidable]])

        def rates(t: Floats) -> Floats:
            rewards, works, fails = self._rewards_at(t)
            critical = self._structure.birnbaum(works, fails)
            weighted = [
                (own * weight[:, None], solution.chain.columns)
                for solution, own, weight in zip(self._solutions, rewards, critical, strict=True)
            ]
            return np.column_stack(
                [
                    *self._structure.probabilities(works, fails),
                    *(own[:, columns.causes] for own, columns in weighted),
                    *(own[:, columns.avoidable] for own, columns in weighted),
                ]
            )

        fastest = max(solution.over_time.rate for solution in self.modules.distinct)
        return running_integrals(rates, times, fastest) + self._failures_at_start()

    def _failures_at_start(self) -> Floats:
        """Single components that fail at time 0 do so in an order drawn by lot."""
        caused = [one.chain.at_start[one.chain.columns.causes] for one in self._solutions]
        failed = floats([own.sum() for own in caused])
        nodes, weights = gauss_rule(min(int(np.count_nonzero(failed)) // 2 + 1, 100))
        so_far = np.outer(failed, nodes)
        so_far[[part.life is BYPASS for part in self._structure.components]] = 1.0
        critical = self._structure.birnbaum(1 - so_far, so_far) @ weights
        counts = np.concatenate([*map(np.multiply, caused, critical)])
        return np.concatenate([[0.0, 0.0], counts, np.zeros(len(counts))])

    def _costs(self, rewards: list[Floats], downtime: float) -> dict[str, float]:
        """The kinds of cost that the model has. With capacities, lost production is charged."""
        policies = [one.maintenance for one in self._components if one.maintenance]
        costs = {}
        if any(policy.repair_cost for policy in policies):
            costs["repair"] = float(sum(own[REPAIR_COST] for own in rewards))
        if self._flows:
            downtime = float(rewards[0][self._solutions[0].chain.columns.first_flow])
        if self._target.downtime_cost:
            costs["downtime"] = self._target.downtime_cost * downtime
        if any(policy.spares and policy.spares.holding_cost for policy in policies):
            costs["holding"] = float(sum(own[HOLDING_COST] for own in rewards))
        return costs

    def _of_components(self, totals: list[Floats], critical: Floats) -> Iterator[Estimate]:
        """`critical` has the system's failures, and then its avoidable downtime, by kind."""
        chains = [solution.chain for solution in self._solutions]
        ends = np.cumsum([len(chain.columns.causes) for chain in chains])[:-1]
        caused, avoidable = np.split(critical, 2)
        repaired = [own[chain.columns.repairs] for chain, own in zip(chains, totals, strict=True)]
        repairs = self._by_component(repaired)
        causes = self._by_component(np.split(caused / (caused.sum() or 1.0), ends))
        downtimes = self._by_component(np.split(avoidable, ends))
        named = [one for one in self._components if one.name != ANONYMOUS]
        named.sort(key=lambda one: one.life is BYPASS)
        for one in named:
            if one.maintenance and one.maintenance.repair:
                yield Estimate(measures.REPAIRS, None, one.name, repairs[one])
        for one in named:
            if caused.any() and one.life is not BYPASS:
                yield Estimate(measures.CAUSE, None, one.name, causes[one])
        # Restoring one part may move shared spares about, so its gain is not defined.
        for one in named if not self.modules.shares_spares else ():
            yield Estimate(measures.AVOIDABLE_DOWNTIME, None, one.name, downtimes[one])

    def _by_component(self, by_kind: Sequence[Floats]) -> dict[Component, float]:
        modules = zip(self._solutions, self.modules.members, by_kind, strict=True)
        return {
            component: value
            for solution, members, own in modules
            for component, value in zip(
                members, solution.chain.by_component(own).tolist(), strict=True
            )
        }

    def _of_production(self, totals: Floats, horizon: float) -> Iterator[Estimate]:
        flows, chain = self._flows, self._solutions[0].chain
        if not flows:
            return
        lost, levels, gains = np.split(
            totals[chain.columns.first_flow :], [1, 1 + len(flows.levels)]
        )
        yield Estimate(
            measures.PRODUCTION_AVAILABILITY, None, None, max(1 - lost.item() / horizon, 0.0)
        )
        for level, time in zip(flows.levels.tolist(), levels.tolist(), strict=True):
            if time:
                yield Estimate(
                    measures.CAPACITY_PROBABILITY, level_label(level), None, time / horizon
                )
        # Interchangeable components were sorted, so only their sum has a meaning.
        kinds = [chain.kind[chain.model.nodes[p]] for p in flows.parts if isinstance(p, Component)]
        gains[: len(kinds)] = (
            np.bincount(kinds, gains[: len(kinds)])[kinds] / np.bincount(kinds)[kinds]
        )
        for part, gain in zip(flows.parts, gains.tolist(), strict=True):
            yield Estimate(measures.AVOIDABLE_LOSS, None, name_of(part), gain)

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
