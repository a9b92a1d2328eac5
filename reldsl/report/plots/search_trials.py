"""The plot of a search: the objective at every point that was tried."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from reldsl.estimates import Estimate
from reldsl.report.cell_formats import setting_of, unit_of, with_unit
from reldsl.report.decision_tables import objective_label
from reldsl.report.per_year import total_label
from reldsl.report.plots import axes
from reldsl.report.plots.series import PALETTE, Entries, colours
from reldsl.results import Result, Trial
from reldsl.vocabulary import measures

_GREY = "0.55"


def trials_of(sources: Sequence[Result]) -> list[Trial]:
    """All the trials of these searches."""
    return [trial for source in sources if source.search for trial in source.search.trials]


def drawn_rows(source: Result, variable: str, trials: Sequence[Trial]) -> list[Estimate]:
    """The objectives. If those are just the swept value, what is required of it says more."""
    is_trivial = source.search is not None and source.search.goal.partition(" ")[2] == variable
    return [one.required if is_trivial and one.required else one.objective for one in trials]


def _height_label(source: Result, variable: str) -> str:
    rows = drawn_rows(source, variable, trials_of([source]))
    if rows[0].measure == measures.OBJECTIVE:
        return objective_label(source)
    row = next(one for verdict in source.verdicts for one in verdict.rows)
    if len({one.at for one in rows}) > 1 and row.at not in source.phase_ends:
        row = replace(row, at=None)
    return with_unit(total_label(row, source), unit_of(row.measure, source))


def _lines(source: Result, variable: str) -> dict[str, list[Trial]]:
    """The trials by the values of the other names, unless those are too many to tell apart."""
    lines: dict[str, list[Trial]] = {}
    for trial in trials_of([source]):
        others = {name: value for name, value in trial.parameters.items() if name != variable}
        lines.setdefault(setting_of(replace(source, parameters=others)), []).append(trial)
    return lines if len(lines) <= len(PALETTE) else {"": trials_of([source])}


def draw_trials(
    ax: Axes, sources: Sequence[Result], variable: str, places: Mapping[float | str, float]
) -> None:
    """Draw the objective against `variable`, with a ring round each optimum."""
    entries: Entries = []
    marks: dict[str, Artist] = {}
    lines = [(source, *line) for source in sources for line in _lines(source, variable).items()]
    for (source, name, trials), colour in zip(lines, colours(ax, len(lines)), strict=True):
        trials.sort(key=lambda one: places[one.parameters[variable]])
        x = np.array([places[one.parameters[variable]] for one in trials])
        rows = drawn_rows(source, variable, trials)
        y, low, high = axes.drawable(np.array([(r.value, r.low, r.high) for r in rows], float).T)
        is_line = bool(name) or len(source.parameters) == 1
        if is_line and not isinstance(source.parameters[variable], str):
            ax.plot(x, y, color=colour, linewidth=1.2)
            ax.fill_between(x, low, high, color=colour, alpha=0.15, linewidth=0)
        is_met = np.array([one.outcome == "met" for one in trials])
        [met] = ax.plot(x[is_met], y[is_met], "o", color=colour, ms=4.5, zorder=3)
        label = ", ".join(filter(None, [source.target * bool(sources[1:]), name])) or "tried"
        entries += [(met, label)] * bool(name or is_met.any())
        if not is_met.all():
            [missed] = ax.plot(x[~is_met], y[~is_met], "x", color=_GREY, ms=5)
            marks["misses a requirement"] = missed
        if source.parameters in (settings := [one.parameters for one in trials]):
            best = settings.index(source.parameters)
            [ring] = ax.plot(x[best], y[best], "o", ms=13, mfc="none", color=colour, zorder=4)
            marks["optimum" if source.passed else "nearest"] = ring
    goal = next(source.search.goal for source in sources if source.search)
    facts = [goal.partition(" ")[0], f"{len(trials_of(sources)):,} trials", axes.method_of(sources)]
    axes.heading(ax, "Search for the optimum", sources, " · ".join(facts))
    axes.swept_labels(ax, variable, sources[0], _height_label(sources[0], variable))
    axes.legend(ax, [*entries, *((line, name) for name, line in marks.items())])
