"""What `explain` says: how a target was read, and how it would be simulated."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import fields
from typing import assert_never

from reldsl.analysis.explain_method import method_lines
from reldsl.analysis.explain_modes import mode_lines
from reldsl.analysis.explain_phases import ageing_lines
from reldsl.diagnostics import clipped
from reldsl.engines.dispatch import lifetime_source, sampler_for
from reldsl.engines.expression_sampler import quantity_sampler
from reldsl.engines.input_summary import names_text
from reldsl.engines.markov.applicability import is_markov, needs_chains
from reldsl.engines.random_values import describe_draw
from reldsl.formulas.printing import value_text
from reldsl.model.analyses import Options
from reldsl.model.components import ANONYMOUS, Component, Crew, MaintenancePolicy, Stock
from reldsl.model.failure_modes import split_modes
from reldsl.model.gates import inputs_of_xor, is_gate, is_noncoherent
from reldsl.model.group_links import GroupLinks
from reldsl.model.structures import (
    Block,
    KOutOfN,
    Negation,
    Network,
    Pool,
    Priority,
    Sharing,
    Standby,
    Structure,
    keyword_of,
    members_of,
    name_of,
    walk,
)
from reldsl.model.targets import Counting, Lifetime, Quantity, Target
from reldsl.model.timing import PhaseOrder

_LONGEST_STRUCTURE = 400


def sections_of(target: Target) -> dict[str, tuple[str, ...]]:
    """The lines that `explain` prints for a target, by heading."""
    sections = {
        "structure": tuple(_structure_lines(target)),
        "shared spares and dormancy": tuple(_spare_lines(target)),
        "triggers": tuple(_trigger_lines(target)),
        "phases and ageing": tuple(ageing_lines(target)),
        "maintenance": tuple(_maintenance_lines(target)),
        "failure modes": tuple(mode_lines(target)),
        "method of `exact`": tuple(map(str, method_lines(target))),
    }
    match target:
        case Lifetime() if is_noncoherent(target):
            sampler = sampler_for(target, Options(at=(1.0,)), 0)
            sections["generators"] = tuple(sampler.explain())
        case Lifetime():
            sections["generators"] = tuple(lifetime_source(target).explain())
            sections["Markov chains of `exact`"] = _chain_lines(split_modes(target).target)
        case Quantity():
            sections["generators"] = tuple(quantity_sampler(target, Options()).explain())
        case Counting():
            sections["generators"] = (describe_draw(target.process, target.randoms),)
        case _:
            sections["value"] = (target.text,)
    return {title: lines for title, lines in sections.items() if lines}


def _chain_lines(target: Lifetime) -> tuple[str, ...]:
    if not ((target.maintained or needs_chains(target)) and is_markov(target)):
        return ()
    from reldsl.engines.markov.markov_findings import explain_chains

    return tuple(explain_chains(target))


def _structure_lines(target: Target) -> Iterator[str]:
    texts: dict[Structure, str] = {}
    failures: dict[Structure, str] = {}
    gates = any(map(is_gate, target.parts))
    lines = []
    for part in target.parts:
        text = _part_text(part, [texts[member] for member in members_of(part)])
        text = clipped(text, _LONGEST_STRUCTURE)
        failure = clipped(_gate_text(part, failures) or text, _LONGEST_STRUCTURE) if gates else ""
        if isinstance(part, Block):
            line = f"gate {part.name} = {failure}" if part.is_gate else f"{part.name} = {text}"
            if isinstance(part.timing, PhaseOrder):
                line = f"{part.name}: {text}, one after another"
            lines.append(line)
            text = failure = part.name
        texts[part], failures[part] = text, failure
    root = target.structure if isinstance(target, Lifetime) else None
    if root and not isinstance(root, Block | Component):
        lines.append(texts[root])
    return reversed(lines)


def _gate_text(part: Structure, failures: dict[Structure, str]) -> str:
    """The part as a gate writes it, given the texts of its inputs."""
    inputs = [failures[member] for member in inputs_of_xor(part) or members_of(part)]
    inside = ", ".join(inputs)
    if isinstance(part, Pool):
        return f"at_least({part.copies.count - part.need + 1}, {part.copies.name})"
    if not isinstance(part, KOutOfN):
        return _part_text(part, inputs)
    if inputs_of_xor(part):
        return f"xor({inside})"
    if part.is_series or part.is_parallel:
        return f"{'any' if part.is_series else 'all'}({inside})"
    return f"at_least({len(inputs) - part.need + 1}, {inside})"


def _part_text(part: Structure, members: list[str]) -> str:
    inside = ", ".join(members)
    match part:
        case Component():
            return part.name
        case Block(timing=PhaseOrder()):
            return inside.removeprefix("series(").removesuffix(")")
        case Block():
            return inside
        case Pool():
            return f"{part.need:,} of {part.copies.count:,} copies {part.copies.name}"
        case KOutOfN(is_series=True):
            return f"series({inside})"
        case KOutOfN():
            return f"parallel({inside})" if part.is_parallel else f"{part.need} of ({inside})"
        case Negation():
            return f"not {inside}"
        case Network():
            ends = {**dict(enumerate(members)), Network.IN: "in", Network.OUT: "out"}
            return f"network({', '.join(f'{ends[a]} -> {ends[b]}' for a, b in part.links)})"
        case Standby():
            settings = f"switch={part.switch:g}, dormancy={part.dormancy:g}"
            return f"standby({inside}, need={part.need}, {settings})"
        case Sharing():
            return f"sharing({inside}, need={part.need}, exponent={part.exponent:g})"
        case Priority():
            return f"{keyword_of(part)}({inside})"
        case _:
            assert_never(part)


def _short_text(root: Structure) -> str:
    """The part as a script would write it, with named blocks by their names."""
    texts: dict[Structure, str] = {}
    for part in walk(root):
        text = name_of(part) or _part_text(part, [texts[member] for member in members_of(part)])
        texts[part] = clipped(text, _LONGEST_STRUCTURE)
    return texts[root]


def _spare_lines(target: Target) -> Iterator[str]:
    links = GroupLinks(target.parts)
    for spare in links.shared:
        served = ", then ".join(_short_text(group.members[0]) for group in links.users[spare])
        yield f"{_short_text(spare)} goes to the first group that needs it; on a tie, {served}"
    owners: dict[float, list[str]] = {}
    for part in links.enclosing:
        if isinstance(part, Component) and part.dormancy is not None:
            owners.setdefault(part.dormancy, []).append(part.name)
    yield from (f"{names_text(names)}: dormancy = {value:g}" for value, names in owners.items())


def _trigger_lines(target: Target) -> Iterator[str]:
    for trigger in target.triggers:
        names = names_text([component.name for component in trigger.dependents])
        chance = f", each with probability {trigger.probability:g}" * (trigger.probability < 1)
        yield f"a failure of {_short_text(trigger.source)} fails {names}{chance}"


def _maintenance_lines(target: Target) -> Iterator[str]:
    owners: dict[str, list[str]] = {}
    for component in target.components:
        if component.maintenance and component.name != ANONYMOUS:
            owners.setdefault(_maintenance_text(component.maintenance), []).append(component.name)
    return (f"{names_text(names)}: {text}" for text, names in owners.items())


def _maintenance_text(maintenance: MaintenancePolicy) -> str:
    settings = []
    for key in fields(maintenance):
        value = getattr(maintenance, key.name)
        if isinstance(value, Crew | Stock):
            settings.append(f"{key.name} = {value.name} ({value.size:,})")
        elif value != key.default:
            settings.append(f"{key.name} = {value_text(value)}")
    return ", ".join(settings) or "a failure is final"
