"""Paints the state diagram of a Markov chain, from its first state on the left."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import FancyBboxPatch, Polygon

from reldsl.array_types import Floats
from reldsl.formulas.printing import value_text
from reldsl.laws.state_diagram import StateDiagram
from reldsl.report.plots import axes
from reldsl.results import Chart

# Lengths are in points.
_HALF_HEIGHT, _GAP, _ROW, _LETTER = 13.0, 70.0, 84.0, 5.6
_MOST_COLUMNS = 6
_ALONG = np.linspace(0, 1, 200)[:, None]


def state_diagram(ax: Axes, chart: Chart, diagram: StateDiagram) -> tuple[float, float]:
    """Draw the states, and the transitions with their rates. Returns the size in inches."""
    names = {state: axes.brief(state, 20) for state in diagram.states}
    half = np.array([max(map(len, names.values())) * _LETTER / 2 + 12, _HALF_HEIGHT])
    places = _places(diagram, 2 * half[0] + _GAP)
    drawn = [centre + side * half for centre in places.values() for side in (-1, 1)]
    for state, centre in places.items():
        colour = "#fbc9b0" if state in diagram.down else "#e3eef8"
        (left, top), (wide, tall) = centre - half, 2 * half
        corners = "round,pad=0,rounding_size=12"
        box = FancyBboxPatch((left, top), wide, tall, corners, fc=colour, ec="#444b54", zorder=3)
        ax.add_artist(box)
        _write(ax, centre, names[state], 9, color="#1b1f24")
    entry = places[diagram.states[0]] - [half[0], 0]
    drawn += list(_arrow(ax, entry + (_ALONG - 1) * [22, 0]))
    pairs = {one[:2] for one in diagram.transitions}
    labels: list[Floats] = []
    for source, target, rate in diagram.transitions:
        line = _route(places, source, target, half, (target, source) in pairs)
        drawn += list(_arrow(ax, line))
        labels.append(_clear_spot(line, labels))
        patch = {"fc": ax.figure.get_facecolor(), "ec": "none", "pad": 1.0}
        _write(ax, labels[-1], value_text(float(f"{rate:.4g}")), 8, color=axes.ink(), bbox=patch)
    low, high = np.min(drawn, axis=0) - 12, np.max(drawn, axis=0) + 12
    ax.set(xlim=(low[0], high[0]), ylim=(high[1], low[1]))
    ax.set_aspect("equal", anchor="NW")
    ax.set_axis_off()
    unit = chart.sources[0].unit
    rates = f"rates per {unit.removesuffix('s')}" if unit else "arrows show rates"
    axes.heading(ax, "State diagram", chart.sources, f"{rates} · down states are orange")
    width, height = (high - low) / 72
    return float(width), float(height) + 0.47


def _places(diagram: StateDiagram, step: float) -> dict[str, Floats]:
    """A column for each distance from the start. A long chain folds back under itself."""
    distances, columns = diagram.distances, defaultdict(list)
    for state in dict.fromkeys([*distances, *diagram.states]):
        columns[distances.get(state, max(distances.values()) + 1)].append(state)
    tallest, places = max(map(len, columns.values())), {}
    for distance, states in columns.items():
        band, column = divmod(distance, _MOST_COLUMNS)
        x = (_MOST_COLUMNS - 1 - column if band % 2 else column) * step
        for row, state in enumerate(states):
            places[state] = np.array([x, (band * tallest + row - (len(states) - 1) / 2) * _ROW])
    return places


def _route(
    places: dict[str, Floats], source: str, target: str, half: Floats, has_return: bool
) -> Floats:
    """The flattest arc between two states that keeps clear of the others."""
    start, end = places[source], places[target]
    normal = (end - start)[::-1] * [1, -1] / math.dist(start, end)
    others = np.array([at for state, at in places.items() if state not in (source, target)])
    for bend in range(30 * has_return, 400, 15):
        control = (start + end) / 2 + bend * normal
        line = (1 - _ALONG) ** 2 * start + 2 * _ALONG * (1 - _ALONG) * control + _ALONG**2 * end
        gaps = np.abs(line[:, None] - others.reshape(-1, 2))
        if not (gaps < half + 18).all(axis=2).any():
            break
    outside = (np.abs(line - start) > half).any(axis=1) & (np.abs(line - end) > half).any(axis=1)
    return np.asarray(line[outside])


def _clear_spot(line: Floats, taken: list[Floats]) -> Floats:
    """A point near the middle of the line, where a label covers no other."""
    spots = [line[int(share * len(line))] for share in (0.5, 0.35, 0.65, 0.22, 0.78)]
    clear = (at for at in spots if all((np.abs(at - one) > [34, 11]).any() for one in taken))
    return np.asarray(next(clear, spots[0]))


def _arrow(ax: Axes, line: Floats) -> Floats:
    ax.plot(*line.T, color=axes.ink(), linewidth=0.9, zorder=2)
    along = (line[-1] - line[-4]) / math.dist(line[-1], line[-4])
    base, across = line[-1] - 7 * along, 2.6 * along[::-1] * [1, -1]
    head = np.array([line[-1], base + across, base - across])
    ax.add_artist(Polygon(head, color=axes.ink(), linewidth=0, zorder=4))
    return line


def _write(ax: Axes, at: Floats, text: str, size: float, **look: Any) -> None:
    style: dict[str, Any] = axes.literal(size) | look | {"ha": "center", "va": "center_baseline"}
    ax.text(at[0], at[1], text, zorder=5, **style).set_in_layout(False)
