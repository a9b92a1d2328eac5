"""Probabilities for a k-out-of-n gate, by sums and products alone, so that nothing cancels."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial, reduce
from itertools import accumulate, pairwise
from typing import TypeAlias

import numpy as np

from reldsl import limits
from reldsl.array_types import Floats
from reldsl.cancellation import checkpoint
from reldsl.structure.bdd import FAILED, WORKING, Diagram
from reldsl.structure.module_rule import Probabilities

_FEW = 8
_SMALL = 32
_NARROW = 128  # Up to this many columns, the number of array operations costs more than their size.
_ENOUGH, _ONE_SHORT, _FURTHER_SHORT = slice(-1, None), slice(-2, -1), slice(-2)

_Tally: TypeAlias = list[Floats]
"""The probability of each count, for a part or with a row for each. The highest means "enough"."""


@dataclass(frozen=True)
class KOutOfNRule:
    """The `ModuleRule` of a gate that works while `need` of `count` independent inputs work.

    It counts working or failed inputs, whichever decides sooner. Many inputs are merged in pairs
    until few parts are left, and those are merged one after another.
    """

    need: int
    count: int

    @property
    def fatal(self) -> int:
        """The number of failed inputs that ends it."""
        return self.count - self.need + 1

    @property
    def size(self) -> int:
        """About how many steps one column takes."""
        return self.count * self._enough

    @property
    def _enough(self) -> int:
        return min(self.need, self.fatal)

    @property
    def _counts_failures(self) -> bool:
        return self.fatal <= self.need

    def probabilities(self, works: Floats, fails: Floats) -> Probabilities:
        """The probabilities that the gate works and that it has failed."""
        tally = self._each(works, fails)
        if self.size <= _SMALL:
            *too_few, enough = _one_by_one(tally, self._enough)
        else:
            merged = partial(_merged, enough=self._enough)
            while len(tally[0]) > _FEW:
                tally = merged(*_halves(tally))
            *too_few, enough = reduce(merged, _singly(tally))
        pair = reduce(np.add, too_few), enough
        return Probabilities(*pair) if self._counts_failures else Probabilities(*pair[::-1])

    def birnbaum(self, works: Floats, fails: Floats) -> Floats:
        """Each input's Birnbaum importance: the probability that it is critical."""
        if self.size <= _SMALL:
            return _one_short(self._each(works, fails), self._enough)
        return self._others(works, fails, _ONE_SHORT)

    def fails_despite(self, works: Floats, fails: Floats) -> Floats:
        """For each input, the probability of failure given that it works."""
        return self._others(works, fails, _ENOUGH if self._counts_failures else _FURTHER_SHORT)

    def lightest_path(self, weights: Floats) -> Floats:
        """The least total weight of a path set."""
        return np.asarray(np.sort(weights, axis=0)[: self.need].sum(axis=0))

    def as_diagram(self) -> Diagram:
        """The gate as a diagram, with a node for each undecided count of working and failed."""
        limits.enforce(self.need * self.fatal, limits.DIAGRAM_NODES, "nodes", "use `simulate`")
        seen = np.add.outer(np.arange(self.need), np.arange(self.fatal)).ravel()
        by_depth = np.argsort(-seen, kind="stable")
        nodes = np.empty((self.need + 1, self.fatal + 1), np.intp)
        nodes[:-1, :-1] = 2 + np.argsort(by_depth).reshape(self.need, self.fatal)
        nodes[-1], nodes[:, -1] = WORKING, FAILED
        return Diagram(
            asked=np.arange(self.count)[::-1],
            bounds=np.cumsum([2, *np.bincount(seen)[::-1]]),
            if_works=np.append([FAILED, WORKING], nodes[1:, :-1].ravel()[by_depth]),
            if_fails=np.append([FAILED, WORKING], nodes[:-1, 1:].ravel()[by_depth]),
            roots=nodes[:1, 0],
        )

    def _each(self, works: Floats, fails: Floats) -> _Tally:
        return [works, fails] if self._counts_failures else [fails, works]

    def _others(self, works: Floats, fails: Floats, counts: slice) -> Floats:
        """For each input, the probability that the count of all the others is among `counts`."""
        enough = self._enough
        tally, pairs, merged = self._each(works, fails), [], partial(_merged, enough=enough)
        while len(tally[0]) > _FEW:
            pairs.append((*_halves(tally), len(tally[0])))
            tally = merged(*pairs[-1][:2])
        wanted = range(enough + 1)[slice(None) if pairs else counts]
        parts, nobody = _singly(tally), [np.ones(works.shape[1])]
        before = [nobody, *accumulate(parts[:-1], merged)]
        after = [nobody, *accumulate(parts[:0:-1], merged)][::-1]
        outside = np.zeros((len(wanted), len(parts), works.shape[1]))
        for part, (earlier, later) in enumerate(zip(before, after, strict=True)):
            if pairs:
                rest = merged(earlier, later)
                outside[: len(rest), part] = rest
                continue
            for count, term in _terms(earlier, later, enough, wanted):
                outside[count - wanted.start, part] += term
        for left, right, size in reversed(pairs):
            # Counts too low for the inside to make up the difference are all alike.
            hopeless = max(len(outside) - 2 * len(left), 0)
            rest = [outside[: hopeless + 1].sum(axis=0), *outside[hopeless + 1 :]]
            both = _merged(right, rest, len(rest) - 1), _merged(left, rest, len(rest) - 1)
            outside = np.concatenate(both, axis=1)[:, :size]
        return np.asarray((outside[counts] if pairs else outside).sum(axis=0))


