"""The next-state rules: what can happen in each state of a chain. They restate the event kernel.

Every rule acts on a batch of states. `who` and `at` are parallel arrays: the component `who[k]`
in the state `at[k]`, where no state stands twice.

A transition is one event of the kernel, and the starting of spares after it. A state in which an
event is due at once is *vanishing*: its transitions have probabilities in place of rates.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from reldsl.array_types import Bools, Floats, Ints
from reldsl.engines.markov import state_batch as s
from reldsl.engines.markov.chain_model import ChainModel, GroupTable, ResourceTable
from reldsl.engines.markov.state_batch import Cells, StateBatch
from reldsl.model.structures import Sharing, Standby
from reldsl.numerics.probabilities import floats

_NUMBER, _RATE, _AT_ONCE, _LATER = range(4)
_FASTEST = 1e100


def initial_state(model: ChainModel) -> StateBatch:
    """The state at time 0, before any life of length 0 has ended."""
    states = StateBatch.of(model.size, np.zeros((model.width, 1), np.int16))
    states.condition[model.life[_AT_ONCE] > 0] = s.NEW
    states.condition[model.is_bypass] = s.FAILED_FOR_GOOD
    for table in model.groups:
        states.cells[table.running[: table.group.need]] = 1
    return states


def are_vanishing(states: StateBatch) -> Bools:
    """Whether an event is due at once in each state."""
    condition = states.condition
    due = (condition == s.NEW) | (condition == s.UNDETECTED) | (condition == s.REPAIR_BEGINS)
    return np.asarray(due.any(axis=0))


def successors(model: ChainModel, states: StateBatch, works: Bools, copies: Floats) -> StateBatch:
    """All transitions out of the states, in which `works` says whether each node works.

    `copies` says for how many interchangeable components each one acts, which may be none.
    """
    vanishing = are_vanishing(states)
    batches = [_timed_events(model, states, _rates(model, states, works) * copies * ~vanishing)]
    for stock in model.stocks:
        batches += _order_events(model, states, stock, ~vanishing)
    if vanishing.any():
        batches += _immediate_events(model, states, copies)
    after = StateBatch.joined(batches)
    for table in model.groups:
        if isinstance(table.group, Standby):
            after = _start_spares(model, after, table, table.group)
    for crew in model.crews:
        if crew.is_ranked:
            _serve_by_priority(model, after, crew)
    return after


def _rates(model: ChainModel, states: StateBatch, works: Bools) -> Floats:
    """The rate at which each component's present stage ends."""
    condition = states.condition
    rates = np.where(condition == s.UP, model.life[_RATE, :, None], 0.0)
    for table in model.groups:
        for components, speed in zip(table.components, _speeds(table, states, works), strict=True):
            rates[components] *= speed
    if model.rules.pause:
        rates[: model.own] *= works[model.root]
    np.copyto(rates, model.repair[_RATE, :, None], where=condition == s.IN_REPAIR)
    np.copyto(rates, model.lead[_RATE, :, None], where=condition == s.AWAITS_OWN_ORDER)
    return rates


def _speeds(table: GroupTable, states: StateBatch, works: Bools) -> Floats:
    """The speed at which each member of a group ages."""
    group = table.group
    if isinstance(group, Sharing):
        running = works[table.nodes]
        load = len(running) / np.maximum(running.sum(axis=0), 1)
        return np.asarray(running * np.minimum(load**group.exponent, _FASTEST))
    return np.where(states.cells[table.running], 1.0, group.dormancy)


def _timed_events(model: ChainModel, states: StateBatch, rates: Floats) -> StateBatch:
    who, source = np.nonzero(rates)
    after, every = states.take(source, rates[who, source]), np.arange(len(who))
    condition, step = after.condition[who, every], after.step[who, every] + 1
    after.step[who, every] = step
    for kind, times, finish in (
        (s.UP, model.life, _fail),
        (s.IN_REPAIR, model.repair, _end_repair),
        (s.AWAITS_OWN_ORDER, model.lead, _ask_for_crew),
    ):
        at = np.flatnonzero((condition == kind) & (step == times[_NUMBER, who]))
        if len(at):
            finish(model, after, who[at], at)
    return after


