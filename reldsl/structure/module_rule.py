"""What a circuit asks of the rule by which a module follows from its independent inputs."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from reldsl.array_types import Floats


class Chances(NamedTuple):
    """Of working and of having failed. Both are kept, since 1 - either may have no digits left."""

    works: Floats
    fails: Floats


def rise(before: Chances, after: Chances) -> Floats:
    """The chance of failing in between, from the pair of chances that has the more digits."""
    rises = np.where(after.fails < 0.5, after.fails - before.fails, before.works - after.works)
    return np.maximum(rises, 0.0)


class Rule(Protocol):
    """Arrays about inputs have a row for each, and a column for each case to be worked out."""

    @property
    def size(self) -> int:
        """About how many steps one column takes."""

    def chances(self, works: Floats, fails: Floats) -> Chances: ...

    def birnbaum(self, works: Floats, fails: Floats) -> Floats:
        """For each input, the chance that the others leave the outcome to it."""

    def fails_despite(self, works: Floats, fails: Floats) -> Floats:
        """For each input, the chance of failure if that input works."""

    def lightest_path(self, weights: Floats) -> Floats:
        """The least total weight of inputs that are enough to make the module work."""
