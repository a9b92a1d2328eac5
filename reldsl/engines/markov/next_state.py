"""The next-state rules: what can happen in each state of a chain. They restate the event kernel.

Every rule acts on a batch of states. `who` and `at` are parallel arrays: the component `who[k]`
in the state `at[k]`, where no state stands twice.

A transition is one event of the kernel, and the starting of spares after it. A state in which an
event is due at once is *vanishing*: its transitions have probabilities in place of rates.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from reldsl.array_types import Bools, Floats, Ints
from reldsl.engines.markov import state_batch as s
from reldsl.engines.markov.chain_model import ChainModel, ResourceTable
from reldsl.engines.markov.spare_claims import ageing_speeds, go_down, settled_states, start_spares
from reldsl.engines.markov.state_batch import Cells, StateBatch
from reldsl.engines.markov.state_sets import StateSets
from reldsl.model.structures import KOutOfN, Priority
from reldsl.numerics.probabilities import floats

_NUMBER, _RATE, _AT_ONCE, _LATER = range(4)


def initial_state(model: ChainModel) -> StateBatch:
    """The state at time 0, before any life of length 0 has ended."""
    states = StateBatch.of(model.size, np.zeros((model.width, 1), np.int16))
    states.condition[model.life[_AT_ONCE] > 0] = s.NEW
    states.condition[model.is_bypass] = s.FAILED_FOR_GOOD
    for table in model.groups:
        states.cells[table.running[: table.group.need]] = 1
    return states


def are_vanishing(model: ChainModel, states: StateBatch) -> Bools:
    """Whether an event is due at once in each state."""
    if not model.has_immediate_events:
        return np.zeros(len(states), bool)
    condition = states.condition
    due = (condition == s.NEW) | (condition == s.UNDETECTED) | (condition == s.REPAIR_BEGINS)
    return np.asarray(due.any(axis=0) | states.cells[model.pending].any(axis=0))


def successors(
    model: ChainModel, states: StateBatch, works: Bools, copies: Floats, vanishing: Bools
) -> StateBatch:
    """All transitions out of the states, in which `works` says whether each node works.

    `copies` says for how many interchangeable components each one acts, which may be none.
    """
    batches = [_timed_events(model, states, _rates(model, states, works) * copies * ~vanishing)]
    for stock in model.stocks:
        batches += _order_events(model, states, stock, ~vanishing)
    if vanishing.any():
        batches += _immediate_events(model, states, copies)
    after = start_spares(model, StateBatch.joined(batches))
    if model.triggers or model.safe:
        sets = model.sets_of(after)
        works_after = model.working(sets)
        _fire_triggers(model, after, sets, works, works_after)
        _note_order_of_failures(model, after, sets, works_after)
        sets.store(after.cells, [*model.pending.tolist(), *model.safe.values()])
    for crew in model.crews:
        if crew.is_ranked:
            _serve_by_priority(model, after, crew)
    return after


def _fire_triggers(
    model: ChainModel, states: StateBatch, sets: StateSets, worked: Bools, works: list[int]
) -> None:
    """Put the working dependents of each source that has just failed in line."""
    for source, dependents, _, pending in model.triggers:
        fires = sets.of(worked[source].take(states.source)) & ~works[source]
        for row, dependent in zip(pending.tolist(), dependents.tolist(), strict=True):
            sets.rows[row] = (sets.rows[row] | fires) & works[dependent]


def _note_order_of_failures(
    model: ChainModel, states: StateBatch, sets: StateSets, works: list[int]
) -> None:
    """Mark the gates that can never fail, once all the failures of one instant are known."""
    is_known = settled_states(model, states, sets)
    for gate, row in model.safe.items():
        assert isinstance(gate, KOutOfN | Priority)
        rule = model.gate_rules[model.nodes[gate]]
        safe = [sets.rows[model.safe[m]] for m in gate.members[: rule.counted] if m in model.safe]
        now_safe = sets.at_least(rule.need, safe)
        if isinstance(gate, Priority):
            for before, member in pairwise(rule.members):
                now_safe |= works[before if gate.needs_all else rule.members[0]] & ~works[member]
        sets.rows[row] |= now_safe & is_known


def _rates(model: ChainModel, states: StateBatch, works: Bools) -> Floats:
    """The rate at which each component's present stage ends."""
    condition = states.condition
    rates = np.where(condition == s.UP, model.life[_RATE, :, None], 0.0)
    if model.groups:
        rates *= ageing_speeds(model, states, works)
    if model.rules.pause:
        rates[: model.own] *= works[model.root]
    if model.has_repairs:
        np.copyto(rates, model.repair[_RATE, :, None], where=condition == s.IN_REPAIR)
        np.copyto(rates, model.lead[_RATE, :, None], where=condition == s.AWAITS_OWN_ORDER)
    return rates


