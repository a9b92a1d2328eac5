"""A batch of tilted runs at one time, and the random values that follow from its draws."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from reldsl.array_types import Floats, PerRun
from reldsl.diagnostics import conflict, located
from reldsl.engines.rare.breakpoints import Condition, conditions_in, cuts_of
from reldsl.engines.rare.proposal import Proposal, Uniforms
from reldsl.engines.rare.strata import MOST_STRATA, StratumAxis, off_the_edge, strata_of
from reldsl.engines.rare.tilted_uniforms import DEEPEST, Axis, AxisDraws
from reldsl.formulas.random_parameters import Deferred, bind, variables_in
from reldsl.laws.discrete.finite import Constant
from reldsl.laws.families.normal import normal_score
from reldsl.laws.law import AnyLaw, Law
from reldsl.laws.random_arrays import MultivariateNormal, RandomObject, matrix_root
from reldsl.model.components import RandomValue
from reldsl.numerics.probabilities import LARGEST, floats

Built = TypeVar("Built")

_FARTHEST = floats([math.exp(-DEEPEST), DEEPEST])


class Randoms:
    """A target's random values, with the axes of each of their variables.

    `unresolved` names the variables that may matter in a window too narrow for the axes to find.
    """

    def __init__(self, randoms: Sequence[RandomValue], users: Iterable[object]) -> None:
        """`users` are the laws and couplings that rest on the random values."""
        self._places = {random: place for place, random in enumerate(randoms)}
        self._owners = {name: random for random in randoms for name in random.variables}
        self.axes = {name: Axis(name) for name in self._owners}
        for random in randoms:
            source = random.source
            kind = source.makes if isinstance(source, Deferred) else type(source)
            if issubclass(kind, RandomObject) and kind is not MultivariateNormal:
                hint = "`rare` takes random values that follow a law; leave it out to simulate"
                raise conflict("`rare`", f"the random object `{random.name}`", hint, random.span)
        conditions = conditions_in([*users, *(random.source for random in randoms)])
        self.choices: dict[str, StratumAxis] = {}
        self.cuts: dict[str, Floats] = {}
        self.unresolved: list[str] = []
        self._listed: set[str] = set()
        medians: dict[str, Floats] = {}
        for random in randoms:
            with located(random.span):
                typical: object = bind(random.source, medians)
                cum_hazards = np.full((len(random.variables), 1), math.log(2))
                medians.update(zip(random.variables, _values(typical, cum_hazards), strict=True))
                for name in random.variables:
                    self._stratify(name, typical, conditions.get(frozenset([name]), []))
        for names, each in conditions.items():
            if len(names) > 1 and names - self._listed and _has_window(each):
                self.unresolved += sorted(names)

    def _stratify(self, name: str, source: object, conditions: Sequence[Condition]) -> None:
        cuts, strata = None, []
        if isinstance(source, Law):
            if not source.per_run:
                low, high = source.inverse(_FARTHEST).clip(-LARGEST, LARGEST)
                cuts = cuts_of(conditions, low, high)
            self.cuts[name] = np.empty(0) if cuts is None else cuts
            strata = strata_of(source, self.cuts[name])
        if 1 < len(strata) <= MOST_STRATA:
            probabilities = floats([np.mean(one.probability) for one in strata])
            if any(np.ndim(one.probability) for one in strata):
                probabilities = np.full(len(strata), 1 / len(strata))
            self.choices[name] = StratumAxis(f"{name} (stratum)", name, probabilities)
            if all(isinstance(one.law, Constant) and not one.law.per_run for one in strata):
                self._listed.add(name)
                return
        if (cuts is None or len(strata) > MOST_STRATA) and _has_window(conditions):
            self.unresolved.append(name)

    def behind(self, subject: object) -> list[RandomValue]:
        """The random values that a law or coupling rests on, in drawing order."""
        pending, found = list(variables_in(subject)), set()
        while pending:
            random = self._owners[pending.pop()]
            if random not in found:
                found.add(random)
                pending += variables_in(random.source)
        return sorted(found, key=self._places.__getitem__)

    def axes_behind(self, subjects: Iterable[object]) -> tuple[Axis, ...]:
        """The axes of the random values that these laws or couplings rest on."""
        randoms = self.behind(tuple(subjects))
        names = [name for random in randoms for name in random.variables]
        choices = [self.choices[name] for name in names if name in self.choices]
        return (*choices, *(self.axes[name] for name in names if name not in self._listed))


def _has_window(conditions: Sequence[Condition]) -> bool:
    """Whether these conditions can close in on a value from two sides."""
    return len(conditions) > 1 or any(one.two_sided for one in conditions)


@dataclass(eq=False)
class TiltedBatch:
    """The draws and weights of a batch of importance-sampled runs, at one time.

    It needs only the axes of the part looked at. Those drawn together share their weights.
    """

    time: float
    randoms: Randoms
    draws: dict[Axis, AxisDraws] = field(default_factory=dict)
    log_weights: dict[tuple[Axis, ...], Floats] = field(default_factory=dict)
    _log_probabilities: dict[Axis, Floats] = field(default_factory=dict)
    _values: dict[str, Floats] = field(default_factory=dict)
    _cum_hazards: dict[AnyLaw, Floats] = field(default_factory=dict)

    def draw(self, proposals: Iterable[Proposal], uniforms: Uniforms) -> None:
        """Draw the axes of each proposal, and keep their log weights."""
        for proposal in proposals:
            draws, log_weights = proposal.draw(uniforms)
            self.draws |= draws
            self.log_weights[tuple(draws)] = log_weights

    def bound(self, subject: Built | Deferred[Built]) -> Built:
        """The law or coupling with this batch's random values as its parameters."""
        for random in self.randoms.behind(subject):
            if random.variables[0] not in self._values:
                with located(random.span):
                    self._values.update(zip(random.variables, self._drawn(random), strict=True))
        return bind(subject, self._values)

    def cum_hazard(self, law: AnyLaw) -> Floats:
        """The law's cumulative hazard at the batch's time: one number, or one for each run."""
        if law not in self._cum_hazards:
            self._cum_hazards[law] = self.bound(law).cumulative_hazard(floats([self.time]))
        return self._cum_hazards[law]

    def log_probability(self, axes: Iterable[Axis]) -> PerRun:
        """The log probability of the strata that these axes picked, once bound."""
        return sum(
            (self._log_probabilities[axis] for axis in axes if isinstance(axis, StratumAxis)), 0.0
        )

    def _drawn(self, random: RandomValue) -> Floats:
        source: object = bind(random.source, self._values)
        name = random.variables[0]
        if choice := self.randoms.choices.get(name):
            assert isinstance(source, Law)
            # Listed values have no axis within their strata, and any cumulative hazard gives the
            # value.
            within = self.draws.get(self.randoms.axes[name], self.draws[choice]).cum_hazards
            strata = strata_of(source, self.randoms.cuts[name])
            values, self._log_probabilities[choice] = choice.drawn(
                strata, self.draws[choice], within
            )
            return values[None]
        axes = [self.randoms.axes[name] for name in random.variables]
        return _values(source, floats([self.draws[axis].cum_hazards for axis in axes]))


def _values(source: object, cum_hazards: Floats) -> Floats:
    """A row for each variable, from a row of unit exponentials for each."""
    if isinstance(source, MultivariateNormal):
        offsets = matrix_root(source.covariance) @ normal_score(cum_hazards)
        return floats(source.mean[:, None] + offsets)
    assert isinstance(source, Law)
    return off_the_edge(source.inverse(cum_hazards[0]), source)[None]
