"""`acceleration` without repair, where it only changes the scale of time.

All components age by A(t), the integral of the speed. So the system fails when A reaches the life
that it would have had at the speed 1.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from reldsl.array_types import Floats, Ints
from reldsl.diagnostics import conflict, located
from reldsl.engines.default_times import round_times
from reldsl.estimates import Curve, Estimate, Findings
from reldsl.formulas.printing import value_text
from reldsl.formulas.stabilize import stabilised
from reldsl.formulas.tree import Constant
from reldsl.laws.covariates import accelerated
from reldsl.laws.integration.adaptive import far_power
from reldsl.laws.integration.per_run import AnyIntegral, integral_of
from reldsl.laws.law import Law
from reldsl.model.analyses import Options
from reldsl.model.components import Component
from reldsl.model.engine_support import SUPPORT, Engine
from reldsl.model.features import Feature, features_of
from reldsl.model.missions import outer_blocks
from reldsl.model.structures import Pool, components_of, walk
from reldsl.model.targets import Lifetime
from reldsl.model.timing import Acceleration
from reldsl.numerics.probabilities import LARGEST, RAREST_CUM_HAZARD, floats
from reldsl.sampling.sampler import LifetimeSource
from reldsl.sampling.streams import Draws
from reldsl.structure.flatten import flatten
from reldsl.vocabulary import measures

_AT_A_TIME = (measures.RELIABILITY, measures.UNRELIABILITY, measures.CAUSE_BY)


def _clock_of(target: Lifetime, acceleration: Acceleration) -> AnyIntegral:
    """A(t). The speed must make sense until all the lives, end to end, would be used up."""
    needed = 0.0
    with np.errstate(all="ignore"), located(acceleration.span):
        for part in target.parts:
            one, count = (
                (part.copies.original, part.copies.count) if isinstance(part, Pool) else (part, 1)
            )
            if isinstance(one, Component):
                needed += count * _longest(one.life) if isinstance(one.life, Law) else math.inf
        speed = stabilised(acceleration.speed)
        return integral_of(speed, "the acceleration", needed=max(needed, 1e-300))


def _longest(law: Law) -> float:
    lives = law.inverse(floats(np.linspace(0, RAREST_CUM_HAZARD, 38)))
    return float(np.max(lives, where=np.isfinite(lives), initial=0.0))


def _times_of(clock: AnyIntegral, ages: Floats) -> Floats:
    """When the clock reaches each age."""
    is_inside = (ages > 0) & (ages < math.inf)
    return np.where(is_inside, clock.inverse(np.where(is_inside, ages, 0.0)), ages)


@dataclass(frozen=True, eq=False)
class _AcceleratedSource:
    """The lifetimes of `plain`, which are ages, as times on the system's clock."""

    plain: LifetimeSource
    clock: AnyIntegral
    tail_index: float | None
    speed: str

    @property
    def chunk_runs(self) -> int:
        return self.plain.chunk_runs

    @property
    def notes(self) -> tuple[str, ...]:
        return self.plain.notes

    @property
    def causes(self) -> tuple[str, ...]:
        return self.plain.causes

    def draw(self, draws: Draws) -> tuple[Floats, Ints]:
        ages, causes = self.plain.draw(draws)
        return _times_of(self.clock, ages), causes

    def explain(self) -> list[str]:
        return [*self.plain.explain(), f"the system's life is used up at the speed {self.speed}"]


def accelerated_source(
    plain: LifetimeSource, target: Lifetime, acceleration: Acceleration
) -> LifetimeSource:
    """The source of a target without repair, given that of its lifetimes at the speed 1."""
    with np.errstate(all="ignore"):
        growth = far_power(acceleration.speed) + 1
    tail = plain.tail_index and (plain.tail_index * growth if growth > 0 else None)
    clock = _clock_of(target, acceleration)
    return _AcceleratedSource(plain, clock, tail, value_text(acceleration.speed))


