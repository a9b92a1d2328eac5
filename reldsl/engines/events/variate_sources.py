"""Turns laws into the kernel's sources: a closed form, a table, or else a supply from NumPy.

A law's *pieces* are those of `laws.inversion.table`, and cover every uniform. Its *cells* are a
short cut for most uniforms, which needs no logarithm and no search: a cubic in the uniform itself,
found by the leading bits of its distance from 0 or 1.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from reldsl.array_types import Floats
from reldsl.diagnostics import ReldslError, Span
from reldsl.engines.events import records as r
from reldsl.engines.events.records import (
    AGEING_TABLE,
    CONSTANT,
    NONE,
    PREDRAWN,
    TABLE,
    UNIFORM,
    WEIBULL,
    Records,
    dtype_of,
)
from reldsl.laws.discrete.finite import Constant
from reldsl.laws.families.closed_form import Exponential, Weibull
from reldsl.laws.families.family import Family, TabulatedFamily
from reldsl.laws.families.normal import Lognormal
from reldsl.laws.inverse_table import tabulate_inverse
from reldsl.laws.law import AnyLaw, Law
from reldsl.laws.transforms import Accelerated, Shifted
from reldsl.numerics.probabilities import floats

Fields = dict[str, float]

# A table takes milliseconds to build and about 100 kB to keep.
_MOST_TABLES, _MOST_PIECES = 200, 1_000_000
# Cells pay only while they stay in the processor's cache.
_MOST_LAWS_WITH_CELLS = 32
_UNCHECKED_PROBABILITY, _TOLERANCE = 1e-9, 4e-10
# A life adds about 1 to the cumulative hazard, so the limit on events keeps a run far below this.
_HIGHEST, _HIGHEST_AT_START = 1e10, 1e6
_AS_GOOD_AS_NEVER = 1e250

# A cubic goes through every other point, and is checked at the three where it errs the most.
_POINTS = (1 - np.cos(np.linspace(0, np.pi, 7))) / 2
_POWERS = _POINTS[:, None] ** np.arange(1, 4)


@dataclass(eq=False)
class PredrawnLaw:
    """The predrawn sources of one law. With `components`, of lives after imperfect repairs."""

    law: AnyLaw
    span: Span | None
    sources: list[int] = field(default_factory=list)
    components: list[int] = field(default_factory=list)


class Sources:
    """Collects a model's sources of random times. Each `add` method returns the new position."""

    def __init__(self) -> None:
        self.names: list[str] = []
        self.rows: list[Fields] = []
        self.feeds: dict[tuple[AnyLaw, bool], PredrawnLaw] = {}
        self.tables = Tables()
        self._known: dict[AnyLaw, Fields | None] = {}

    def add_uniform(self, name: str) -> int:
        """Add a source of plain uniforms, from the stream of that name."""
        return self._add(name, {"kind": UNIFORM, "first_cell": NONE})

    def add(self, name: str, law: AnyLaw, span: Span | None, *, skip: int = 0) -> int:
        """Add a source of times that begins with draw number `skip` of its stream."""
        if law not in self._known:
            self._known[law] = self._fields(law)
        fields = self._known[law]
        if fields is None:
            self._feed(law, span, worn=False)
        return self._add(name, {**(fields or {"kind": PREDRAWN}), "drawn": skip})

    def add_ageing(self, name: str, law: AnyLaw, first_age: float, oldest: float) -> int | None:
        """Add a source of lives at any age up to `oldest`, or return None if no table can serve."""
        if not (isinstance(law, Law) and law.by_inversion) or law.has_atoms:
            return None
        location, scale, standard = _standardised(law)
        if standard.support[0] < 0 or standard.support[1] < math.inf:
            return None
        try:
            reach = _HIGHEST
            if oldest < math.inf and not isinstance(standard, Family):
                # A formula's inverse may be too intricate to follow much further than it is needed.
                reach = min(float(law.cumulative_hazard(floats([oldest]))[0]) + 40, reach)
            if first_age and not law.cumulative_hazard(floats([first_age]))[0] < _HIGHEST_AT_START:
                return None
            if not (pieces := self.tables.pieces(standard, reach)):
                return None
        except ReldslError as fault:
            # The table reads a formula at ages that no run may reach, where it may be undefined.
            if fault.diagnostics[0].code == "timeout":
                raise
            return None
        fields = {"kind": AGEING_TABLE, "location": location, "scale": scale, **pieces}
        return self._add(name, {**fields, "first_cell": self.tables.first_cell(standard)})

    def add_worn(self, name: str, law: AnyLaw, span: Span | None, component: int) -> int:
        """Add a source of the component's lives after imperfect repairs."""
        self._feed(law, span, worn=True).components.append(component)
        return self._add(name, {"kind": PREDRAWN, "drawn": 1})

    def _add(self, name: str, fields: Fields) -> int:
        self.names.append(name)
        self.rows.append(fields)
        return len(self.rows) - 1

    def _feed(self, law: AnyLaw, span: Span | None, worn: bool) -> PredrawnLaw:
        feed = self.feeds.setdefault((law, worn), PredrawnLaw(law, span))
        feed.sources.append(len(self.rows))
        return feed

    def _fields(self, law: AnyLaw) -> Fields | None:
        """The fields of the law's `Source` record, or None if it must be predrawn."""
        if not (isinstance(law, Law) and law.by_inversion):
            return None
        location, scale, standard = _standardised(law)
        fields = {"location": location, "scale": scale}
        if isinstance(standard, Constant):
            return {"kind": CONSTANT, "location": location + scale * float(standard.value)}
        if isinstance(standard, Weibull):
            fields |= {"kind": WEIBULL, "power": 1 / float(standard.shape)}
        elif pieces := self.tables.pieces(standard):
            fields |= {"kind": TABLE, **pieces}
        else:
            return None
        return {**fields, "first_cell": self.tables.first_cell(standard)}


