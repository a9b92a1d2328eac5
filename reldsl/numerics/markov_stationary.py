"""Long-run values of a continuous-time Markov chain: the steady state, and first passage.

A chain is given by its `rates`, a sparse matrix whose diagonal is ignored. No step subtracts, so
the smallest probabilities keep their digits. Small chains are solved by the elimination of
Grassmann, Taksar and Heyman (GTH). Large ones are first made smaller, and else iterated.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from reldsl.array_types import Bools, Floats
from reldsl.cancellation import checkpoint
from reldsl.diagnostics import ReldslError, error

Matrix: TypeAlias = "sparse.csr_array[Any, Any]"

_VERY_FEW_STATES, _FEW_STATES, _MOST_DENSE_STATES = 64, 200, 2_500
_MOST_JUMPS, _MOST_SWEEPS, _MOST_WORK = 200, 20_000, 3e9
_ITERATION_ERROR, _BALANCE_ERROR = 1e-11, 1e-9
_NEGLIGIBLE = 1e-250


class Passage(NamedTuple):
    """The time until a chain is left. `occupation` is the mean time spent in each state.

    It is 0 for the states from which the chain cannot be left. `never` is the probability of
    reaching one, and if that is above 0, `mean` and `sd` are infinite.
    """

    mean: float
    sd: float
    never: float
    occupation: Floats


def unsolved(states: int, why: str) -> ReldslError:
    """The error for a chain that cannot be solved to the promised accuracy."""
    message = f"a Markov chain of {states:,} states cannot be solved to six digits: {why}"
    return error("limit", message, "use `simulate`, or make the model smaller")


def off_diagonal(rates: Matrix | Floats) -> Matrix:
    """The rates between different states, as a sparse matrix without stored zeros."""
    if (
        isinstance(rates, sparse.csr_array)
        and rates.dtype == float
        and rates.has_canonical_format
        and rates.data.all()
        and not rates.diagonal().any()
    ):
        return rates
    entries = sparse.coo_array(rates)
    kept = (entries.row != entries.col) & (entries.data != 0)
    places = entries.row[kept], entries.col[kept]
    return sparse.csr_array((entries.data[kept].astype(float), places), shape=entries.shape)


def reachable(rates: Matrix, origins: Bools) -> Bools:
    """Which states can be reached from the origins, themselves included."""
    if origins.all() or not origins.any():
        return origins.copy()
    first = np.flatnonzero(origins)
    return np.isfinite(csgraph.dijkstra(rates, indices=first, unweighted=True, min_only=True))


def leading_to(rates: Matrix, ends: Bools) -> Bools:
    """From which states one of the ends can be reached, themselves included."""
    if len(ends) > _VERY_FEW_STATES:
        return reachable(sparse.csr_array(rates.T), ends)
    links = rates.toarray() != 0
    while ((more := ends | links @ ends) != ends).any():
        ends = more
    return ends


def steady_state(rates: Matrix | Floats, start: Floats) -> Floats:
    """The probability of each state in the long run, from the probabilities `start`."""
    chain = off_diagonal(rates)
    count, labels = csgraph.connected_components(chain, connection="strong")
    rows, columns = chain.nonzero()
    is_open = np.zeros(count, bool)
    is_open[labels[rows[labels[rows] != labels[columns]]]] = True
    closed = ~is_open[labels]
    if (~is_open).sum() == 1:
        weights = (~is_open).astype(float)
    else:
        passing = _occupation(chain, start, chain @ closed.astype(float), ~closed)
        weights = np.bincount(labels, (start + passing @ chain) * closed, count)
    limit: Floats = weights[labels].astype(float)
    for label in np.flatnonzero((np.bincount(labels) > 1) & (weights > 0)):
        states = np.flatnonzero(labels == label)
        limit[states] *= _stationary(chain[states][:, states])
    return limit


def first_passage(rates: Matrix | Floats, start: Floats, exits: Floats) -> Passage:
    """The time until the chain is left, where `exits` is each state's rate of leaving it.

    What `start` lacks of 1 has left at time 0.
    """
    chain = off_diagonal(rates)
    can_leave = leading_to(chain, exits > 0)
    trapping = chain @ (~can_leave).astype(float)
    occupation = _occupation(chain, start, exits + trapping, can_leave)
    never = float(start[~can_leave].sum() + occupation @ trapping)
    if never:
        return Passage(math.inf, math.inf, never, occupation)
    mean = float(occupation.sum())
    if not mean:
        return Passage(0.0, 0.0, 0.0, occupation)
    # The mean time left, seen from a random moment, is E[T^2] / (2 E[T]).
    left = float(_occupation(chain, occupation / mean, exits, can_leave).sum())
    return Passage(mean, mean * math.sqrt(max(2 * left / mean - 1, 0.0)), 0.0, occupation)


def _occupation(chain: Matrix, start: Floats, exits: Floats, inside: Bools) -> Floats:
    """The mean time in each state inside, from the steady state of a chain that starts again."""
    if (summed := _occupation_without_cycles(chain, start, exits, inside)) is not None:
        return summed
    times = np.zeros(len(start))
    states = np.flatnonzero(reachable(chain, (start > 0) & inside) & inside)
    if len(states):
        blocks: list[list[Any]] = [
            [None, sparse.csr_array(start[None, states])],
            [sparse.csr_array(exits[states, None]), chain[states][:, states]],
        ]
        shares = _stationary(sparse.csr_array(sparse.block_array(blocks)))
        if shares[0] < _NEGLIGIBLE:
            raise unsolved(len(start), "its times are too large for floating point")
        times[states] = shares[1:] / shares[0]
    return times


def _occupation_without_cycles(
    chain: Matrix, start: Floats, exits: Floats, inside: Bools
) -> Floats | None:
    """The times added up jump by jump, or None if a state can come back or the paths are long."""
    if csgraph.connected_components(chain, connection="strong")[0] < len(start):
        return None
    times, arriving = np.zeros(len(start)), start
    backward = (chain.toarray() if len(start) <= _VERY_FEW_STATES else chain).T
    leaving = np.where(inside, chain @ inside.astype(float) + exits, math.inf)
    with np.errstate(all="ignore"):
        for _ in range(_MOST_JUMPS):
            checkpoint()
            stays = arriving / leaving
            if not stays.any():
                return times if times.sum() < 1 / _NEGLIGIBLE else None
            times += stays
            arriving = np.asarray(backward @ stays)
    return None


def _stationary(chain: Matrix) -> Floats:
    """The stationary distribution of an irreducible chain, checked by each state's balance."""
    with np.errstate(all="ignore"):
        shares = _by_reduction(chain)
        shares /= shares.sum()
        inflow, outflow = shares @ chain, shares * chain.sum(axis=1)
    if not (np.abs(inflow - outflow) <= _BALANCE_ERROR * outflow + _NEGLIGIBLE).all():
        raise unsolved(len(shares), "the flows into and out of its states do not balance")
    return shares


