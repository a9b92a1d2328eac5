"""Built-ins for counting processes."""

from __future__ import annotations

from dataclasses import dataclass, fields
from itertools import chain, groupby
from typing import Annotated, Any, TypeAlias

import numpy as np

from reldsl import limits
from reldsl.array_types import Floats, PerRun
from reldsl.compiler.builtins.families import Shape
from reldsl.compiler.builtins.laws import ThinningBound
from reldsl.compiler.builtins.registry import Also, builtin
from reldsl.compiler.builtins.variate_methods import INVERSION, only_with
from reldsl.compiler.evaluation.calls import Call
from reldsl.compiler.types import Choice, Instance, Kind, Number, Numbers, Slot, domains
from reldsl.compiler.types.annotations import (
    Count,
    Distribution,
    Duration,
    Events,
    FixedDuration,
    Life,
    PlainFormula,
    Probability,
    Rate,
    RateFormula,
)
from reldsl.compiler.units import RATE, TIME
from reldsl.compiler.values import Numeric, Value, length_of, list_of, spread
from reldsl.diagnostics import conflict, error
from reldsl.formulas.printing import call_text
from reldsl.formulas.random_parameters import Deferred
from reldsl.laws.law import Law
from reldsl.processes import modulated, nonparametric_intensity, poisson, superposition
from reldsl.processes.arrival import arrival as arrival_law
from reldsl.processes.intensity import Cumulative, Eptmp, Intensity
from reldsl.processes.process import Process
from reldsl.processes.renewal import Alternating, ImperfectRepair, Renewal
from reldsl.processes.thinned_poisson import Thinned


@dataclass(frozen=True)
class _OneOrMore(Numbers):
    """A list, which may be written without its brackets when it has one item."""

    def accept(self, value: Value, slot: Slot) -> Any:
        is_single = isinstance(value, Numeric) and length_of(value) is None
        return super().accept(list_of([value]) if is_single else value, slot)


class _Members(Kind):
    """A process or a list of them. Copies of one process become one fleet, which is run as one."""

    def accept(self, value: Value, slot: Slot) -> tuple[object, ...]:
        kind, fleets = Instance(Process, "a process"), []
        for _, alike in groupby((kind.accept(item, slot) for item in spread([value])), _original):
            first, *others = alike
            size = 1 + len(others)
            if others and isinstance(first, Deferred):
                text = call_text("copies", first, size)
                first = Deferred(
                    superposition.fleet, {"process": first, "size": size}, text, Process
                )
            elif others:
                first = superposition.fleet(first, size)
            fleets.append(first)
        return tuple(fleets)

    def __str__(self) -> str:
        return "a process, or a list of them"


def _original(process: Process | Deferred[Process]) -> object:
    """A key that is equal for copies of one process, since they share every field."""
    return type(process), [id(getattr(process, field.name)) for field in fields(process)]


_LARGEST_LIKELY_SHAPE = 20
_RATE_OR_ZERO = Number(domains.NON_NEGATIVE, RATE)
_KIJIMA = Number(domains.Domain("1 or 2", 1, 2, "[]", whole=True), fixed=True)
_FIXED_TIME = Number(domains.NON_NEGATIVE, TIME, fixed=True)

Terms: TypeAlias = Annotated[Floats, _OneOrMore(Number(dimension=None))]


@builtin("hpp")
def hpp(rate: Annotated[PerRun, _RATE_OR_ZERO]) -> Process:
    """A homogeneous Poisson process: events at a constant rate."""
    return poisson.Homogeneous(rate)


@builtin("nhpp")
def nhpp(
    intensity: RateFormula,
    *,
    method: Annotated[str, Choice((INVERSION, "thinning"))] = INVERSION,
    bound: ThinningBound | None = None,
    call: Call,
) -> Process:
    """A nonhomogeneous Poisson process, from a formula in `t` for its rate or its expected count.

    Thinning takes a `bound` above the intensity: a number, a formula, or "decreasing" where it
    never rises. Without one it derives its own.
    """
    only_with("thinning", method, call, bound=bound)
    return Intensity(intensity) if method == INVERSION else Thinned(intensity, bound)


@builtin("nhpp")
def nhpp_by_cumulative(*, cumulative: PlainFormula) -> Process:
    return Cumulative(cumulative)


@builtin("power_law")
def power_law(scale: Annotated[Duration, Also("eta")], shape: Shape, *, call: Call) -> Process:
    """The Crow-AMSAA process, whose expected count is (t / scale)^shape."""
    if call.is_positional("shape") and shape > _LARGEST_LIKELY_SHAPE:
        message = f"the shape is {shape:g}: the order is `power_law(scale, shape)`"
        call.warn("likely-mix-up", message, "name them: `scale = ..., shape = ...`", "shape")
    return poisson.PowerLaw(scale, shape)


@builtin("power_law")
def power_law_by_inverse_scale(*, inverse_scale: Rate, shape: Shape) -> Process:
    return poisson.PowerLaw(1 / inverse_scale, shape)


@builtin("eptmp")
def eptmp(
    trend: Terms,
    amplitudes: Terms | tuple[()] = (),
    frequencies: Annotated[Floats, _OneOrMore(Number(dimension=RATE))] | tuple[()] = (),
    phases: Terms | tuple[()] = (),
) -> Process:
    """A Poisson process with a trend and cycles.

    Its intensity is exp(sum of trend[i] t^(i-1) + sum of amplitude sin(frequency t + phase)).
    """
    if not len(amplitudes) == len(frequencies) == len(phases):
        raise error(
            "wrong-length",
            f"`eptmp` has {len(amplitudes)} `amplitudes`, {len(frequencies)} `frequencies` "
            f"and {len(phases)} `phases`",
            "give one of each for every cycle",
        )
    limits.enforce(len(trend) + len(phases), limits.EPTMP_TERMS, "terms in an `eptmp`", "use fewer")
    return Eptmp(trend, amplitudes, frequencies, phases)


