"""Sets of the states of a batch, each held as the bits of one integer.

Logic on integers costs a hundredth of a call to NumPy, which decides the time of a small chain,
and takes many states in one step, which decides that of a large one.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import reduce
from operator import and_, or_

import numpy as np

from reldsl.array_types import Bools
from reldsl.engines.markov.state_batch import Cells

_FEW_SETS = 12


class StateSets:
    """A batch of states, as one set for each row of its cells.

    `rows` has the states in which each component works, and further down those in which each flag
    is set. The rows of the steps, and all flags if there are no `cells`, are empty.
    """

    def __init__(self, is_up: Bools, width: int, cells: Cells | None = None) -> None:
        size, self._count = is_up.shape
        self.every: int = (1 << self._count) - 1
        self.rows = self._packed(is_up) + [0] * (width - size)
        if cells is not None and width > 2 * size:
            self.rows[2 * size :] = self._packed(cells[2 * size :] > 0)

    def of(self, marked: Bools) -> int:
        """The set of the marked states."""
        return self._packed(marked[None])[0]

    def unpacked(self, sets: Sequence[int]) -> Bools:
        """Whether each state is in each set: a row for each set, a column for each state."""
        length = -(-self._count // 8)
        if length <= 8:
            table = np.array(sets, "<u8").view(np.uint8).reshape(len(sets), 8)
        else:
            joined = b"".join([one.to_bytes(length, "little") for one in sets])
            table = np.frombuffer(joined, np.uint8).reshape(len(sets), length)
        return np.unpackbits(table, axis=1, count=self._count, bitorder="little").view(bool)

    def store(self, cells: Cells, rows: list[int]) -> None:
        """Write these rows of flags back into the cells."""
        if rows:
            cells[rows] = self.unpacked([self.rows[row] for row in rows])

    def at_least(self, need: int, sets: Sequence[int]) -> int:
        """The states that are in `need` or more of the sets."""
        if need == 1:
            return union(sets)
        if need == len(sets):
            return reduce(and_, sets, self.every)
        if len(sets) > _FEW_SETS:
            return self.of(self.unpacked(sets).sum(axis=0, dtype=np.int32) >= need)
        reached = [self.every] + [0] * need
        for one in sets:
            for count in range(need, 0, -1):
                reached[count] |= reached[count - 1] & one
        return reached[need]

    def _packed(self, marked: Bools) -> list[int]:
        table = np.packbits(marked, axis=1, bitorder="little")
        length = table.shape[1]
        if length <= 8:
            words = np.zeros((len(table), 8), np.uint8)
            words[:, :length] = table
            return list(words.view("<u8")[:, 0].tolist())
        joined, starts = table.tobytes(), range(0, table.size, length)
        return [int.from_bytes(joined[at : at + length], "little") for at in starts]


def union(sets: Iterable[int]) -> int:
    """The states that are in any of the sets."""
    return reduce(or_, sets, 0)
