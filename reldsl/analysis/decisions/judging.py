"""Works out a requirement or an objective from the rows of a result, over their intervals."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from itertools import product

import numpy as np

from reldsl.array_types import Floats
from reldsl.diagnostics import ReldslError, error, listed
from reldsl.estimates import Estimate, Label
from reldsl.formulas.tree import Constant, Formula, Operation, apply
from reldsl.model.as_written import AsWritten
from reldsl.model.criteria import Criteria, Criterion
from reldsl.results import Outcome, Result, Verdict
from reldsl.vocabulary import measures
from reldsl.vocabulary.measures import measure_of

_GRID_POINTS = 4096
_MOST_ROWS_ON_A_GRID = 7
_HOW_TO_ASK = {
    **dict.fromkeys((measures.PFD_AVG, measures.RRF, measures.SIL, measures.PFH), "add `sil`"),
    **dict.fromkeys(measures.measures_in("importance"), "add `importance`"),
    measures.CUT_SET_COUNT: "add `cuts`",
    measures.PRODUCTION_QUANTILE: "use `simulate`, for a model with capacities",
}
_ON_THE_MEAN = (
    "the requirement is on the mean production availability, which a single period may miss; "
    "for 95 periods in 100, `simulate` one period and require `production_quantile[5%]`"
)


def with_verdicts(result: Result, criteria: Criteria) -> Result:
    """The result, with a verdict and a row `requirement` for each requirement."""
    verdicts = tuple(verdict_of(one, result) for one in criteria.requirements)
    rows = (
        Estimate(measures.REQUIREMENT, float(position), None, float(one.outcome == "met"))
        for position, one in enumerate(verdicts, 1)
    )
    if not verdicts:
        return result
    judged = {row.measure for one in verdicts for row in one.rows}
    if measures.PRODUCTION_AVAILABILITY in judged and measures.PRODUCTION_QUANTILE not in judged:
        result = replace(result, notes=(*result.notes, _ON_THE_MEAN))
    return replace(result, estimates=(*result.estimates, *rows), verdicts=verdicts)


def verdict_of(requirement: Criterion, result: Result, widening: float = 1.0) -> Verdict:
    """Judge a requirement: met if it holds all over the rows' intervals, failed if nowhere.

    Simulation error is multiplied by `widening` first.
    """
    rows = rows_for(requirement, result)
    margin_formula = _margin(requirement.formula)
    spans = {name: _span_of(row, widening) for name, row in rows.items()}
    points = _points_in(spans, margin_formula)
    holds = _defined(requirement, points, result) > 0
    outcome: Outcome = "met" if holds.all() else "unclear" if holds.any() else "failed"
    margin = float(np.nan_to_num(margin_formula(values=points), nan=0.0).min())
    return Verdict(requirement.text, outcome, tuple(rows.values()), margin)


def objective_of(objective: Criterion, result: Result) -> Estimate:
    """The row `objective`. Its interval holds all that the rows' intervals allow."""
    rows = rows_for(objective, result)
    values = {name: np.array([row.value]) for name, row in rows.items()}
    value = float(_defined(objective, values, result).ravel()[0])
    bounded = [row for row in rows.values() if row.low is not None and row.high is not None]
    if not bounded:
        return Estimate(measures.OBJECTIVE, None, None, value)
    spans = {name: _span_of(row, 1.0) for name, row in rows.items()}
    reached = np.append(objective.formula(values=_points_in(spans, objective.formula)), value)
    low, high, first = float(np.nanmin(reached)), float(np.nanmax(reached)), bounded[0]
    assert first.low is not None
    assert first.high is not None
    stderr, width = None, first.high - first.low
    if len(bounded) == 1 and first.stderr is not None and math.isfinite(width + high - low):
        stderr = first.stderr * (high - low) / width if width else 0.0
    return Estimate(measures.OBJECTIVE, None, None, value, stderr, low, high, None, first.interval)


def _defined(criterion: Criterion, points: Mapping[str, Floats], result: Result) -> Floats:
    """The criterion's values. The first point is that of the estimates, where it must have one."""
    values = np.atleast_1d(criterion.formula(values=points))
    if np.isnan(values[0]):
        message = f"`{criterion.text}` is undefined{_where(result)}"
        hint = "look for 0 / 0, inf - inf, or the root or logarithm of a negative number"
        raise error("undefined-value", message, hint, criterion.span)
    return values


def _span_of(row: Estimate, widening: float) -> tuple[float, float, float]:
    """A row's value, and the ends of its interval."""
    if row.low is None or row.high is None:
        # Rounding error must not decide whether 1 - 0.1^2 is at least 0.99.
        is_near_one = measure_of(row.measure).kind == "probability" and row.value > 0.5
        value = float(f"{row.value:.{14 if is_near_one else 10}g}")
        return value, value, value
    if widening == 1 or row.interval != "simulation" or math.isinf(row.value):
        return row.value, row.low, row.high
    low, high = (row.value + widening * (end - row.value) for end in (row.low, row.high))
    high = min(high, 1.0) if measure_of(row.measure).kind == "probability" else high
    return row.value, max(low, 0.0) if row.low >= 0 else low, high


