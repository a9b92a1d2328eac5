"""The distribution of a system's lifetime."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np

from reldsl.array_types import Floats, PerRun
from reldsl.cancellation import checkpoint
from reldsl.diagnostics import Diagnostic
from reldsl.engines.exact.lifetime.basic_events import Independent, independent_form, life_of
from reldsl.laws.discrete.finite import Atomic, Probability
from reldsl.laws.families import Exponential, Gamma, Loglogistic, Lognormal, Lomax, Weibull
from reldsl.laws.law import Law
from reldsl.laws.mixtures import Mixture
from reldsl.laws.order_statistic import Order
from reldsl.laws.tabulated import TabulatedLaw
from reldsl.laws.transforms import Accelerated, Proportional, Shifted
from reldsl.lazy import lazy
from reldsl.model.targets import Lifetime
from reldsl.numerics.probabilities import LARGEST, cum_hazard_from_tails, floats
from reldsl.numerics.roots import first_reaching_from_grid
from reldsl.structure.module_rule import Probabilities
from reldsl.structure.probability import StructureFunction

# So that a quantile which falls right on a step is the lower, whatever the rounding.
JUST_BELOW = 1 - 1e-14

_STACKABLE = {Exponential, Weibull, Gamma, Lognormal, Loglogistic, Lomax, Probability}
_STACKABLE_IF_SMOOTH = {Shifted, Accelerated, Proportional}


class Densities(NamedTuple):
    """The system's reliability and unreliability at some times, and its density by event."""

    works: Floats
    fails: Floats
    by_event: Floats