def ages_in_kernel(law: AnyLaw) -> bool:
    """Whether the kernel has a closed form for what is left of such a life at any age."""
    return isinstance(law, Law) and law.by_inversion and isinstance(_standardised(law)[2], Weibull)


def _standardised(law: Law) -> tuple[float, float, Law]:
    """The law as location + scale * a standard one, so that like laws share their tables."""
    match law:
        case Exponential(rate=rate) if rate == 0:
            return 0.0, 1.0, Constant(math.inf)
        case Exponential():
            return 0.0, law.mean, Weibull(1.0, 1.0)
        case Weibull(scale=scale, shape=shape):
            return 0.0, float(scale), Weibull(1.0, shape)
        case Lognormal(mu=mu, sigma=sigma) if abs(float(mu)) < 100:
            return 0.0, math.exp(mu), Lognormal(0.0, sigma)
        case TabulatedFamily():
            return 0.0, float(law.standard[0]), law.standard[1]
        case Shifted(location=shift) if shift >= 0:
            location, scale, standard = _standardised(law.law)
            return location + float(shift), scale, standard
        case Accelerated() if float(law.factor) > 0:
            location, scale, standard = _standardised(law.law)
            return location / float(law.factor), scale / float(law.factor), standard
    return 0.0, 1.0, law


