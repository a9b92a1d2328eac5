"""Shares a failure equally among the components that fail at that instant and carry it.

A component carries the failure if every gate on some way from it to the top fails at that instant
too. With m of them each gets 1 / m, which is the integral of z^(m - 1) from 0 to 1. So each part
passes up the generating function of its number of carriers, at the points of a rule in z.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from reldsl import limits
from reldsl.array_types import Floats, Ints
from reldsl.cancellation import checkpoint
from reldsl.diagnostics import error
from reldsl.engines.exact.lifetime.basic_events import Shock
from reldsl.model.components import Component
from reldsl.model.structures import Structure
from reldsl.numerics.integration_rules import gauss_rule
from reldsl.structure.bdd import Diagram
from reldsl.structure.module_rule import ModuleRule, rise
from reldsl.structure.modules import Module, Shape, shape_of
from reldsl.structure.probability import rule_of

BEFORE, AT, AFTER = range(3)

_STEPS_FOR_AN_INPUT = 10_000
_CELLS_AT_ONCE = 1 << 20
_MOST_FOR_GAUSS = 200

Timing = Callable[[Component], Floats]
"""The probabilities that an event comes before, at and after each instant, as three rows."""


class _Part(NamedTuple):
    """The result for one component or module.

    `credit` has a row for each component under it: the derivative of `carried` by its z.
    """

    fates: FailureTiming
    credit: Floats


@dataclass(frozen=True, eq=False)
class Ties:
    """Shares out simultaneous failures among the components under some modules.

    The modules come inner ones first, and hold all or none of each shock's members.
    """

    modules: Sequence[Module]
    shocks: Mapping[Structure, Shock]
    rules: TieRules

    def credits(self, timing: Timing, instants: int, tying: int) -> tuple[list[Component], Floats]:
        """The components, and each one's share of the top's failure probability at each instant.

        At most `tying` components fail together.
        """
        z, weights = _rule_in_z(tying)
        components = self._components()
        width = max(_CELLS_AT_ONCE // (len(components) * len(z)), 1)
        credits = np.empty((len(components), instants))
        for start in range(0, instants, width):
            some = slice(start, min(start + width, instants))
            columns = np.arange(some.start, some.stop).repeat(len(z))
            sweep = _Sweep(self, timing, columns, np.resize(z, len(columns)))
            credits[:, some] = sweep.top().credit.reshape(len(components), -1, len(z)) @ weights
        return components, np.maximum(credits, 0.0)

    def _components(self) -> list[Component]:
        """The components, in the order in which `_Sweep` stacks their rows."""
        inputs = {module.top: module.inputs for module in self.modules}
        components, pending = [], list(self.modules[-1].inputs[::-1])
        while pending:
            part = pending.pop()
            if isinstance(part, Component):
                components.append(part)
            else:
                pending += inputs[part][::-1]  # type: ignore[index]
        return components


def open_shocks(
    modules: Sequence[Module], shocks: Mapping[Structure, Shock]
) -> Iterator[tuple[Module, list[Component], list[Component]]]:
    """Each module, the shocks that strike under it and outside it, and those that end with it."""
    counts: dict[Structure, Counter[Component]] = {u: Counter([s.event]) for u, s in shocks.items()}
    sizes = {shock.event: len(shock.members) for shock in shocks.values()}
    for module in modules:
        under: Counter[Component] = Counter()
        for part in module.inputs:
            under.update(counts.pop(part, ()))
        closed = [event for event, count in under.items() if count == sizes[event]]
        for event in closed:
            del under[event]
        counts[module.top] = under
        yield module, list(under), closed


class _Sweep:
    """One pass up the modules. A part is known for each timing of the shocks that it shares."""

    def __init__(self, ties: Ties, timing: Timing, columns: Ints, z: Floats) -> None:
        self._ties, self._z = ties, z
        self._timing: Timing = lambda event: timing(event)[:, columns]
        self._known: dict[Structure, tuple[list[Component], dict[tuple[int, ...], _Part]]] = {}

    def top(self) -> _Part:
        for module, shared, closed in open_shocks(self._ties.modules, self._ties.shocks):
            cases = self._cases(module, shared, closed)
            for part in module.inputs:
                self._known.pop(part, None)
            self._known[module.top] = shared, cases
        return cases[()]

    def _cases(
        self, module: Module, shared: list[Component], closed: list[Component]
    ) -> dict[tuple[int, ...], _Part]:
        timings = {event: self._timing(event) for event in (*shared, *closed)}
        possible = [np.flatnonzero(rows.any(axis=1)).tolist() for rows in timings.values()]
        calls = math.prod(map(len, possible)) * len(module.inputs)
        self._ties.rules.spend(_STEPS_FOR_AN_INPUT * min(calls, limits.TIE_STEPS))
        cases: dict[tuple[int, ...], _Part] = {}
        for states in product(*possible):
            given = dict(zip(timings, states, strict=True))
            own = self._module(module, given)
            probability = math.prod(timings[event][given[event]] for event in closed)
            fates, credit = np.array(own.fates) * probability, own.credit * probability
            if earlier := cases.get(key := states[: len(shared)]):
                fates, credit = fates + earlier.fates, credit + earlier.credit
            cases[key] = _Part(FailureTiming(*fates), credit)
        return cases

    def _module(self, module: Module, given: dict[Component, int]) -> _Part:
        inputs = [self._input(part, given) for part in module.inputs]
        fates = FailureTiming(*np.stack([part.fates for part in inputs], axis=1))
        self._ties.rules.spend(sum(p.credit.size for p in inputs))
        own, slopes = self._ties.rules.through(module, fates)
        credits = [slope * part.credit for slope, part in zip(slopes, inputs, strict=True)]
        return _Part(own, np.concatenate(credits))

    def _input(self, part: Structure, given: dict[Component, int]) -> _Part:
        if not isinstance(part, Component):
            shared, cases = self._known[part]
            return cases[tuple(given[event] for event in shared)]
        before, at, after = self._timing(part)
        shock = self._ties.shocks.get(part)
        if shock and given[shock.event] == AT:
            at, after = at + after, 0 * after
        elif shock and given[shock.event] == BEFORE:
            before, at, after = before + at + after, 0 * at, 0 * after
        return _Part(FailureTiming(before, at, after, at * self._z), at[None])


def _rule_in_z(tying: int) -> tuple[Floats, Floats]:
    """Points and weights that integrate z^(m - 1) for each m up to `tying`."""
    if tying <= _MOST_FOR_GAUSS:
        return gauss_rule(tying // 2 + 1)
    # With z = exp(-exp(u)) each power is the same bump, moved along u.
    step = 0.35
    rates = np.exp(np.arange(-25 - math.log(tying), 3.5, step))
    return np.exp(-rates), step * rates * np.exp(-rates)


_MOST_STATES = 1 << 18
_PASSES = 10


class FailureTiming(NamedTuple):
    """The probabilities that a part fails before, at and after an instant.

    `carried` is `at`, with each outcome weighted by z to the power of its number of carriers.
    """

    before: Floats
    at: Floats
    after: Floats
    carried: Floats


class TieRules:
    """Propagates `FailureTiming` through modules, within a limit on the total work."""

    def __init__(self) -> None:
        self._steps_left = float(limits.TIE_STEPS)
        self._diagrams: dict[Shape, Diagram] = {}

    def spend(self, steps: float) -> None:
        """Count steps of work, and raise the error `limit` when there are too many."""
        checkpoint()
        self._steps_left -= steps
        if self._steps_left < 0:
            message = "too many components can fail at one instant to share out the ties"
            raise error("limit", message, "use `simulate`")

    def through(self, module: Module, inputs: FailureTiming) -> tuple[FailureTiming, Floats]:
        """The module's fates, and the derivative of its `carried` by that of each input."""
        columns = inputs.at.shape[1]
        if not _must_enumerate(module, inputs):
            rule = rule_of(module, self._diagrams)
            self.spend(_PASSES * columns * rule.size)
            return _by_rule(rule, inputs)
        states = math.prod(map(len, _possible(inputs)))
        links = sum(len(gate.members) for gate in module.gates)
        self.spend(
            states * _PASSES * (columns * len(module.inputs) + links)
            if states <= _MOST_STATES
            else math.inf
        )
        return _by_enumeration(module, inputs)


