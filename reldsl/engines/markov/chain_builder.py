"""Generates a module's Markov chain, by a breadth-first search over batches of states."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from reldsl import limits
from reldsl.array_types import Bools, Floats, Ints
from reldsl.cancellation import checkpoint
from reldsl.diagnostics import ReldslError, error
from reldsl.engines.markov import state_batch as s
from reldsl.engines.markov.chain_model import ChainModel
from reldsl.engines.markov.chain_size import fewest_states, too_large
from reldsl.engines.markov.lumping import Lumping
from reldsl.engines.markov.next_state import are_vanishing, initial_state, successors
from reldsl.engines.markov.state_batch import Cells, StateBatch
from reldsl.engines.markov.state_flows import StateFlows
from reldsl.model.components import Component, Stock
from reldsl.model.structures import components_of
from reldsl.numerics.markov_stationary import Matrix, off_diagonal

_CELLS_AT_ONCE = 1 << 21
_MOST_EVENTS_AT_ONCE = 20_000
_MOST_STATES_WITH_SPARES_APART = 150_000
_NEGLIGIBLE = 1e-40

WORKS, FAILS, REPAIR_COST, HOLDING_COST = range(4)
"""The first columns of a chain's rewards."""


class Columns:
    """The columns of a chain's rewards, each of which is a rate.

    After the first four come, for each kind of component, the failures of the module that it
    causes, its repairs and the module's downtime that it could avoid. Then come the number that
    wait at each crew and stock, each stock's demands that must wait and that are met from the
    shelf, and the columns of `flows` if there are capacities.
    """

    def __init__(self, model: ChainModel, kind: Ints) -> None:
        kinds = int(kind.max()) + 1
        self.causes, self.repairs = 4 + np.arange(kinds), 4 + kinds + np.arange(kinds)
        self.avoidable = 4 + 2 * kinds + np.arange(kinds)
        resources = [table.resource for table in (*model.crews, *model.stocks)]
        self.waits = {one: column for column, one in enumerate(resources, 4 + 3 * kinds)}
        first = 4 + 3 * kinds + len(resources)
        self.demands = first + np.arange(2 * len(model.stocks))
        self.flows = model.rules.flows and StateFlows(model, model.rules.flows)
        self.first_flow = first + len(self.demands)
        self.total = self.first_flow + (self.flows.columns if self.flows else 0)


@dataclass(frozen=True, eq=False)
class Chain:
    """A module's chain: its `rates`, its probabilities at the `start`, and each state's `rewards`.

    `at_start` holds the rewards of the events at time 0. `kind` is as in `Lumping`. In a chain
    that ends at the first failure, the causes are the rates of leaving it. `merged` lists the
    components of the standby groups whose results are right only as a sum.
    """

    model: ChainModel
    kind: Ints
    columns: Columns
    rates: Matrix
    start: Floats
    rewards: Matrix
    at_start: Floats
    merged: tuple[list[Component], ...] = ()

    def by_component(self, by_kind: Floats) -> Floats:
        """Share a value for each kind equally among its components, and keep the module's own."""
        return np.asarray((by_kind / np.bincount(self.kind))[self.kind[: self.model.own]])


def build_chain(model: ChainModel) -> Chain:
    """Generate the chain. It raises `limit` if that is too large."""
    lumping, most = Lumping(model), model.rules.most_states or limits.MARKOV_STATES
    if not lumping.like_spares:
        return _built(model, lumping, most)
    try:
        return _built(model, lumping, min(most, _MOST_STATES_WITH_SPARES_APART))
    except ReldslError as problem:
        if problem.diagnostics[0].code != "limit":
            raise
    merged = tuple(components_of(group) for group in lumping.like_spares)
    return replace(_built(model, Lumping(model, merges_spares=True), most), merged=merged)


def _built(model: ChainModel, lumping: Lumping, most_states: int) -> Chain:
    if fewest_states(model, lumping) > most_states:
        raise too_large(model, lumping)
    search = _Search(model, lumping, most_states)
    rates, rewards = _without_vanishing_states(*search.run())
    return Chain(
        model,
        lumping.kind,
        search.columns,
        off_diagonal(rates[1:]),
        rates[:1].toarray()[0],
        rewards[1:],
        rewards[:1].toarray()[0],
    )


