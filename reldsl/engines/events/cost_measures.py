"""Turns the kernel's totals into costs, and into the fill rates of stocks."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import reduce

import numpy as np

from reldsl.array_types import Floats
from reldsl.engines.events import records as r
from reldsl.engines.events.kernel_layout import Layout
from reldsl.estimates import Label
from reldsl.model.components import MaintenancePolicy, Stock
from reldsl.sampling.sampler import Averages, Observation, Ratios
from reldsl.vocabulary import measures


class CostMeasures:
    """The costs of one maintained model, and the fill rates of its stocks.

    `unseen_downtime` is the downtime that a run unlike all those seen might add.
    """

    def __init__(self, layout: Layout, downtime_cost: float, unseen_downtime: float) -> None:
        self._horizon, self._downtime_cost = layout.horizon, downtime_cost
        own = [one.maintenance for one in layout.components[: layout.own] if one.maintenance]
        self._inspection_cost = sum(
            policy.inspection_cost * _inspections(policy, self._horizon)
            for policy in own
            if policy.inspection_cost
        )
        self._stocks = {
            resource: record
            for resource, record in zip(layout.resources, layout.fresh["resources"][0], strict=True)
            if isinstance(resource, Stock)
        }
        used = {stock for policy in own for stock in policy.stocks.values()}
        self._held = [stock for stock in self._stocks if stock in used and stock.holding_cost]
        # The kinds of cost that the model has, each with what a run unlike those seen might add.
        unseen = {
            "repair": max((policy.repair_cost for policy in own), default=0.0),
            "maintenance": max((policy.maintenance_cost for policy in own), default=0.0),
            "holding": max((one.holding_cost for one in self._held), default=0.0) * self._horizon,
        }
        self._unseen = {kind: amount for kind, amount in unseen.items() if amount}
        if self._inspection_cost:
            self._unseen["inspection"] = 0.0
        if downtime_cost:
            self._unseen["downtime"] = downtime_cost * unseen_downtime

    def observe(self, totals: Floats, charged_time: Floats) -> Iterator[Observation]:
        """`totals` has a row for each column. `downtime_cost` is charged on `charged_time`."""
        runs, fixed = len(charged_time), self._inspection_cost
        by_kind = {
            "repair": totals[r.REPAIR_COST],
            "maintenance": totals[r.MAINTENANCE_COST],
            "inspection": np.full(runs, float(fixed)),
            "downtime": self._downtime_cost * charged_time,
            "holding": sum((self._holding(one, totals) for one in self._held), np.zeros(runs)),
        }
        cost = reduce(np.add, by_kind.values())[None]
        swing = sum(self._unseen.get(kind, 0.0) for kind in ("repair", "downtime", "holding"))
        yield Averages([Label(measures.COST)], cost, (fixed, math.inf), swing)
        if self._unseen:
            rates, least = cost / self._horizon, fixed / self._horizon
            label = Label(measures.COST_RATE)
            yield Averages([label], rates, (least, math.inf), swing / self._horizon)
        for kind in filter(self._unseen.__contains__, by_kind):
            label = Label(measures.COST_BY_KIND, of=kind)
            yield Averages([label], by_kind[kind][None].copy(), (0.0, math.inf), self._unseen[kind])
        if self._stocks:
            yield self._fill_rates(totals)

    def _holding(self, stock: Stock, totals: Floats) -> Floats:
        on_shelf = stock.size * self._horizon + totals[self._stocks[stock]["shelf_column"]]
        cost: Floats = stock.holding_cost * np.maximum(on_shelf, 0.0)
        return cost

    def _fill_rates(self, totals: Floats) -> Ratios:
        labels = [Label(measures.FILL_RATE, of=stock.name) for stock in self._stocks]
        filled = totals[[record["filled_column"] for record in self._stocks.values()]]
        demands = totals[[record["demands_column"] for record in self._stocks.values()]]
        return Ratios(labels, filled, demands, (0.0, 1.0))


def _inspections(maintenance: MaintenancePolicy, horizon: float) -> float:
    """The number of inspections by the horizon.

    They keep to the calendar whatever happens, so the kernel need not count them.
    """
    assert maintenance.inspect_every
    left = horizon * r.LATER - maintenance.first_inspection
    return left // maintenance.inspect_every + 1 if left >= 0 else 0.0
