"""Adaptive subdivision: split intervals until each of them passes a test."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reldsl import cancellation
from reldsl.array_types import Bools, Floats


def subdivided(starts: Floats, ends: Floats, parts: int) -> tuple[Floats, Floats]:
    """Cut each interval into equal parts, in order. Parts that round to nothing are dropped."""
    edges = starts[:, None] + (ends - starts)[:, None] * np.linspace(0, 1, parts + 1)
    edges[:, -1] = ends
    starts, ends = edges[:, :-1].ravel(), edges[:, 1:].ravel()
    return starts[ends > starts], ends[ends > starts]


class Subdivision:
    """The loop of an adaptive method, over the intervals between sorted `edges`.

    Each round gives the starts and ends of all open intervals, so that they are tested at once.
    The caller then calls `split` on those that failed. The others are closed, and the loop ends
    when none is open.
    """

    def __init__(self, edges: Floats) -> None:
        self._open = self._next = edges[:-1], edges[1:]
        self._kept: list[list[NDArray[Any]]] = []

    def __iter__(self) -> Iterator[tuple[Floats, Floats]]:
        while self._next[0].size:
            cancellation.checkpoint()
            self._open, self._next = self._next, (np.empty(0), np.empty(0))
            yield self._open

    def split(self, failed: Bools, parts: int) -> None:
        """Open equal parts of the `failed` intervals for the next round."""
        starts, ends = self._open
        self._next = subdivided(starts[failed], ends[failed], parts)

    def reopen(self, starts: Floats, ends: Floats) -> None:
        """Like `split`, for a caller that cuts the parts in its own way."""
        self._next = starts, ends

    def keep(self, passed: Bools, *columns: NDArray[Any]) -> None:
        """Store results for the `passed` intervals. Each column has a row for each open one."""
        self._kept.append([column[passed] for column in (self._open[0], *columns)])

    def kept(self) -> list[NDArray[Any]]:
        """The columns that `keep` stored in all rounds, with their rows from left to right.

        The list is empty if there was no interval.
        """
        if not self._kept:
            return []
        starts, *columns = (np.concatenate(parts) for parts in zip(*self._kept, strict=True))
        order = np.argsort(starts, kind="stable")
        return [column[order] for column in columns]
