"""What `explain` and the report say about how a maintained model is simulated."""

from __future__ import annotations

import math
from collections import defaultdict

from reldsl.diagnostics import listed
from reldsl.engines.events import records as r
from reldsl.engines.events.layout import Layout

_METHODS = {
    r.CONSTANT: "a fixed value",
    r.WEIBULL: "inversion, in closed form or from a table checked to 1e-9",
    r.TABLE: "inversion, from a table checked to 1e-9",
    r.SUPPLIED: "the law's own generator, called ahead of need, which is slower",
}


def explain(layout: Layout) -> list[str]:
    streams = defaultdict(list)
    for name, kind in zip(layout.streams, layout.fresh["sources"]["kind"][0].tolist(), strict=True):
        if kind != r.UNIFORM:
            unit, _, role = name.rpartition("/")
            streams[role, _METHODS[kind]].append(unit)
    return [
        "event simulation, because the model is maintained",
        "each life, repair, maintenance and lead time has its own Philox stream",
        *(f"{role} of {listed(units)}: {method}" for (role, method), units in streams.items()),
    ]


def notes_on(layout: Layout) -> tuple[str, ...]:
    """What a reader could otherwise misjudge."""
    notes = []
    if others := [f"`{unit.name}`" for unit in layout.units[layout.own :]]:
        notes.append(f"waits include those of {listed(others)}; costs and repairs do not")
    return tuple(notes) if layout.horizon < math.inf else ()