def _must_enumerate(module: Module, inputs: FailureTiming) -> bool:
    """Whether the module's joint states must be listed to find who carries a failure.

    In a k-out-of-n gate, all inputs that fail with it carry its failure. So does the only one that
    fails, in any module.
    """
    return not module.is_k_out_of_n and bool(((inputs.at > 0).sum(axis=0) > 1).any())


def _by_rule(rule: ModuleRule, inputs: FailureTiming) -> tuple[FailureTiming, Floats]:
    before, at, after, carried = inputs
    earlier, later = rule.probabilities(at + after, before), rule.probabilities(after, before + at)
    # Weighted by z the probabilities no longer add up to 1, so the weight is taken out and put
    # back.
    totals = np.maximum(before + carried + after, 1e-300)
    by_then = after / totals, (before + carried) / totals
    until_then = (carried + after) / totals, before / totals
    weight = totals.prod(axis=0)
    own = weight * rise(rule.probabilities(*until_then), rule.probabilities(*by_then))
    too_late = rule.fails_despite(*until_then)
    slopes = weight / totals * (rule.fails_despite(*by_then) - too_late + rule.birnbaum(*by_then))
    return FailureTiming(earlier.fails, rise(earlier, later), later.works, own), slopes


def _possible(inputs: FailureTiming) -> list[list[int]]:
    return [np.flatnonzero(row).tolist() for row in np.any(inputs[:3], axis=2).T]


