"""The keys that may follow `with`, declared as built-ins are."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any, TypeAlias

from reldsl.compiler.build_structures import Members, Spread, components_in
from reldsl.compiler.builtins import BUILTINS
from reldsl.compiler.builtins.registry import DECLARED, builtin
from reldsl.compiler.context import Context
from reldsl.compiler.evaluation.binding import Given
from reldsl.compiler.evaluation.calls import Call, call_builtin
from reldsl.compiler.types import Instance, InTime, Number, Slot, domains
from reldsl.compiler.types.annotations import FixedDuration, FixedProbability, Flag, Life
from reldsl.compiler.units import RATE, TIME
from reldsl.compiler.values import Numeric, Value
from reldsl.diagnostics import Span, error
from reldsl.formulas.random_parameters import variables_in
from reldsl.formulas.tree import Constant, Formula
from reldsl.model.components import Capacity, Crew, MaintenancePolicy, Stock
from reldsl.model.structures import Copies, Pool, walk
from reldsl.model.timing import Acceleration, Phase, Timing

Cost: TypeAlias = Annotated[float, Number(domains.NON_NEGATIVE, fixed=True)]
Interval: TypeAlias = Annotated[float, Number(domains.POSITIVE_OR_INFINITE, TIME, fixed=True)]
Offset: TypeAlias = Annotated[float, Number(domains.NON_NEGATIVE, TIME, fixed=True)]
CostRate: TypeAlias = Annotated[float, Number(domains.NON_NEGATIVE, RATE, fixed=True)]
Spares: TypeAlias = Annotated[Stock, Instance(Stock, "a stock", "write `let shelf = stock(3)`")]
Flow: TypeAlias = Annotated[float, Number(domains.NON_NEGATIVE_OR_INFINITE, None, fixed=True)]
_KIJIMA_TYPES = domains.Domain("1 or 2", 1, 2, "[]", whole=True)

_CORRECTIVE_KEYS = ("repair", "inspect_every")
_PREVENTIVE_KEYS = ("replace_at_age", "replace_every")
_NEEDS_ONE_OF = {
    "restoration": _CORRECTIVE_KEYS,
    "kijima": ("restoration",),
    "offset": ("replace_every", "inspect_every"),
    "replace_offset": ("replace_every",),
    "inspect_offset": ("inspect_every",),
    "maintenance": _PREVENTIVE_KEYS,
    "maintenance_cost": _PREVENTIVE_KEYS,
    "inspection_cost": ("inspect_every",),
    "test_coverage": ("inspect_every",),
    "partial_test_every": ("partial_test_coverage",),
    "partial_test_coverage": ("partial_test_every",),
    "crew": _CORRECTIVE_KEYS,
    "priority": ("crew",),
    "spares": _CORRECTIVE_KEYS,
    "planned_spares": _PREVENTIVE_KEYS,
}
_OWN_OFFSETS = {"inspect_every": "inspect_offset", "replace_every": "replace_offset"}
_HARMLESS_ALONE = ("kijima", "maintenance_cost", "inspection_cost")


class _FixedSpeed(InTime):
    """A number above 0, or a formula in `t`, that is the same in every run."""

    def accept(self, value: Value, slot: Slot) -> Formula:
        if isinstance(value, Numeric) and not value.uses_time:
            Number(domains.POSITIVE, fixed=True).accept(value, slot)
        formula = super().accept(value, slot)
        if any(variables_in(formula)):
            hint = "put the random factor into the laws, with `accelerated(law, factor)`"
            raise error("wrong-type", "`acceleration` cannot be random", hint, slot.span)
        return formula


@dataclass(frozen=True)
class ComponentSettings:
    """The checked `with` settings of a component."""

    age: float | Formula = 0.0
    maintenance: MaintenancePolicy | None = None
    capacity: Capacity | None = None
    dormancy: float | None = None


@dataclass(frozen=True)
class BlockSettings:
    """The checked `with` settings of a block or of `system`."""

    downtime_cost: float = 0.0
    pause: bool = False
    capacity: Capacity | None = None
    demand: float | None = None
    timing: Timing | None = None


@builtin("component")
def component_settings(
    *,
    age: Annotated[float | Formula, Number(domains.NON_NEGATIVE, TIME)] = 0.0,
    dormancy: FixedProbability | None = None,
    repair: Life | None = None,
    mttr: Annotated[float | Formula, Number(domains.NON_NEGATIVE, TIME)] | None = None,
    restoration: FixedProbability = 1.0,
    kijima: Annotated[int, Number(_KIJIMA_TYPES, fixed=True)] = 1,
    replace_at_age: Interval | None = None,
    replace_every: Interval | None = None,
    replace_offset: Offset | None = None,
    offset: Offset = 0.0,
    maintenance: Life | None = None,
    inspect_every: FixedDuration | None = None,
    inspect_offset: Offset | None = None,
    test_coverage: FixedProbability | None = None,
    partial_test_every: Interval | None = None,
    partial_test_coverage: FixedProbability | None = None,
    diagnostic_coverage: FixedProbability | None = None,
    crew: Annotated[Crew, Instance(Crew, "a crew", "write `let fitters = crew(2)`")] | None = None,
    priority: Annotated[int, Number(domains.WHOLE, fixed=True)] | None = None,
    spares: Spares | None = None,
    planned_spares: Spares | None = None,
    repair_cost: Cost = 0.0,
    maintenance_cost: Cost = 0.0,
    inspection_cost: Cost = 0.0,
    capacity: Flow | None = None,
    call: Call,
) -> ComponentSettings:
    """`component A, B[3] ~ law with key = value, ...` declares independent physical units."""
    keys = {parameter.name for parameter in call.bound} - {"age", "capacity", "dormancy"}
    if mttr is not None:
        repair, keys = _repair_of_mean(mttr, call), keys | {"repair"}
    _check_companions(keys, call)
    _check_offset(keys, offset, call)
    _warn_if_final(keys, call)
    for key in ("repair", "maintenance"):
        warn_if_repeated(key, key, call)
    policy = MaintenancePolicy(
        repair=repair,
        restoration=restoration,
        kijima=kijima,
        replace_at_age=_unless_never(replace_at_age),
        replace_every=_unless_never(replace_every),
        offset=offset,
        inspect_offset=inspect_offset,
        replace_offset=replace_offset,
        maintenance=maintenance,
        inspect_every=inspect_every,
        crew=crew,
        priority=priority,
        test_coverage=test_coverage,
        partial_test_every=_unless_never(partial_test_every),
        partial_test_coverage=partial_test_coverage if partial_test_every != math.inf else None,
        diagnostic_coverage=diagnostic_coverage,
        spares=spares,
        planned_spares=planned_spares,
        repair_cost=repair_cost,
        maintenance_cost=maintenance_cost,
        inspection_cost=inspection_cost if inspect_every else 0.0,
    )
    _check_partial_test(policy, call)
    _warn_of_coverage(policy, call)
    return ComponentSettings(age, policy if keys else None, _capacity(capacity, call), dormancy)


@builtin("block")
def block_settings(
    *,
    downtime_cost: CostRate = 0.0,
    pause: Flag = False,
    capacity: Flow | None = None,
    demand: Annotated[float, Number(domains.POSITIVE, None, fixed=True)] | None = None,
    acceleration: Annotated[Formula, _FixedSpeed()] | None = None,
    call: Call,
) -> BlockSettings:
    """`block name = structure with key = value, ...` names a subsystem."""
    timing = None
    if acceleration is not None and not (
        isinstance(acceleration, Constant) and acceleration.value == 1
    ):
        timing = Acceleration(acceleration, call.span_of("acceleration"))
    return BlockSettings(downtime_cost, pause, _capacity(capacity, call), demand, timing)


@builtin("phase")
def phase_settings(
    *,
    duration: FixedDuration | None = None,
    acceleration: Annotated[float, Number(domains.NON_NEGATIVE, fixed=True)] = 1.0,
    idle: Annotated[Spread, Members()] = (),
    call: Call,
) -> BlockSettings:
    """`phase name = structure with key = value, ...` names a part of a mission."""
    if duration is None:
        hint = "say how long it lasts, as in `with duration = 10 hours`"
        raise error("missing-argument", "a phase needs a `duration`", hint, call.span)
    parts = walk(*(Pool(1, one) if isinstance(one, Copies) else one for one in idle))
    resting = frozenset(components_in(parts, call.context))
    return BlockSettings(timing=Phase("", duration, acceleration, resting, call.span))


SETTINGS = DECLARED[__name__]


def settings_of(statement: str, given: Sequence[Given], span: Span, context: Context) -> Any:
    """The keys after `with` on a "component", a "block" or a "phase"."""
    for key in given:
        if key.name in SETTINGS[statement].parameters:
            continue
        if owners := [name for name, own in SETTINGS.items() if key.name in own.parameters]:
            owner = "`system` or a block" if owners[0] == "block" else f"a {owners[0]}"
            message = f"`{key.name}` is a setting of {owner}"
            hint = f"move it to the declaration of {owner}"
            raise error("unknown-argument", message, hint, key.name_span)
    return call_builtin(SETTINGS[statement], given, span, context)


def _repair_of_mean(mttr: float | Formula, call: Call) -> Any:
    """The law that `mttr` stands for. A mean of 0 is an instant repair."""
    if call.argument("repair"):
        message = "`mttr` and `repair` both give the repair time"
        hint = "keep one; `mttr = m` is short for `repair = exponential(mean = m)`"
        raise error("surplus-argument", message, hint, call.span_of("mttr"))
    mean = call.argument("mttr")
    assert mean is not None
    family, name = ("constant", None) if mttr == 0 else ("exponential", "mean")
    given = [Given(name, mean.value, mean.span)]
    return call_builtin(BUILTINS[family], given, mean.span, call.context)


def _capacity(amount: float | None, call: Call) -> Capacity | None:
    """The capacity, or None for `inf`, which a table can give to an item without a limit."""
    amount = _unless_never(amount)
    return None if amount is None else Capacity(amount, call.span_of("capacity"))


def _unless_never(interval: float | None) -> float | None:
    """The interval, or None for `inf`, which lets a sweep include running to failure."""
    return None if interval == float("inf") else interval


def _check_companions(keys: set[str], call: Call) -> None:
    for key, companions in _NEEDS_ONE_OF.items():
        if key in keys and keys.isdisjoint(companions):
            needed = " or ".join(f"`{companion}`" for companion in companions)
            given = call.argument(key)
            message = f"`{key}` has no effect without {needed}"
            hint = f"add {needed}, or leave `{key}` out"
            span = given.name_span if given else None
            if key not in _HARMLESS_ALONE:
                raise error("idle-setting", message, hint, span)
            call.context.warn("idle-setting", message, hint, span)


def _check_offset(keys: set[str], offset: float, call: Call) -> None:
    given = call.argument("offset")
    moved = [period for period, own in _OWN_OFFSETS.items() if period in keys and own not in keys]
    if given and not moved:
        message = "`offset` has no effect, since each calendar has an offset of its own"
        raise error("idle-setting", message, "leave `offset` out", given.name_span)
    if given and offset and len(moved) > 1:
        message = (
            "`offset` moves both the inspections and the replacements, "
            "so the first replacement is at the offset too"
        )
        hint = "write `inspect_offset` or `replace_offset` to move one calendar, or both for both"
        call.context.warn("offset-moves-both", message, hint, given.name_span)


def _warn_if_final(keys: set[str], call: Call) -> None:
    given = call.argument("replace_at_age")
    if given and keys.isdisjoint((*_CORRECTIVE_KEYS, "replace_every")):
        message = "without `repair` the first failure is final: `replace_at_age` does not end it"
        hint = "to replace the unit at a failure too, add `repair = 0` or the time that it takes"
        call.context.warn("final-failure", message, hint, given.name_span)


def _check_partial_test(policy: MaintenancePolicy, call: Call) -> None:
    """A full test must fall on a partial test's date, and find all that the partial one does."""
    if policy.partial_test_every is None:
        return
    turns = (policy.inspect_every or 0.0) / policy.partial_test_every
    if not (1 <= turns < 1e9 and math.isclose(turns, round(turns), rel_tol=1e-9)):
        message = "`inspect_every` must be a whole multiple of `partial_test_every`"
        hint = "write, for instance, `inspect_every = 1 year, partial_test_every = 3 months`"
        raise error("out-of-range", message, hint, call.span_of("partial_test_every"))
    if policy.test_coverage is not None and policy.test_coverage < (
        policy.partial_test_coverage or 0
    ):
        message = "`partial_test_coverage` is above `test_coverage`"
        hint = (
            "both are shares of the undetected failures, and the full test finds at least as many"
        )
        raise error("out-of-range", message, hint, call.span_of("partial_test_coverage"))


def _warn_of_coverage(policy: MaintenancePolicy, call: Call) -> None:
    if policy.test_coverage not in (None, 1) and policy.replace_every is None:
        message = "without `replace_every`, the failures that the test misses stay for ever"
        hint = "add `replace_every` with the time between overhauls, or with the mission time"
        call.warn("never-restored", message, hint, "test_coverage")
    if policy.diagnostic_coverage and policy.repair is None:
        message = "without `repair`, detected failures are mended in no time, and add no downtime"
        hint = "add `repair` with the time to restore, or `repair = 0` if they trip the plant"
        call.warn("instant-repair", message, hint, "diagnostic_coverage")


def warn_if_repeated(key: str, event: str, call: Call) -> None:
    """Warn when the duration `key` is a random value, so is the same at each event of a run."""
    given = call.argument(key)
    if given and isinstance(given.value, Numeric) and isinstance(given.value.value, Formula):
        message = f"a random value is drawn once in a run, so every {event} in it takes as long"
        call.warn("repeated-random", message, f"for a new draw each time, write `{key} = law`", key)
