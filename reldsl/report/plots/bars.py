"""Components ranked by their share of failures, their losses or their importance."""

from __future__ import annotations

import heapq
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

from reldsl.estimates import Estimate
from reldsl.report import rounding
from reldsl.report.causes import WHOLE_LIFE, is_timed, leading_causes, period_of
from reldsl.report.cell_formats import cell_of, share_cell, with_unit, written_time
from reldsl.report.loss_tables import leading_loss
from reldsl.report.per_year import on_one_footing, per_year, yearly
from reldsl.report.plots import axes
from reldsl.report.plots.series import Entries, colours, series_of
from reldsl.results import Chart
from reldsl.vocabulary import measures
from reldsl.vocabulary.measures import measure_of

_MOST_NAMES = 15
_MOST_BARS = 30
_SIDE_BY_SIDE = (measures.CRITICALITY, measures.FUSSELL_VESELY, measures.BIRNBAUM)


class _Bars(NamedTuple):
    """The bars of one colour, by component."""

    name: str
    rows: Mapping[str, Estimate]


def causes(ax: Axes, chart: Chart) -> float:
    """Draw each component's share of failures as a bar. Returns the height in inches.

    The shares up to the time asked for, and beside those of one target its whole life's.
    """
    sources = [(one.name, leading_causes(one.source)) for one in series_of(ax, chart.sources)]
    first, period = chart.sources[0], period_of(chart.sources)
    if len(sources) == 1 and is_timed(first) and sources[0][1] and measures.CAUSE in first:
        sources, period = [(period, sources[0][1]), (WHOLE_LIFE, first.rows(measures.CAUSE))], ""
    groups = [_Bars(name, {row.of or "": row for row in rows}) for name, rows in sources]
    names, hidden = _ranked(groups, by_first=len(chart.sources) == 1)
    if hidden:
        others = f"{len(hidden):,} others"
        groups = [_Bars(name, {**rows, others: _total(rows, hidden)}) for name, rows in groups]
        names.append(others)
    height = _draw(ax, groups, names, _share_text)
    ax.xaxis.set_major_formatter(FuncFormatter(lambda x, _: rounding.percent(x)))
    axes.heading(ax, "Causes of failure", chart.sources)
    axes.axis_labels(ax, f"share of system failures {period}".rstrip())
    return height


def _share_text(row: Estimate) -> str:
    return f"{rounding.plain(100 * row.value, 3)}%" if row.low is None else share_cell(row).text


def _figure_text(row: Estimate) -> str:
    return rounding.plain(row.value, 3) if row.low is None else cell_of(row).text


def _total(rows: Mapping[str, Estimate], names: Sequence[str]) -> Estimate:
    return Estimate(
        measures.CAUSE, None, None, sum(rows[name].value for name in names if name in rows)
    )


def losses(ax: Axes, chart: Chart) -> float:
    """Draw each component's avoidable loss or downtime as a bar. Returns the height in inches.

    The figures need not add up to the total, so there is no cumulative line and no bar of others.
    """
    has_flows = all(leading_loss(one) == measures.AVOIDABLE_LOSS for one in chart.sources)
    measure = measures.AVOIDABLE_LOSS if has_flows else measures.AVOIDABLE_DOWNTIME
    groups = []
    sources = on_one_footing(chart.sources)
    for one in series_of(ax, sources):
        rows = (row for row in one.source.rows(measure) if row.of not in one.source.blocks)
        groups.append(_Bars(one.name, {row.of or "": yearly(row, one.source) for row in rows}))
    names, hidden = _ranked(groups)
    height = _draw(ax, groups, names, _figure_text)
    facts = [f"the top {len(names)} of {len(names) + len(hidden):,}"] * bool(hidden)
    caption = " · ".join([*facts, axes.method_of(chart.sources)])
    axes.heading(ax, "Lost production" if has_flows else "Downtime", chart.sources, caption)
    label = measure_of(measure).label + per_year(measure, sources[0])
    label += ", as time at full demand" * has_flows
    axes.axis_labels(ax, with_unit(label, chart.sources[0].unit))
    return height


