"""Generates a module's Markov chain: its states are found, and the vanishing ones eliminated."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from reldsl import limits
from reldsl.array_types import Bools, Floats, Ints
from reldsl.cancellation import checkpoint
from reldsl.diagnostics import ReldslError, error
from reldsl.engines.markov.chain_model import ChainModel
from reldsl.engines.markov.lumping import Lumping
from reldsl.engines.markov.state_search import Columns, StateSpace, search_states
from reldsl.model.components import Component
from reldsl.model.structures import components_of
from reldsl.numerics.markov_stationary import Matrix, off_diagonal

_MOST_EVENTS_AT_ONCE = 20_000
_MOST_STATES_WITH_SPARES_APART, _MOST_STATES_KEPT = 150_000, 200_000
_NEGLIGIBLE = 1e-40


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
    return ChainBuilder().build(model)


class ChainBuilder:
    """Generates chains, with one search for all the modules that have one `ChainModel.form`."""

    def __init__(self) -> None:
        self._spaces: dict[Hashable, StateSpace] = {}
        self._chains: dict[Hashable, Chain] = {}

    def build(self, model: ChainModel) -> Chain:
        """The model's chain. It raises `limit` if that is too large."""
        form, lives = model.form, model.life.tobytes()
        if form in self._spaces:
            if (form, lives) not in self._chains:
                self._chains[form, lives] = _chain_of(self._spaces[form].for_rates_of(model))
            return replace(self._chains[form, lives], model=model)
        lumping, most = Lumping(model), model.rules.most_states or limits.MARKOV_STATES
        apart = min(most, _MOST_STATES_WITH_SPARES_APART) if lumping.like_spares else most
        try:
            space = search_states(model, lumping, apart)
        except ReldslError as problem:
            if problem.diagnostics[0].code != "limit" or not lumping.like_spares:
                raise
        else:
            chain = _chain_of(space)
            if form is not None and len(space.vanishing) <= _MOST_STATES_KEPT:
                self._spaces[form], self._chains[form, lives] = space, chain
            return chain
        space = search_states(model, Lumping(model, merges_spares=True), most)
        return replace(_chain_of(space), merged=tuple(map(components_of, lumping.like_spares)))


def _chain_of(space: StateSpace) -> Chain:
    size, columns = len(space.vanishing), Columns(space.model, space.kind)
    rates, rewards = space.transitions.matrix(size, size), space.rewards.matrix(size, columns.total)
    start, at_start = np.eye(1, size)[0], np.zeros(columns.total)
    if space.vanishing.any():
        rates, rewards = _without_vanishing_states(rates, rewards, space.vanishing)
        start, at_start = rates[:1].toarray()[0], rewards[:1].toarray()[0]
        rates, rewards = rates[1:], rewards[1:]
    return Chain(space.model, space.kind, columns, off_diagonal(rates), start, rewards, at_start)


def _without_vanishing_states(
    rates: Matrix, rewards: Matrix, vanishing: Bools
) -> tuple[Matrix, Matrix]:
    """Follow each transition through the vanishing states, and collect their rewards on the way.

    The first row of each result stands for time 0.
    """
    entry = sparse.csr_array(np.eye(1, len(vanishing)))
    nothing = sparse.csr_array((1, rewards.shape[1]))
    tangible = np.flatnonzero(~vanishing)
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
