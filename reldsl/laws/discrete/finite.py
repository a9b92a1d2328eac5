"""Laws made of a few atoms."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from reldsl.array_types import Floats, Ints, PerRun
from reldsl.diagnostics import error
from reldsl.formulas.printing import call_text, value_text
from reldsl.formulas.random_parameters import varies
from reldsl.laws.families.family import Family
from reldsl.laws.law import Law
from reldsl.lazy import lazy
from reldsl.numerics.probabilities import cum_hazard_from_tails, first_where, floats

# So that a quantile which falls right on a step, as the median of two values does, is the lower.
JUST_BELOW = 1 - 1e-15


class Atomic(Law):
    """A law with no continuous part."""

    def hazard(self, t: Floats) -> Floats:
        return np.zeros_like(self.cumulative_hazard(t))

    @property
    def has_atoms(self) -> bool:
        return True

    def explain(self) -> str:
        return "inverse cumulative hazard, by a search among the values"


@dataclass(frozen=True, eq=False)
class Constant(Atomic, Family):
    """A law with a single value, which may be infinite."""

    name = "constant"
    value: PerRun

    def cumulative_hazard(self, t: Floats) -> Floats:
        return np.where((t >= self.value) & np.isfinite(self.value), math.inf, 0.0)

    def inverse(self, cum_hazard: Floats) -> Floats:
        return self.value + np.zeros_like(cum_hazard)

    @property
    def support(self) -> tuple[PerRun, PerRun]:
        return self.value, self.value

    @property
    def atoms(self) -> Floats:
        return floats([] if self.never else [self.value])

    @property
    def never(self) -> float:
        return float(self.value == math.inf)

    @property
    def tail_index(self) -> float:
        return 0.0 if self.never else math.inf

    @property
    def mean(self) -> float:
        return float(self.value)

    @property
    def sd(self) -> float:
        return math.inf if self.never else 0.0

    def explain(self) -> str:
        return "a fixed value"


@dataclass(frozen=True, eq=False)
class Probability(Atomic, Family):
    """A life that is 0 with the probability `fails`, and otherwise infinite.

    `works` keeps the digits of a tiny 1 - fails.
    """

    name = "probability"
    fails: PerRun
    works: PerRun | None = None

    @property
    def _works(self) -> PerRun:
        return 1 - self.fails if self.works is None else self.works

    @property
    def _cum_hazard(self) -> Floats:
        return cum_hazard_from_tails(floats(self.fails), np.log(self._works))

    def cumulative_hazard(self, t: Floats) -> Floats:
        return np.where(t >= 0, self._cum_hazard, 0.0)

    def inverse(self, cum_hazard: Floats) -> Floats:
        return np.where(cum_hazard <= self._cum_hazard, 0.0, math.inf)

    @property
    def atoms(self) -> Floats:
        return floats([0.0] if self.fails else [])

    @property
    def never(self) -> float:
        return float(self._works)

    @property
    def tail_index(self) -> float:
        return 0.0 if self.never else math.inf

    @property
    def mean(self) -> float:
        return math.inf if self.never else 0.0

    def explain(self) -> str:
        return "one comparison with a uniform"

    def __str__(self) -> str:
        if self.works is None:
            return f"{self.name}(fails={value_text(self.fails)})"
        return f"{self.name}(works={value_text(self.works)})"


def require_weights(weights: Sequence[PerRun] | Floats, count: int, what: str, of: str) -> None:
    """Refuse anything but `count` probabilities that add up to 1."""
    if len(weights) != count or not count:
        message = f"there are {count} {of} but {len(weights)} {what}"
        raise error(
            "length-mismatch", message, f"give at least one of the {of}, and a number for each"
        )
    columns = _columns(weights)
    if not (columns >= 0).all():
        raise error("bad-weights", f"the {what} must not be negative", "use numbers from 0 to 1")
    total = columns.sum(axis=0)
    wrong = ~(np.abs(total - 1) <= 1e-6)
    if wrong.any():
        message = f"the {what} add up to {first_where(wrong, total):.7g}, not to 1"
        raise error("bad-weights", message, "correct them, or divide them by their `sum`")


def _columns(items: Sequence[PerRun] | Floats) -> Floats:
    """The items along the first axis, and the runs, if they differ, along the second."""
    if isinstance(items, tuple) and varies(items):
        return floats(np.broadcast_arrays(*items))
    return floats(items)


@dataclass(frozen=True, eq=False)
class Discrete(Atomic):
    """A law on listed values, each with its probability.

    A list with a random item is a tuple; a fixed one may be any sequence.
    """

    values: Sequence[PerRun] | Floats
    probabilities: Sequence[PerRun] | Floats

    def __post_init__(self) -> None:
        # As arrays, fixed lists would pass for values that differ from run to run.
        for name in ("values", "probabilities"):
            items = getattr(self, name)
            is_fixed = isinstance(items, np.ndarray) and items.ndim == 1
            object.__setattr__(self, name, tuple(items.tolist() if is_fixed else items))
        require_weights(self.probabilities, len(self.values), "probabilities", "values")

    @property
    def per_run(self) -> bool:
        return self._steps[0].ndim > 1

    @lazy
    def _steps(self) -> tuple[Floats, Floats, Floats]:
        """The values in order, their probabilities, and H before the first and after each."""
        count = len(self.values)
        both = _columns((*self.values, *self.probabilities))
        values, probabilities = both[:count], both[count:] / both[count:].sum(axis=0)
        if values.ndim == 1:
            values, group = np.unique(values[probabilities > 0], return_inverse=True)
            probabilities = floats(np.bincount(group, probabilities[probabilities > 0]))
        else:
            order = np.argsort(values, axis=0)
            values, probabilities = (
                np.take_along_axis(rows, order, 0) for rows in (values, probabilities)
            )
        nothing = np.zeros_like(probabilities[:1])
        failed = np.concatenate([nothing, np.cumsum(probabilities, axis=0)])
        surviving = np.concatenate([np.cumsum(probabilities[::-1], axis=0)[::-1], nothing])
        with np.errstate(all="ignore"):
            return values, probabilities, cum_hazard_from_tails(failed, np.log(surviving))

    def cumulative_hazard(self, t: Floats) -> Floats:
        values, _, cum_hazards = self._steps
        return _item(cum_hazards, _count_below(values, np.nextafter(t, math.inf)))

    def inverse(self, cum_hazard: Floats) -> Floats:
        values, _, cum_hazards = self._steps
        return _item(values, _count_below(cum_hazards[1:-1], cum_hazard * JUST_BELOW))

    @property
    def support(self) -> tuple[PerRun, PerRun]:
        return self._steps[0][0], self._steps[0][-1]

    @property
    def atoms(self) -> Floats:
        return self._steps[0][np.isfinite(self._steps[0])]

    @property
    def never(self) -> float:
        return float(self._steps[1][np.isinf(self._steps[0])].sum())

    @property
    def tail_index(self) -> float:
        return 0.0 if self.never else math.inf

    @property
    def mean(self) -> float:
        return float(self._steps[0] @ self._steps[1])

    def __str__(self) -> str:
        return call_text("discrete", values=self.values, probabilities=self.probabilities)


def _count_below(rows: Floats, x: Floats) -> Ints:
    if rows.ndim == 1:
        return np.asarray(np.searchsorted(rows, x))
    return sum(
        (row < x for row in rows),
        np.zeros(np.broadcast_shapes(np.shape(x), rows.shape[1:]), np.intp),
    )


def _item(rows: Floats, position: Ints) -> Floats:
    return rows[position] if rows.ndim == 1 else rows[position, np.arange(rows.shape[1])]