def importance(ax: Axes, chart: Chart) -> float:
    """Draw the importance measures as bars. Returns the height in inches.

    Three measures side by side, or the criticality alone for several targets or times.
    """
    series = series_of(ax, chart.sources)
    cases = [
        (one, time)
        for one in series
        for time in dict.fromkeys(row.at or 0.0 for row in one.source.rows(measures.BIRNBAUM))
    ]
    one_time = len({time for _, time in cases}) == 1
    groups = []
    for one, time in cases:
        for measure in _SIDE_BY_SIDE if len(cases) == 1 else _SIDE_BY_SIDE[:1]:
            rows = {row.of or "": row for row in one.source.rows(measure) if row.at == time}
            words = [one.name] * (len(series) > 1) + [f"at {written_time(time, one.source)}"] * (
                not one_time
            )
            groups += [_Bars(" ".join(words) or measure_of(measure).label, rows)] * bool(rows)
    names, hidden = _ranked(groups, by_first=len(cases) == 1)
    height = _draw(ax, groups, names, _figure_text)
    facts = [f"at {written_time(cases[0][1], cases[0][0].source)}"] if one_time else []
    facts += [f"the top {len(names)} of {len(names) + len(hidden):,}"] * bool(hidden)
    caption = " · ".join([*facts, axes.method_of(chart.sources)])
    axes.heading(ax, "Importance", chart.sources, caption)
    axes.axis_labels(ax, "importance" if len(cases) == 1 else "criticality")
    return height


def _ranked(groups: Sequence[_Bars], by_first: bool = False) -> tuple[list[str], list[str]]:
    """The components to show, the highest first, and the rest."""
    highest: dict[str, float] = {}
    for group in groups[:1] if by_first else groups:
        for name, row in group.rows.items():
            highest[name] = max(highest.get(name, 0.0), float(f"{row.value:.8g}"))
    most = min(_MOST_NAMES, max(_MOST_BARS // max(len(groups), 1), 2))
    shown = heapq.nlargest(most + (len(highest) == most + 1), highest, key=highest.__getitem__)
    return shown, [name for name in highest if name not in shown]


def _draw(
    ax: Axes, groups: Sequence[_Bars], names: Sequence[str], text: Callable[[Estimate], str]
) -> float:
    """Draw the bars, and return the height in inches that gives each room for its figure."""
    thickness, longest = 0.76 / max(len(groups), 1), 0.0
    entries: Entries = []
    for index, (group, colour) in enumerate(zip(groups, colours(ax, len(groups)), strict=True)):
        shift = thickness * (index - (len(groups) - 1) / 2)
        rows = {n + shift: group.rows[name] for n, name in enumerate(names) if name in group.rows}
        bars = ax.barh(list(rows), [row.value for row in rows.values()], thickness, color=colour)
        entries += [(bar, group.name) for bar in bars[:1]]
        for y, row in rows.items():
            end = row.value if row.high is None else row.high
            if row.low is not None:
                ax.plot([row.low, end], [y, y], color=axes.ink(), linewidth=1)
            ax.annotate(
                text(row),
                (end, y),
                (4, 0),
                textcoords="offset points",
                va="center_baseline",
                **axes.literal(8),
            )
            longest = max(longest, end)
    if not longest:
        axes.notice(ax, "no failure was seen")
    ax.set_xlim(0, 1.16 * max(longest, axes.TINY) if longest else 1)
    axes.linear(ax.xaxis)
    axes.grid(ax)
    ax.grid(False, axis="y")
    axes.row_names(ax, names or [""])
    axes.legend(ax, entries if len(groups) > 1 else [], beside=True)
    return min(max(1.2 + len(names) * (0.1 + 0.17 * len(groups)), 2.0, 1 + 0.2 * len(groups)), 12)