def _by_enumeration(module: Module, inputs: FailureTiming) -> tuple[FailureTiming, Floats]:
    tops, weighing = _outcomes(module, _possible(inputs))
    table = np.array(inputs)
    count, columns = inputs.at.shape
    fates, slopes = np.zeros((4, columns)), np.zeros((count, columns))
    at_once = max(_CELLS_AT_ONCE // columns, 1)
    for start in range(0, len(tops), at_once):
        checkpoint()
        top, rows = tops[start : start + at_once], weighing[:, start : start + at_once]
        plain = math.prod(table[np.where(r == 3, 1, r), at] for at, r in enumerate(rows))
        fates[:3] += (top == np.arange(3)[:, None]) @ plain
        rows = rows[:, top == 1]
        weighted = np.asarray(math.prod(table[row, at] for at, row in enumerate(rows)))
        fates[3] += weighted.sum(axis=0)
        slopes += (rows == 3) @ weighted
    return FailureTiming(*fates), np.where(inputs.carried > 0, slopes / inputs.carried, 0.0)


def _outcomes(module: Module, possible: list[list[int]]) -> tuple[np.ndarray, np.ndarray]:
    """For each joint state, when the top fails, and each input's field of `FailureTiming`."""
    shape = shape_of(module)
    joint, times = np.arange(math.prod(map(len, possible))), []
    for states in possible:
        joint, own = np.divmod(joint, len(states))
        times.append(np.array(states, np.int8)[own])
    for need, members in shape.gates:
        checkpoint()
        at, after = (sum(times[part] > time for part in members) >= need for time in (0, 1))
        times.append(np.add(at, after, dtype=np.int8))
    carries = np.zeros((len(times), len(joint)), bool)
    carries[-1] = times[-1] == 1
    for gate in range(shape.top, shape.inputs - 1, -1):
        for part in shape.members(gate):
            carries[part] |= carries[gate] & (times[part] == 1)
    return times[-1], np.where(carries[: shape.inputs], np.int8(3), times[: shape.inputs])
