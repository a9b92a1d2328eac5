"""Binary decision diagrams (BDDs) as arrays, evaluated a layer at a time for many cases."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from reldsl.array_types import Floats, Ints
from reldsl.cancellation import checkpoint
from reldsl.lazy import lazy
from reldsl.structure.module_rule import Probabilities

FAILED, WORKING = 0, 1
"""The two nodes at which all paths end."""

# Where one input accounts for more of the failures than this, subtracting its part loses digits.
_DOMINANT = 0.999
# The array operations of one layer take as long as this many nodes do in plain Python.
_NODES_FOR_A_LAYER = 30


@dataclass(frozen=True, eq=False)
class Diagram:
    """A binary decision diagram of a module. It implements `ModuleRule`.

    Nodes `bounds[i]` up to `bounds[i + 1]` test input `asked[i]` and lead to earlier nodes.
    As a rule it has one root, which is its last node.
    """

    asked: Ints
    bounds: Ints
    if_works: Ints
    if_fails: Ints
    roots: Ints

    @property
    def size(self) -> int:
        """The number of nodes, including the two terminals."""
        return len(self.if_works)

    @lazy
    def layers(self) -> list[tuple[int, slice]]:
        """Each input that is asked about and its nodes, from the ends up to the roots."""
        nodes = (slice(*pair) for pair in pairwise(self.bounds.tolist()))
        return list(zip(self.asked.tolist(), nodes, strict=True))

    def probabilities(self, works: Floats, fails: Floats) -> Probabilities:
        """The probabilities that the module works and that it has failed."""
        if works.shape[1] * self.size > _NODES_FOR_A_LAYER * len(self.asked):
            return Probabilities(*self.node_probabilities(works, fails)[self.roots[0]])
        found = map(self._at_root, works.T.tolist(), fails.T.tolist())
        return Probabilities(*np.reshape(list(found), (-1, 2)).T)

    def _at_root(self, works: list[float], fails: list[float]) -> tuple[float, float]:
        """`probabilities` for one column, a node at a time."""
        up, down = [0.0, 1.0], [1.0, 0.0]
        for asked, good, bad in zip(*self._nodes, strict=True):
            p, q = works[asked], fails[asked]
            up.append(p * up[good] + q * up[bad])
            down.append(p * down[good] + q * down[bad])
        return up[self.roots[0]], down[self.roots[0]]

    @lazy
    def _nodes(self) -> list[list[int]]:
        """The inputs and the two children of the nodes after the terminals, as three lists."""
        asked = self.asked.repeat(np.diff(self.bounds))
        return [column.tolist() for column in (asked, self.if_works[2:], self.if_fails[2:])]

    def node_probabilities(self, works: Floats, fails: Floats) -> Floats:
        """The probabilities at every node. The axes are node, working or failed, and column."""
        checkpoint()
        values = np.empty((self.size, 2, works.shape[1]))
        values[FAILED], values[WORKING] = [[0.0], [1.0]], [[1.0], [0.0]]
        for asked, nodes in self.layers:
            good = values.take(self.if_works[nodes], axis=0)
            bad = values.take(self.if_fails[nodes], axis=0)
            good *= works[asked]
            bad *= fails[asked]
            np.add(good, bad, out=values[nodes])
        return values

    def birnbaum(self, works: Floats, fails: Floats) -> Floats:
        """Each input's Birnbaum importance: the probability that it is critical."""
        return np.maximum(self.slopes(works, fails), 0.0)

    def slopes(self, works: Floats, fails: Floats) -> Floats:
        """How much more probable each input's failure makes the module's. NOT makes it negative."""
        values = self.node_probabilities(works, fails)
        critical = np.zeros_like(works)
        flows = np.empty((2 * self.size, works.shape[1]))
        for (asked, nodes), (edges, starts) in zip(self.layers[::-1], self._ways_in, strict=True):
            reached = np.add.reduceat(flows.take(edges, axis=0), starts) if len(edges) else 1.0
            flows[nodes] = reached * works[asked]
            flows[self.size :][nodes] = reached * fails[asked]
            good = values.take(self.if_works[nodes], axis=0)
            bad = values.take(self.if_fails[nodes], axis=0)
            # The difference of the smaller probabilities has the more digits.
            gap = np.where(good[:, 0] < 0.5, good[:, 0] - bad[:, 0], bad[:, 1] - good[:, 1])
            critical[asked] = (reached * gap).sum(axis=0)
        return critical  # With its sign.

    def fails_despite(self, works: Floats, fails: Floats) -> Floats:
        """For each input, the probability of failure given that it works."""
        failed = self.probabilities(works, fails).fails
        own_part = fails * self.birnbaum(works, fails)
        despite = failed - own_part
        dominant = own_part > _DOMINANT * failed
        for asked in np.flatnonzero(dominant.any(axis=1)):
            perfect = works.copy(), fails.copy()
            perfect[0][asked], perfect[1][asked] = 1.0, 0.0
            despite[asked] = self.probabilities(*perfect).fails
        return despite

    def lightest_path(self, weights: Floats) -> Floats:
        """The least total weight of a path set."""
        least = np.zeros((self.size, weights.shape[1]))
        least[FAILED] = np.inf
        for asked, nodes in self.layers:
            with_it = least[self.if_works[nodes]] + weights[asked]
            least[nodes] = np.minimum(with_it, least[self.if_fails[nodes]])
        return np.asarray(least[self.roots[0]])

    @lazy
    def _ways_in(self) -> list[tuple[Ints, Ints]]:
        """For each layer from the root down, the edges into it and where each node's begin."""
        ends = np.concatenate([self.if_works, self.if_fails])
        edges = np.argsort(ends, kind="stable")
        firsts = np.searchsorted(ends[edges], np.arange(self.size + 1))
        return [
            (edges[firsts[nodes.start] : firsts[nodes.stop]], firsts[nodes] - firsts[nodes.start])
            for _, nodes in reversed(self.layers)
        ]
