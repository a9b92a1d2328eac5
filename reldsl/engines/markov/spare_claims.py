"""Starts the spares of standby groups after an event, and says how fast their members age."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from reldsl.array_types import Bools, Floats, Ints
from reldsl.engines.markov import state_batch as s
from reldsl.engines.markov.chain_model import ChainModel, GroupTable
from reldsl.engines.markov.state_batch import StateBatch
from reldsl.engines.markov.state_sets import StateSets
from reldsl.model.structures import Sharing, Standby, Structure

_FASTEST = 1e100
_RUNS = np.inf
_OWN_MEMBER, _NOTHING = 1 << 20, 1 << 21


def ageing_speeds(model: ChainModel, states: StateBatch, works: Bools) -> Floats:
    """The speed at which each component ages in each state.

    From the outermost groups in, each member gets a load, and the dormancy at which it rests.
    """
    paces: dict[Structure, tuple[Floats, Floats]] = {}
    speeds, outside = np.ones((model.size, len(states))), (np.array(_RUNS), np.array(1.0))
    is_held: dict[Structure, Bools] = {}
    for table in reversed(model.groups):
        group = table.group
        level, load = paces[model.links.enclosing[group]] if table.is_nested else outside
        if isinstance(group, Sharing):
            running, resting = works[table.nodes], np.zeros(())
            ratio = len(running) / np.maximum(running.sum(axis=0), 1)
            load = np.minimum(load * ratio**group.exponent, _FASTEST)
        else:
            running, resting = states.cells[table.running] > 0, np.minimum(level, group.dormancy)
        for member, runs in zip(group.members, running, strict=True):
            pace = np.where(runs, level, resting), load
            if member in paces:  # It follows the group that holds it, or the fastest on offer.
                own, other = (
                    np.where(runs, new, np.where(is_held[member], old, np.maximum(new, old)))
                    for new, old in zip(pace, paces[member], strict=True)
                )
                pace, runs = (own, other), runs | is_held[member]
            paces[member], is_held[member] = pace, runs
    for node, component in enumerate(model.components):
        if component in model.links.enclosing:
            level, load = paces[model.links.enclosing[component]]
            resting = level if component.dormancy is None else np.array(component.dormancy)
            speeds[node] = load * np.where(level == _RUNS, 1.0, resting)
    return speeds


def start_spares(model: ChainModel, states: StateBatch) -> StateBatch:
    """The states once every group has started what it needs. A start may fail."""
    for table in model.groups:
        if isinstance(table.group, Standby) and table not in model.linked:
            states = _start_own_spares(model, states, table, table.group)
    if model.rules.maintained or any(map(_may_not_start, model.linked)):
        return _settle_linked_groups(model, states) if model.linked else states
    if model.linked:
        _claim_for_good(model, states)
    return states


def settled_states(model: ChainModel, states: StateBatch, sets: StateSets) -> int:
    """The states in which all the failures of the instant are known."""
    if not model.may_fail_at_once:
        return sets.every
    return sets.of((states.condition != s.NEW).all(axis=0))


def _may_not_start(table: GroupTable) -> bool:
    return isinstance(table.group, Standby) and table.group.switch < 1


def _claim_for_good(model: ChainModel, states: StateBatch) -> None:
    """`_settle_linked_groups` in place, where every start succeeds and no spare is given back."""
    sets = model.sets_of(states)
    running, unsettled = sets.rows, settled_states(model, states, sets)
    while True:
        works, acted = model.working(sets), 0
        for table in model.linked:
            for row, node in table.places:
                running[row] &= works[node]
        for table in model.linked:
            rule = model.gate_rules[model.nodes[table.group]]
            short = unsettled & ~sets.at_least(rule.need, [running[row] for row, _ in table.places])
            for (row, node), free in zip(table.places, rule.free(sets), strict=True):
                starts = short & ~acted & works[node] & free & ~running[row]
                running[row] |= starts
                acted |= starts
        if not (unsettled := acted):
            break
    sets.store(states.cells, [row for table in model.linked for row, _ in table.places])


def _start_own_spares(
    model: ChainModel, states: StateBatch, table: GroupTable, group: Standby
) -> StateBatch:
    """Stop the members that are down, and try the first listed spares until enough run."""
    done = []
    while True:
        is_plain = table.nodes.max() < model.size
        works = (states.is_up if is_plain else model.works_in(states))[table.nodes]
        running = works & (states.cells[table.running] > 0)
        waiting, short = works & ~running, group.need - running.sum(axis=0)
        if group.switch == 1:
            states.cells[table.running] = running | (waiting & (waiting.cumsum(axis=0) <= short))
            return states
        states.cells[table.running] = running
        tries = waiting & (short > 0)
        spare, source = s.first_of(tries)
        done.append(states.take(np.flatnonzero(~tries.any(axis=0))))
        if not len(source):
            return StateBatch.joined(done)
        tried = _try_to_start(model, states.take(source), table, spare, group.switch)
        states = StateBatch.joined(list(tried))


def _settle_linked_groups(model: ChainModel, states: StateBatch) -> StateBatch:
    """Start and give back the spares of groups that share or nest, one at a time.

    Nothing is claimed until all the failures of one instant are known.
    """
    done = []
    while True:
        works = model.works_in(states)
        for table in model.linked:
            states.cells[table.running] *= works[table.nodes]
        _update_waiting_order(model, states)
        offers = [_next_start(model, states, works, table) for table in model.linked]
        turns = np.array([turn for turn, _ in offers])
        turns[:, (states.condition == s.NEW).any(axis=0)] = _NOTHING
        first, acts = turns.argmin(axis=0), turns.min(axis=0) < _NOTHING
        done.append(states.take(np.flatnonzero(~acts)))
        outcomes: list[StateBatch] = []
        for place in np.unique(first[acts]).tolist():
            at = np.flatnonzero(acts & (first == place))
            table, spare = model.linked[place], offers[place][1][at]
            outcomes += _start(model, states.take(at), table, spare)
        if not outcomes:
            return StateBatch.joined(done)
        states = StateBatch.joined(outcomes)


def _is_short(states: StateBatch, table: GroupTable) -> Bools:
    return np.asarray(states.cells[table.running].sum(axis=0) < table.group.need)


def _update_waiting_order(model: ChainModel, states: StateBatch) -> None:
    """Number the groups that are short from 1, among those that compete for the same spares."""
    for tables in model.rivals:
        rows = np.concatenate([table.turn for table in tables])
        short = np.array([_is_short(states, table) for table in tables])
        since = np.where(states.cells[rows] > 0, states.cells[rows], len(rows) + 1)
        order = np.argsort(np.where(short, since, len(rows) + 2), axis=0, kind="stable")
        states.cells[rows] = (np.argsort(order, axis=0) + 1) * short


def _next_start(
    model: ChainModel, states: StateBatch, works: Bools, table: GroupTable
) -> tuple[Ints, Ints]:
    """When it is the group's turn to start a member, the lowest first, and which member."""
    running, short = states.cells[table.running] > 0, _is_short(states, table)
    waiting = works[table.nodes] & ~running & ~table.taken(states.cells)
    if not model.rules.maintained:
        return np.where(short & waiting.any(axis=0), 0, _NOTHING), waiting.argmax(axis=0)
    own = waiting & ~table.is_shared[:, None]
    has_own, borrows = own.any(axis=0), running[table.is_shared].any(axis=0)
    turn = np.where(short & waiting.any(axis=0), states.cells[table.turn].sum(axis=0), _NOTHING)
    turn[has_own & (short | borrows)] = _OWN_MEMBER
    return turn, np.where(has_own, own.argmax(axis=0), waiting.argmax(axis=0))


