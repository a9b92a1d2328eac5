"""The Markov chain of a plant whose times are all exponential, solved by linear algebra."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import expm_multiply, spsolve

from tests.engines.events.plants import units_of, works


class State(NamedTuple):
    """`lines` holds who asked for each crew or stock, in order. A crew's includes those served."""

    down: frozenset
    running: frozenset
    lines: tuple
    on_hand: tuple


class Chain:
    def __init__(self, plant):
        self.plant, self.units, self.resources = plant, plant.units, plant.resources
        self.standbys = [group for group in plant.groups if group.kind == "standby"]
        running = frozenset(one for group in self.standbys for one in group.members[: group.need])
        sizes = tuple(one.size for one in self.resources)
        self.states = [State(frozenset(), running, ((),) * len(sizes), sizes)]
        numbers, rates = {self.states[0]: 0}, defaultdict(float)
        self.repair_cost_rates, self.repair_rates = [], []
        for number, state in enumerate(self.states):
            cost, repairs = 0.0, dict.fromkeys(plant.own, 0.0)
            for rate, changed, mended in self.moves(state):
                repairs[mended] = repairs.get(mended, 0) + rate
                for chance, after in self.start_spares(changed):
                    if numbers.setdefault(after, len(numbers)) == len(self.states):
                        self.states.append(after)
                    rates[number, numbers[after]] += rate * chance
                    failed = (after.down - (state.down - {mended})) & set(plant.own)
                    cost += rate * chance * sum(unit.repair_cost for unit in failed)
            self.repair_cost_rates.append(cost)
            self.repair_rates.append(repairs)
        shape = len(self.states), len(self.states)
        self.rates = sparse.csr_array((list(rates.values()), np.array(list(rates)).T), shape=shape)
        self.generator = self.rates - sparse.diags_array(self.rates.sum(axis=1))
        self.up = np.array([self.works(plant.root, state) for state in self.states])

    def works(self, part, state):
        return works(part, lambda unit: unit not in state.down)

    def speed(self, unit, state):
        if self.plant.pause and unit in self.plant.own and not self.works(self.plant.root, state):
            return 0
        for group in self.plant.groups:
            for member in (one for one in group.members if unit in units_of(one)):
                if group.kind == "standby":
                    return 1 if member in state.running else group.options["dormancy"]
                left = sum(self.works(one, state) for one in group.members)
                load = len(group.members) / max(left, 1)
                return self.works(member, state) * load ** group.options["exponent"]
        return 1

    def line(self, state, resource):
        return state.lines[self.resources.index(resource)] if resource else ()

    def changed(self, state, resource, line, parts=0):
        if not resource:
            return state
        at, lines, on_hand = self.resources.index(resource), [*state.lines], [*state.on_hand]
        lines[at], on_hand[at] = tuple(line), on_hand[at] + parts
        return state._replace(lines=tuple(lines), on_hand=tuple(on_hand))

    def join(self, state, resource, unit):
        return self.changed(state, resource, (*self.line(state, resource), unit))

    def leave(self, state, resource, unit):
        line = [one for one in self.line(state, resource) if one is not unit]
        return self.changed(state, resource, line)

    def fail(self, state, unit):
        state, stock = state._replace(down=state.down | {unit}), unit.spares
        if stock and not state.on_hand[self.resources.index(stock)]:
            return self.join(state, stock, unit)
        return self.join(self.changed(state, stock, (), -1), unit.crew, unit)

    def moves(self, state):
        """Each with its rate, the state before any spare starts, and the unit mended if any."""
        for unit in self.units:
            served = not unit.crew or unit in self.line(state, unit.crew)[: unit.crew.size]
            if unit not in state.down:
                if speed := self.speed(unit, state):
                    yield unit.law.a * speed, self.fail(state, unit), None
            elif unit.repair and served and unit not in self.line(state, unit.spares):
                mended = state._replace(down=state.down - {unit})
                yield unit.repair.a, self.leave(mended, unit.crew, unit), unit
        for stock, line, on_hand in zip(self.resources, state.lines, state.on_hand, strict=True):
            if not stock.lead:
                continue
            for unit in line[: 1 if stock.size else None]:
                supplied = self.join(self.leave(state, stock, unit), unit.crew, unit)
                yield stock.lead.a * (stock.size + len(line) if stock.size else 1), supplied, None
            if not line and on_hand < stock.size:
                yield stock.lead.a * (stock.size - on_hand), self.changed(state, stock, (), 1), None

    def start_spares(self, state):
        """The states that this one turns into at once, with their chances."""
        running = frozenset(one for one in state.running if self.works(one, state))
        state = state._replace(running=running)
        for group in self.standbys:
            spares = [one for one in group.members if one not in running and self.works(one, state)]
            if spares and len(running.intersection(group.members)) < group.need:
                failed, switch = state, group.options["switch"]
                for unit in units_of(spares[0]):
                    failed = failed if unit in state.down else self.fail(failed, unit)
                started = state._replace(running=running | {spares[0]})
                outcomes = [(switch, started), (1 - switch, failed)][: 1 + (switch < 1)]
                return [(p * q, end) for p, one in outcomes for q, end in self.start_spares(one)]
        return [(1.0, state)]

    def waiting(self, resource):
        served = resource.size * (resource.kind == "crew")
        return [max(len(self.line(state, resource)) - served, 0) for state in self.states]

    def measures(self, horizon):
        """By (measure, at or of)."""
        size, up = len(self.states), self.up
        # The second half of this system adds up the time spent in each state.
        both = sparse.block_array(
            [[self.generator.T, sparse.csr_array((size, size))], [sparse.eye_array(size), None]]
        )
        chances, spent = np.split(expm_multiply(both.tocsc() * horizon, np.eye(1, 2 * size)[0]), 2)
        unfailed = expm_multiply(self.generator[up][:, up] * horizon, np.ones(up.sum()))
        downtime = spent @ ~up
        found = {
            ("mean_availability", None): spent @ up / horizon,
            ("availability", horizon): chances @ up,
            ("reliability", horizon): unfailed[0],
            ("downtime", None): downtime,
            ("failures", None): spent * up @ (self.rates @ ~up),
            ("cost", None): spent @ self.repair_cost_rates + downtime * self.plant.downtime_cost,
        }
        for unit in (unit for unit in self.plant.own if unit.repair):
            found["repairs", unit.name] = spent @ [rates[unit] for rates in self.repair_rates]
        for one in self.resources:
            measure = "crew_wait" if one.kind == "crew" else "spares_wait"
            found[measure, one.name] = spent @ self.waiting(one)
        return found

    def mttf(self):
        working = self.generator[self.up][:, self.up].tocsc()
        return np.atleast_1d(spsolve(-working, np.ones(self.up.sum())))[0]
