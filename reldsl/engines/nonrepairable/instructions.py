"""Turns a program into the instructions of the vector kernel, if the kernel knows all its steps."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from reldsl.array_types import Floats
from reldsl.cancellation import checkpoint
from reldsl.diagnostics import located
from reldsl.engines.nonrepairable.program import Node, Program, Scale
from reldsl.laws.families.closed_form import Exponential, Weibull
from reldsl.laws.families.family import TabulatedFamily
from reldsl.laws.inverse_table import FINEST_REGULAR_STEP, Table
from reldsl.laws.law import Law
from reldsl.laws.tabulated import TabulatedLaw
from reldsl.laws.transforms.scaled import Accelerated

STREAMS_AT_ONCE = 4
"""The first so many rows are kept for the uniforms that were drawn last."""

_KNOWN_FIELDS = ("scale", "members", "need", "law", "component", "cause")
_DEEPEST_NETWORK = 32
_MOST_ROWS = 4096
# Each draw that a table's cells miss costs a return to Python.
_MOST_MISSED = 1e-4


class Operation(IntEnum):
    """What an instruction writes into its row `out`, from its rows `first` to `third`."""

    DRAW = 0  # nothing: the first rows get the uniforms of the streams from `position` on
    LOAD = 1  # row `position` of the inputs
    CUM_HAZARD = 2  # -log(1 - first)
    LOG = 3  # log(first)
    TABLE = 4  # the cubics of the `mask` cells from `position` on, which start at `shift`
    TAG = 5  # first * slope + shift, with `cause` and the bits of second in `mask`
    MINIMUM = 6
    MAXIMUM = 7
    EXP = 8  # exp(first * slope) * shift
    SQRT = 9  # sqrt(first) * shift
    MULTIPLY = 10  # first * shift
    STORE = 11  # nothing: the outputs are first, and the causes in second
    MARK = 12  # first, with `cause`
    CLIP = 13  # first, but at least second and at most third


class Instruction(NamedTuple):
    """One operation on rows of runs."""

    operation: int
    out: int = 0
    first: int = -1
    second: int = -1
    third: int = -1
    position: int = 0
    mask: int = 0
    cause: int = 0
    slope: float = 1.0
    shift: float = 0.0

    @property
    def operands(self) -> tuple[int, int, int]:
        """The rows that it may read."""
        return self.first, self.second, self.third


FLOAT_FIELDS = ("slope", "shift")
_RECORD = np.dtype([(name, "f8" if name in FLOAT_FIELDS else "i8") for name in Instruction._fields])


class _Inverse(NamedTuple):
    """A lifetime as `scale` times a `power` of the cumulative hazard, or times a `table` of it."""

    scale: float
    power: float = 1.0
    table: Table | None = None


class Input(NamedTuple):
    """A component that NumPy draws: its uniforms, or else its log lifetimes."""

    node: Node
    as_logs: bool


@dataclass(frozen=True, eq=False)
class Instructions:
    """All that the kernel needs of a model.

    `streams` are the names of those that the kernel draws itself. `tables` are keyed by their first
    row in `cells`. If there is a `last_law`, the kernel gives uniforms, which that must invert.
    """

    records: NDArray[Any]
    rows: int
    cause_bits: int
    streams: tuple[str, ...]
    inputs: tuple[Input, ...]
    tables: dict[int, Table]
    cells: Floats
    last_law: Law | None


class _UnknownStepError(Exception):
    pass


def instructions_for(program: Program, *, draws_uniforms: bool) -> Instructions | None:
    """The instructions of a program with one root, or None if it must stay on NumPy.

    Unless the kernel `draws_uniforms` itself, every component is an input.
    """
    if len(program.roots) != 1 or not all(map(_is_known, program.nodes)):
        return None
    try:
        return _Writer(program, draws_uniforms).written()
    except _UnknownStepError:
        return None


def _is_known(node: Node) -> bool:
    """Whether this is a component drawn by inversion or a plain gate, and nothing more."""
    if any(getattr(node, name) != default for name, default in _OTHER_FIELDS):
        return False
    if node.component:
        return node.law is not None
    depth = min(node.need, len(node.members) - node.need + 1)
    return node.scale != Scale.TIME and 1 <= depth <= _DEEPEST_NETWORK


_OTHER_FIELDS = [(one.name, one.default) for one in fields(Node) if one.name not in _KNOWN_FIELDS]


def _inverse_of(law: Law) -> _Inverse | None:
    if isinstance(law, Exponential):
        return _Inverse(law.mean)
    if isinstance(law, Weibull):
        return _Inverse(float(law.scale), 1 / float(law.shape))
    if isinstance(law, Accelerated) and (inner := _inverse_of(law.law)):
        return inner._replace(scale=inner.scale / float(law.factor))
    # Some of these laws have a better way than their table.
    if isinstance(law, TabulatedFamily) and type(law).inverse is TabulatedFamily.inverse:
        return _tabulated(float(law.standard[0]), law.standard[1].table)
    if isinstance(law, TabulatedLaw) and type(law).inverse is TabulatedLaw.inverse:
        return _tabulated(1.0, law.table)
    return None


def _tabulated(scale: float, table: Table) -> _Inverse | None:
    origin, cells = table.cells
    survivals = np.exp(-np.exp(origin + FINEST_REGULAR_STEP * np.arange(len(cells) + 1)))
    covered = -np.diff(survivals)[~np.isnan(cells).any(axis=1)].sum()
    return None if table.signed or covered < 1 - _MOST_MISSED else _Inverse(scale, 1.0, table)


class _Writer:
    """Writes instructions that name their operands by position, and then gives them rows.

    Positions below 0 stand for the rows of the uniforms.
    """

    def __init__(self, program: Program, draws_uniforms: bool) -> None:
        self._program, self._draws_uniforms = program, draws_uniforms
        self._cause_bits = (1 << (len(program.components) - 1).bit_length()) - 1
        self._code: list[Instruction] = []
        self._streams: list[str] = []
        self._inputs: list[Input] = []
        self._tables: dict[Table, int] = {}
        self._cell_count = 0
        self._inverses: dict[Law | None, _Inverse | None] = {}
        self._values: dict[int, int] = {}
        self._kept: dict[int, list[int]] = {}
        self._added: dict[int, int] = {}

    def written(self) -> Instructions:
        nodes = self._program.nodes
        for position, member, _ in self._program.steps:
            checkpoint()
            if member is not None:
                self._add(position, self._on_scale(member, nodes[position].scale))
            elif nodes[position].component:
                self._values[position] = self._component(nodes[position])
            else:
                self._values[position] = self._kept.pop(position)[-1]
        last_law = self._store(self._program.roots[0])
        code, rows = _with_rows(self._code)
        if rows > _MOST_ROWS:
            raise _UnknownStepError
        return Instructions(
            np.array(code, _RECORD),
            rows,
            self._cause_bits,
            tuple(self._streams),
            tuple(self._inputs),
            {start: table for table, start in self._tables.items()},
            np.concatenate([np.empty((0, 4)), *(table.cells[1] for table in self._tables)]),
            last_law,
        )

    def _write(self, operation: Operation, *operands: int, **more: Any) -> int:
        self._code.append(Instruction(operation, 0, *operands, **more))
        return len(self._code) - 1

    def _inverse(self, node: Node) -> _Inverse | None:
        if node.law not in self._inverses:
            assert node.law is not None
            with located(node.component.span if node.component else None):
                found = _inverse_of(node.law)
            is_ordinary = found and found.scale > 0 and 0 < found.power < math.inf
            self._inverses[node.law] = found if is_ordinary else None
        return self._inverses[node.law]

    def _component(self, node: Node) -> int:
        if node.scale != Scale.LOG_TIME:
            return self._write(Operation.MARK, self._uniforms(node), cause=node.cause)
        if inverse := self._inverse(node):
            return self._log_lifetimes(inverse, self._uniforms(node), cause=node.cause)
        self._inputs.append(Input(node, as_logs=True))
        logs = self._write(Operation.LOAD, position=len(self._inputs) - 1)
        return self._write(Operation.TAG, logs, cause=node.cause)

    def _uniforms(self, node: Node) -> int:
        """The uniforms of a component, which must be used before any others are asked for."""
        assert node.component is not None
        if self._draws_uniforms:
            lane = len(self._streams) % STREAMS_AT_ONCE
            if not lane:
                self._write(Operation.DRAW, position=len(self._streams))
            self._streams.append(node.component.stream_name)
            return lane - STREAMS_AT_ONCE
        self._inputs.append(Input(node, as_logs=False))
        return self._write(Operation.LOAD, position=len(self._inputs) - 1)

    def _standard_logs(self, inverse: _Inverse, cum_hazards: int) -> int:
        logs, table = self._write(Operation.LOG, cum_hazards), inverse.table
        if table is None:
            return logs
        origin, cells = table.cells
        if table not in self._tables:
            self._tables[table] = self._cell_count
            self._cell_count += len(cells)
        start = self._tables[table]
        return self._write(Operation.TABLE, logs, position=start, mask=len(cells), shift=origin)

    def _log_lifetimes(self, inverse: _Inverse, uniforms: int, cause: int | None = None) -> int:
        """With no `cause`, that of the uniforms is kept."""
        logs = self._standard_logs(inverse, self._write(Operation.CUM_HAZARD, uniforms))
        return self._write(
            Operation.TAG,
            logs,
            uniforms if cause is None else -1,
            mask=self._cause_bits if cause is None else 0,
            cause=cause or 0,
            slope=inverse.power,
            shift=math.log(inverse.scale),
        )

    def _on_scale(self, position: int, scale: Scale) -> int:
        node, value = self._program.nodes[position], self._values[position]
        if node.scale == scale:
            return value
        if not (inverse := self._inverse(node)):
            raise _UnknownStepError
        return self._log_lifetimes(inverse, value)

    def _add(self, position: int, value: int) -> None:
        """Put a member into its gate's network, which is that of `gates.OrderStatistic`."""
        node, kept = self._program.nodes[position], self._kept.setdefault(position, [])
        self._added[position] = self._added.get(position, 0) + 1
        rank, left = len(node.members) - node.need + 1, len(node.members) - self._added[position]
        depth, known = min(node.need, rank), len(kept)
        way = 1 if rank <= node.need else -1
        nearer, farther = (Operation.MINIMUM, Operation.MAXIMUM)[::way]
        if known < depth:
            kept.append(self._write(farther, kept[-1], value) if kept else value)
        for place in range(known - 1, max(depth - 1 - left, 0) - 1, -1):
            if place:
                kept[place] = self._write(
                    Operation.CLIP, value, *kept[place - 1 : place + 1][::way]
                )
            else:
                kept[place] = self._write(nearer, kept[place], value)

    def _store(self, root: int) -> Law | None:
        node, tagged = self._program.nodes[root], self._values[root]
        if node.scale == Scale.LOG_TIME:
            self._write(Operation.STORE, self._write(Operation.EXP, tagged, shift=1.0), tagged)
            return None
        if not (inverse := self._inverse(node)):
            self._write(Operation.STORE, tagged, tagged)
            return node.law
        value = self._write(Operation.CUM_HAZARD, tagged)
        operation = {1.0: Operation.MULTIPLY, 0.5: Operation.SQRT}.get(inverse.power)
        if inverse.table or not operation:
            operation, value = Operation.EXP, self._standard_logs(inverse, value)
        times = self._write(operation, value, slope=inverse.power, shift=inverse.scale)
        self._write(Operation.STORE, times, tagged)
        return None


def _with_rows(code: list[Instruction]) -> tuple[list[tuple[float, ...]], int]:
    """The instructions with a row for each value, and the number of rows. Rows are used again."""
    last_use = {value: at for at, one in enumerate(code) for value in one.operands}
    row_of = {lane - STREAMS_AT_ONCE: lane for lane in range(STREAMS_AT_ONCE)}
    count = STREAMS_AT_ONCE
    free: list[int] = []
    placed: list[tuple[float, ...]] = []
    for at, one in enumerate(code):
        row_of[at] = free.pop() if free else count
        count = max(count, row_of[at] + 1)
        placed.append(
            (one.operation, row_of[at], *(row_of[value] for value in one.operands), *one[5:])
        )
        operands = {value for value in one.operands if value >= 0}
        if at not in last_use:
            free.append(row_of[at])
        free += [row_of.pop(value) for value in sorted(operands) if last_use[value] == at]
    return placed, count