@dataclass(frozen=True, eq=False)
class Distribution:
    """The exact lifetime distribution of a non-repairable system.

    The structure function's components are the basic events: the components' own failures, and the
    shocks.
    """

    form: Independent
    structure_function: StructureFunction
    marginals: Marginals

    @classmethod
    def of(
        cls, target: Lifetime, asker: str = "exact", separate_copies: bool = False
    ) -> Distribution:
        """Build the target's distribution. `asker` is the word that a refusal names."""
        form = independent_form(target, asker, separate_copies)
        structure_function = StructureFunction.of(form.with_shocks())
        return cls(
            form,
            structure_function,
            Marginals([life_of(component) for component in structure_function.components]),
        )

    @lazy
    def intractable_ties(self) -> dict[bytes, Diagnostic]:
        """The sets of atoms whose ties met a limit, so that no integral tries them again."""
        return {}

    @lazy
    def only_jumps(self) -> bool:
        """Whether nothing fails but at the atoms."""
        return all(map(_only_jumps, self.marginals.stacked))

    def probabilities(self, t: Floats) -> Probabilities:
        """The reliability and unreliability at each time."""
        if not self.only_jumps:
            return self._evaluated(t)
        passed = np.searchsorted(self.marginals.atoms, t, "right")
        return Probabilities(*(steps[passed] for steps in self._steps))

    def cumulative_hazard(self, t: Floats) -> Floats:
        """The system's cumulative hazard at each time."""
        return cum_hazard_at(self.probabilities(t))

    def inverse(self, cum_hazard: Floats, slack: PerRun = 0.0) -> Floats:
        """The least time at which the cumulative hazard reaches each value.

        With `slack`, any time will do at which it misses the value by less than that share.
        """
        wanted = cum_hazard * JUST_BELOW
        if self.only_jumps:
            heights = np.maximum.accumulate(cum_hazard_at(self._steps)[1:])
            return np.append(self.marginals.atoms, math.inf)[np.searchsorted(heights, wanted)]
        reached = cum_hazard < self.final_cum_hazard * JUST_BELOW
        if (barely := ~reached & (wanted <= self.final_cum_hazard)).any():
            # Failures that only fade away never get to their limit; those that stop on a kink do.
            reached |= barely & (wanted <= self.cumulative_hazard(self.marginals.kinks[-1:]))
        times = np.full(cum_hazard.shape, math.inf)
        if reached.any():
            wanted = wanted[reached]
            grid, heights = self.bracketing_grid(float(wanted.max()))
            slack = np.broadcast_to(slack, reached.shape)[reached]
            times[reached] = first_reaching_from_grid(
                self.cumulative_hazard, wanted, grid, heights, slack
            )
        return times

    def bracketing_grid(self, cum_hazard: float) -> tuple[Floats, Floats]:
        """A geometric grid of times that brackets `cum_hazard`, and the cumulative hazard on it.

        It is extended from 0 upward, since some laws are slow to evaluate at a far time.
        """
        grid, heights = self._first_grid
        for step in itertools.count():
            if heights[-1] >= cum_hazard or grid[-1] == math.inf:
                break
            higher = grid[-1] * 2.0 ** (np.arange(1, 3) * max(step - 6, 1) ** 2)
            grid = np.append(grid, higher)
            if step not in self._later_heights:
                self._later_heights[step] = self.cumulative_hazard(np.minimum(higher, LARGEST))
            heights = np.append(heights, self._later_heights[step])
        return grid, np.maximum.accumulate(heights)

    @lazy
    def _later_heights(self) -> dict[int, Floats]:
        """The cumulative hazards on each extension of the first grid."""
        return {}

    @lazy
    def _first_grid(self) -> tuple[Floats, Floats]:
        lives = np.concatenate([_typical_lives(law) for law in self.marginals.distinct[:4]])
        start = min(lives[(lives > 0) & (lives < math.inf)], default=1.0)
        grid = np.append(0.0, start * 2.0 ** np.append([-256, -64, -32], np.arange(-20, 3)))
        return grid, self.cumulative_hazard(grid)

    def densities(self, t: Floats, widths: Floats) -> Densities:
        """The system's density at each time, split by the event that causes the failure.

        The densities are multiplied by `widths`, since alone they may be too small for a float.
        """
        if self.only_jumps:
            return Densities(
                *self.probabilities(t), np.zeros((len(self.structure_function.components), len(t)))
            )
        top, by_event = (
            np.empty((2, len(t))),
            np.zeros((len(self.structure_function.components), len(t))),
        )
        for block in self.structure_function.blocks(len(t)):
            cum_hazards, hazards = self.marginals.with_hazards(t[block])
            own = probabilities_from(cum_hazards)
            table = self.structure_function.table(*own)
            top[:, block] = [rows[self.structure_function.top] for rows in table]
            at_stake = self.structure_function.critical(table) * own.works
            hazards *= widths[block]
            hazards *= at_stake
            np.copyto(by_event[:, block], hazards, where=at_stake > 0)
        works, fails = np.minimum(top, 1.0)
        return Densities(works, fails, by_event)

    def density(self, t: Floats) -> Floats:
        """The reliability, unreliability and density at each time, as three rows."""
        found = (
            self.densities(t[some], np.ones_like(t[some]))
            for some in self.structure_function.blocks(len(t))
        )
        return np.hstack([[works, fails, parts.sum(axis=0)] for works, fails, parts in found])

    @lazy
    def at_start(self) -> Probabilities:
        """The reliability and unreliability at time 0, as arrays of one item."""
        return self.probabilities(floats([0.0]))

    @lazy
    def in_the_end(self) -> tuple[float, float]:
        """The probabilities of never failing, and of failing some time."""
        never, ever = np.minimum(
            self.structure_function.probabilities(*self.marginals.in_the_end()), 1.0
        )[:, 0]
        return float(never), float(ever)

    @property
    def final_cum_hazard(self) -> float:
        """The cumulative hazard at infinite time. It is finite if the system may never fail."""
        return float(cum_hazard_at(Probabilities(*floats(self.in_the_end))))

    @lazy
    def tail_index(self) -> float:
        """The index of the lifetime's power-law tail, as for a law.

        Along a path set the indices add up, and the heaviest tail wins.
        """
        index = self.structure_function.lightest_path(
            self.marginals.of_each(lambda law: law.tail_index)
        )
        return round(index, 12) or index

    @lazy
    def _steps(self) -> Probabilities:
        """The probabilities before the first atom, and from each atom on."""
        return self._evaluated(np.append(-1.0, self.marginals.atoms))

    def _evaluated(self, t: Floats) -> Probabilities:
        top = np.empty((2, len(t)))
        for block in self.structure_function.blocks(len(t)):
            top[:, block] = self.structure_function.probabilities(
                *self.marginals.probabilities(t[block])
            )
        return Probabilities(*np.minimum(top, 1.0))


def cum_hazard_at(probabilities: Probabilities) -> Floats:
    """Convert reliability and unreliability to the cumulative hazard."""
    return cum_hazard_from_tails(probabilities.fails, np.log(probabilities.works))


def _typical_lives(law: Law) -> Floats:
    """A life near the middle of the law, or of each part: a mixture's own inverse needs a table."""
    if isinstance(law, Mixture):
        return np.concatenate([_typical_lives(part) for part in law.laws[:4]])
    if isinstance(law, TabulatedLaw):
        return floats([law.time_scale])
    return law.inverse(floats([0.5]))


def _only_jumps(law: Law) -> bool:
    return (
        _only_jumps(law.law) if isinstance(law, Order | Proportional) else isinstance(law, Atomic)
    )