def _immediate_events(
    model: ChainModel, states: StateBatch, copies: Floats
) -> Iterator[StateBatch]:
    """The first event that is due in each vanishing state, in the kernel's order."""
    new = states.condition == s.NEW
    lots = new * copies if model.rules.maintained else new & (new.cumsum(axis=0) == 1)
    who, source = np.nonzero(lots)
    share = lots[who, source] / lots.sum(axis=0)[source]
    for outcome in (_AT_ONCE, _LATER):
        after, who_then, at = _branch(states, who, source, share * model.life[outcome, who])
        if outcome == _AT_ONCE:
            _fail(model, after, who_then, at)
        else:
            after.put(who_then, at, s.UP)
        yield after
    undetected = (states.condition == s.UNDETECTED) & ~new.any(axis=0)
    who, source = _first_of(undetected)
    after, who, at = _branch(states, who, source, np.ones(len(who)))
    _ask_for_part(model, after, who, at)
    yield after
    begun = (states.condition == s.REPAIR_BEGINS) & ~(new | undetected).any(axis=0)
    who, source = _first_of(begun)
    for outcome in (_AT_ONCE, _LATER):
        after, who_then, at = _branch(states, who, source, model.repair[outcome, who])
        if outcome == _AT_ONCE:
            _end_repair(model, after, who_then, at)
        else:
            after.put(who_then, at, s.IN_REPAIR)
        yield after


def _first_of(marked: Bools) -> tuple[Ints, Ints]:
    """The first marked row of each column that has one, and those columns."""
    columns = np.flatnonzero(marked.any(axis=0))
    return marked[:, columns].argmax(axis=0), columns


def _branch(
    states: StateBatch, who: Ints, source: Ints, probability: Floats
) -> tuple[StateBatch, Ints, Ints]:
    possible = probability > 0
    after = states.take(source[possible], probability[possible])
    return after, who[possible], np.arange(len(after))


def _go_down(model: ChainModel, states: StateBatch, who: Ints, at: Ints) -> None:
    states.cost[at] += model.repair_cost[who]
    states.put(who, at, np.where(model.is_repaired[who], s.UNDETECTED, s.FAILED_FOR_GOOD))


def _fail(model: ChainModel, states: StateBatch, who: Ints, at: Ints) -> None:
    states.cause[at] = who
    _go_down(model, states, who, at)
    repaired = model.is_repaired[who]
    _ask_for_part(model, states, who[repaired], at[repaired])


def _ask_for_part(model: ChainModel, states: StateBatch, who: Ints, at: Ints) -> None:
    """Order a part, and take one from the shelf or wait for one."""
    has_part = np.ones(len(at), bool)
    for number, stock in enumerate(model.stocks):
        asks = np.flatnonzero(_uses(model, stock)[who])
        states.demand[at[asks]] = 2 * number + bool(stock.lead.at_once)
        if stock.lead.at_once:
            continue
        if not stock.resource.size:
            states.put(who[asks], at[asks], s.AWAITS_OWN_ORDER)
            has_part[asks] = False
            continue
        waits = states.cells[np.ix_(stock.orders, at[asks])].sum(axis=0) >= stock.resource.size
        late = asks[waits]
        has_part[late] = False
        states.demand[at[asks[~waits]]] += 1
        if stock.lead.rate:
            states.cells[stock.orders[0], at[asks]] += 1
            waiting, _ = _queue(states, stock, s.AWAITS_PART, at[late])
            states.put(who[late], at[late], s.AWAITS_PART, waiting.sum(axis=0))
        else:  # No part will ever come, so the order of the queue does not matter.
            states.cells[stock.orders[0], at[asks[~waits]]] += 1
            states.put(who[late], at[late], s.AWAITS_PART)
    _ask_for_crew(model, states, who[has_part], at[has_part])


def _order_events(
    model: ChainModel, states: StateBatch, stock: ResourceTable, tangible: Bools
) -> Iterator[StateBatch]:
    """An open order moves to its next stage, or is delivered to the longest waiting repair."""
    if not (stock.lead.rate and len(stock.orders)):
        return
    counts = states.cells[stock.orders] * tangible
    stage, source = np.nonzero(counts)
    after = states.take(source, floats(counts[stage, source]) * stock.lead.rate)
    every, arrives = np.arange(len(after)), stage == len(stock.orders) - 1
    after.cells[stock.orders[stage], every] -= 1
    after.cells[stock.orders[stage[~arrives] + 1], every[~arrives]] += 1
    _ask_for_crew(model, after, *_leave_queue(after, stock, s.AWAITS_PART, every[arrives]))
    yield after


