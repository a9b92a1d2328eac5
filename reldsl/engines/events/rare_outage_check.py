"""Warns when the runs hold too few of the long outages or large costs that matter to a mean.

The runs cannot show what they missed, so the events are forecast from the model. The total of
all runs is then a compound Poisson sum, and trials of it show how often its interval would cover.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from reldsl.array_types import Floats
from reldsl.diagnostics import Diagnostic, ReldslError, listed, warning
from reldsl.engines.events.component_downtime import DowntimeForecast
from reldsl.engines.events.outage_forecast import OutageForecast
from reldsl.engines.input_summary import names_text
from reldsl.estimates import Estimate
from reldsl.model.components import Component
from reldsl.model.structures import Structure, components_of, walk
from reldsl.model.targets import Lifetime
from reldsl.sampling.confidence import FEW_EVENTS, critical_value, poisson_ceiling
from reldsl.structure.flatten import count_uses, flatten
from reldsl.vocabulary import measures

_MOST_COMPONENTS, _MOST_SHARED = 5_000, 100
_ENOUGH_EVENTS = 100
_FEW_FAILURES = 10
_TRIALS = 2_000
_LEVEL, _LEAST_COVERAGE = 0.95, 0.88
_LEAST_SHARE = 1e-3
_SIZES_IN_AN_OCTAVE = 4


class _Shortfall(NamedTuple):
    """Events of about `size`, of which all the runs hold `number`, and their `share` of a total."""

    size: float
    number: float
    share: float


def rare_outage_warnings(
    target: Lifetime, horizon: float, rows: Sequence[Estimate], runs: int
) -> list[Diagnostic]:
    """Warnings for the rows of a maintained target that was simulated up to a horizon."""
    try:
        return list(_warnings(target, horizon, rows, runs))
    except ReldslError as fault:
        # The forecast reads a law at times that no run may reach, where it may be undefined.
        if fault.diagnostics[0].code == "timeout":
            raise
        return []


def _warnings(
    target: Lifetime, horizon: float, rows: Sequence[Estimate], runs: int
) -> Iterator[Diagnostic]:
    totals = {row.measure: row for row in rows if row.of is None}
    repairs = {
        row.of: row.value
        for row in rows
        if row.measure == measures.REPAIRS and row.of and row.value * runs >= _ENOUGH_EVENTS
    }
    root, *others = flatten(target.structure, *target.external_users, separate_copies=True)
    components = components_of(root, *others)
    if len(components) > _MOST_COMPONENTS:
        return
    forecast = DowntimeForecast(components, target.randoms, horizon, repairs)
    # The forecast knows nothing of triggers, and would take frequent outages for rare ones.
    outages, named = None if target.triggers else _outages(root, forecast, totals, runs), []
    short = outages and _shortfall(
        outages.lengths, runs * outages.counts, totals[measures.DOWNTIME], runs
    )
    own = components_of(root)
    prices, counts = np.array([_charges(component, forecast) for component in own]).transpose(
        1, 0, 2
    )
    sizes, numbers = prices.ravel(), counts.ravel()
    if outages and target.downtime_cost:
        sizes = np.append(sizes, target.downtime_cost * outages.lengths)
        numbers = np.append(numbers, outages.counts)
    if costly := _shortfall(sizes, runs * numbers, totals[measures.COST], runs):
        is_rare = (prices >= costly.size / 4) & (runs * counts < _ENOUGH_EVENTS)
        parts = (prices * counts * is_rare).sum(axis=1)
        if runs * parts.sum() > costly.size * costly.number / 4:
            named = [u.name for u, part in zip(own, parts, strict=True) if part > parts.max() / 4]
            what = f"large costs of {names_text(named)}"
            yield _warning(what, costly, "the cost", ["`cost`"], runs)
    is_costly_outage = bool(costly and not named and target.downtime_cost)
    if outages and short:
        what = f"long outages caused by {outages.cause(short.size)}"
        affected = ["`downtime`", "`mean_availability`", *["`cost`"] * is_costly_outage]
        affected += ["`production_availability`"] * target.has_capacities
        yield _warning(what, short, "the downtime", affected, runs)
    elif outages and costly and is_costly_outage:
        what = f"long outages caused by {outages.cause(costly.size / target.downtime_cost)}"
        yield _warning(what, costly, "the cost", ["`cost`"], runs)


def _outages(
    root: Structure, forecast: DowntimeForecast, totals: dict[str, Estimate], runs: int
) -> OutageForecast | None:
    """The outage forecast, or None if the structure is too complex or too few runs failed.

    Few failures have a warning of their own.
    """
    parts = walk(root)
    shared = sum(uses > 1 for uses in count_uses(parts, ()).values())
    if shared > _MOST_SHARED or totals[measures.FAILURES].value * runs < _FEW_FAILURES:
        return None
    try:
        return OutageForecast(root, forecast, totals[measures.PLANNED_DOWNTIME].value > 0)
    except ReldslError as fault:
        if fault.diagnostics[0].code != "limit":
            raise
        return None


def _charges(component: Component, forecast: DowntimeForecast) -> list[list[float]]:
    """The prices of a failure and of a renewal, and how many of each a run has."""
    maintenance = component.maintenance
    prices = [maintenance.repair_cost, maintenance.maintenance_cost] if maintenance else [0.0, 0.0]
    return [prices, [forecast.failures[component], forecast.renewals(component).number]]


def _shortfall(sizes: Floats, counts: Floats, row: Estimate, runs: int) -> _Shortfall | None:
    """The rare events that spoil the row's interval, if any do. `counts` are over all runs."""
    kept = (sizes > 0) & (counts > 0) & np.isfinite(sizes * counts)
    if not kept.any() or not row.value:
        return None
    scale = sizes[kept].max()
    sizes, counts = _binned(sizes[kept] / scale, counts[kept])
    rare = np.cumsum(counts) < _ENOUGH_EVENTS
    # Wear and calendars make the common events more regular than Poisson's.
    variance = min((counts * sizes**2)[~rare].sum(), (runs * (row.stderr or 0) / scale) ** 2)
    common = (counts * sizes)[~rare].sum()
    sizes, counts = sizes[rare], counts[rare]
    if not rare.any() or _coverage(sizes, counts, common, variance) > _LEAST_COVERAGE:
        return None
    # The scarce events are the greatest ones, down to those that hold most of the error.
    weights = np.minimum(counts, np.sqrt(counts)) * sizes * (np.cumsum(counts) < FEW_EVENTS)
    scarce = np.arange(len(sizes)) <= np.searchsorted(np.cumsum(weights), 0.9 * weights.sum())
    count, amount = counts[scarce].sum(), (counts * sizes)[scarce].sum()
    share = amount / (common + (counts * sizes).sum())
    return _Shortfall(scale * amount / count, count, share) if share > _LEAST_SHARE else None


