"""Sampling a structure of independent components, given that each of some paths is broken.

The system cannot fail unless every path has a failed component. For paths that share no component,
the probability of that is a product, and it is easy to sample given it. So a run's outcome is
either that probability or 0, and no way to fail can be missed.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import assert_never

import numpy as np

from reldsl.array_types import Bools, Floats
from reldsl.cancellation import checkpoint
from reldsl.engines.nonrepairable.gate_lifetimes import gate_lifetime
from reldsl.engines.rare.proposal import Uniforms
from reldsl.model.components import Component
from reldsl.model.structures import KOutOfN, Structure, as_static, walk
from reldsl.numerics.probabilities import cum_hazard_of, floats, probability_of

_MOST_PATHS = 64


@dataclass(frozen=True, eq=False)
class BrokenPaths:
    """An estimator of unreliability that samples given a failure on each of some path sets.

    `parts` are components and gates, members first. `failed` holds the failure probabilities.
    """

    parts: Sequence[Structure]
    failed: Mapping[Component, float]
    paths: Sequence[Sequence[Component]]

    @classmethod
    def of(cls, parts: Sequence[Structure], failed: Mapping[Component, float]) -> BrokenPaths:
        """Choose disjoint path sets greedily, the most reliable first."""
        cum_hazards = {
            component: float(cum_hazard_of(probability))
            for component, probability in failed.items()
        }
        paths: list[list[Component]] = []
        while len(paths) < _MOST_PATHS and (path := _safest_path(parts, cum_hazards)):
            paths.append(path)
            cum_hazards |= dict.fromkeys(path, math.inf)
        return cls(parts, failed, paths)

    @property
    def swing(self) -> float:
        """The probability that every path is broken, and so the outcome of a run that fails."""
        return math.prod(float(self._broken_from(path)[0]) for path in self.paths)

    @property
    def method(self) -> str:
        """The method in words, for the report."""
        return "importance sampling, given a failure on each of the safest separate paths"

    def outcomes(self, uniforms: Uniforms) -> Floats:
        """Each run's unbiased estimate of the unreliability."""
        return self.swing * floats(self._failures(uniforms))

    def share_failing(self, runs: int, at_once: int, key: bytes) -> float:
        """The share of so many pilot runs that fail; 1 where failure is impossible."""
        random, size = np.random.default_rng(int.from_bytes(key)), min(runs, at_once)
        batches = (self._failures(lambda _: random.random(size)) for _ in range(runs // size))
        return float(np.mean([batch.mean() for batch in batches])) if self.swing else 1.0

    def _failures(self, uniforms: Uniforms) -> Bools:
        """Whether the system has failed, in runs in which every path is broken."""
        works: dict[Structure, Bools] = {}
        for path in self.paths:
            whole: Bools = np.ones(1, bool)
            for component, broken in zip(path, self._broken_from(path), strict=True):
                probability = self.failed[component]
                forced = probability / broken if broken > probability else 1.0
                works[component] = uniforms(component.stream_name) >= np.where(
                    whole, forced, probability
                )
                whole = whole & works[component]
        for part in self.parts:
            checkpoint()
            if not isinstance(part, Component):
                works[part] = gate_lifetime(part, works)
            elif part not in works:
                works[part] = uniforms(part.stream_name) >= self.failed[part]
        return ~works[self.parts[-1]]

    def _broken_from(self, path: Sequence[Component]) -> Floats:
        """For each component, the probability that it or a later one of the path has failed."""
        cum_hazards = cum_hazard_of(floats([self.failed[component] for component in path]))
        return probability_of(cum_hazards[::-1].cumsum()[::-1])


def _safest_path(
    parts: Sequence[Structure], cum_hazards: Mapping[Component, float]
) -> list[Component]:
    """Components that are enough to make the system work; none if all paths have one at infinity.

    A shared part is counted at each use, so the path is only nearly the safest.
    """
    checkpoint()
    costs: dict[Structure, float] = {}
    chosen: dict[Structure, list[Structure]] = {}
    for part in map(as_static, parts):
        match part:
            case Component():
                costs[part] = cum_hazards[part]
            case KOutOfN():
                chosen[part] = sorted(part.members, key=costs.__getitem__)[: part.need]
                costs[part] = sum(costs[member] for member in chosen[part])
            case _:
                assert_never(part)
    if costs[parts[-1]] == math.inf:
        return []
    on_path = walk(parts[-1], members=lambda part: chosen.get(part, ()))
    return [part for part in on_path if isinstance(part, Component)]
