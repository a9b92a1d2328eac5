"""The plot of a search: the objective at every point that was tried."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes

from reldsl.report.decision_tables import objective_label
from reldsl.report.plots import axes
from reldsl.report.plots.series import Entries, colours
from reldsl.results import Result, Trial

_GREY = "0.55"


def trials_of(sources: Sequence[Result]) -> list[Trial]:
    """All the trials of these searches."""
    return [trial for source in sources if source.search for trial in source.search.trials]


def draw_trials(
    ax: Axes, sources: Sequence[Result], variable: str, places: Mapping[float | str, float]
) -> None:
    """Draw the objective against `variable`, with a ring round each optimum."""
    entries: Entries = []
    for source, colour in zip(sources, colours(ax, len(sources)), strict=True):
        trials = sorted(trials_of([source]), key=lambda one: places[one.parameters[variable]])
        x = np.array([places[one.parameters[variable]] for one in trials])
        rows = [one.objective for one in trials]
        y, low, high = axes.drawable(np.array([(r.value, r.low, r.high) for r in rows], float).T)
        if len(source.parameters) == 1 and not isinstance(source.parameters[variable], str):
            ax.plot(x, y, color=colour, linewidth=1.2)
            ax.fill_between(x, low, high, color=colour, alpha=0.15, linewidth=0)
        is_met = np.array([one.outcome == "met" for one in trials])
        [met] = ax.plot(x[is_met], y[is_met], "o", color=colour, ms=4.5, zorder=3)
        entries += [(met, source.target if sources[1:] else "tried")] * bool(is_met.any())
        if not is_met.all():
            [missed] = ax.plot(x[~is_met], y[~is_met], "x", color=_GREY, ms=5)
            entries.append((missed, "misses a requirement"))
        best = [one.parameters for one in trials].index(source.parameters)
        [ring] = ax.plot(x[best], y[best], "o", ms=13, mfc="none", color=colour, zorder=4)
        entries.append((ring, "optimum" if source.passed else "nearest"))
    goal = next(source.search.goal for source in sources if source.search)
    facts = [goal.partition(" ")[0], f"{len(trials_of(sources)):,} trials", axes.method_of(sources)]
    axes.heading(ax, "Search for the optimum", sources, " · ".join(facts))
    axes.swept_labels(ax, variable, sources[0], objective_label(sources[0]))
    axes.legend(ax, list({name: (line, name) for line, name in entries}.values()))
