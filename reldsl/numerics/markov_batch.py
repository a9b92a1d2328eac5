"""Solves tiny Markov chains together, since their cost lies in the number of calls to NumPy."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from reldsl.array_types import Floats, Ints
from reldsl.numerics.markov_transient import Transient

MOST_STATES = 64
"""In one batch."""

_FIRST_MEASURES, _MOST_RATE_RATIO = 2, 8


class TinyChain(NamedTuple):
    """The arguments of `Transient`, as dense arrays. It has two or more measures."""

    rates: Floats
    start: Floats
    rewards: Floats
    exits: Floats


class BatchMember:
    """One chain's columns of a joint solution, which it gives as its own `Transient` would.

    The joint solution remembers its latest times, so only the first member to ask does the work.
    """

    def __init__(self, joint: Transient, columns: Ints, members: int) -> None:
        self._joint, self._columns, self._first = joint, columns, _FIRST_MEASURES * members
        self.rate = joint.rate

    def at(self, times: Floats) -> Floats:
        """As `Transient.at`."""
        return self.both(times)[0]

    def accumulated(self, times: Floats) -> Floats:
        """As `Transient.accumulated`."""
        return self.both(times)[1]

    def both(self, times: Floats, measures: int | None = None) -> tuple[Floats, Floats]:
        """As `Transient.both`."""
        columns = self._columns[:measures]
        wanted = self._first if len(columns) <= _FIRST_MEASURES else None
        values, sums = self._joint.both(times, wanted)
        return values.take(columns, axis=1), sums.take(columns, axis=1)


def solved_together(chains: Sequence[TinyChain]) -> list[BatchMember]:
    """A solution for each chain. Chains of about one speed are the blocks of one matrix."""
    speeds = [float((chain.rates.sum(axis=1) + chain.exits).max()) for chain in chains]
    batches: list[list[int]] = []
    for place in np.argsort(speeds, kind="stable").tolist():
        batch = [*batches[-1], place] if batches else []
        size = sum(len(chains[one].start) for one in batch)
        if batch and size <= MOST_STATES and speeds[place] <= _MOST_RATE_RATIO * speeds[batch[0]]:
            batches[-1] = batch
        else:
            batches.append([place])
    members: dict[int, BatchMember] = {}
    for batch in batches:
        members.update(zip(batch, _members([chains[place] for place in batch]), strict=True))
    return [members[place] for place in range(len(chains))]


def _members(chains: Sequence[TinyChain]) -> list[BatchMember]:
    """The first measures of all the chains come first, since they are asked for most often."""
    rates, starts, rewards, exits = zip(*chains, strict=True)
    widths = [one.shape[1] for one in rewards]
    is_later = np.concatenate([np.arange(width) >= _FIRST_MEASURES for width in widths])
    order = is_later.argsort(kind="stable")
    joint = Transient(
        block_diag(*rates),
        np.concatenate(starts),
        block_diag(*rewards)[:, order],
        np.concatenate(exits),
    )
    places = np.split(order.argsort(), np.cumsum(widths)[:-1])
    return [BatchMember(joint, columns, len(chains)) for columns in places]