def _by_reduction(chain: Matrix) -> Floats:
    """Eliminate many states at a time while that keeps the chain sparse, and solve the rest."""
    steps = []
    while chain.shape[0] > _FEW_STATES:
        checkpoint()
        chosen = _cheap_states(chain)
        if chosen.sum() < 0.05 * len(chosen):
            break
        kept, gone = np.flatnonzero(~chosen), np.flatnonzero(chosen)
        from_kept, from_gone = chain[kept], chain[gone]
        entering = from_kept[:, gone] @ sparse.diags_array(1 / from_gone.sum(axis=1))
        chain = off_diagonal(from_kept[:, kept] + entering @ from_gone[:, kept])
        steps.append((kept, gone, entering))
    size = chain.shape[0]
    shares = _gauss_seidel(chain) if size > 3 * _FEW_STATES else None
    if shares is None:
        if size > _MOST_DENSE_STATES:
            raise unsolved(size, "the iteration for its long run settles too slowly")
        shares = _gth(chain.toarray())
    for kept, gone, entering in reversed(steps):
        whole = np.empty(len(kept) + len(gone))
        whole[kept], whole[gone] = shares, np.asarray(shares @ entering)
        shares = whole / whole.max()
    return shares


def _cheap_states(chain: Matrix) -> Bools:
    """States, no two of them neighbours, whose elimination adds few transitions."""
    size = chain.shape[0]
    rows, columns = chain.nonzero()
    ways_out, ways_in = np.bincount(rows, minlength=size), np.bincount(columns, minlength=size)
    added = ways_in * ways_out - ways_in - ways_out
    rank = added + np.random.default_rng(0).permutation(size) / size
    chosen: Bools = added <= 8
    chosen[np.where(rank[rows] > rank[columns], rows, columns)] = False
    chosen[0] = False  # The likely states come first, and the others are scaled by them.
    return chosen


def _gth(rates: Floats) -> Floats:
    size = len(rates)
    for last in range(size - 1, 0, -1):
        checkpoint()
        rates[:last, last] /= rates[last, :last].sum()
        sources = np.flatnonzero(rates[:last, last])
        rates[sources, :last] += np.outer(rates[sources, last], rates[last, :last])
    shares = np.ones(size)
    for state in range(1, size):
        shares[state] = shares[:state] @ rates[:state, state]
        if shares[state] > 1e100:
            shares[: state + 1] /= shares[state]
    return shares


def _gauss_seidel(chain: Matrix) -> Floats | None:
    """Iterate from two different starts until both agree in every state, or give None.

    A small change in one sweep would prove nothing, since a stiff chain may only be slow.
    """
    from scipy.sparse.linalg import splu

    size, inflows = chain.shape[0], chain.T
    lower: Any = sparse.diags_array(chain.sum(axis=1)) - sparse.tril(inflows, -1)
    forward = splu(sparse.csc_array(lower), permc_spec="NATURAL", diag_pivot_thresh=0.0)
    upper = sparse.csr_array(sparse.triu(inflows, 1))
    shares = np.ones((size, 2))
    shares[:, 1] = np.random.default_rng(0).random(size) * np.geomspace(1, 1e-6, size)
    most = 500 if size <= _MOST_DENSE_STATES else min(_MOST_SWEEPS, _MOST_WORK / chain.nnz)
    for sweep in range(int(most)):
        checkpoint()
        swept = forward.solve(np.asarray(upper @ shares))
        # Mixing in the last iterate ends any cycle. It is seldom done, as it slows the rest.
        shares = swept + shares if sweep % 8 == 7 else swept
        shares /= shares.sum(axis=0)
        first, second = shares.T
        if (np.abs(first - second) <= _ITERATION_ERROR * first + _NEGLIGIBLE).all():
            return np.array(first)
    return None
