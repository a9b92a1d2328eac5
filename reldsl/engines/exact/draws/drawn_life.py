"""The moments, lives and causes of every draw, by one adaptive quadrature over log time."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from reldsl.array_types import Floats
from reldsl.engines.exact.draws.drawn_system import DrawnSystem
from reldsl.estimates import Label
from reldsl.numerics.integration_rules import gauss_rule
from reldsl.numerics.probabilities import EPSILON, floats
from reldsl.structure.module_rule import Probabilities, rise
from reldsl.vocabulary import measures

_POINTS = 8
_STEP = 4.0
_TOLERANCE = 1e-6
_NEGLIGIBLE = 1e-9
_MOST_STEPS = 80
_MOST_PANELS = 400


class NotSmooth(Exception):
    """The draws have jumps, corners or heavy tails that one set of panels cannot serve."""


class DrawnLife:
    """Integrates the density of each draw. The report `times` are edges of panels."""

    def __init__(self, system: DrawnSystem, times: Sequence[float]) -> None:
        self._system, self._times = system, [time for time in times if time > 0]
        self._known: dict[float, Probabilities] = {}
        self._start, self._end = self._at(0.0), self._at(math.inf)
        if np.isnan(self._end.works).any():
            raise NotSmooth
        self._later = rise(self._start, self._end)
        self._scale = np.zeros(system.count)  # A lower bound on the mean life.
        self._moments = np.zeros((2, system.count))
        shape = len(self._times) + 1, len(system.function.components), system.count
        self._masses = np.zeros(shape)
        if self._later.any():
            self._integrate(self._edges())

    def rows(self, fractions: Sequence[float]) -> dict[Label, Floats]:
        """The figures of the whole life, with the lives by which these fractions have failed."""
        never, (first, second) = self._end.works, self._moments
        rows = {
            Label(measures.MTTF): np.where(never > 0, math.inf, first),
            Label(measures.SD): np.where(never > 0, math.inf, np.sqrt((second - first**2).clip(0))),
            **{Label(measures.LIFE, one): self._life(one) for one in fractions},
        }
        if never.any():
            rows[Label(measures.NEVER)] = never
        # Events that fail at one instant share the cause, by a rule that takes one draw at a time.
        if not (self._system.has_shocks or self._start.fails.any()):
            so_far = np.cumsum(self._masses, axis=0)
            for time, masses in zip([*self._times, None], so_far, strict=True):
                measure = measures.CAUSE if time is None else measures.CAUSE_BY
                shares = masses / masses.sum(axis=0)
                for event, share in zip(self._system.function.components, shares, strict=True):
                    label = Label(measure, time, event.name)
                    rows[label] = rows.get(label, 0.0) + share
        return rows

    def _at(self, time: float) -> Probabilities:
        if time not in self._known:
            (works,), (fails,) = self._system.probabilities(floats([[time]]))
            self._known[time] = Probabilities(works, fails)
        return self._known[time]

    def _reach(self, time: float) -> Floats:
        """How much more a failure at this time weighs in the variance than a typical one."""
        return np.where(self._end.works > 0, 1.0, (1 + time / self._scale) ** 2)

    def _edges(self) -> list[float]:
        """Times a factor of `_STEP` apart, from before the first failure to after the last."""
        first = self._times[0] if self._times else 1.0
        edges, early = [first], rise(self._start, self._at(first))
        early = np.where(early > 0, early, self._later)
        while (rise(self._start, self._at(edges[0])) > _TOLERANCE * early).any():
            edges.insert(0, edges[0] / _STEP**2)
            if len(edges) > _MOST_STEPS:
                raise NotSmooth
        self._scale = np.max([time * self._at(time).works for time in edges], axis=0)
        while True:
            left = rise(self._at(edges[-1]), self._end)
            self._scale = np.maximum(self._scale, edges[-1] * self._at(edges[-1]).works)
            if not (left * self._reach(edges[-1]) > _NEGLIGIBLE * self._later + self._noise).any():
                break
            edges.append(edges[-1] * _STEP)
            if len(edges) > 2 * _MOST_STEPS:
                raise NotSmooth
        kinks = [k for law, _ in self._system.laws if not law.per_run for k in law.kinks.tolist()]
        return sorted({*edges, *self._times, *(k for k in kinks if edges[0] < k < edges[-1])})

    @property
    def _noise(self) -> Floats:
        return 64 * EPSILON * np.minimum(self._end.works, self._end.fails)

    def _integrate(self, edges: list[float]) -> None:
        pending = list(pairwise(edges))
        for _ in range(_MOST_PANELS):
            if not pending:
                return
            start, end = pending.pop()
            if not self._add_panel(start, end):
                middle = start * math.sqrt(end / start)
                pending += [(start, middle), (middle, end)]
        raise NotSmooth

    def _add_panel(self, start: float, end: float) -> bool:
        """Add the panel, if its density integrates to the rise of the CDF in every draw."""
        nodes, weights = gauss_rule(_POINTS)
        width = math.log(end / start)
        t = start * np.exp(width * nodes)
        top, by_event = self._system.densities(t[:, None])
        weights = width * weights * t
        masses = by_event.sum(axis=0) * weights[:, None]
        before, after = self._at(start), self._at(end)
        due = rise(before, after)
        allowed = _TOLERANCE * due + _NEGLIGIBLE * np.fmin(after.fails, 1 / self._reach(end))
        if not (np.abs(masses.sum(axis=0) - due) <= allowed).all():
            return False
        self._known |= {
            time: Probabilities(*one) for time, *one in zip(t.tolist(), *top, strict=True)
        }
        self._moments += [t @ masses, t**2 @ masses]
        self._masses[np.searchsorted(self._times, end)] += weights @ by_event
        return True

    def _life(self, fraction: float) -> Floats:
        """The time by which the fraction has failed, by regula falsi between known times."""
        at_once, ever = self._start.fails >= fraction, self._end.fails > fraction
        lives = np.where(at_once, 0.0, math.inf)
        sought = ever & ~at_once
        if not sought.any():
            return lives
        times = floats(sorted(self._known)[:-1])
        excess = np.array([self._known[time].fails for time in times.tolist()]) - fraction
        above, draws = (excess >= 0).argmax(axis=0).clip(1), np.arange(self._system.count)
        low, high = ((times[n], excess[n, draws]) for n in (above - 1, above))
        for _ in range(_MOST_STEPS):
            t = np.where(sought, low[0] - low[1] * (high[0] - low[0]) / (high[1] - low[1]), 1.0)
            found = self._system.probabilities(t[None]).fails[0] - fraction
            if (np.abs(found[sought]) <= 0.1 * _TOLERANCE * min(fraction, 1 - fraction)).all():
                return np.where(sought, t, lives)
            is_early = found < 0
            low = np.where(is_early, t, low[0]), np.where(is_early, found, low[1])
            high = np.where(is_early, high[0], t), np.where(is_early, high[1], found)
        raise NotSmooth