def _start(
    model: ChainModel, states: StateBatch, table: GroupTable, spare: Ints
) -> Iterator[StateBatch]:
    """Start a member in an empty place, or else in that of the last listed shared spare."""
    assert isinstance(table.group, Standby)
    short = _is_short(states, table)
    if not short.all():
        full = states.take(np.flatnonzero(~short))
        borrowed = (full.cells[table.running] > 0) & table.is_shared[:, None]
        last, every = s.first_of(borrowed[::-1])
        full.cells[table.running[::-1][last], every] = 0
        full.cells[table.running[spare[~short]], every] = 1
        yield full
        states, spare = states.take(np.flatnonzero(short)), spare[short]
    yield from _try_to_start(model, states, table, spare, table.group.switch)


def _try_to_start(
    model: ChainModel, states: StateBatch, table: GroupTable, spare: Ints, success: float
) -> Iterator[StateBatch]:
    if success:
        started = states.take(np.arange(len(states)), success)
        started.cells[table.running[spare], np.arange(len(states))] = 1
        yield started
    for member in np.unique(spare).tolist() if success < 1 else ():
        unlucky = states.take(np.flatnonzero(spare == member), 1 - success)
        yield from _fail_to_start(model, unlucky, table.components[member])


def _fail_to_start(model: ChainModel, states: StateBatch, components: Ints) -> Iterator[StateBatch]:
    """Fail each working component of a spare, from a random first one to share the cause."""
    for first in range(len(components)):
        after = states.take(np.arange(len(states)), 1 / len(components))
        for component in np.roll(components, -first).tolist():
            at = np.flatnonzero(after.is_up[component])
            after.cause[at[model.root_works_in(after)[at]]] = component
            go_down(model, after, np.full(len(at), component), at)
        yield after


def go_down(model: ChainModel, states: StateBatch, who: Ints, at: Ints) -> None:
    """Fail the component `who[k]` in the state `at[k]`. It has yet to ask for its repair."""
    states.cost[at] += model.repair_cost[who]
    states.put(who, at, np.where(model.is_repaired[who], s.UNDETECTED, s.FAILED_FOR_GOOD))