def exact_accelerated(
    target: Lifetime,
    acceleration: Acceleration,
    options: Options,
    solve: Callable[[Lifetime, Options], Findings],
) -> Findings:
    """Solve a target with an `acceleration`. `solve` solves one without."""
    if target.maintained:
        what = "`acceleration` together with maintenance or capacities"
        raise conflict("`exact`", what, "use `simulate`", acceleration.span)
    inner = outer_blocks(target.structure)[-1].structure
    plain = replace(target, structure=inner, parts=tuple(walk(inner, *target.external_users)))
    clock = _clock_of(target, acceleration)
    if features_of(plain) <= SUPPORT[Engine.EXACT_LIFETIME].takes - {Feature.TRIGGER}:
        return solve(_with_accelerated_laws(plain, acceleration, options), options)
    return _by_change_of_time(plain, acceleration, clock, options, solve)


def _with_accelerated_laws(
    plain: Lifetime, acceleration: Acceleration, options: Options
) -> Lifetime:
    """Components that all run from time 0 can carry the speed in their own laws."""
    from reldsl.engines.missions.phase_events import substituted

    apart = options.importance or options.cuts or options.signature
    [root] = flatten(plain.structure, separate_copies=apart)
    speed = acceleration.speed
    factor = speed.value if isinstance(speed, Constant) else speed
    components = components_of(root)
    lives = {one.life for one in components}
    laws: dict[object, Law] = {
        law: accelerated(law, factor) for law in lives if isinstance(law, Law)
    }
    new = {one: replace(one, life=laws[one.life]) for one in components}
    root = substituted(root, new)
    dependences = tuple(
        replace(one, members=tuple(new.get(member, member) for member in one.members))
        for one in plain.dependences
    )
    return replace(plain, structure=root, parts=tuple(walk(root)), dependences=dependences)


def _by_change_of_time(
    plain: Lifetime,
    acceleration: Acceleration,
    clock: AnyIntegral,
    options: Options,
    solve: Callable[[Lifetime, Options], Findings],
) -> Findings:
    """Solve at the ages that the times stand for, and turn ages in the answer back into times."""
    times = options.times
    if not times:
        typical = {row.at for row in solve(plain, options).estimates if row.measure in _AT_A_TIME}
        found = _times_of(clock, floats(sorted(filter(None, typical))))
        times = round_times(found[np.isfinite(found)].tolist())
    ages = clock(floats(times)).tolist()
    drawn = options.curve_times and tuple(clock(floats(options.curve_times)).tolist())
    aged = solve(plain, replace(options, at=tuple(ages), until=None, curve_times=drawn))
    rows = list(_rows_in_time(aged, dict(zip(times, ages, strict=True)), acceleration, clock))
    curves = {}
    for name in filter(aged.curves.__contains__, _AT_A_TIME):
        curve = aged.curves[name]
        x = floats(options.curve_times) if options.curve_times else _times_of(clock, curve.x)
        y = np.interp(floats(drawn), curve.x, curve.y) if drawn else curve.y
        curves[name] = Curve(x[np.isfinite(x)], y[np.isfinite(x)])
    kept = {row.measure for row in rows}
    lost = dict.fromkeys(f"`{row.measure}`" for row in aged.estimates if row.measure not in kept)
    note = f"left out: {', '.join(lost)}, which `simulate` gives under this `acceleration`"
    return Findings(tuple(rows), curves, (*aged.notes, *[note] * bool(lost)), aged.diagnostics)


def _rows_in_time(
    aged: Findings, ages: dict[float, float], acceleration: Acceleration, clock: AnyIntegral
) -> Iterator[Estimate]:
    never_stops = far_power(acceleration.speed) >= -1 and acceleration.speed(floats(LARGEST)) != 0
    for row in aged.estimates:
        if row.measure in _AT_A_TIME:
            yield from (replace(row, at=time) for time, age in ages.items() if age == row.at)
        elif row.measure == measures.LIFE or (
            row.measure in (measures.MTTF, measures.SD) and isinstance(acceleration.speed, Constant)
        ):
            yield replace(row, value=float(_times_of(clock, floats([row.value]))[0]))
        elif row.measure in (measures.CAUSE, measures.NEVER) and never_stops:
            yield row
