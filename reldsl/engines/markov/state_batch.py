"""Many states of a chain side by side, each with the transition that led to it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from reldsl.array_types import Bools, Floats, Ints

Cells: TypeAlias = NDArray[np.int16]

# A component's condition. Its step is the stage of its time, or its place in a queue.
UP = 0
NEW = 1
"""It works, but its life may be 0."""
UNDETECTED = 2
"""It has failed within another's event, and has yet to ask for its repair."""
AWAITS_PART = 3
AWAITS_OWN_ORDER = 4
AWAITS_CREW = 5
REPAIR_BEGINS = 6
"""Its repair has begun, and may take no time."""
IN_REPAIR = 7
FAILED_FOR_GOOD = 8

NONE = -1


@lru_cache(maxsize=64)
def hash_factors(width: int) -> NDArray[np.int64]:
    """Odd numbers that look random. A hash of cells is the sum of their products with these."""
    return np.random.default_rng(0).integers(-(2**63), 2**63, width) | 1


def first_of(marked: Bools) -> tuple[Ints, Ints]:
    """The first marked row of each column that has one, and those columns."""
    columns = np.flatnonzero(marked.any(axis=0))
    return marked[:, columns].argmax(axis=0), columns


@dataclass
class StateBatch:
    """States as the columns of `cells`, for a model of `size` components.

    Each was reached from the state `source` at the rate, or with the probability, `weight`, when a
    stage of the component `clock` ended. On the way, `cost` was spent and the component `repaired`
    came back. `cause` is the last component that failed while the module worked. `demand` is twice
    the number of the stock that was asked for a part, plus 1 if the part was on the shelf.
    """

    size: int
    cells: Cells
    source: Ints
    weight: Floats
    cost: Floats
    clock: Ints
    cause: Ints
    repaired: Ints
    demand: Ints

    @classmethod
    def of(cls, size: int, cells: Cells) -> StateBatch:
        """States to which nothing has happened yet. Each is its own source."""
        count = cells.shape[1]
        nothing = np.full((4, count), NONE)
        return cls(size, cells, np.arange(count), np.ones(count), np.zeros(count), *nothing)

    @classmethod
    def joined(cls, batches: Sequence[StateBatch]) -> StateBatch:
        """All the states of several batches."""
        batches = [batch for batch in batches if len(batch)] or batches[:1]
        if len(batches) == 1:
            return batches[0]
        fields = zip(*(batch._arrays() for batch in batches), strict=True)
        return cls(batches[0].size, *(np.concatenate(field, axis=-1) for field in fields))

    def take(self, columns: Ints, factor: Floats | float = 1.0) -> StateBatch:
        """A copy of some states, with their weights multiplied by `factor`."""
        taken = StateBatch(self.size, *[one.take(columns, -1) for one in self._arrays()])
        taken.weight *= factor
        return taken

    def __len__(self) -> int:
        return len(self.source)

    def _arrays(self) -> tuple[NDArray[Any], ...]:
        events = self.cost, self.clock, self.cause, self.repaired, self.demand
        return self.cells, self.source, self.weight, *events

    @property
    def condition(self) -> Cells:
        """Each component's condition, as a view."""
        return self.cells[: self.size]

    @property
    def step(self) -> Cells:
        """Each component's stage or place in a queue, as a view."""
        return self.cells[self.size : 2 * self.size]

    @property
    def is_up(self) -> Bools:
        """Whether each component works."""
        return self.condition <= NEW

    def put(self, who: Ints, at: Ints, condition: int | Ints, step: int | Ints = 0) -> None:
        """Set the condition of the component `who[k]` in the state `at[k]`, for each k."""
        self.condition[who, at], self.step[who, at] = condition, step
