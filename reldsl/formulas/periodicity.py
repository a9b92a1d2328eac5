"""Whether a formula repeats itself, as a season or a shift pattern does."""

from __future__ import annotations

import math
from fractions import Fraction

from reldsl.formulas.tree import Constant, Formula, Operation, Time

_TURNS = {"sin": math.tau, "cos": math.tau, "floor": 1.0, "ceil": 1.0}
_MOST_TURNS = 10_000
_ROUNDING = 2e-15


def period_of(formula: Formula) -> float | None:
    """A time after which a formula with fixed parameters repeats, if its form proves one."""
    # Each node must be a cycle plus a drift in proportion to t, and the whole must have no drift.
    drifts: dict[Formula, float] = {}
    periods = []
    for node in formula.nodes:
        inner = [drifts[operand] for operand in node.operands]
        drifts[node] = _drift(node, inner)
        if math.isnan(drifts[node]):
            return None
        if isinstance(node, Operation) and node.name in _TURNS and inner[0]:
            periods.append(_TURNS[node.name] / abs(inner[0]))
    return _common(periods) if periods and not drifts[formula] else None


def _drift(node: Formula, inner: list[float]) -> float:
    """The mean slope of the node, or NaN if it is no cycle plus a drift."""
    if not isinstance(node, Operation):
        return 1.0 if isinstance(node, Time) else 0.0 if isinstance(node, Constant) else math.nan
    if not any(inner) or node.name in ("sin", "cos"):
        return 0.0
    numbers = [float(part.value) for part in node.operands if isinstance(part, Constant)]
    match node.name:
        case "floor" | "ceil":
            return inner[0]
        case "negative":
            return -inner[0]
        case "+" | "-":
            total = sum(inner) if node.name == "+" else inner[0] - inner[1]
            return total if abs(total) > _ROUNDING * max(map(abs, inner)) else 0.0
        case "*" if len(numbers) == len(inner) - 1:
            return sum(inner) * math.prod(numbers)
        case "/" if inner[0] and any(numbers):
            return inner[0] / numbers[0]
    return math.nan


def _common(periods: list[float]) -> float | None:
    shortest = min(periods)
    if not 1e-20 < shortest <= max(periods) < min(_MOST_TURNS * shortest, 1e100):
        return None
    return common_cycle(periods, _MOST_TURNS, _ROUNDING)


def common_cycle(periods: list[float], most_turns: int, rounding: float) -> float | None:
    """The periods' least common multiple, or None if over `most_turns` times the shortest."""
    shortest, turns = min(periods), 1
    for period in periods:
        ratio = Fraction(period / shortest).limit_denominator(most_turns)
        turns = math.lcm(turns, ratio.numerator)
        if turns > most_turns or abs(ratio * shortest / period - 1) > rounding:
            return None
    return turns * shortest
