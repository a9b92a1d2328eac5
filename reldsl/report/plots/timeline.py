"""The history of one run: a lane for each component, or for each run of a process."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from reldsl.array_types import Floats
from reldsl.report.plots import axes
from reldsl.report.plots.series import PALETTE, Entries
from reldsl.results import Chart, Lane

_MOST_LANES = 30
_RESOLUTION = 2_000
_WORKING = "#cfe3f3"
_STATES = {
    "standby": ("on standby", "#bdbdbd"),
    "planned": ("planned work", PALETTE[2]),
    "hidden": ("failed unseen", PALETTE[6]),
    "waiting": ("waiting for repair", PALETTE[4]),
    "down": ("down", PALETTE[1]),
}


def timeline(ax: Axes, chart: Chart) -> float:
    """Draw each lane's states and events against time. Returns the height in inches."""
    first = chart.sources[0]
    lanes = _busiest(chart.lanes, {source.target for source in chart.sources})
    end = first.horizon or 1.08 * _last_time(lanes)
    seen: dict[str, None] = {}
    for row, lane in enumerate(lanes):
        ax.broken_barh([(0, end)], (row - 0.25, 0.5), color=_WORKING, linewidth=0)
        for state, (_, tint) in _STATES.items():
            if spans := _spans(lane, state, end):
                ax.broken_barh(spans, (row - 0.25, 0.5), color=tint, linewidth=0.4)
                seen[state] = None
        events = _distinct(lane.events, end)
        ax.vlines(events, row - 0.36, row + 0.36, color=axes.ink(), linewidth=0.9)
    is_process = first.kind == "process"
    tick = Line2D([], [], marker="|", ms=10, linestyle="", color=axes.ink())
    entries: Entries = [(tick, "event" if is_process else "failure")]
    entries += [(Patch(color=_WORKING), "up")] * (bool(seen) or not is_process)
    entries += [(Patch(color=c), name) for state, (name, c) in _STATES.items() if state in seen]
    ax.set_xlim(0, end)
    axes.linear(ax.xaxis)
    axes.row_names(ax, [lane.name for lane in lanes] or [""])
    facts = [
        "one run" if first.kind == "maintained" else "a run in each lane",
        f"seed {first.seed}",
    ]
    if first.kind == "lifetime" and any(": " in lane.name for lane in lanes):
        facts.insert(1, "named by the failure that ended it")
    if len(lanes) < len(chart.lanes):
        facts.append(f"the {len(lanes)} busiest of {len(chart.lanes):,} lanes")
    axes.heading(ax, "Timeline", chart.sources, " · ".join(facts))
    axes.time_labels(ax, first)
    axes.legend(ax, entries if len(entries) > 1 else [], beside=True)
    return max(1.2 + 0.27 * len(lanes), 1.1 + 0.22 * len(entries), 1.9)


def _busiest(lanes: tuple[Lane, ...], targets: set[str]) -> list[Lane]:
    def rank(lane: Lane) -> tuple[bool, int, float]:
        return lane.name not in targets, -len(lane.events), lane.events.min(initial=np.inf)

    kept = set(sorted(lanes, key=rank)[:_MOST_LANES])
    return [lane for lane in lanes if lane in kept]


def _last_time(lanes: list[Lane]) -> float:
    starts = np.array([start for lane in lanes for start, _, _ in lane.stretches])
    times = axes.extent([starts, *(lane.events for lane in lanes)], positive=True)
    return times[1] if times else 1.0


def _distinct(times: Floats, end: float) -> Floats:
    """One of each cluster of times that a picture cannot tell apart."""
    times = times[times <= end]
    return times[np.unique(np.floor(times / end * _RESOLUTION), return_index=True)[1]]


def _spans(lane: Lane, state: str, end: float) -> list[tuple[float, float]]:
    """Starts and lengths, joined across gaps that are too short to see."""
    joined: list[list[float]] = []
    for start, stop, _ in sorted(s for s in lane.stretches if s[2] == state and s[0] <= end):
        if joined and start - joined[-1][1] < end / _RESOLUTION:
            joined[-1][1] = max(joined[-1][1], stop)
        else:
            joined.append([start, stop])
    return [(start, min(stop, end) - start) for start, stop in joined]
