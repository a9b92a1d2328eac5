"""The estimator of failures by time and cause, from one table that a kernel counts."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from reldsl.array_types import Ints
from reldsl.estimates import Label
from reldsl.numerics.probabilities import LARGEST
from reldsl.sampling.estimators.estimator import Basis, Estimator, Row, Scheme, Tally
from reldsl.sampling.estimators.proportions import fraction_rows, opposite
from reldsl.sampling.sampler import CausedFailures


class FailureEstimator(Estimator[CausedFailures]):
    """Gives the rows that `Proportions` and `Shares` give of the same runs."""

    def __init__(self, first: CausedFailures) -> None:
        self.labels = first.labels
        self.edges = np.unique([*first.labels.times, LARGEST])

    def tally(self, seen: CausedFailures, scheme: Scheme) -> Tally:
        from reldsl.sampling.estimators.compiled_sums import count_pair_picks, count_picks

        runs = seen.lifetimes, seen.causes, max(len(self.labels.causes), 1), self.edges
        tally: Tally = {"runs": count_picks(*runs, scheme.stretches(len(seen.lifetimes)))}
        if scheme.paired:
            tally["pairs"] = count_pair_picks(*runs)
        return tally

    def rows(self, tally: Tally, basis: Basis) -> list[Row]:
        labels = self.labels
        below = {name: counts.cumsum(axis=1)[:, :-1] for name, counts in tally.items()}
        failed = _failed(below, self.edges.searchsorted(labels.times), basis)
        rows = fraction_rows(labels.unreliability, failed, basis) if labels.times else []
        rows += list(map(opposite, rows, labels.reliability))
        endless = _opposite(_failed(below, np.array([-1]), basis), basis)
        if endless["hits"].any() or not labels.never_only_if_seen:
            rows += fraction_rows([labels.never], endless, basis)
        if labels.causes:
            edges = self.edges.searchsorted([LARGEST, *labels.cause_times])
            for edge, own in zip(edges, [labels.causes, *labels.causes_by], strict=True):
                rows += _shares(own, {name: one[:, edge] for name, one in below.items()}, basis)
        return rows


def _failed(below: Tally, edges: Ints, basis: Basis) -> Tally:
    """The tally of the flags that a run has failed by each of these edges."""
    by_stretch = below["runs"][:, edges].sum(axis=-1)
    tally: Tally = {"hits": by_stretch.sum(axis=0)}
    if basis.scheme.paired:
        tally["twin hits"] = below["pairs"][:, edges].sum(axis=(0, -1)) // 2
    if basis.scheme.batched:
        tally["batch hits"] = basis.scheme.batches_of(by_stretch)
    return tally


def _opposite(flags: Tally, basis: Basis) -> Tally:
    tally: Tally = {"hits": basis.runs - flags["hits"]}
    if basis.scheme.paired:
        tally["twin hits"] = basis.runs // 2 - flags["hits"] + flags["twin hits"]
    if basis.scheme.batched:
        tally["batch hits"] = basis.batch_runs - flags["batch hits"]
    return tally


def _shares(labels: Sequence[Label], below: Tally, basis: Basis) -> list[Row]:
    """The shares of the causes, among the failures below one edge."""
    tally: Tally = {"hits": below["runs"].sum(axis=0), "counted": below["runs"].sum()}
    if basis.scheme.paired:
        tally["twin hits"] = below["pairs"][1] // 2
        tally["counted twins"] = below["pairs"].sum() // 2
        tally["hits beside a counted twin"] = below["pairs"].sum(axis=0)
    if basis.scheme.batched:
        tally["batch hits"] = basis.scheme.batches_of(below["runs"])
        tally["batch counted"] = tally["batch hits"].sum(axis=0)
    return fraction_rows(labels, tally, basis) if tally["counted"] else []