class _StateIndex:
    """Numbers the states in the order found. A state is known by a hash of 64 bits."""

    def __init__(self, width: int) -> None:
        self._mixer = np.random.default_rng(0).integers(-(2**63), 2**63, width) | 1
        self._keys, self._numbers = np.empty(0, np.int64), np.empty(0, np.int32)

    def __len__(self) -> int:
        return len(self._keys)

    def add(self, cells: Cells) -> tuple[NDArray[np.int32], Cells]:
        """The number of each state, and the states that are new."""
        hashes = np.einsum("i,ij->j", self._mixer, cells)
        keys, which = np.unique(hashes, return_inverse=True)
        example = np.empty(len(keys), np.intp)
        example[which] = np.arange(len(which))
        places = np.searchsorted(self._keys, keys)
        is_new = places == len(self._keys)
        is_new[~is_new] = self._keys[places[~is_new]] != keys[~is_new]
        numbers = np.empty(len(keys), np.int32)
        numbers[~is_new] = self._numbers[places[~is_new]]
        numbers[is_new] = len(self) + np.arange(is_new.sum())
        self._keys = np.insert(self._keys, places[is_new], keys[is_new])
        self._numbers = np.insert(self._numbers, places[is_new], numbers[is_new])
        return numbers[which], cells[:, example[is_new]]


