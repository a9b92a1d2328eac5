"""A Markov chain as the user writes it: named states, and the rates between them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from reldsl.array_types import Bools, Floats
from reldsl.formulas.printing import value_text
from reldsl.laws.law import Law
from reldsl.lazy import lazy

_MOST_SHOWN = 8


class Transition(NamedTuple):
    """A change from one state to another, at a constant rate."""

    source: str
    target: str
    rate: float

    @property
    def arrow(self) -> str:
        """The transition without its rate."""
        return f"{self.source} -> {self.target}"


@dataclass(frozen=True, eq=False)
class StateDiagram:
    """A continuous-time Markov chain that starts in the first state named, which is not `down`."""

    transitions: tuple[Transition, ...]
    down: tuple[str, ...]

    @lazy
    def states(self) -> tuple[str, ...]:
        """The states, in the order in which they are first named."""
        return tuple(dict.fromkeys(end for one in self.transitions for end in one[:2]))

    @lazy
    def rates(self) -> Floats:
        """The rate from each state (row) to each other (column)."""
        place = {state: position for position, state in enumerate(self.states)}
        rates = np.zeros((len(place), len(place)))
        for source, target, rate in self.transitions:
            rates[place[source], place[target]] = rate
        return rates

    @lazy
    def is_up(self) -> Bools:
        """Which states are not down."""
        return np.array([state not in self.down for state in self.states])

    @lazy
    def start(self) -> Floats:
        """The probability of each state at time 0."""
        return np.eye(1, len(self.states)).ravel()

    @lazy
    def failure_rates(self) -> Floats:
        """Each state's rate of going from up to down."""
        return np.asarray(self.rates[:, ~self.is_up].sum(axis=1) * self.is_up)

    @lazy
    def distances(self) -> dict[str, int]:
        """The fewest transitions that lead to each state that can be reached, nearest first."""
        following: dict[str, list[str]] = {state: [] for state in self.states}
        for one in self.transitions:
            following[one.source].append(one.target)
        found, pending = {self.states[0]: 0}, [self.states[0]]
        for state in pending:
            new = [other for other in following[state] if other not in found]
            found |= dict.fromkeys(new, found[state] + 1)
            pending += new
        return found

    def __str__(self) -> str:
        shown = [f"{one.arrow}: {value_text(one.rate)}" for one in self.transitions[:_MOST_SHOWN]]
        shown += ["..."] * (len(self.transitions) > _MOST_SHOWN)
        return f"markov({', '.join(shown)}, down=[{', '.join(self.down)}])"


class DiagramLaw(Law):
    """The time to the first down state of a `diagram`. Code can test for it without SciPy."""

    diagram: StateDiagram
