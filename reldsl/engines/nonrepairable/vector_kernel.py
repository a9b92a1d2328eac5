"""The kernel that carries out instructions on blocks of runs small enough to stay in the cache."""

from __future__ import annotations

from dataclasses import dataclass

from reldsl.engines.nonrepairable.instructions import Instruction, Operation
from reldsl.engines.nonrepairable.interpreter import FARTHEST_LOG
from reldsl.laws.inverse_table import FINEST_REGULAR_STEP
from reldsl.numerics.vector_code import (
    Code,
    FloatArray,
    Kernel,
    Lanes,
    Number,
    Variable,
    WordArray,
)
from reldsl.numerics.vector_functions import exp, log, polynomial

BLOCK = 256
"""The runs in a row."""

_WORDS_AT_ONCE = 4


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
    for step in code.range(start, stop):
        block = step / count
        run, record = block * BLOCK, (step - block * count) * len(Instruction._fields)
        operation, out, first, second, position, mask, cause, slope, shift = (
            records[record + place] for place in range(len(Instruction._fields))
        )
        at = [FloatArray(rows.address + row * (8 * BLOCK)) for row in (out, first, second)]
        parameters = mask, cause, slope.reinterpreted(), shift.reinterpreted()
        one = _Step(code, at[0], at[1], at[2], *parameters)
        for case in map(Operation, code.cases(operation, len(Operation))):
            match case:
                case Operation.DRAW:
                    one.draw(WordArray(states.address + position * 32), mirrored)
                case Operation.LOAD:
                    one.load(FloatArray(inputs.address + (position * input_length + run) * 8))
                case Operation.TABLE:
                    missed = one.look_up(FloatArray(cells.address + position * 32))
                    with code.when(missed.is_nan()):
                        code.give(step)
                case Operation.STORE:
                    for lanes in code.vectors(BLOCK):
                        own = Lanes(run + lanes.start)
                        outputs[own] = one.first[lanes]
                        causes[own] = one.second[lanes].reinterpreted() & cause_bits
                case _:
                    for lanes in code.vectors(BLOCK):
                        one.out[lanes] = one.value(case, lanes, cause_bits)
    code.give(stop)


@dataclass(frozen=True)
class _Step:
    """The rows and parameters of the instruction at hand."""

    code: Code
    out: FloatArray
    first: FloatArray
    second: FloatArray
    mask: Number
    cause: Number
    slope: Number
    shift: Number

    def value(self, operation: Operation, lanes: Lanes, cause_bits: Number) -> Number:
        first = self.first[lanes]
        match operation:
            case Operation.CUM_HAZARD:
                return 0.0 - log(1.0 - first)
            case Operation.LOG:
                return log(first)
            case Operation.TAG:
                logs = first.multiply_add(self.slope, self.shift)
                cause = self.second[lanes].reinterpreted() & self.mask | self.cause
                return _tagged(logs.maximum(-FARTHEST_LOG).minimum(FARTHEST_LOG), cause_bits, cause)
            case Operation.MINIMUM:
                return first.minimum(self.second[lanes])
            case Operation.MAXIMUM:
                return first.maximum(self.second[lanes])
            case Operation.EXP:
                return exp(first * self.slope) * self.shift
            case Operation.SQRT:
                return first.sqrt() * self.shift
            case Operation.MULTIPLY:
                return first * self.shift
        raise ValueError(f"{operation} is no function of its rows")

    def load(self, source: FloatArray) -> None:
        for lanes in self.code.vectors(BLOCK):
            self.out[lanes] = _tagged(source[lanes], self.mask, self.cause)

    def draw(self, state: WordArray, mirrored: Number) -> None:
        """The very uniforms that NumPy's SFC64 gives from this state, or one minus them."""
        a, b, c, counter = words = [Variable(state[place]) for place in range(4)]
        for run in self.code.range(0, BLOCK, _WORDS_AT_ONCE):
            for offset in range(_WORDS_AT_ONCE):
                word = a.value + b.value + counter.value
                counter.value += 1
                a.value, b.value = b.value ^ b.value >> 11, c.value * 9
                c.value = (c.value << 24 | c.value >> 40) + word
                self.out[run + offset] = word.reinterpreted()
        for place, variable in enumerate(words):
            state[place] = variable.value
        start = mirrored.converted()
        sign = start.multiply_add(-2.0, 1.0)
        for lanes in self.code.vectors(BLOCK):
            uniforms = _uniforms(self.out[lanes].reinterpreted()).multiply_add(sign, start)
            self.out[lanes] = _tagged(uniforms, self.mask, self.cause)

    def look_up(self, cells: FloatArray) -> Number:
        """Do as `Table._from_cells` does. The result is NaN if any value is."""
        last = (self.mask - 1).converted()
        missed = Variable(last)
        for run in self.code.range(0, BLOCK):
            x = ((self.first[run] - self.shift) * (1 / FINEST_REGULAR_STEP)).maximum(0.0)
            cell = x.minimum(last).converted()
            value = polynomial(x - cell.converted(), [cells[cell * 4 + k] for k in range(4)])
            self.out[run] = value
            with self.code.when(value.is_nan()):
                missed.value = value
        return missed.value


def _uniforms(words: Number) -> Number:
    """The upper 53 bits over 2^53, but never 0. AVX2 cannot convert words, so bits are pasted."""
    upper = (words >> 12 | 0x3FF0000000000000).reinterpreted()  # 1 + 52 bits
    lowest = (words & 0x800 | 0x3F30000000000000).reinterpreted()  # 2^-12 + the last bit
    return (upper - (1 + 2.0**-12) + lowest).maximum(2.0**-53)


def _tagged(values: Number, mask: Number, cause: Number) -> Number:
    return (values.reinterpreted() & (mask ^ -1) | cause).reinterpreted()
