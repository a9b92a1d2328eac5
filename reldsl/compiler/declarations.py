"""Gives each declared name its value."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from reldsl.compiler.build_gates import GateInput
from reldsl.compiler.context import Budget, Context
from reldsl.compiler.declared_items import DeclaredItems, items_declared
from reldsl.compiler.evaluation.expressions import Evaluator
from reldsl.compiler.slips.survival import warn_of_random_survivor
from reldsl.compiler.types import Instance, LawOf, Member, Number, Slot, domains
from reldsl.compiler.types.law_types import EXP_IS_NO_LAW, is_exp_call
from reldsl.compiler.units import RATE, TIME
from reldsl.compiler.values import (
    Numeric,
    Value,
    is_a,
    is_process,
    is_tuple,
    items_of,
    length_of,
    spread,
)
from reldsl.compiler.with_settings import BlockSettings, ComponentSettings, settings_of
from reldsl.diagnostics import ReldslError, Span, conflict, error, located
from reldsl.formulas.printing import call_text
from reldsl.formulas.random_parameters import Deferred
from reldsl.formulas.tree import Formula, Variable
from reldsl.laws.copulas import CommonCause, Coupling
from reldsl.laws.law import AnyLaw, Law
from reldsl.laws.random_arrays import RandomObject
from reldsl.laws.transforms import Residual
from reldsl.model.components import Component, Dependence, RandomValue
from reldsl.model.structures import Block, Copies, Structure, name_of
from reldsl.model.timing import Phase
from reldsl.model.triggers import Trigger
from reldsl.processes.process import Process
from reldsl.syntax import nodes
from reldsl.syntax.scanner import watched

_LIFE = LawOf(durations=True)
_GATE_INPUT, _BLOCK_MEMBER = GateInput(), Member()
_NO_SETTINGS = ComponentSettings()

_MEMBER = Instance(Component, "a component", "list the components themselves, one by one")
_COUPLING = Instance(
    Coupling, "a coupling", "use `gaussian`, `clayton`, `gumbel`, `common_cause` or `triggered`"
)
_PROBED_CUM_HAZARDS = np.geomspace(1e-9, 30, 41)


def declare(node: nodes.Declaration, evaluator: Evaluator) -> dict[str, Value]:
    """The values of the names that `node` declares."""
    match node:
        case nodes.Component():
            return _components(node, evaluator)
        case nodes.Block():
            return {node.name.text: _blocks(node, evaluator)}
        case nodes.Let():
            return {node.name.text: require_defined(evaluator.evaluate(node.value), node.span)}
        case nodes.Random():
            return _randoms(node, evaluator)
        case nodes.Process():
            kind = Instance(Process, "a process", "for the failures of a law, write `renewal(law)`")
            return {node.name.text: evaluator.take(node.process, kind, "what follows `~`")}
        case nodes.Depend():
            couple(node, evaluator)
    return {}


def require_defined(value: Value, span: Span) -> Value:
    """Return the value, or raise `ReldslError` if it holds a NaN."""
    number = value.value if isinstance(value, Numeric) else None
    is_nan = isinstance(number, float) and math.isnan(number)
    if is_nan or (isinstance(number, np.ndarray) and np.isnan(number).any()):
        hint = "look for 0 / 0, or the root or logarithm of a negative number"
        raise error("undefined-value", "this value is undefined", hint, span)
    return value


def _each(value: Any, shapes: Sequence[tuple[int, ...]], span: Span) -> list[Any]:
    """One value for all, one for each element, or one list that serves each declared list."""
    if length_of(value) is None:
        return [value] * sum(map(math.prod, shapes))
    counts = list(map(math.prod, shapes))
    if is_tuple(value) and len(value) == sum(counts) and set(map(length_of, value)) == {None}:
        return list(value)
    given = spread(items_of(value))
    repeats = len(shapes) if set(counts) == {len(given)} else 1
    message = f"there are {len(given)} values here for {sum(counts)} declared"
    if len(given) * repeats == sum(counts):
        rows = [length for length in map(length_of, items_of(value)) if length is not None]
        declared = [shape[-1] for shape in shapes if shape for _ in range(math.prod(shape[:-1]))]
        if not rows or rows * repeats == declared:
            return given * repeats
        message = "the rows of these values do not match those declared"
    raise error("wrong-length", message, "give one value for all, or a list with one each", span)


def _components(node: nodes.Component, evaluator: Evaluator) -> dict[str, Value]:
    if not node.settings and not nodes.declared_lists(node):
        return _plain_components(node, evaluator)
    context = evaluator.context
    lists = [items_declared(declared, evaluator) for declared in node.names]
    shapes = [items.shape for items in lists]
    count = sum(map(math.prod, shapes))
    context.spend(count, Budget.COMPONENTS)
    context.spend(count)
    slot = evaluator.slot("what follows `~`", node.law)
    laws = _each(evaluator.evaluate(node.law), shapes, node.law.span)
    lives = {law: _life(law, slot) for law in dict.fromkeys(laws)}
    each = zip(laws, _settings(node, laws, shapes, evaluator), strict=True)
    values: dict[str, Value] = {}
    for declared, items in zip(node.names, lists, strict=True):
        if not items.axes:
            law, own = next(each)
            values[items.name] = _component(items.name, lives[law], own, declared.span, context)
            continue
        components = [
            _component(name, lives[law], own, declared.span, context)
            for name, (law, own) in zip(watched(items.report_names(context)), each, strict=False)
        ]
        if tags := set(items.tags):
            components = [
                replace(one, declared_in=items.name) if one.name in tags else one
                for one in components
            ]
        values[items.name] = items.arranged(components, context)
    return values


def _plain_components(node: nodes.Component, evaluator: Evaluator) -> dict[str, Value]:
    """Components without brackets or `with`. A long script has thousands of these."""
    context, count = evaluator.context, len(node.names)
    context.spend(count, Budget.COMPONENTS)
    context.spend(count)
    slot = evaluator.slot("what follows `~`", node.law)
    given = evaluator.evaluate(node.law)
    laws = [given] * count if length_of(given) is None else _each(given, [()] * count, slot.span)
    values: dict[str, Value] = {}
    last, life = laws[0], _life(laws[0], slot)
    for declared, law in zip(node.names, laws, strict=True):
        if law is not last:
            last, life = law, _life(law, slot)
        name = declared.name.text
        values[name] = Component(name, life, life, span=declared.span)
    return values


def _settings(
    node: nodes.Component, laws: list[Any], shapes: list[tuple[int, ...]], evaluator: Evaluator
) -> list[ComponentSettings]:
    """What follows `with`, for each of the declared components."""
    if not node.settings:
        return [_NO_SETTINGS] * len(laws)
    context = evaluator.context
    given = settings_of("component", evaluator.arguments(node.settings), node.span, context)
    settings = _each(given, shapes, node.span)
    aged = [(law, own.age) for law, own in zip(laws, settings, strict=True) if own.age != 0]
    for law, age in dict.fromkeys(aged):
        written = next(one for one in node.settings if one.name and one.name.text.lower() == "age")
        warn_of_random_survivor(law, Numeric(age), written.span, context)
    return settings


def _life(law: Value, slot: Slot) -> AnyLaw:
    if isinstance(law, Numeric) and not law.uses_time:
        raise _bare_number(law, slot)
    try:
        return _LIFE.accept(law, slot)
    except ReldslError:
        if not is_process(law):
            raise
    raise slot.wrong_kind("a law", law, "the time of its first event is `arrival(process)`")


def _bare_number(number: Numeric, slot: Slot) -> ReldslError:
    written, power = slot.written, number.dimension.power if number.dimension else None
    message = f"`{written}` could be a reliability, a rate or a life"
    hint = f"write `probability(works = {written})`, `exponential({written})` "
    hint += f"or `constant({written})`"
    if is_exp_call(slot):
        message, hint = f"`{written}` is a number, not a law", EXP_IS_NO_LAW
    elif power in (TIME, RATE):
        message = f"`{written}` is {number.dimension}, not a law"
        hint = f"write `exponential({written})` for failures at that constant rate"
        if power == TIME:
            hint = f"write `exponential(mean = {written})`, or `constant({written})` if it is fixed"
    return error("bare-number", message, hint, slot.span)


def _component(
    name: str, law: AnyLaw, own: ComponentSettings, span: Span, context: Context
) -> Component:
    known = context.laws.residuals
    if own.age != 0 and (law, own.age) not in known:
        known[law, own.age] = _residual(law, own.age)
    life = known[law, own.age] if own.age != 0 else law
    return Component(
        name,
        law,
        life,
        own.age,
        own.maintenance,
        span=span,
        capacity=own.capacity,
        dormancy=own.dormancy,
    )


def _residual(law: AnyLaw, age: float | Formula) -> AnyLaw:
    if isinstance(law, Deferred) or isinstance(age, Formula):
        text = call_text("residual", law, age=age)
        return Deferred(_drawn_residual, {"law": law, "age": age}, text, Law)
    return Residual(law, age)


def _drawn_residual(law: Law, age: float) -> Law:
    return Residual(law, Number(domains.NON_NEGATIVE).check_drawn(age, "`age`"))


def _blocks(node: nodes.Block, evaluator: Evaluator) -> Value:
    context = evaluator.context
    is_gate = context.statement.is_gate = isinstance(node, nodes.Gate)
    if not (node.shape or node.settings or isinstance(node, nodes.Phase)):
        context.spend(1)
        return _block(node.name.text, _structures(node, (), evaluator)[0], None, is_gate)
    items = DeclaredItems(node.name.text)
    if node.shape:
        declared = nodes.Declared(node.name, node.shape, span=node.name.span)
        items = items_declared(declared, evaluator)
    context.spend(math.prod(items.shape))
    structures = _structures(node, items.shape, evaluator)
    settings = None
    kind = "phase" if isinstance(node, nodes.Phase) else "block"
    if node.settings or kind == "phase":
        settings = settings_of(kind, evaluator.arguments(node.settings), node.span, context)
        if not node.shape and not isinstance(settings, BlockSettings):
            raise error("wrong-type", f"a {kind}'s settings cannot be lists", "give single values")
    if not node.shape:
        return _block(items.name, structures[0], settings, is_gate)
    own = _each(settings, [items.shape], node.span)
    each = zip(items.report_names(context), structures, own, strict=True)
    return items.arranged([_block(*one, is_gate) for one in watched(each)], context)


def _structures(node: nodes.Block, shape: tuple[int, ...], evaluator: Evaluator) -> list[Structure]:
    """The structure of each block that the statement declares."""
    name, written = node.name.text, node.structure
    member = _GATE_INPUT if isinstance(node, nodes.Gate) else _BLOCK_MEMBER
    if not shape:
        return [evaluator.take(written, member, f"`{name}`")]
    value = evaluator.evaluate(written)
    if isinstance(value, Copies):
        value = evaluator.context.expand_copies(value)
    given = items_of(value) if len(shape) == 1 else spread([value])
    if len(given) != (count := math.prod(shape)):
        message = f"`{name}` has {count} blocks, and needs as many structures, not {len(given)}"
        hint = (
            "give a list, as in `[series(item[eq.area == a]) for a in areas]` "
            f"or `copies(train, {count})`"
        )
        raise error("wrong-length", message, hint, written.span)
    if len(shape) > 1:
        given = _each(value, [shape], written.span)
    if isinstance(member, Member) and any(length_of(one) is not None for one in given):
        message = f"each item of `{name}` must be one component or block, not a list"
        hint = "say how many must work, with `series(...)`, `parallel(...)` or `2 of ...`"
        raise error("wrong-type", message, hint, written.span)
    slot = evaluator.slot(f"each item of `{name}`", written)
    return [member.accept(one, slot) for one in given]


def _block(name: str, structure: Structure, settings: BlockSettings | None, is_gate: bool) -> Block:
    if settings is None and isinstance(structure, Block):
        return replace(structure, name=name, structure=structure, is_gate=is_gate, timing=None)
    if settings is None:
        return Block(name, structure, is_gate=is_gate)
    timing = settings.timing
    return Block(
        name,
        structure,
        settings.downtime_cost,
        settings.pause,
        settings.capacity,
        settings.demand,
        is_gate=is_gate,
        timing=replace(timing, name=name) if isinstance(timing, Phase) else timing,
    )


def _randoms(node: nodes.Random, evaluator: Evaluator) -> dict[str, Value]:
    context = evaluator.context
    lists = [items_declared(declared, evaluator) for declared in node.names]
    source = evaluator.evaluate(node.law)
    if is_a(source, RandomObject):
        lists = [_object_items(source, items, node.law.span) for items in lists]
    shapes = [items.shape for items in lists]
    context.spend(sum(map(math.prod, shapes)), Budget.RANDOM_VALUES)
    slot = evaluator.slot("what follows `~`", node.law)
    sources = iter(_each(source, shapes, node.law.span))
    values: dict[str, Value] = {}
    for declared, items in zip(node.names, lists, strict=True):
        name, span = declared.name.text, declared.span
        variables = items.full_names()
        if isinstance(source, RandomObject):
            context.add_random(RandomValue(name, source, tuple(variables), span))
        else:
            for variable in variables:
                law = LawOf(durations=False).accept(next(sources), slot)
                context.add_random(RandomValue(variable, law, (variable,), span))
        if isinstance(source, Numeric):
            context.statement.drawn_dimension = source.dimension
        dimension = context.statement.drawn_dimension
        values[name] = items.arranged([Numeric(Variable(v), dimension) for v in variables], context)
    return values


def _object_items(source: Value, items: DeclaredItems, span: Span) -> DeclaredItems:
    declared = items.shape
    if not isinstance(source, RandomObject):
        raise conflict("a random object", "random parameters", "give it fixed numbers", span)
    if declared not in ((), source.shape):
        message = f"each `{source}` has the size {list(source.shape)}, not {list(declared)}"
        raise error("wrong-shape", message, "declare its name without a size", span)
    return items if declared else DeclaredItems(items.name, source.shape)


def couple(node: nodes.Depend, evaluator: Evaluator) -> None:
    """Check a `depend` statement, and record its coupling."""
    value = evaluator.evaluate(node.coupling)
    members = _members(node, evaluator, is_trigger=isinstance(value, Trigger))
    if isinstance(value, Trigger):
        if value.source in members:
            message = f"`{name_of(value.source)}` cannot trigger itself"
            raise error("depends-twice", message, "leave it out of the list before `~`")
        evaluator.context.copier.add_trigger(replace(value, dependents=members, span=node.span))
        return
    with located(node.coupling.span):
        coupling = _COUPLING.accept(value, evaluator.slot("what follows `~`", node.coupling))
        if isinstance(coupling, Coupling):
            coupling.check(len(members))
        if is_common_cause(coupling):
            _require_one_law(members)
    evaluator.context.copier.couple(Dependence(members, coupling, node.span))


def is_common_cause(coupling: Coupling | Deferred[Coupling]) -> bool:
    """Whether the coupling is `common_cause`, perhaps with a random parameter."""
    if isinstance(coupling, Deferred):
        return coupling.text.startswith("common_cause")
    return isinstance(coupling, CommonCause)


def _members(node: nodes.Depend, evaluator: Evaluator, is_trigger: bool) -> tuple[Component, ...]:
    context = evaluator.context
    members: dict[Component, None] = {}
    for written in node.members:
        slot = evaluator.slot("each member of `depend`", written)
        value: Value = evaluator.evaluate(written)
        for item in context.expand_copies(value) if isinstance(value, Copies) else spread([value]):
            component = _MEMBER.accept(item, slot)
            if component in members or (not is_trigger and context.copier.dependence_of(component)):
                message = f"`{component.name}` is in a `depend` already"
                hint = "a component takes one coupling; a `gaussian` matrix can join many"
                raise error("depends-twice", message, hint, written.span)
            members[component] = None
    if len(members) < 2 and not is_trigger:
        raise error("wrong-length", "`depend` needs two components or more", "name another")
    return tuple(members)


def _require_one_law(members: tuple[Component, ...]) -> None:
    first = members[0]
    for life, component in {component.life: component for component in members}.items():
        if not _are_one_law(first.life, life):
            message = (
                f"`common_cause` is for units of one law and age, but `{component.name}` differs"
            )
            hint = f"declare it together with `{first.name}`, or use another coupling"
            raise error("does-not-combine", message, hint)


def _are_one_law(a: AnyLaw, b: AnyLaw) -> bool:
    """Whether two laws are equal. Their values decide, since a law has many spellings."""
    if a is b or isinstance(a, Deferred) or isinstance(b, Deferred):
        return a is b or str(a) == str(b)
    return np.allclose(a.inverse(_PROBED_CUM_HAZARDS), b.inverse(_PROBED_CUM_HAZARDS), 1e-9, 0)
