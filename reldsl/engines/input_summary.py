"""Summarizes the laws behind a target, so that users can check how their input was read."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import groupby

from reldsl.cancellation import checkpoint
from reldsl.diagnostics import Span, listed
from reldsl.laws.discrete.finite import Probability
from reldsl.laws.law import Law
from reldsl.laws.random_arrays import MultivariateNormal
from reldsl.model.components import ANONYMOUS, Component, Dependence
from reldsl.model.structures import Pool
from reldsl.model.targets import Counting, Target
from reldsl.results import InputSummary

_NUMBERED = re.compile(r"(.*)\[(\d+)\]")


def summarize_inputs(target: Target) -> tuple[InputSummary, ...]:
    """One summary for each law or process of the target, with the names of all that use it."""
    owners: dict[tuple[str, object], dict[str, Span | None]] = defaultdict(dict)
    for name, role, read, span in _readings(target):
        owners[role, read][name] = span
    return tuple(_summary(names, role, read) for (role, read), names in owners.items())


def approximations(target: Target) -> Iterator[str]:
    """A note naming the target's laws whose draws are only approximate, if there are any."""
    laws = dict.fromkeys(read for _, _, read, _ in _readings(target) if isinstance(read, Law))
    if names := [str(law) for law in laws if law.approximate]:
        yield f"approximate: the draws only approximate {listed(names, most=3)}"


def _readings(target: Target) -> Iterator[tuple[str, str, object, Span | None]]:
    """Each owner's name, the role of something that it draws from, that thing, and its place."""
    for value in target.uncertain:
        yield value.name, "uncertain", value.source, None
    if isinstance(target, Counting):
        yield target.name if target.name.isidentifier() else "", "process", target.process, None
    for part in target.parts:
        if isinstance(part, Component):
            component, name = part, part.copy_of or part.name
        elif isinstance(part, Pool):
            component, name = part.copies.original, part.copies.name
        else:
            continue
        for role, law in component.laws.items():
            stock = component.maintenance.stocks.get(role) if component.maintenance else None
            yield stock.name if stock else name.replace(ANONYMOUS, ""), role, law, component.span
    for random in target.randoms:
        if not isinstance(random.source, MultivariateNormal):  # A fit's own, shown with the fit.
            yield random.name, "random", random.source, random.span
    for dependence in target.dependences:
        for member in dependence.members:
            yield member.name, "depend", dependence, None


def _summary(owners: dict[str, Span | None], role: str, read: object) -> InputSummary:
    checkpoint()
    mean = read.mean if not isinstance(read, Probability) and isinstance(read, Law) else math.nan
    text = str(read.coupling if isinstance(read, Dependence) else read)
    if not math.isnan(mean):
        text += f", mean {f'{mean:,.0f}' if 1e3 <= abs(mean) < 1e9 else f'{mean:.4g}'}"
    return InputSummary(names_text(owners), role, text, mean, tuple(filter(None, owners.values())))


def names_text(names: Iterable[str]) -> str:
    """Join names as in `A, B, disk[1..8]`, cut short when there are many."""
    shown = list(names)
    if len(shown) == 1:
        return shown[0]
    if any(name.endswith("]") for name in shown):
        shown = _with_ranges(shown)
    return ", ".join(shown) if len(shown) <= 12 else listed(shown, most=12)


def _with_ranges(names: list[str]) -> list[str]:
    """The names, with each run such as `disk[1], disk[2]` as one."""

    def run_of(numbered: tuple[int, str]) -> object:
        position, name = numbered
        match = _NUMBERED.fullmatch(name)
        return (match[1], int(match[2]) - position) if match else name

    runs = [[name for _, name in run] for _, run in groupby(enumerate(names), run_of)]
    return [
        f"{run[0][:-1]}..{run[-1].rpartition('[')[2]}" if len(run) > 1 else run[0] for run in runs
    ]