@builtin("renewal")
def renewal(
    law: Life,
    ages: Annotated[Floats, _OneOrMore(Number(domains.NON_NEGATIVE, TIME))] | tuple[()] = (),
    restoration: Probability = 1.0,
    kijima: Annotated[int, _KIJIMA] = 1,
) -> Process:
    """The failures of a unit that is replaced, or repaired, at once.

    `ages` is the wear on the first unit and on each spare in turn; later spares are new.
    A repair with `restoration` 1 is as good as new, and with 0 as bad as old. Under `kijima = 1`
    it undoes that share of the wear since the last repair, and under 2 that share of all wear.
    """
    limits.enforce(len(ages), limits.WORN_SPARES, "`ages`", "leave out the spares that are new")
    if np.all(restoration == 1):
        return Renewal(law, tuple(ages))
    if len(ages) > 1:
        hint = "a repaired unit takes no spares: keep only its own age, or drop `restoration`"
        raise conflict("`restoration` below 1", "the `ages` of spares", hint)
    return ImperfectRepair(law, restoration, kijima, *ages)


@builtin("minimal_repair")
def minimal_repair(law: Life) -> Process:
    """The failures of a unit that each repair leaves as bad as old."""
    return poisson.MinimalRepair(law)


@builtin("alternating")
def alternating(up: Life, down: Life) -> Process:
    """A unit that is up, then down, then as good as new. Its events are its failures."""
    return Alternating(up, down)


@builtin("mixed_poisson")
def mixed_poisson(process: Events, law: Life) -> Process:
    """A Poisson process whose intensity is multiplied by one draw of `law` in each run."""
    if not isinstance(process, poisson.PoissonProcess):
        hint = "use `hpp`, `nhpp` or the like, or give the process a `random` parameter"
        raise conflict("`mixed_poisson`", "a process that is not Poisson", hint)
    return modulated.MixedPoisson(process, law)


@builtin("mmpp")
def mmpp(
    rates: Annotated[Floats, Numbers(_RATE_OR_ZERO)],
    transitions: Annotated[Floats, Numbers(Number(dimension=RATE), levels=2)],
) -> Process:
    """A Poisson process whose rate follows a Markov chain that starts in state 1.

    `transitions[i][j]` is the rate of going from state i to state j. The diagonal holds 0, or
    minus the sum of the rest of its row.
    """
    size = len(rates)
    limits.enforce(size, limits.MODULATING_STATES, "states", "merge states that are alike")
    if rates.ndim > 1 or transitions.ndim > 2:
        hint = "merge states that are alike, or give fixed rates"
        limits.enforce(size, limits.RANDOM_MODULATING_STATES, "states with random rates", hint)
    if not size or transitions.shape[:2] != (size, size):
        message = f"`transitions` must have {size} rows of {size}, one for each of the `rates`"
        raise error("wrong-length", message, "for two states, write `[[0, a], [b, 0]]`")
    moves = transitions.copy()
    diagonal = moves[range(size), range(size)]
    moves[range(size), range(size)] = 0
    if (moves < 0).any():
        message = f"`transitions` holds the negative rate {moves.min():g} off its diagonal"
        raise error("out-of-range", message, "rates of changing state are 0 or more")
    if not ((diagonal == 0) | np.isclose(-diagonal, moves.sum(axis=1), atol=0)).all():
        message = "the diagonal of `transitions` must be 0, or minus the sum of the rest of its row"
        raise error("out-of-range", message, "it holds rates of changing state, not probabilities")
    return modulated.MarkovModulated(tuple(rates), tuple(map(tuple, moves)))


@builtin("compound")
def compound(process: Events, size: Distribution) -> Process:
    """Adds a draw of `size` to a `total` at each event: a cost, a damage, a number of parts."""
    return superposition.Compound(process, size)


@builtin("superpose")
def superpose(*processes: Annotated[tuple[Process, ...], _Members()]) -> Process:
    """The events of independent processes together. For a fleet: `superpose(copies(p, 20))`."""
    if not any(processes):
        raise error("missing-argument", "`superpose` needs a process", "name those to merge")
    return superposition.superpose([*chain(*processes)])


@builtin("observed")
def observed_times(
    times: Annotated[Floats, Numbers(Number(domains.POSITIVE, TIME, fixed=True))],
    *,
    until: FixedDuration,
    realizations: Count = 1,
) -> Process:
    """A Poisson process estimated from event times, or from `counts` between `edges`.

    The events of all `realizations` are given together. It is known only while they were watched.
    """
    return nonparametric_intensity.from_times(times, until, realizations)


@builtin("observed")
def observed_counts(
    *,
    counts: Annotated[Floats, Numbers(Number(domains.WHOLE, fixed=True))],
    edges: Annotated[Floats, Numbers(_FIXED_TIME)],
    realizations: Count = 1,
) -> Process:
    return nonparametric_intensity.from_counts(counts, edges, realizations)


@builtin("arrival")
def arrival(process: Events, n: Count = 1) -> Law:
    """The time of a process's n-th event, as a law."""
    with np.errstate(all="ignore"):
        return arrival_law(process, n)