class _Search:
    def __init__(self, model: ChainModel, lumping: Lumping, most_states: int) -> None:
        self._model, self._lumping, self._most_states = model, lumping, most_states
        self.columns = Columns(model, lumping.kind)
        self._index = _StateIndex(model.width)
        self._pending: deque[Cells] = deque()
        self._rates: list[Matrix] = []
        self._rewards: list[Matrix] = []
        self._vanishing: list[Bools] = []
        self._transitions = self._cells = 0

    def run(self) -> tuple[Matrix, Matrix, Bools]:
        """The rates and rewards of all states, and which of them are vanishing."""
        model = self._model
        first = initial_state(model)
        self._lumping.normalize(first)
        self._pending.append(self._index.add(first.cells)[1])
        most = max(_CELLS_AT_ONCE // (model.width * model.size), 1)
        while self._pending:
            checkpoint()
            cells = self._pending.popleft()
            while self._pending and cells.shape[1] < most:
                cells = np.hstack([cells, self._pending.popleft()])
            if cells.shape[1] > most:
                self._pending.appendleft(cells[:, most:])
            self._expand(StateBatch.of(model.size, np.ascontiguousarray(cells[:, :most])))
        wide, size = sparse.csr_array(sparse.vstack(self._rates, "csr")), len(self._index)
        self._rates.clear()
        rates = sparse.csr_array((wide.data, wide.indices, wide.indptr), shape=(size, size))
        rewards = sparse.csr_array(sparse.vstack(self._rewards, "csr"))
        return rates, rewards, np.concatenate(self._vanishing)

    def _expand(self, states: StateBatch) -> None:
        model = self._model
        works, vanishing = model.works_in(states), are_vanishing(model, states)
        copies = self._lumping.copies(states)
        after = successors(model, states, works, copies)
        self._cells += after.cells.size
        fails = works[model.root, after.source] & ~model.works_in(after)[model.root]
        rewards = self._state_rewards(states, works)
        if not (model.rules.first_failure or model.links.shared):
            self._add_losses(rewards, states, works, copies)
        rewards[vanishing] = 0.0
        self._add_event_rewards(rewards, after, fails)
        if model.rules.first_failure:
            after = after.take(np.flatnonzero(~fails))
        self._lumping.normalize(after)
        numbers, new = self._index.add(after.cells)
        self._transitions += len(after)
        self._enforce_limits()
        if new.size:
            self._pending.append(new)
        places, shape = (after.source.astype(np.int32), numbers), (len(states), 2**31 - 1)
        self._rates.append(sparse.csr_array((after.weight, places), shape=shape))
        self._rewards.append(sparse.csr_array(rewards))
        self._vanishing.append(vanishing)

    def _state_rewards(self, states: StateBatch, works: Bools) -> Floats:
        model = self._model
        rewards = np.zeros((len(states), self.columns.total))
        rewards[:, WORKS], rewards[:, FAILS] = works[model.root], ~works[model.root]
        for tables, conditions in (
            (model.crews, [s.AWAITS_CREW]),
            (model.stocks, [s.AWAITS_PART, s.AWAITS_OWN_ORDER]),
        ):
            for table in tables:
                waiting = np.isin(states.condition[table.users], conditions)
                rewards[:, self.columns.waits[table.resource]] = waiting.sum(axis=0)
        for stock, users, _, orders, _ in model.stocks:
            if isinstance(stock, Stock) and users[0] < model.own:
                on_shelf = np.maximum(stock.size - states.cells[orders].sum(axis=0), 0)
                rewards[:, HOLDING_COST] += stock.holding_cost * on_shelf
        return rewards

    def _add_losses(
        self, rewards: Floats, states: StateBatch, works: Bools, copies: Floats
    ) -> None:
        model = self._model
        who, at = np.nonzero(~works[: model.size] & ~works[model.root] & (copies > 0))
        is_up = works[: model.size].take(at, axis=1)
        is_up[who, np.arange(len(at))] = True
        weights = model.evaluate(is_up)[model.root] * copies[who, at]
        _add_to(rewards, at, self.columns.avoidable[self._lumping.kind[who]], weights)
        if self.columns.flows:
            rewards[:, self.columns.first_flow :] = self.columns.flows.rewards(states)

    def _add_event_rewards(self, rewards: Floats, after: StateBatch, fails: Bools) -> None:
        costs = after.weight * after.cost
        rewards[:, REPAIR_COST] += np.bincount(after.source, costs, len(rewards))
        kind = self._lumping.kind
        for columns, which, counted in (
            (self.columns.causes[kind], after.cause, fails),
            (self.columns.repairs[kind], after.repaired, after.repaired != s.NONE),
            (self.columns.demands, after.demand, after.demand != s.NONE),
        ):
            _add_to(rewards, after.source[counted], columns[which[counted]], after.weight[counted])

    def _enforce_limits(self) -> None:
        for amount, limit, what in (
            (
                len(self._index),
                self._most_states,
                "states",
            ),
            (self._transitions, limits.MARKOV_TRANSITIONS, "transitions"),
            (self._cells, limits.MARKOV_STEPS, "steps of work"),
            (len(self._index) * self._model.width, limits.MARKOV_CELLS, "numbers to store"),
        ):
            if amount > limit:
                raise too_large(self._model, self._lumping, f"{limit:,} {what}")


def _add_to(table: Floats, rows: Ints, columns: Ints, amounts: Floats) -> None:
    table += np.bincount(rows * table.shape[1] + columns, amounts, table.size).reshape(table.shape)


def _without_vanishing_states(
    rates: Matrix, rewards: Matrix, vanishing: Bools
) -> tuple[Matrix, Matrix]:
    """Follow each transition through the vanishing states, and collect their rewards on the way.

    The first row of each result stands for time 0.
    """
    entry = sparse.csr_array(np.eye(1, len(vanishing)))
    nothing = sparse.csr_array((1, rewards.shape[1]))
    tangible = np.flatnonzero(~vanishing)
    if not vanishing.any():
        return _stacked(entry, rates), _stacked(nothing, rewards)
    onward, extra = rates[vanishing], rewards[vanishing]
    front, earned = _stacked(entry, rates[tangible]), _stacked(nothing, rewards[tangible])
    settled = front[:, tangible]
    front, ending, onward = front[:, vanishing], onward[:, tangible], onward[:, vanishing]
    least = _NEGLIGIBLE * front.data.min(initial=1.0)
    for _ in range(_MOST_EVENTS_AT_ONCE):
        checkpoint()
        settled, earned = settled + front @ ending, earned + front @ extra
        front = front @ onward
        front.data[front.data < least] = 0.0
        front.eliminate_zeros()
        if not front.nnz:
            return sparse.csr_array(settled), sparse.csr_array(earned)
    message = "time stands still: a component fails and is repaired over and over in one instant"
    raise error("not-exact", message, "give it a life or a repair time above 0")


def _stacked(first: Matrix, second: Matrix) -> Matrix:
    return sparse.csr_array(sparse.vstack([first, second], "csr"))