def _binned(sizes: Floats, counts: Floats) -> tuple[Floats, Floats]:
    """Events of nearly one size taken together, the greatest first."""
    _, bins = np.unique(np.round(-_SIZES_IN_AN_OCTAVE * np.log2(sizes)), return_inverse=True)
    merged = np.asarray(np.bincount(bins, counts), float)
    return np.bincount(bins, counts * sizes) / merged, merged


def _coverage(sizes: Floats, counts: Floats, common: float, variance: float) -> float:
    """How often the interval holds the mean of these events and of a normal sum of common ones."""
    generator = np.random.default_rng(0)
    seen = generator.poisson(counts, (_TRIALS, len(counts)))
    error = ((seen - counts) * sizes).sum(axis=1) + generator.normal(0, variance**0.5, _TRIALS)
    total = np.maximum(common + (counts * sizes).sum() + error, 0.0)
    stderr = np.sqrt(variance + (seen * sizes**2).sum(axis=1))
    half = critical_value(_LEVEL) * stderr
    # As in the tallies, an interval that rests on few events reaches further up.
    events = np.fmax((total / stderr) ** 2, 1.0)
    skewed = np.where(events < FEW_EVENTS, total * (poisson_ceiling(events, _LEVEL) - 1), 0.0)
    # Where all runs agree, the interval allows for what they did not show.
    return float(np.mean((stderr == 0) | ((error <= half) & (-error <= np.fmax(half, skewed)))))


def _warning(
    what: str, short: _Shortfall, whole: str, affected: list[str], runs: int
) -> Diagnostic:
    message = (
        f"{runs:,} runs are too few to see enough of the rare {what}; "
        f"these may make up about {float(f'{100 * short.share:.2g}'):g}% of {whole}, "
        f"so the true {listed(affected)} may lie outside the interval"
    )
    needed = runs * max(_ENOUGH_EVENTS / short.number, 10.0)
    hint = (
        f"about one run in {_rounded(runs / short.number)} has one; "
        f"use about {_rounded(needed)} runs, or try `exact`"
    )
    return warning("rare-events-unseen", message, hint)


def _rounded(number: float) -> str:
    return f"{max(float(f'{number:.1g}'), 1):,.0f}" if number < 1e9 else f"{number:.0e}"
