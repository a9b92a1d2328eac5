"""Estimates the unreliability at one time by tilting every axis, each part for its own sake."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from reldsl.array_types import Floats
from reldsl.diagnostics import ReldslError, error, listed
from reldsl.engines.rare.decomposition import Node
from reldsl.engines.rare.pilot_runs import PilotResult, PilotSearch
from reldsl.engines.rare.proposal import Proposal, Uniforms
from reldsl.engines.rare.tilted_batch import Randoms, TiltedBatch
from reldsl.engines.rare.tilted_uniforms import DEEPEST, Axis, AxisDraws
from reldsl.sampling.design import chunk_runs

_NEGLIGIBLE = 1e-35
"""The cells cannot resolve how a part fails whose probability is below this."""

_DEPTHS = (DEEPEST, 70, 58, 50, 44, 38, 33, 28, 24, 20, 17, 14, 11)
_MOST_RANDOM_AXES = 30
_PLAIN_RUNS = "simulate without `rare`, at a later time if need be"


@dataclass(frozen=True, eq=False)
class Tilting:
    """An importance sampling estimator of the unreliability at one time.

    `pilot` is a rough estimate, and `share` the effective sample size per run.
    """

    root: Node
    randoms: Randoms
    time: float
    proposals: tuple[Proposal, ...]
    pilot: float
    share: float

    @classmethod
    def tuned(cls, root: Node, randoms: Randoms, time: float, seed: bytes) -> Tilting:
        """Tune a proposal for each node by pilot runs.

        The tails are searched as deep as the model is defined, which must be deep enough.
        """
        fault = None
        for depth in _DEPTHS:
            try:
                tilting = _Pilot(randoms, time, depth, seed).tilting(root)
            except ReldslError as found:
                if found.diagnostics[0].code in ("timeout", "no-proposal") or not randoms.axes:
                    raise
                fault = found
                continue
            if fault is None or math.exp(-depth) < 1e-3 * tilting.pilot:
                return tilting
            break
        assert fault is not None
        first = fault.diagnostics[0]
        message = f"{first.message}; `rare` looks at draws as unlikely as the failure itself"
        raise ReldslError([replace(first, message=message)])

    @property
    def swing(self) -> float:
        """How much an unseen run might add: 0 if all axes are lives, and otherwise 1.

        Lives are searched to their very ends, but a random value may hide a narrow range.
        """
        return float(not all(axis.is_life for axis in self._axes))

    @property
    def method(self) -> str:
        """The method in words, for the report."""
        if not self.proposals:
            return "conditioning left nothing to sample, so the figure is exact"
        names = listed(list(dict.fromkeys(f"`{axis.subject}`" for axis in self._axes)), most=4)
        caveat = f"; chances below {_NEGLIGIBLE:g} are not resolved" * (self.pilot < _NEGLIGIBLE)
        return f"importance sampling of {names}, tuned by pilot runs that are not counted{caveat}"

    def outcomes(self, uniforms: Uniforms) -> Floats:
        """Each run's unbiased estimate of the unreliability."""
        batch = TiltedBatch(self.time, self.randoms)
        batch.draw(self.proposals, uniforms)
        return _finite(self.root.estimates(batch))

    @property
    def _axes(self) -> list[Axis]:
        return [axis for proposal in self.proposals for axis in proposal.probabilities]


class _Pilot:
    def __init__(self, randoms: Randoms, time: float, depth: float, seed: bytes) -> None:
        self._randoms, self._time, self._depth = randoms, time, depth
        self._random = np.random.default_rng(int.from_bytes(seed))
        self._proposals: dict[Node, Proposal] = {}

    def tilting(self, root: Node) -> Tilting:
        estimate, share = 0.0, math.inf
        for node in root.nested():
            if node.own or (node is root and self._proposals):
                proposal, estimate, share = self._tuned(node)
                self._proposals |= {node: proposal.of_only(node.own)} if node.own else {}
        proposals = tuple(self._proposals.values())
        return Tilting(root, self._randoms, self._time, proposals, estimate, share)

    def _tuned(self, node: Node) -> PilotResult:
        """Tune a node's own and outer axes together, as if it were the whole system."""
        nested = node.nested()
        free = node.own + node.outer
        fixed = [axis for inner in nested[:-1] for axis in inner.own]
        proposals = [self._proposals[inner] for inner in nested[:-1] if inner.own]
        if len({axis.subject for axis in free if not axis.is_life}) > _MOST_RANDOM_AXES:
            reason = f"more than {_MOST_RANDOM_AXES} random values act together"
            raise self._refusal(reason, free)

        def trial(draws: Mapping[Axis, AxisDraws], runs: int) -> Floats:
            batch = TiltedBatch(self._time, self._randoms, dict(draws))
            batch.draw(proposals, lambda _: self._random.random(runs))
            outcomes, log_factors = node.body.outcome(batch)
            log_factors = log_factors + batch.log_probability(free)
            return np.broadcast_to(np.log(np.abs(_finite(outcomes))) + log_factors, runs)

        initial_proposals = {axis: axis.initial_proposal(self._time, self._depth) for axis in free}
        batch_runs = chunk_runs(2 * len(nested) + 4 * len(fixed) + 4 * len(free))
        tuned = PilotSearch(initial_proposals, trial, batch_runs, self._random).tuned()
        if tuned.estimate < _NEGLIGIBLE:
            return tuned._replace(share=tuned.share or 1.0)
        if not tuned.share:
            raise self._refusal("a few of its pilot runs outweigh all the rest", (*free, *fixed))
        return tuned

    def _refusal(self, reason: str, axes: tuple[Axis, ...]) -> ReldslError:
        names = listed(list(dict.fromkeys(f"`{axis.subject}`" for axis in axes)), most=3)
        message = f"`rare` cannot be trusted with {names} at {self._time:g}: {reason}"
        return error("no-proposal", message, _PLAIN_RUNS)


def _finite(outcomes: Floats) -> Floats:
    if not np.isfinite(outcomes).all():
        message = "a law cannot be computed far out in the tail of a random value"
        raise error("out-of-range", message, "bound the random value with `truncated`")
    return outcomes
