"""The kernel that carries out instructions on blocks of runs small enough to stay in the cache."""

from __future__ import annotations

from functools import partial

from reldsl.engines.nonrepairable.instructions import (
    FLOAT_FIELDS,
    STREAMS_AT_ONCE,
    Instruction,
    Operation,
)
from reldsl.engines.nonrepairable.interpreter import FARTHEST_LOG
from reldsl.laws.inverse_table import FINEST_REGULAR_STEP
from reldsl.numerics.vector_code import (
    WIDTH,
    Code,
    FloatArray,
    Kernel,
    Lanes,
    Number,
    Variable,
    WordArray,
    brief_kernel,
)
from reldsl.numerics.vector_functions import exp, log, polynomial

BLOCK = 512
"""The runs in a row."""

# Wider vectors would push a logarithm's coefficients out of the registers.
_NARROW = 4
_DISCARDED_WORDS = 12
_LOGARITHMS = (Operation.CUM_HAZARD, Operation.LOG)


@Kernel
def run_blocks(
    code: Code,
    start: Number,
    stop: Number,
    records: WordArray,
    count: Number,
    cause_bits: Number,
    cells: FloatArray,
    rows: FloatArray,
    states: WordArray,
    mirrored: Number,
    inputs: FloatArray,
    input_length: Number,
    outputs: FloatArray,
    causes: WordArray,
) -> None:
    """Carry out the steps from `start` to `stop`. Step i is instruction i % count of its block.

    It returns `stop`, or else the step of a table that has left NaN in its row.
    """
    block = Variable(start / count)
    at = Variable(start - block.value * count)
    for step in code.range(start, stop):
        record = WordArray(records.address + at.value * (8 * len(Instruction._fields)))
        run, position = block.value * BLOCK, _field(record, "position")
        for case in map(Operation, code.cases(_field(record, "operation"), len(Operation))):
            match case:
                case Operation.DRAW:
                    code.call(_draw, rows, WordArray(states.address + position * 32), mirrored)
                case Operation.LOAD:
                    source = FloatArray(inputs.address + (position * input_length + run) * 8)
                    code.call(_load, record, rows, source)
                case Operation.TABLE:
                    own = FloatArray(cells.address + position * 32)
                    with code.when(code.word(0) < code.call(_look_up, record, rows, own)):
                        code.give(step)
                case Operation.STORE:
                    code.call(_store, record, rows, cause_bits, run, outputs, causes)
                case _:
                    code.call(partial(_apply, case), record, rows, cause_bits)
        at.value += 1
        with code.when(count < at.value + 1):
            at.value, block.value = code.word(0), block.value + 1
    code.give(stop)


def _field(record: WordArray, name: str) -> Number:
    word = record[Instruction._fields.index(name)]
    return word.reinterpreted() if name in FLOAT_FIELDS else word


def _rows(record: WordArray, rows: FloatArray) -> list[FloatArray]:
    places = (_field(record, name) for name in ("out", "first", "second", "third"))
    return [FloatArray(rows.address + place * (8 * BLOCK)) for place in places]


def _apply(
    operation: Operation, code: Code, record: WordArray, rows: FloatArray, cause_bits: Number
) -> None:
    """Write an operation that is a function of its rows."""
    out, firsts, seconds, thirds = _rows(record, rows)
    mask, cause, slope, shift = (
        _field(record, name) for name in ("mask", "cause", "slope", "shift")
    )
    for lanes in code.vectors(BLOCK, _NARROW if operation in _LOGARITHMS else WIDTH):
        first, second = firsts[lanes], seconds[lanes]
        match operation:
            case Operation.CUM_HAZARD:
                out[lanes] = 0.0 - log(1.0 - first)
            case Operation.LOG:
                out[lanes] = log(first)
            case Operation.TAG:
                logs = first.multiply_add(slope, shift).maximum(-FARTHEST_LOG).minimum(FARTHEST_LOG)
                out[lanes] = _tagged(logs, cause_bits, second.reinterpreted() & mask | cause)
            case Operation.MARK:
                out[lanes] = _tagged(first, cause_bits, cause)
            case Operation.MINIMUM:
                out[lanes] = first.minimum(second)
            case Operation.MAXIMUM:
                out[lanes] = first.maximum(second)
            case Operation.CLIP:
                out[lanes] = first.maximum(second).minimum(thirds[lanes])
            case Operation.EXP:
                out[lanes] = exp(first * slope) * shift
            case Operation.SQRT:
                out[lanes] = first.sqrt() * shift
            case Operation.MULTIPLY:
                out[lanes] = first * shift
            case _:
                raise ValueError(f"{operation.name} is no function of its rows")


