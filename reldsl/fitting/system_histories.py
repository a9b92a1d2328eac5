"""Matches each event to its system by name, for the robust variance of the MCF."""

from __future__ import annotations

import numpy as np

from reldsl.data.table import Column
from reldsl.diagnostics import error
from reldsl.fitting.fit_arguments import Series, require_one_length
from reldsl.processes.mean_cumulative import Histories


def from_names(
    times: Series, until: Series, system: Series, end_system: Series, systems: int
) -> Histories:
    """The histories of so many systems, with the events in the order of their times."""
    require_one_length(times, system)
    if len(end_system) != systems:
        message = f"`end_system` names {len(end_system):,} systems, but there are {systems:,} ends"
        raise error("length-mismatch", message, "a condition that selects rows must go on both")
    if systems < 2:
        message = "robust bounds compare systems, and there is only one"
        raise error("bad-data", message, "leave out `system` and `end_system`")
    names = _names(end_system)
    places = {name: place for place, name in reversed(list(enumerate(names)))}
    is_first = np.array([places[name] == place for place, name in enumerate(names)])
    end_system.require(is_first, "has a second end", "give each system one end: its latest age")
    owners = np.array([places.get(name, -1) for name in _names(system)], dtype=np.intp)
    system.require(owners >= 0, "is not in `end_system`", "give every system its present age")
    events, ends = times.numbers(), np.broadcast_to(until.numbers(), systems)
    hint = "give events and ends as ages of the system, in one unit"
    times.require(events <= ends[owners], "comes after the end of its system", hint)
    return Histories(owners[np.argsort(events)], ends.copy())


def _names(series: Series) -> list[str]:
    source = series.source
    if isinstance(source, np.ndarray):
        return [repr(number).removesuffix(".0") for number in source.tolist()]
    names = [
        t.strip().casefold() for t in (source.texts() if isinstance(source, Column) else source)
    ]
    series.require(np.array(list(map(bool, names))), "names no system", "fill it in")
    return names