class Marginals:
    """The lifetime laws of the basic events, evaluated together.

    Arrays have a row for each of `laws` and a column for each time.
    """

    def __init__(self, laws: Sequence[Law]) -> None:
        by_form: dict[object, list[Law]] = defaultdict(list)
        for law in dict.fromkeys(laws):
            by_form[_form(law)].append(law)
        self.distinct = [law for alike in by_form.values() for law in alike]
        places = {law: place for place, law in enumerate(self.distinct)}
        self._rows = np.array([places[law] for law in laws])
        self._is_in_order = np.array_equal(self._rows, np.arange(len(laws)))
        self._stacks = [
            (_stacked(alike), slice(places[alike[0]], places[alike[-1]] + 1))
            for alike in by_form.values()
        ]

    @property
    def stacked(self) -> list[Law]:
        """One law for each set of laws that differ only in their numbers."""
        return [law for law, _ in self._stacks]

    def cum_hazards(self, t: Floats) -> Floats:
        """Each law's cumulative hazard at each time."""
        return self._each(lambda law: law.cumulative_hazard(t), len(t))

    def with_hazards(self, t: Floats) -> tuple[Floats, Floats]:
        """Each law's cumulative hazard and hazard rate at each time."""
        cum_hazards, hazards = np.empty((2, len(self.distinct), len(t)))
        for law, rows in self._stacks:
            checkpoint()
            cum_hazards[rows] = law.cumulative_hazard(t)
            hazards[rows] = _hazard(law, t, cum_hazards[rows])
        return self._by_event(cum_hazards), self._by_event(hazards)

    def probabilities(self, t: Floats) -> Probabilities:
        """Each law's reliability and unreliability at each time."""
        return probabilities_from(self.cum_hazards(t))

    def of_each(self, measure: Callable[[Law], float]) -> Floats:
        """Apply `measure` to each law."""
        return floats([measure(law) for law in self.distinct]).take(self._rows)

    def in_the_end(self) -> Probabilities:
        """The probabilities of never failing, and of failing some time."""
        final = np.empty((len(self.distinct), 1))
        for law, rows in self._stacks:
            if isinstance(law, Probability):
                final[rows] = law.cumulative_hazard(floats([0.0]))
            else:
                final[rows, 0] = [_final_cum_hazard(one) for one in self.distinct[rows]]
        return probabilities_from(self._by_event(final))

    @lazy
    def atoms(self) -> Floats:
        """The sorted times at which some law has a point mass."""
        listed = []
        for law, rows in self._stacks:
            if isinstance(law, Probability):
                listed.append(floats([0.0] if np.any(law.fails) else []))
            else:
                listed += [one.atoms for one in self.distinct[rows] if one.has_atoms]
        return np.unique(np.concatenate([np.empty(0), *listed]))

    @lazy
    def kinks(self) -> Floats:
        """The sorted times at which some law starts, ends, jumps or is not smooth."""
        ends = floats([law.support for law in self.distinct]).ravel()
        times = np.concatenate([ends, self.atoms, *(law.kinks for law in self.distinct)])
        return np.unique(times[np.isfinite(times)])

    def _each(self, ask: Callable[[Law], Floats], columns: int) -> Floats:
        values = np.empty((len(self.distinct), columns))
        for law, rows in self._stacks:
            checkpoint()
            values[rows] = ask(law)
        return self._by_event(values)

    def _by_event(self, values: Floats) -> Floats:
        return values if self._is_in_order else values.take(self._rows, axis=0)


def _hazard(law: Law, t: Floats, cum_hazard: Floats) -> Floats:
    """A Weibull's hazard is shape * H / t, which saves a second power where H has its digits."""
    if not isinstance(law, Weibull):
        return law.hazard(t)
    hazard = cum_hazard * law.shape
    hazard /= t
    is_sound = (cum_hazard.min(axis=0) > 1e-300) & (cum_hazard.max(axis=0) < 1e300)
    if not is_sound.all():
        hazard[:, ~is_sound] = law.hazard(t[~is_sound])
    return hazard


def probabilities_from(cum_hazards: Floats) -> Probabilities:
    """Convert cumulative hazards to reliability and unreliability."""
    logs = -cum_hazards
    fails = -np.expm1(logs)
    # Up to a half, the complement keeps all its digits and is far cheaper than `exp`.
    return Probabilities(np.exp(logs, out=floats(1 - fails), where=fails > 0.5), fails)


def _final_cum_hazard(law: Law) -> float:
    if law.tail_index > 0 or not (never := law.never):
        return math.inf
    # 1 - never has lost digits if it is small, which the cumulative hazard has not.
    cum_hazard = float(law.cumulative_hazard(floats([math.inf]))[0])
    return cum_hazard if abs(math.exp(-cum_hazard) - never) < 1e-9 * never else -math.log(never)


def _form(law: Any) -> object:
    """A key that is equal for laws that differ only in their numbers."""
    if type(law) in _STACKABLE:
        return type(law), not isinstance(law, Probability) or law.works is None
    if type(law) in _STACKABLE_IF_SMOOTH and not law.has_atoms:
        inner = _form(law.law)
        if isinstance(inner, tuple):
            return type(law), inner
    return id(law)


def _stacked(alike: list[Any]) -> Any:
    """One law, or parameter, whose numbers are columns with a row for each of these."""
    first = alike[0]
    if first is None or len(alike) == 1:
        return first
    if not isinstance(first, Law):
        return floats(alike)[:, None]
    names = [field.name for field in fields(alike[0])]
    return replace(
        alike[0], **{name: _stacked([getattr(x, name) for x in alike]) for name in names}
    )
