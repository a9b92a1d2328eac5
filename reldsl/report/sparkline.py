"""The card's small curve as SVG, in colours that read on light and dark backgrounds."""

from __future__ import annotations

import math
from html import escape
from typing import NamedTuple

import numpy as np

from reldsl.array_types import Floats
from reldsl.diagnostics import printable
from reldsl.report import rounding
from reldsl.report.layout_model import Sparkline, shortened

ACCENT = "#3b8ad9"
WIDTH, HEIGHT = 270, 150
_GREY = "#7f8790"
_TOP, _BOTTOM, _RIGHT = 8, HEIGHT - 32, WIDTH - 16
_MOST_POINTS = 300
_LONGEST_TAIL = 15
_CHARACTER_WIDTH = 6


class _Scale(NamedTuple):
    """Maps values from `low` to `high` onto pixels from `start` to `end`."""

    low: float
    high: float
    start: float
    end: float

    def __call__(self, value: float) -> float:
        fraction = min(max((value - self.low) / (self.high - self.low), 0.0), 1.0)
        return round(self.start + fraction * (self.end - self.start), 1)


def svg(sparkline: Sparkline) -> str:
    """The drawing, or nothing if the curve is too short or too extreme to draw."""
    curve = sparkline.curve
    usable = np.flatnonzero((np.abs(curve.x) < 1e300) & (np.abs(curve.y) < 1e300))
    # An availability settles at a level, which is the point of it.
    if not sparkline.in_percent:
        usable = usable[curve.x[usable] <= _end_of_interest(curve.x[usable], curve.y[usable])]
    if len(usable) < 2 or np.ptp(curve.x[usable]) < 1e-300:
        return ""
    kept = usable[np.unique(np.linspace(0, len(usable) - 1, _MOST_POINTS).round().astype(int))]
    x, y = curve.x[kept], curve.y[kept]
    band = None if curve.low is None or curve.high is None else (curve.low[kept], curve.high[kept])
    y_ticks = _ticks(*_extent(y, band), 3)
    labels = {y: rounding.percent(y) if sparkline.in_percent else _label(y) for y in y_ticks}
    left = 12 + _CHARACTER_WIDTH * max(map(len, labels.values()))
    across = _Scale(min(float(x.min()), 0.0), float(x.max()), left, _RIGHT)
    up = _Scale(y_ticks[0], y_ticks[-1], _BOTTOM, _TOP)

    def points(xs: Floats, ys: Floats) -> str:
        pairs = zip(xs.tolist(), ys.tolist(), strict=True)
        return " ".join(f"{across(a):g},{up(b):g}" for a, b in pairs)

    parts = _axes(across, up, labels, sparkline.axis)
    if band:
        outline = f"{points(x, band[0])} {points(x[::-1], band[1][::-1])}"
        parts.append(f'<polygon points="{outline}" fill="{ACCENT}" opacity=".25"/>')
    parts.append(
        f'<polyline points="{points(x, y)}" fill="none" stroke="{ACCENT}" stroke-width="1.8" '
        'stroke-linejoin="round"/>'
    )
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {HEIGHT}" fill="{_GREY}" '
        f'font-family="system-ui,sans-serif" font-size="10.5">{"".join(parts)}</svg>'
    )


def _end_of_interest(x: Floats, y: Floats) -> float:
    """A long tail would press all of a reliability's fall against the axis."""
    if len(y) < 2 or y[-1] >= y[0] or (np.diff(y) > 1e-9).any():
        return math.inf
    halfway = float(x[np.argmax(y <= (y[0] + y[-1]) / 2)])
    return _LONGEST_TAIL * halfway or math.inf


def _extent(y: Floats, band: tuple[Floats, Floats] | None) -> tuple[float, float]:
    values = np.concatenate([y, *(band or ())])
    values = values[np.abs(values) < 1e300]
    low, high = float(values.min()), float(values.max())
    if high - low > max(1e-9 * abs(high), 1e-300):
        return low, high
    return min(low, 0.0), max(high, 1.0)


def _axes(across: _Scale, up: _Scale, labels: dict[float, str], title: str) -> list[str]:
    parts = []
    for tick, label in labels.items():
        line = f"M{across.start} {up(tick)}H{across.end}"
        parts.append(f'<path d="{line}" stroke="{_GREY}" opacity=".3"/>')
        parts.append(_text(across.start - 5, up(tick) + 3.5, "end", label))
    for tick in _ticks(across.low, across.high, 5 if across.high < 1e5 else 3):
        if across.low <= tick <= across.high * (1 + 1e-9):
            parts.append(f'<path d="M{across(tick)} {_BOTTOM}v3" stroke="{_GREY}"/>')
            parts.append(_text(across(tick), _BOTTOM + 14, "middle", _label(tick)))
    middle = (across.start + across.end) / 2
    return [*parts, _text(middle, HEIGHT - 4, "middle", shortened(title, 40))]


def _ticks(low: float, high: float, about: int) -> list[float]:
    """Round values that enclose `low` and `high`."""
    rough = (high - low) / about
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(factor * power for factor in (1, 2, 5, 10, 20) if factor * power >= rough)
    first, last = math.floor(low / step + 1e-6), math.ceil(high / step - 1e-6)
    return [count * step for count in range(first, last + 1)]


def _label(tick: float) -> str:
    return rounding.plain(tick, 12)


def _text(x: float, y: float, anchor: str, text: str) -> str:
    return f'<text x="{x:g}" y="{y:g}" text-anchor="{anchor}">{escape(printable(text))}</text>'
