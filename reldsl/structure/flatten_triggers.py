"""Flattens structures together with their triggers."""

from __future__ import annotations

from collections.abc import Sequence

from reldsl.model.structures import Structure
from reldsl.model.triggers import Trigger
from reldsl.structure.flatten import flatten


def parts_of_triggers(triggers: Sequence[Trigger]) -> list[Structure]:
    """The source and the dependents of each trigger."""
    return [part for one in triggers for part in (one.source, *one.dependents)]


def flatten_with_triggers(
    roots: Sequence[Structure], triggers: Sequence[Trigger], separate_copies: bool = False
) -> tuple[list[Structure], list[Trigger]]:
    """The flat roots, and the triggers with sources that are parts of the same flat model."""
    given = [*roots, *parts_of_triggers(triggers)]
    flat = flatten(*given, separate_copies=separate_copies)
    new = dict(zip(given, flat, strict=True))
    return flat[: len(roots)], [one.rebuilt(new) for one in triggers]
