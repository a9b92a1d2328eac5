"""The interface that k-out-of-n gates and decision diagrams share, and its result type."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from reldsl.array_types import Floats


class Probabilities(NamedTuple):
    """The probabilities of working and of having failed.

    Both are kept, since 1 minus either may have no digits left.
    """

    works: Floats
    fails: Floats


def rise(before: Probabilities, after: Probabilities) -> Floats:
    """The probability of failing between two times, from the side that has more digits."""
    rises = np.where(after.fails < 0.5, after.fails - before.fails, before.works - after.works)
    return np.maximum(rises, 0.0)


class ModuleRule(Protocol):
    """Computes a module's probabilities from those of its independent inputs.

    Arrays about inputs have a row for each, and a column for each case to be worked out.
    """

    @property
    def size(self) -> int:
        """About how many steps one column takes."""

    def probabilities(self, works: Floats, fails: Floats) -> Probabilities:
        """The probabilities that the module works and that it has failed."""

    def birnbaum(self, works: Floats, fails: Floats) -> Floats:
        """Each input's Birnbaum importance: the probability that it is critical."""

    def fails_despite(self, works: Floats, fails: Floats) -> Floats:
        """For each input, the probability of failure if that input works."""

    def lightest_path(self, weights: Floats) -> Floats:
        """The least total weight of inputs that are enough to make the module work."""