def _points_in(
    spans: Mapping[str, tuple[float, float, float]], guide: Formula
) -> dict[str, Floats]:
    """Points all over the intervals, the first at the values. The corners are among them.

    For many rows they are just the two corners towards which `guide` falls and rises.
    """
    wide = [name for name, (_, low, high) in spans.items() if low < high]
    centre = {name: span[0] for name, span in spans.items()}
    if len(wide) <= _MOST_ROWS_ON_A_GRID:
        count = min(int(_GRID_POINTS ** (1 / max(len(wide), 1))), 64)
        lines = [_line(*spans[name], count) for name in wide]
        columns = np.array(list(product(*lines))).T
    else:
        columns = np.array([spans[name] for name in wide])
        for column, name in zip(columns, wide, strict=True):
            moved = {key: np.full(2, value) for key, value in centre.items()} | {name: column[1:]}
            column[1:] = column[1:][np.argsort(guide(values=moved))]
    fixed = {name: np.array([value]) for name, value in centre.items()}
    return fixed | dict(zip(wide, columns, strict=True))


def _line(value: float, low: float, high: float, count: int) -> list[float]:
    inner = np.linspace(low, high, count)[1:-1].tolist() if math.isfinite(high - low) else []
    return [value, low, high, *inner]


def _margin(condition: Formula) -> Formula:
    """By how much a condition holds, relative to its limit. It is negative where it does not."""
    name = condition.name if isinstance(condition, Operation) else ""
    parts = condition.operands
    if name in ("and", "or") or (name in ("min", "max") and all(map(_is_condition, parts))):
        return apply("min" if name in ("and", "min") else "max", *map(_margin, parts))
    if name not in ("<", "<=", ">", ">=", "=="):
        return apply("-", condition, 0.5)
    if _is_condition(parts[0]) and name in (">", "=="):  # A long `and` or `or`, and `not`
        return _margin(parts[0]) if name == ">" else apply("negative", _margin(parts[0]))
    excess = apply("-", *(parts if name.startswith(">") else parts[::-1]))
    excess = apply("negative", apply("abs", excess)) if name == "==" else excess
    limit = next((abs(float(one.value)) for one in parts if isinstance(one, Constant)), 1.0)
    scale = min(limit, 1 - limit) if limit < 1 else limit
    return apply("/", excess, scale if 0 < scale < math.inf else 1.0)


def _is_condition(formula: Formula) -> bool:
    name = formula.name if isinstance(formula, Operation) else ""
    if name in ("min", "max"):
        return any(map(_is_condition, formula.operands))
    return name in ("<", "<=", ">", ">=", "==", "!=", "and", "or")


def rows_for(criterion: Criterion, result: Result) -> dict[str, Estimate]:
    """The row of the result that each variable of the criterion stands for."""
    rows = {}
    for name, label in criterion.rows.items():
        matches = [row for row in result.rows(label.measure) if _matches(row, label)]
        whole = [row for row in matches if row.of == label.of]
        if _is_of_whole_mission(label, result):
            whole = sorted(whole, key=lambda row: row.at or 0.0)[-1:]
        if len(whole or matches) != 1:
            raise _no_single_row(label, len(matches), criterion, result)
        rows[name] = (whole or matches)[0]
    return rows


def _is_of_whole_mission(label: Label, result: Result) -> bool:
    """With no time written anywhere, a mission's reliability is that at its end."""
    is_untimed = label.at is None and result.horizon is None
    is_of_life = label.measure in (measures.RELIABILITY, measures.UNRELIABILITY)
    return is_untimed and is_of_life and bool(result.rows(measures.PHASE_FAILURE))


def _matches(row: Estimate, label: Label) -> bool:
    is_then = label.at is None or (row.at is not None and math.isclose(row.at, label.at))
    return is_then and label.of in (None, row.of)


def _no_single_row(label: Label, count: int, criterion: Criterion, result: Result) -> ReldslError:
    rows, target = result.rows(label.measure), f"`{result.target}`{_where(result)}"
    message = f"`{result.analysis}` gives no `{_written(label)}` for {target}"
    if count:
        message = f"`{_written(label)}` could mean any of {count} rows of {target}"
    if rows:
        hint = f"choose {listed([f'`{_written(row.label)}`' for row in rows], 'or', most=4)}"
    else:
        known = list(dict.fromkeys(row.measure for row in result.estimates))
        there = f"it gives {listed([f'`{one}`' for one in known], most=30)}"
        if result.horizon is None and measures.STEADY_AVAILABILITY in known:
            there += "; for the figures over a span of time, add `until`"
        elif measures.PROBABILITY in known and label.measure == measures.MEAN_PROBABILITY:
            there += "; the mean is of a gate with repair, and may need `until`"
        hint = _HOW_TO_ASK.get(label.measure) or there
    return error("no-such-row", message, hint, criterion.span)


def _written(label: Label) -> str:
    inside = [f"{label.at:.10g}"] if label.at is not None else []
    inside += [f'"{label.of}"'] if label.of is not None else []
    return f"{label.measure}[{', '.join(inside)}]" if inside else label.measure


def _where(result: Result) -> str:
    return f" at {settings_text(result.parameters)}" if result.parameters else ""


def settings_text(parameters: Mapping[str, float | str], written: AsWritten | None = None) -> str:
    """Swept values for a message, such as `n = 3, T = 9 months`."""
    return ", ".join(f"{name} = {value_text(name, x, written)}" for name, x in parameters.items())


def value_text(name: str, value: float | str, written: AsWritten | None, digits: int = 6) -> str:
    """One swept value for a message, in the unit that its sweep was `written` in."""
    if isinstance(value, str):
        return value
    units = written.swept.get(name) if written else None
    if not (unit := units and (units.unit_for(value) or units.of_axis)):
        return f"{value:.{digits}g}"
    amount = f"{value / unit.size:.{digits}g}"
    if unit.name == "%":
        return f"{amount}%"
    return f"{amount} {unit.name.removesuffix('s') if amount == '1' else unit.name}"
