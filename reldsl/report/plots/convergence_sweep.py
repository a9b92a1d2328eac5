"""The convergence plot (an estimate against the runs made) and the sweep plot."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from reldsl.estimates import Estimate
from reldsl.model.as_written import PERCENT
from reldsl.report.cell_formats import (
    IN_PERCENT,
    label_of,
    setting_of,
    swept_text,
    unit_of,
    with_unit,
)
from reldsl.report.per_year import on_one_footing, yearly, yearly_label
from reldsl.report.plots import axes
from reldsl.report.plots.heat_map import draw_heat_map
from reldsl.report.plots.search_trials import draw_trials, drawn_rows, trials_of
from reldsl.report.plots.series import Entries, colours, draw_lines, exact_style, series_of
from reldsl.results import Chart, Result
from reldsl.vocabulary import measures
from reldsl.vocabulary.measures import measure_of

_WIDE_RANGE = 300
_MOST_NAMED_VALUES = 12
_MOST_CURVES = 6


def convergence(ax: Axes, chart: Chart) -> None:
    """Draw the primary estimate and its interval against the number of runs.

    Each source holds just the row of the measure that its curve follows.
    """
    series = series_of(ax, chart.sources)
    entries = draw_lines(ax, series, "convergence")
    for row in (row for one in series if one.check for row in one.check.estimates):
        ax.axhline(row.value, **exact_style())
    curves = [one.source.curves["convergence"] for one in series]
    first, last = axes.extent((curve.x for curve in curves), positive=True) or (1.0, 10.0)
    for one, curve in zip(series, curves, strict=True):
        ax.plot(curve.x, axes.drawable(curve.y), "o", color=one.colour, ms=3.5)
        if len(curve.x) == 1 and curve.low is not None and curve.high is not None:
            low, high = axes.drawable(curve.low), axes.drawable(curve.high)
            ax.vlines(curve.x, low, high, color=one.colour)
    ax.set_xscale("log")
    ax.set_xlim(first / 1.1, last * 1.1)
    axes.logarithmic(ax.xaxis, first / 1.1, last * 1.1)
    axes.linear(ax.yaxis)
    axes.grid(ax)
    axes.heading(ax, "Convergence", chart.sources)
    axes.axis_labels(ax, "runs", _axis_title(chart.sources))
    axes.legend(ax, entries)


def _axis_title(
    sources: Sequence[Result], label: Callable[[Estimate, Result], str] = label_of
) -> str:
    rows = [(row, source) for source in sources for row in source.estimates]
    names = {with_unit(label(row, s), unit_of(row.measure, s)) for row, s in rows}
    if len(names) > 1:
        names = {
            with_unit(measure_of(row.measure).label, unit_of(row.measure, s)) for row, s in rows
        }
    return " or ".join(sorted(names))


def sweep(ax: Axes, chart: Chart) -> None:
    """Draw estimates against the swept value.

    Each source holds just the rows to draw. A line joins like rows of one target, at the same
    values of any other swept names. Two names that would need many lines give a heat map.
    """
    sources = chart.sources
    if any(source.search for source in sources):
        _search(ax, [source for source in sources if source.search])
        return
    sources = tuple(
        replace(one, estimates=tuple(yearly(row, one) for row in one.estimates))
        for one in on_one_footing(sources)
    )
    variable = _across([source.parameters for source in sources])
    others = {_others(source, variable) for source in sources}
    is_single = len({(s.target, row.label) for s in sources for row in s.estimates}) == 1
    if len(sources[0].parameters) == 2 and len(others) > _MOST_CURVES and is_single:
        difference = "difference in " * (sources[0].baseline is not None)
        draw_heat_map(ax, sources, difference + _axis_title(sources, yearly_label))
        return
    places = _places(ax, variable, [source.parameters for source in sources], sources[0])
    lines = _lines(sources, variable)
    entries: Entries = []
    for (name, points), colour in zip(lines.items(), colours(ax, len(lines)), strict=True):
        placed = sorted(((places[value], row) for value, row in points), key=lambda point: point[0])
        joined = not any(isinstance(value, str) for value in places)
        entries.append((_draw_line(ax, placed, colour, joined), name))
    rows = [row for source in sources for row in source.estimates]
    _set_heights(ax, rows)
    axes.grid(ax)
    is_difference = sources[0].baseline is not None
    if is_difference:
        ax.axhline(0, color="0.5", linewidth=0.8)
    facts = [axes.method_of(sources)]
    if infinite := sum(abs(row.value) > axes.HUGE for row in rows):
        facts.append(f"{infinite} infinite, and not drawn")
    axes.heading(ax, "Sweep", sources, " · ".join(facts))
    if (
        ax.get_yscale() == "linear"
        and not is_difference
        and {row.measure for row in rows} <= {*IN_PERCENT}
    ):
        axes.in_unit(ax.yaxis, PERCENT)
    up = _axis_title(sources, yearly_label)
    axes.swept_labels(ax, variable, sources[0], f"difference in {up}" if is_difference else up)
    axes.legend(ax, entries if len(entries) > 1 else [])


def _search(ax: Axes, sources: Sequence[Result]) -> None:
    trials = trials_of(sources)
    variable = _across([one.parameters for one in trials])
    places = _places(ax, variable, [one.parameters for one in trials], sources[0])
    rows = drawn_rows(sources[0], variable, trials)
    _set_heights(ax, rows)
    if ax.get_yscale() == "linear" and rows[0].measure in IN_PERCENT:
        axes.in_unit(ax.yaxis, PERCENT)
    draw_trials(ax, sources, variable, places)
    axes.grid(ax)


def _across(settings: Sequence[Mapping[str, float | str]]) -> str:
    """The swept name for the x axis: a number rather than a text, and that with the most values."""

    def merit(name: str) -> tuple[bool, int]:
        values = {setting[name] for setting in settings}
        return len(values) > 1 and not any(isinstance(one, str) for one in values), len(values)

    return max(reversed(list(settings[0])), key=merit)


def _others(source: Result, variable: str) -> str:
    rest = {name: value for name, value in source.parameters.items() if name != variable}
    return setting_of(replace(source, parameters=rest))


def _lines(
    sources: Sequence[Result], variable: str
) -> dict[str, list[tuple[float | str, Estimate]]]:
    several = len({source.target for source in sources}) > 1
    lines: dict[str, list[tuple[float | str, Estimate]]] = {}
    for source in sources:
        for row in source.estimates:
            which = label_of(row, source).removeprefix(f"{measure_of(row.measure).label} ")
            words = [source.target] * several + [which] * (len(source.estimates) > 1)
            words += filter(None, [_others(source, variable)])
            lines.setdefault(", ".join(words), []).append((source.parameters[variable], row))
    return lines


def _places(
    ax: Axes, name: str, settings: Sequence[Mapping[str, float | str]], source: Result
) -> dict[float | str, float]:
    """Where each swept value goes. Laws, texts and infinity are spaced evenly, and named."""
    values = list(dict.fromkeys(setting[name] for setting in settings))
    finite = [v for v in values if not isinstance(v, str) and abs(v) < axes.HUGE]
    if len(finite) == len(values):
        if min(finite) > axes.TINY and max(finite) >= 50 * min(finite) and _is_geometric(finite):
            ax.set_xscale("log")
            axes.logarithmic(ax.xaxis, min(finite), max(finite))
        else:
            axes.linear(ax.xaxis, whole=all(value % 1 == 0 for value in finite))
        return {value: value for value in finite}
    named = range(0, len(values), 1 + (len(values) - 1) // _MOST_NAMED_VALUES)
    labels = [axes.brief(swept_text(name, values[place], source)) for place in named]
    is_crowded = max(map(len, labels)) * len(labels) > 76
    slant: dict[str, Any] = {"rotation": 25, "ha": "right"} if is_crowded else {}
    ax.set_xticks(named, labels, **slant, **axes.literal(9))
    ax.set_xlim(-0.5, len(values) - 0.5)
    return {value: float(place) for place, value in enumerate(values)}


def _is_geometric(values: Sequence[float]) -> bool:
    return bool(np.median(values) < 0.25 * max(values))


def _draw_line(
    ax: Axes, points: Sequence[tuple[float, Estimate]], colour: Any, joined: bool
) -> Line2D:
    x = np.array([place for place, _ in points])
    rows = [row for _, row in points]
    y = axes.drawable(np.array([row.value for row in rows]))
    low = axes.drawable(np.array([row.low for row in rows], float))
    high = axes.drawable(np.array([row.high for row in rows], float))
    ax.vlines(x, low, high, color=colour, linewidth=1.2)
    if joined:
        ax.fill_between(x, low, high, color=colour, alpha=0.15, linewidth=0)
    if rows[0].measure == measures.COST and len(set(y)) > 1:
        best = int(np.nanargmin(y))
        ax.plot(x[best], y[best], "o", ms=12, mfc="none", color=colour)
    size = 5 if len(x) < 40 else 2
    return ax.plot(x, y, "o-" if joined else "o", color=colour, ms=size, linewidth=1.6)[0]


def _set_heights(ax: Axes, rows: Sequence[Estimate]) -> None:
    low, high = axes.extent([np.array([row.value for row in rows])]) or (0.0, 1.0)
    if low > axes.TINY and high > _WIDE_RANGE * low:
        ax.set_yscale("log")
        axes.logarithmic(ax.yaxis, low, high)
    else:
        axes.linear(ax.yaxis, whole=all(row.measure == measures.SIL for row in rows))