def _timed_events(model: ChainModel, states: StateBatch, rates: Floats) -> StateBatch:
    who, source = np.nonzero(rates)
    after, every = states.take(source, rates[who, source]), np.arange(len(who))
    condition, step = after.condition[who, every], after.step[who, every] + 1
    after.step[who, every], after.clock = step, who
    ends = (
        (s.UP, model.life, _fail),
        (s.IN_REPAIR, model.repair, _end_repair),
        (s.AWAITS_OWN_ORDER, model.lead, _ask_for_crew),
    )
    for kind, times, finish in ends if model.has_repairs else ends[:1]:
        at = ((condition == kind) & (step == times[_NUMBER].take(who))).nonzero()[0]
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
    yield from _triggered_failures(model, states, ~new.any(axis=0))
    if not model.has_repairs:
        return
    failing = new.any(axis=0) | states.cells[model.pending].any(axis=0)
    undetected = (states.condition == s.UNDETECTED) & ~failing
    who, source = s.first_of(undetected)
    after, who, at = _branch(states, who, source, np.ones(len(who)))
    _ask_for_part(model, after, who, at)
    yield after
    begun = (states.condition == s.REPAIR_BEGINS) & ~failing & ~undetected.any(axis=0)
    who, source = s.first_of(begun)
    for outcome in (_AT_ONCE, _LATER):
        after, who_then, at = _branch(states, who, source, model.repair[outcome, who])
        if outcome == _AT_ONCE:
            _end_repair(model, after, who_then, at)
        else:
            after.put(who_then, at, s.IN_REPAIR)
        yield after


def _triggered_failures(model: ChainModel, states: StateBatch, due: Bools) -> Iterator[StateBatch]:
    """The first pending dependent fails, or is spared."""
    if not len(model.pending):
        return
    dependents = np.concatenate([one.dependents for one in model.triggers])
    chances = floats([one.probability for one in model.triggers for _ in one.dependents])
    first, source = s.first_of((states.cells[model.pending] > 0) & due)
    for is_hit in (True, False):
        probability = chances[first] if is_hit else 1 - chances[first]
        after, place, at = _branch(states, first, source, probability)
        after.cells[model.pending[place], at] = 0
        if is_hit:
            _fail(model, after, dependents[place], at)
        yield after


def _branch(
    states: StateBatch, who: Ints, source: Ints, probability: Floats
) -> tuple[StateBatch, Ints, Ints]:
    possible = probability > 0
    after = states.take(source[possible], probability[possible])
    return after, who[possible], np.arange(len(after))


def _fail(model: ChainModel, states: StateBatch, who: Ints, at: Ints) -> None:
    states.cause[at] = who
    go_down(model, states, who, at)
    if model.has_repairs:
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
    failing = np.isin(states.condition, (s.NEW, s.UNDETECTED)).any(axis=0)
    at = np.flatnonzero(~failing & ~states.cells[model.pending].any(axis=0))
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
    first, columns = s.first_of(waiting & (places == 0))
    return table.users[first], at[columns]
