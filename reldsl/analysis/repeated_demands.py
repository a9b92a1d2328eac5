"""Warns of a `probability` that is drawn once in a run, though a repaired part demands it often."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from reldsl.diagnostics import warning
from reldsl.estimates import Findings, rows_of
from reldsl.laws.discrete.finite import Probability
from reldsl.model.analyses import Options
from reldsl.model.components import Component
from reldsl.model.mode_checks import fails_on_demand
from reldsl.model.structures import KOutOfN, Pool, Structure, members_of
from reldsl.model.targets import Lifetime
from reldsl.vocabulary import measures

_OF_FIRST_FAILURE = (measures.RELIABILITY, measures.UNRELIABILITY, measures.MTTF, measures.LIFE)


def with_demand_warning(findings: Findings, target: Lifetime, options: Options) -> Findings:
    """Warn if figures of the first failure rest on such a `probability`. Means are not affected."""
    pair = next(_demanded_and_demanding(target), None)
    if pair is None or (options.sil and not options.at):  # That card has no such figure.
        return findings
    if not any(rows_of(findings.estimates, measure) for measure in _OF_FIRST_FAILURE):
        return findings
    event, source = pair
    message = (
        f"the `probability` of `{event.name}` is drawn once for the whole run, and not each time "
        f"that `{source.name}` fails; if it is a failure on demand, the reliability and the time "
        "to the first failure are too good, perhaps by far"
    )
    chance = f"{event.law.fails:g}" if isinstance(event.law, Probability) else "..."
    is_coupled = any(event in one.members for one in target.dependences)
    common = "; write its common cause as one more such event" * is_coupled
    hint = (
        f"for a failure on each demand, give `{event.name}` the law `probability(fails = 0)` and "
        f"an `mttr`, and add `depend {event.name} ~ triggered({source.name}, probability = "
        f"{chance})`{common}; for a defect that is there from the start, the figures are right"
    )
    found = warning("drawn-once", message, hint, event.span)
    return replace(findings, diagnostics=(*findings.diagnostics, found))


def _demanded_and_demanding(target: Lifetime) -> Iterator[tuple[Component, Component]]:
    """Pairs of a `probability` and a part that fails again and again, which back each other up."""
    if not any(map(_is_drawn_once, target.components)):
        return
    once: dict[Structure, Component | None] = {}
    again: dict[Structure, Component | None] = {}
    for part in target.parts:
        if isinstance(part, Component | Pool):
            component = part.copies.original if isinstance(part, Pool) else part
            once[part] = component if _is_drawn_once(component) else None
            again[part] = component if _fails_again(component) else None
            continue
        members = members_of(part)
        events = [(one, found) for one in members if (found := once.get(one))]
        sources = [(one, found) for one in members if (found := again.get(one))]
        once[part], again[part] = (found[0][1] if found else None for found in (events, sources))
        if not (isinstance(part, KOutOfN) and part.is_series):
            for one, event in events[:2]:
                yield from ((event, source) for other, source in sources[:2] if other is not one)


def _is_drawn_once(component: Component) -> bool:
    law = component.law
    is_certain = isinstance(law, Probability) and bool(np.isin(law.fails, (0, 1)).all())
    return fails_on_demand(law) and not is_certain


def _fails_again(component: Component) -> bool:
    policy = component.maintenance
    comes_back = policy and (policy.repair or policy.inspect_every or policy.replace_every)
    return bool(comes_back) and not fails_on_demand(component.law)