class Tables:
    """The inversion tables of one model, each built when it is first asked for."""

    def __init__(self) -> None:
        self._first_cells: dict[object, int] = {}
        self._ranges: dict[object, dict[str, float] | None] = {}
        self._cells = [np.empty(0, dtype_of(r.Cell))]
        self._pieces = [np.empty(0, dtype_of(r.Piece))]

    @property
    def arrays(self) -> dict[str, Records]:
        """The kernel's `cells` and `pieces`, of all laws together."""
        return {
            "cells": np.concatenate(self._cells, dtype=dtype_of(r.Cell)),
            "pieces": np.concatenate(self._pieces, dtype=dtype_of(r.Piece)),
        }

    def first_cell(self, law: Law) -> int:
        """Where the law's cells begin, or NONE if there is no room for them."""
        key = _key(law)
        if key not in self._first_cells and len(self._first_cells) < _MOST_LAWS_WITH_CELLS:
            self._first_cells[key] = sum(map(len, self._cells))
            self._cells.append(_cells_of(law))
        return self._first_cells.get(key, NONE)

    def pieces(self, law: Law, reach: float | None = None) -> dict[str, float] | None:
        """Where the law's pieces lie, if there is room for them and they are good throughout.

        With `reach`, they serve lives at any age, up to that cumulative hazard.
        """
        key, stored = (_key(law), reach), sum(map(len, self._pieces))
        if key not in self._ranges and len(self._ranges) < _MOST_TABLES and stored < _MOST_PIECES:
            self._ranges[key] = None
            pieces = _pieces_of(law) if reach is None else _ageing_pieces_of(law, reach)
            if pieces is not None:
                self._pieces.append(pieces)
                self._ranges[key] = {"first_piece": stored, "last_piece": stored + len(pieces) - 1}
        return self._ranges.get(key)


def _key(law: Law) -> object:
    """Equal for two members of a family that have the same parameters."""
    if isinstance(law, Family) and all(map(np.isscalar, law.parameters.values())):
        return type(law), *law.parameters.values()
    return law


def _pieces_of(law: Law) -> Records | None:
    # These bounds hold the cumulative hazard of every uniform that the kernel can draw.
    table = tabulate_inverse(law, highest=40.0, lowest=1e-16)
    probabilities = -np.diff(np.exp(-np.exp(table.edges)))
    if table.signed or probabilities[~table.checked].sum() > _UNCHECKED_PROBABILITY:
        return None
    return _as_records(r.Piece, table.edges[:-1], table.starts, *table.slopes.T)


def _ageing_pieces_of(law: Law, reach: float) -> Records | None:
    """Pieces that can be read backward too. The last is an endless life, past all the others."""
    table = tabulate_inverse(law, highest=reach, lowest=1e-16)
    count = int(np.argmax(np.append(table.starts, math.inf) > _AS_GOOD_AS_NEVER))
    edges, starts = table.edges[: count + 1], table.starts[:count]
    # A life starts at any cumulative hazard, so a far piece counts as much as a near one.
    cum_hazards = np.exp(edges)
    shares = np.diff(cum_hazards) / np.maximum(cum_hazards[:-1], 1)
    is_accurate = shares[~table.checked[:count]].sum() <= _UNCHECKED_PROBABILITY
    if not (count and is_accurate and starts[0] > 0):
        return None
    slopes = np.vstack([table.slopes[:count], np.zeros(3)])
    return _as_records(r.Piece, edges, np.append(starts, math.inf), *slopes.T)


def _cells_of(law: Law) -> Records:
    """The law's cells, in pairs for uniforms near 0 and near 1. An inaccurate one holds NaN."""
    edges = (np.arange(r.FIRST_CELL, r.END_CELL + 1) << r.CELL_SHIFT).view(float)
    tails = edges[:-1, None] + np.diff(edges)[:, None] * _POINTS
    cum_hazards = np.stack([-np.log1p(-tails), -np.log(tails)], axis=1)
    values = law.inverse(cum_hazards.ravel()).reshape(-1, len(_POINTS))
    rises = values - values[:, :1]
    slopes = rises[:, 2::2] @ np.linalg.inv(_POWERS[2::2]).T
    errors = np.abs(slopes @ _POWERS.T - rises).max(axis=1)
    starts = np.where(errors <= _TOLERANCE * values.min(axis=1), values[:, 0], np.nan)
    return _as_records(r.Cell, starts, *slopes.T)


def _as_records(kind: type, *columns: Floats) -> Records:
    return np.column_stack(columns).view(dtype_of(kind)).ravel()
