"""Finds the states and transitions of a module, by a breadth-first search over batches."""

from __future__ import annotations

from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from reldsl import limits
from reldsl.array_types import Bools, Floats, Ints
from reldsl.cancellation import checkpoint
from reldsl.engines.markov import state_batch as s
from reldsl.engines.markov.chain_model import ChainModel
from reldsl.engines.markov.chain_size import fewest_states, too_large
from reldsl.engines.markov.lumping import Lumping
from reldsl.engines.markov.next_state import are_vanishing, initial_state, successors
from reldsl.engines.markov.state_batch import Cells, StateBatch
from reldsl.engines.markov.state_flows import StateFlows
from reldsl.model.components import Stock
from reldsl.numerics.markov_stationary import Matrix

_CELLS_AT_ONCE = 1 << 21

WORKS, FAILS, REPAIR_COST, HOLDING_COST = range(4)
"""The first columns of a chain's rewards."""


class Columns:
    """The columns of a chain's rewards, each of which is a rate.

    After the first four come, for each kind of component, the failures of the module that it
    causes, its repairs and the module's downtime that it could avoid. Then come the number that
    wait at each crew and stock, each stock's demands that must wait and that are met from the
    shelf, and the columns of `flows` if there are capacities.

    A chain that ends at the first failure has only the causes.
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
        if model.rules.first_failure:
            self.causes, self.total = np.arange(kinds), kinds


class Entries(NamedTuple):
    """The entries of a sparse matrix, which add up where they have one place.

    Each is in proportion to the rate of the component in `clocks`, unless that is `NONE`.
    """

    rows: NDArray[np.int32]
    columns: NDArray[np.int32]
    values: Floats
    clocks: NDArray[np.int16]

    @classmethod
    def of(
        cls, rows: Ints, columns: Ints | NDArray[np.int32], values: Floats, clocks: Ints
    ) -> Entries:
        """The entries, in as little memory as they need."""
        return cls(rows.astype(np.int32), columns.astype(np.int32), values, clocks.astype(np.int16))

    @classmethod
    def joined(cls, parts: list[Entries]) -> Entries:
        """All the entries of the parts, which are given up to save memory."""
        whole = cls(*(np.concatenate(field) for field in zip(*parts, strict=True)))
        parts.clear()
        return whole

    def at_rates(self, old: Floats, new: Floats) -> Entries:
        """The entries for components with other rates."""
        old, new = np.append(old, 1.0), np.append(new, 1.0)
        return self._replace(values=self.values / old[self.clocks] * new[self.clocks])

    def matrix(self, height: int, width: int) -> Matrix:
        """The entries as a matrix of this shape."""
        return sparse.csr_array((self.values, (self.rows, self.columns)), shape=(height, width))


class StateSpace(NamedTuple):
    """The `transitions` and `rewards` of all states, and which of the states are `vanishing`.

    The first state is that at time 0. `kind` is as in `Lumping`.
    """

    model: ChainModel
    kind: Ints
    transitions: Entries
    rewards: Entries
    vanishing: Bools

    def for_rates_of(self, model: ChainModel) -> StateSpace:
        """The same states, for a model that differs only in the rates of its lives."""
        old, new = (np.array([t.life.rate for t in one.times]) for one in (self.model, model))
        transitions, rewards = self.transitions.at_rates(old, new), self.rewards.at_rates(old, new)
        return self._replace(model=model, transitions=transitions, rewards=rewards)


def search_states(model: ChainModel, lumping: Lumping, most_states: int) -> StateSpace:
    """Find all that can be reached. It raises `limit` if that is too much."""
    if fewest_states(model, lumping) > most_states:
        raise too_large(model, lumping)
    return _Search(model, lumping, most_states).run()


class _StateIndex:
    """Numbers the states in the order found. A state is known by a hash of 64 bits."""

    def __init__(self, width: int) -> None:
        self._mixer = s.hash_factors(width)
        self._keys, self._numbers = np.empty(0, np.int64), np.empty(0, np.int32)

    def __len__(self) -> int:
        return len(self._keys)

    def add(self, cells: Cells) -> tuple[NDArray[np.int32], Cells]:
        """The number of each state, and the states that are new."""
        hashes = np.einsum("i,ij->j", self._mixer, cells)
        order = hashes.argsort()
        hashes, is_new = hashes[order], np.ones(len(order), bool)
        is_new[1:] = hashes[1:] != hashes[:-1]
        if len(self):
            is_new &= self._keys.take(self._keys.searchsorted(hashes), mode="clip") != hashes
        keys = np.concatenate([self._keys, hashes[is_new]])
        numbers = np.concatenate([self._numbers, np.arange(len(self), len(keys), dtype=np.int32)])
        merged = keys.argsort(kind="stable")  # It merges two sorted runs in one pass.
        self._keys, self._numbers = keys[merged], numbers[merged]
        found = np.empty(len(order), np.int32)
        found[order] = self._numbers[self._keys.searchsorted(hashes)]
        return found, cells.take(order[is_new], axis=1)


class _Search:
    def __init__(self, model: ChainModel, lumping: Lumping, most_states: int) -> None:
        self._model, self._lumping, self._most_states = model, lumping, most_states
        self.columns = Columns(model, lumping.kind)
        self._index = _StateIndex(model.width)
        self._pending: deque[Cells] = deque()
        self._rates: list[Entries] = []
        self._rewards: list[Entries] = []
        self._vanishing: list[Bools] = []
        self._expanded = self._transitions = self._cells = 0

    def run(self) -> StateSpace:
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
        rates, rewards = Entries.joined(self._rates), Entries.joined(self._rewards)
        vanishing = np.concatenate(self._vanishing)
        return StateSpace(model, self._lumping.kind, rates, rewards, vanishing)

    def _expand(self, states: StateBatch) -> None:
        model = self._model
        works, vanishing = model.works_in(states), are_vanishing(model, states)
        copies = self._lumping.copies(states)
        after = successors(model, states, works, copies, vanishing)
        self._cells += after.cells.size
        fails = works[model.root, after.source] & ~model.root_works_in(after)
        if model.rules.first_failure:
            causes = self._lumping.kind[after.cause[fails]]
            rows = self._expanded + after.source[fails]
            self._rewards.append(Entries.of(rows, causes, after.weight[fails], after.clock[fails]))
            if len(rows):
                after = after.take((~fails).nonzero()[0])
        else:
            rewards = self._state_rewards(states, works)
            if not model.links.shared:
                self._add_losses(rewards, states, works, copies)
            rewards[vanishing] = 0.0
            self._add_event_rewards(rewards, after, fails)
            rows, columns = rewards.nonzero()
            values, clocks = rewards[rows, columns], np.full(len(rows), s.NONE)
            self._rewards.append(Entries.of(self._expanded + rows, columns, values, clocks))
        self._lumping.normalize(after)
        numbers, new = self._index.add(after.cells)
        self._transitions += len(after)
        self._enforce_limits()
        if new.size:
            self._pending.append(new)
        rows = self._expanded + after.source
        self._rates.append(Entries.of(rows, numbers, after.weight, after.clock))
        self._vanishing.append(vanishing)
        self._expanded += len(states)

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
            (len(self._index), self._most_states, "states"),
            (self._transitions, limits.MARKOV_TRANSITIONS, "transitions"),
            (self._cells, limits.MARKOV_STEPS, "steps of work"),
            (len(self._index) * self._model.width, limits.MARKOV_CELLS, "numbers to store"),
        ):
            if amount > limit:
                raise too_large(self._model, self._lumping, f"{limit:,} {what}")


def _add_to(table: Floats, rows: Ints, columns: Ints, amounts: Floats) -> None:
    table += np.bincount(rows * table.shape[1] + columns, amounts, table.size).reshape(table.shape)