def _load(code: Code, record: WordArray, rows: FloatArray, source: FloatArray) -> None:
    out = _rows(record, rows)[0]
    for lanes in code.vectors(BLOCK):
        out[lanes] = source[lanes]


def _store(
    code: Code,
    record: WordArray,
    rows: FloatArray,
    cause_bits: Number,
    run: Number,
    outputs: FloatArray,
    causes: WordArray,
) -> None:
    _, first, second, _ = _rows(record, rows)
    for lanes in code.vectors(BLOCK):
        outputs[Lanes(run + lanes.start)] = first[lanes]
        causes[Lanes(run + lanes.start)] = second[lanes].reinterpreted() & cause_bits


def _draw(code: Code, rows: FloatArray, state: WordArray, mirrored: Number) -> None:
    """The very uniforms that NumPy's SFC64 gives, or one minus them, with a stream in each lane."""
    places = [Lanes(word * STREAMS_AT_ONCE, STREAMS_AT_ONCE) for word in range(4)]
    words = [Variable(state[place]) for place in places]
    start = mirrored.converted()
    sign = start.multiply_add(-2.0, 1.0)
    for run in code.range(0, BLOCK, STREAMS_AT_ONCE):
        by_run = []
        for _ in range(STREAMS_AT_ONCE):
            by_run.append(_uniforms(_next_words(*words)).multiply_add(sign, start))
        for stream, uniforms in enumerate(_transposed(*by_run)):
            rows[Lanes(run + stream * BLOCK, STREAMS_AT_ONCE)] = uniforms
    for place, variable in zip(places, words, strict=True):
        state[place] = variable.value


def _next_words(a: Variable, b: Variable, c: Variable, counter: Variable) -> Number:
    """One step of SFC64."""
    word = a.value + counter.value + b.value
    counter.value += 1
    a.value, b.value = b.value ^ b.value >> 11, c.value + (c.value << 3)
    c.value = (c.value << 24 | c.value >> 40) + word
    return word


@brief_kernel
def start_streams(code: Code, seeds: WordArray, count: Number, states: WordArray) -> None:
    """Start SFC64 from each three words as NumPy does, and lay out the states for `_draw`."""
    for stream in code.range(0, count):
        words = [*(Variable(seeds[stream * 3 + word]) for word in range(3)), Variable(code.word(1))]
        for _ in code.range(0, _DISCARDED_WORDS):
            _next_words(*words)
        lane = stream & (STREAMS_AT_ONCE - 1)
        for place, word in enumerate(words):
            states[(stream - lane) * 4 + place * STREAMS_AT_ONCE + lane] = word.value


def _transposed(a: Number, b: Number, c: Number, d: Number) -> list[Number]:
    pairs = [(a.shuffled(b, lanes), c.shuffled(d, lanes)) for lanes in ([0, 4, 2, 6], [1, 5, 3, 7])]
    return [x.shuffled(y, lanes) for lanes in ([0, 1, 4, 5], [2, 3, 6, 7]) for x, y in pairs]


def _look_up(code: Code, record: WordArray, rows: FloatArray, cells: FloatArray) -> None:
    """Do as `Table._from_cells` does, and return whether any value is NaN."""
    out, first, *_ = _rows(record, rows)
    origin, last = _field(record, "shift"), _field(record, "mask").converted() - 0.5
    missed = Variable(code.word(0))
    for lanes in code.vectors(BLOCK, 4):
        x = ((first[lanes] - origin) * (1 / FINEST_REGULAR_STEP)).maximum(0.0)
        # Adding 2^52 rounds, and leaves the cell in the low bits. At an edge either cell will do.
        rounded = (x.minimum(last) - 0.5).maximum(0.0) + 2.0**52
        whole, places = rounded - 2.0**52, rounded.reinterpreted() << 12 >> 10
        coefficients = _transposed(*(cells[Lanes(place, 4)] for place in places.lanes()))
        out[lanes] = values = polynomial(x - whole, coefficients)
        with code.when(values.has_nan()):
            missed.value = code.word(1)
    code.give(missed.value)


def _uniforms(words: Number) -> Number:
    """The upper 53 bits over 2^53, but never 0. AVX2 cannot convert words, so bits are pasted."""
    upper = (words >> 12 | 0x3FF0000000000000).reinterpreted()  # 1 + 52 bits
    lowest = (words & 0x800 | 0x3F30000000000000).reinterpreted()  # 2^-12 + the last bit
    return (upper - (1 + 2.0**-12) + lowest).maximum(2.0**-53)


def _tagged(values: Number, mask: Number, cause: Number) -> Number:
    return (values.reinterpreted() & (mask ^ -1) | cause).reinterpreted()