def _one_by_one(inputs: _Tally, enough: int) -> Floats:
    """The tally of all the inputs, in the fewest array operations for a small gate."""
    uncounted, counted = inputs
    if enough == 1 and counted.shape[1] <= _NARROW:
        none_yet = uncounted.cumprod(axis=0)
        return np.array([none_yet[-1], counted[0] + (none_yet[:-1] * counted[1:]).sum(axis=0)])
    tally = np.zeros((enough + 1, counted.shape[1]))
    tally[0], tally[1] = uncounted[0], counted[0]
    too_few, one_more = tally[:-1], tally[1:]
    for stays, rises in zip(uncounted[1:], counted[1:], strict=True):
        risen = too_few * rises
        too_few *= stays
        one_more += risen
    return tally


def _one_short(inputs: _Tally, enough: int) -> Floats:
    """For each input of a small gate, the probability that the others count `enough` - 1."""
    uncounted, counted = inputs
    before, after = np.zeros((2, len(counted), enough, counted.shape[1]))
    for tallies, way in ((before, 1), (after, -1)):
        tallies[::way][0, 0] = 1.0
        steps = zip(pairwise(tallies[::way]), uncounted[::way], counted[::way], strict=False)
        for (known, following), stays, rises in steps:
            np.multiply(known, stays, out=following)
            following[1:] += known[:-1] * rises
    return np.asarray(np.einsum("ikc,ikc->ic", before, after[:, ::-1]))


def _merged(first: _Tally, second: _Tally, enough: int) -> _Tally:
    checkpoint()
    if min(len(first), len(second)) > _FEW:
        return _merged_in_bulk(*sorted((first, second), key=len), enough=enough)
    merged: _Tally = []
    for count, term in _terms(first, second, enough, range(enough + 1)):
        if count < len(merged):
            merged[count] += term
        else:
            merged.append(term)
    return merged


def _terms(
    first: _Tally, second: _Tally, enough: int, counts: range
) -> Iterator[tuple[int, Floats]]:
    """The ways in which two tallies add up to each of the counts."""
    for own, probability in enumerate(first):
        for count in range(max(own, counts.start), min(own + len(second), counts.stop, enough)):
            yield count, probability * second[count - own]
        if enough in counts and (rest := second[enough - own :]):
            yield enough, probability * reduce(np.add, rest)


def _merged_in_bulk(short: _Tally, long: _Tally, *, enough: int) -> _Tally:
    rows = np.array(long)
    merged = np.zeros((len(short) + len(rows) - 1, *rows.shape[1:]))
    for count, probability in enumerate(short):
        merged[count : count + len(rows)] += probability * rows
    return [*merged[:enough], *([merged[enough:].sum(axis=0)] if len(merged) > enough else [])]


def _singly(tally: _Tally) -> list[_Tally]:
    return [list(part) for part in zip(*tally, strict=True)]


def _halves(tally: _Tally) -> tuple[_Tally, _Tally]:
    """The first parts and the last, with a part that counts nothing to make them even."""
    half = (len(tally[0]) + 1) // 2
    if len(tally[0]) % 2:
        tally = [
            np.vstack([rows, np.full(rows.shape[1], float(count == 0))])
            for count, rows in enumerate(tally)
        ]
    return [rows[:half] for rows in tally], [rows[half:] for rows in tally]
