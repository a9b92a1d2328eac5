"""Standby and load sharing without repair, for a batch of runs at once."""

from __future__ import annotations

import numpy as np

from reldsl.array_types import Bools, Floats, Ints
from reldsl.cancellation import checkpoint
from reldsl.laws.law import Stream
from reldsl.model.structures import Group, Sharing, Standby


def group_lifetimes(group: Group, lives: Floats, stream: Stream) -> tuple[Floats, Ints]:
    """The group's lifetime in each run, and the position of the member whose failure ended it.

    `lives` has a row for each member: its life when run at full speed. A spare that fails to
    start is the cause; one that had died while waiting does not.
    """
    if isinstance(group, Sharing):
        shortest = _shortest_lives(group, lives)
        return _shared_lifetimes(group, shortest), _one_of(lives == shortest[-1], stream)
    spares = lives[group.need :]
    served = spares
    if group.switch < 1 and len(spares):
        u = stream.repeated(len(spares)).uniforms().reshape(spares.shape)
        served = np.where(u > 1 - group.switch, spares, 0.0)
    calls = _calls_for_spares(group, lives[: group.need], served)
    lifetimes, starts = calls[-1], calls[:-1]
    worn = _worn_while_waiting(group, starts)
    tried = spares > worn
    ends = starts + np.fmax(served - worn, 0.0)
    died_waiting = (spares == worn) & ((starts == 0) | (group.dormancy > 0))
    last_to_fail = (ends == lifetimes) & (tried | died_waiting)
    causes = _one_of(np.vstack([lives[: group.need] == lifetimes, last_to_fail]), stream)
    # A spare that is called at the very end and gives no service fails after all the others.
    for position, too_brief in enumerate(last_to_fail & tried & (starts == lifetimes)):
        causes[too_brief] = group.need + position
    return lifetimes, causes


def lifetimes_once_switched(group: Group, lives: Floats) -> Floats:
    """The group's lifetimes alone, where a spare that fails to start was given a life of 0."""
    if isinstance(group, Sharing):
        return _shared_lifetimes(group, _shortest_lives(group, lives))
    lifetimes: Floats = _calls_for_spares(group, lives[: group.need], lives[group.need :])[-1]
    return lifetimes


def _calls_for_spares(group: Standby, first: Floats, spares: Floats) -> Floats:
    """When each spare is called for, and last the call that finds none."""
    calls = np.empty((len(spares) + 1, first.shape[1]))
    # When each running member will fail, soonest first. Later ones outlast the group.
    ends = first if len(first) == 1 else _sorted(first)[: len(calls)]
    for position, life in enumerate(spares):
        checkpoint()
        calls[position] = start = ends[0]
        if group.dormancy:
            life = np.fmax(life - group.dormancy * start, 0.0)
        later = np.maximum(ends, start + life)
        np.minimum(later[:-1], ends[1:], out=later[:-1])
        ends = later
    calls[-1] = ends[0]
    return calls


def _worn_while_waiting(group: Standby, waits: Floats) -> Floats | float:
    return group.dormancy * waits if group.dormancy else 0.0


def _shortest_lives(group: Sharing, lives: Floats) -> Floats:
    """The shortest lives in order, up to the one that ends the group.

    All members wear at one speed, so they fail in the order of their lives.
    """
    return _sorted(lives)[: len(lives) - group.need + 1]


def _shared_lifetimes(group: Sharing, shortest: Floats) -> Floats:
    if not group.exponent:
        last: Floats = shortest[-1]
        return last
    count = len(group.members)
    slowness = (np.arange(count, group.need - 1, -1) / count) ** group.exponent
    # Summed by parts, the gaps between lives become positive weights, which infinity survives.
    weights = np.maximum(-np.diff(slowness, append=0.0), np.finfo(float).tiny)
    return np.asarray(np.einsum("i,ij->j", weights, shortest))


def _sorted(rows: Floats) -> Floats:
    """Each column in rising order. For a few rows, exchanges beat a sort of every column."""
    if len(rows) > 8:
        return np.sort(rows, axis=0)
    ordered = rows.copy()
    for turn in range(len(rows)):
        upper, lower = ordered[turn % 2 : -1 : 2], ordered[turn % 2 + 1 :: 2]
        upper[:], lower[:] = np.minimum(upper, lower), np.maximum(upper, lower)
    return ordered


def _one_of(candidates: Bools, stream: Stream) -> Ints:
    """For each run, the position of a true row, chosen at random if there are several."""
    counts = candidates.sum(axis=0, dtype=np.int32)
    chosen = np.zeros(len(counts), np.intp)
    for position in range(1, len(candidates)):
        chosen += position * candidates[position]
    tied = np.flatnonzero(counts > 1)
    if len(tied):
        # A subset takes no Sobol dimension, so ties cannot shift those of other streams.
        ranks = stream.branch("tie").subset(tied).uniforms() * counts[tied]
        chosen[tied] = (candidates[:, tied].cumsum(axis=0) > ranks).argmax(axis=0)
    return chosen