def _ask_for_crew(model: ChainModel, states: StateBatch, who: Ints, at: Ints) -> None:
    begins = np.ones(len(at), bool)
    for crew in model.crews:
        asks = np.flatnonzero(_uses(model, crew)[who])
        late = asks if crew.is_ranked else asks[~_has_free_member(states, crew, at[asks])]
        begins[late] = False
        waiting, places = _queue(states, crew, s.AWAITS_CREW, at[late])
        behind = waiting & (model.priority[crew.users, None] > model.priority[who[late]])
        states.step[np.ix_(crew.users, at[late])] = places + behind
        states.put(who[late], at[late], s.AWAITS_CREW, (waiting & ~behind).sum(axis=0))
    _begin_repair(model, states, who[begins], at[begins])


def _has_free_member(states: StateBatch, crew: ResourceTable, at: Ints) -> Bools:
    condition = states.condition[np.ix_(crew.users, at)]
    busy = ((condition == s.IN_REPAIR) | (condition == s.REPAIR_BEGINS)).sum(axis=0)
    return np.asarray(busy < crew.resource.size)


def _serve_by_priority(model: ChainModel, states: StateBatch, crew: ResourceTable) -> None:
    """A crew with priorities chooses only after all the failures of an instant."""
    at = np.flatnonzero(~np.isin(states.condition, (s.NEW, s.UNDETECTED)).any(axis=0))
    while len(at):
        who, at = _leave_queue(states, crew, s.AWAITS_CREW, at[_has_free_member(states, crew, at)])
        _begin_repair(model, states, who, at)


def _begin_repair(model: ChainModel, states: StateBatch, who: Ints, at: Ints) -> None:
    states.put(who, at, np.where(model.repair[_AT_ONCE, who] > 0, s.REPAIR_BEGINS, s.IN_REPAIR))


def _end_repair(model: ChainModel, states: StateBatch, who: Ints, at: Ints) -> None:
    states.repaired[at] = who
    states.put(who, at, np.where(model.life[_AT_ONCE, who] > 0, s.NEW, s.UP))
    for crew in model.crews:
        if not crew.is_ranked:
            freed = at[_uses(model, crew)[who]]
            _begin_repair(model, states, *_leave_queue(states, crew, s.AWAITS_CREW, freed))


def _uses(model: ChainModel, table: ResourceTable) -> Bools:
    uses = np.zeros(model.size, bool)
    uses[table.users] = True
    return uses


def _queue(
    states: StateBatch, table: ResourceTable, condition: int, at: Ints
) -> tuple[Bools, Cells]:
    """Whether each user waits, and its place if so."""
    block = np.ix_(table.users, at)
    return states.condition[block] == condition, states.step[block]


def _leave_queue(
    states: StateBatch, table: ResourceTable, condition: int, at: Ints
) -> tuple[Ints, Ints]:
    """Move the queue on, and say who was first in it, in the states where anyone waited."""
    waiting, places = _queue(states, table, condition, at)
    states.step[np.ix_(table.users, at)] = places - waiting
    first, columns = _first_of(waiting & (places == 0))
    return table.users[first], at[columns]


def _start_spares(
    model: ChainModel, states: StateBatch, table: GroupTable, group: Standby
) -> StateBatch:
    """Stop the members that are down, and try the first listed spares until enough run."""
    done = []
    while True:
        works = model.evaluate(states.is_up)[table.nodes]
        running = works & (states.cells[table.running] > 0)
        waiting, short = works & ~running, group.need - running.sum(axis=0)
        if group.switch == 1:
            states.cells[table.running] = running | (waiting & (waiting.cumsum(axis=0) <= short))
            return states
        states.cells[table.running] = running
        tries = waiting & (short > 0)
        spare, source = _first_of(tries)
        done.append(states.take(np.flatnonzero(~tries.any(axis=0))))
        if not len(source):
            return StateBatch.joined(done)
        outcomes = []
        if group.switch:
            outcomes.append(states.take(source, group.switch))
            outcomes[0].cells[table.running[spare], np.arange(len(source))] = 1
        for member in np.unique(spare).tolist():
            unlucky = states.take(source[spare == member], 1 - group.switch)
            outcomes += _fail_to_start(model, unlucky, table.components[member])
        states = StateBatch.joined(outcomes)


def _fail_to_start(model: ChainModel, states: StateBatch, components: Ints) -> Iterator[StateBatch]:
    """Fail each working component of a spare, from a random first one to share the cause."""
    for first in range(len(components)):
        after = states.take(np.arange(len(states)), 1 / len(components))
        for component in np.roll(components, -first).tolist():
            at = np.flatnonzero(after.is_up[component])
            after.cause[at[model.evaluate(after.is_up[:, at])[model.root]]] = component
            _go_down(model, after, np.full(len(at), component), at)
        yield after
