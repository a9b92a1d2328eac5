"""Expands an Open-PSA common-cause group into one event for each subset of its members."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

from reldsl import limits
from reldsl.importers.open_psa_expressions import Expression, Expressions
from reldsl.importers.open_psa_model import Definition
from reldsl.importers.script_writer import malformed, number_in, shown, unsupported
from reldsl.importers.xml_elements import Node

_FIRST_LEVELS = {"beta-factor": 2, "MGL": 2, "alpha-factor": 1, "phi-factor": 1}
_LONGEST_NAME = 50


def distribution_of(group: Definition) -> Node:
    """The expression for the total probability of each member."""
    for part in group.body:
        if part.tag not in ("members", "distribution", "factors", "factor"):
            hint = "a group has `<members>`, a `<distribution>` and `<factors>`"
            raise unsupported(f"{shown(f'<{part.tag}>')} in a group", hint, part.span)
    found = [one for part in group.body if part.tag == "distribution" for one in part.children]
    if len(found) != 1:
        message = f"the group {shown(group.name)} needs one expression as its `<distribution>`"
        raise malformed(message, "give the total probability of one member", group.span)
    return found[0]


def write_group(
    group: Definition,
    members: Sequence[tuple[str, str]],
    total: Expression,
    expressions: Expressions,
) -> None:
    """Write the group's events, and each member as a gate. Members are (name, spelling) pairs."""
    writer, size = expressions.writer, len(members)
    shares = _shares(group, _factors(group, size, expressions), size)
    count = sum(math.comb(size, level) for level in shares)
    hint = "use a smaller group, fewer levels or the beta-factor model"
    count = min(count, 10**300)
    limits.enforce(count, limits.COMPONENTS, "common-cause events", hint, group.span)
    if not total.law or total.upkeep:
        name = writer.fresh(f"{group.name}_total")
        writer.add(f"let {name} = {total.text}")
        total = replace(total, text=name, law="")
    causes: list[list[str]] = [[] for _ in members]
    for level, formula in shares.items():
        share = writer.fresh(f"{group.name}_share_{level}")
        writer.add(f"let {share} = {formula}")
        law = f"probability(fails = {share} * {total.text})"
        if total.law:
            # The probability is split at every time, and not the rate.
            law = f"mixture([{total.law}, constant(inf)], [{share}, 1 - {share}])"
        for subset in combinations(range(size), level):
            event = writer.fresh(_event_name(group, [one for one, _ in members], subset))
            writer.add(f"event {event} ~ {law}")
            for position in subset:
                causes[position].append(event)
    for (_, spelling), events in zip(members, causes, strict=True):
        writer.gate(spelling, " or ".join(events))


def _event_name(group: Definition, names: Sequence[str], subset: tuple[int, ...]) -> str:
    if len(subset) == 1:
        return f"{names[subset[0]]}_alone"
    if len(subset) == len(names):
        return f"{group.name}_all"
    name = "_".join([group.name, *(names[position] for position in subset)])
    numbered = "_".join([group.name, *(str(position + 1) for position in subset)])
    return name if len(name) <= _LONGEST_NAME else numbered


def _factors(group: Definition, size: int, expressions: Expressions) -> dict[int, Expression]:
    """The factor of each level. They run from the model's first level without a gap."""
    model, span = group.node["model"], group.span
    if model not in _FIRST_LEVELS:
        hint = "the models are beta-factor, MGL, alpha-factor and phi-factor"
        raise unsupported(f"the common-cause model {shown(model)}", hint, span)
    parts = [part for part in group.body if part.tag in ("factor", "factors")]
    nodes = [one for part in parts for one in (part.children if part.tag == "factors" else [part])]
    first = _FIRST_LEVELS[model]
    factors: dict[int, Expression] = {}
    level = first - 1
    for node in nodes:
        written = number_in(node["level"], node) if node.get("level") else level + 1.0
        level = int(written)
        if (
            node.tag != "factor"
            or level != written
            or level in factors
            or not first <= level <= size
        ):
            hint = f"give one `<factor>` for each level from {first} to {size}"
            raise malformed(
                f"this factor does not fit the group {shown(group.name)}", hint, node.span
            )
        node.require_count(len(node.children), 1, 1)
        factor = factors[level] = expressions.number(node.children[0], group)
        if factor.value is not None and not 0 <= factor.value <= 1:
            raise malformed("a factor must be from 0 to 1", "correct the number", node.span)
    if model == "beta-factor" and len(factors) != 1:
        raise malformed("a beta-factor group has one factor", "give just one", span)
    if model != "beta-factor":
        for level in range(first, max(factors, default=first) + 1):
            if level not in factors:
                message = f"the group {shown(group.name)} has no factor for level {level}"
                raise malformed(message, "add it, even if it is 0", span)
    known = [factor.value for factor in factors.values() if factor.value is not None]
    if model == "phi-factor" and len(known) == len(factors) and abs(sum(known) - 1) > 1e-4:
        raise malformed(f"the phi factors add up to {sum(known):g}", "they must add up to 1", span)
    return dict(sorted(factors.items()))


def _shares(group: Definition, factors: dict[int, Expression], size: int) -> dict[int, str]:
    """For each size of subset, the share of the total probability that each such subset has."""
    model, texts = group.node["model"], {level: one.operand for level, one in factors.items()}
    if model == "beta-factor":
        (beta,) = texts.values()
        return {1: f"1 - {beta}", size: beta}
    hint = "use a smaller group, or the beta-factor model"
    events = math.comb(size, min(max(texts), size // 2, 20))
    limits.enforce(events, limits.COMPONENTS, "common-cause events", hint, group.span)
    if model == "phi-factor":
        return texts
    shares = {}
    for level in range(1, max(texts) + 1):
        if model == "MGL":
            terms = [texts[one] for one in range(2, level + 1)]
            terms += [f"(1 - {texts[level + 1]})"] if level + 1 in texts else []
            share = " * ".join(terms)
        else:
            weighted = " + ".join(f"{one} * {text}" for one, text in texts.items())
            share = f"{level} * {texts[level]} / ({weighted})"
        subsets = math.comb(size - 1, level - 1)
        shares[level] = f"{share} / {subsets}" if subsets > 1 else share
    return shares
