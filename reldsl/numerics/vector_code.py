"""Writes small kernels in LLVM's vector types, and compiles them for this processor.

A kernel is a Python function that runs once, on symbols, and so writes the code. Numba would leave
the vectorising to chance, and takes longer to import than these kernels take to compile.
"""

# llvmlite is untyped.
# mypy: disable-error-code="import-untyped, no-untyped-call"

from __future__ import annotations

import ctypes
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, suppress
from typing import Any, NamedTuple, TypeAlias, get_type_hints

import numpy as np
from llvmlite import binding, ir

WIDTH = 16
"""The usual lanes of a vector. LLVM splits a vector into as many registers as it needs."""

_FLOAT, _WORD = ir.DoubleType(), ir.IntType(64)
_compiling = threading.Lock()

Operand: TypeAlias = "Number | float"


def _element(kind: Any) -> Any:
    return kind.element if isinstance(kind, ir.VectorType) else kind


def _width(value: Any) -> int:
    """The lanes of an LLVM value, or 0 for a scalar."""
    return int(value.type.count) if isinstance(value.type, ir.VectorType) else 0


def _operator(of_words: str, of_floats: str = "") -> Callable[[Number, Operand], Number]:
    def apply(self: Number, other: Operand) -> Number:
        name = of_floats if self.is_float else of_words
        return Number(self.builder, getattr(self.builder, name)(*self.aligned(other)))

    return apply


class Number:
    """A symbol for a float or an unsigned 64-bit word, or for a vector of them."""

    def __init__(self, builder: Any, value: Any) -> None:
        self.builder, self.value = builder, value
        self.is_float = _element(value.type) == _FLOAT

    __add__, __sub__ = _operator("add", "fadd"), _operator("sub", "fsub")
    __mul__, __truediv__ = _operator("mul", "fmul"), _operator("udiv", "fdiv")
    __and__, __or__, __xor__ = _operator("and_"), _operator("or_"), _operator("xor")
    __lshift__, __rshift__ = _operator("shl"), _operator("lshr")

    def __rsub__(self, other: float) -> Number:
        return Number(self.builder, self.aligned(other)[1]) - self

    def __lt__(self, other: Operand) -> Number:
        compare = self.builder.fcmp_ordered if self.is_float else self.builder.icmp_unsigned
        return Number(self.builder, compare("<", *self.aligned(other)))

    def aligned(self, *others: Operand) -> list[Any]:
        """This and the others as LLVM values of one type: vectors, if any of them is one."""
        kind = _element(self.value.type)
        values = [one.value if isinstance(one, Number) else kind(one) for one in (self, *others)]
        width = max(map(_width, values))
        return [self._in_all_lanes(value, width) for value in values]

    def _in_all_lanes(self, value: Any, width: int) -> Any:
        if _width(value) == width:
            return value
        empty = ir.Constant(ir.VectorType(value.type, width), None)
        first = self.builder.insert_element(empty, value, _WORD(0))
        zeros = ir.Constant(ir.VectorType(ir.IntType(32), width), None)
        return self.builder.shuffle_vector(first, empty, zeros)

    def _cast(self, instruction: Callable[[Any, Any], Any], kind: Any) -> Number:
        width = _width(self.value)
        cast = instruction(self.value, ir.VectorType(kind, width) if width else kind)
        return Number(self.builder, cast)

    def _intrinsic(self, name: str, *others: Operand) -> Number:
        values, module = self.aligned(*others), self.builder.module
        kind, width = values[0].type, _width(values[0])
        name = f"llvm.{name}.v{width}f64" if width else f"llvm.{name}.f64"
        if name not in module.globals:
            ir.Function(module, ir.FunctionType(kind, [kind] * len(values)), name)
        return Number(self.builder, self.builder.call(module.globals[name], values))

    def reinterpreted(self) -> Number:
        """The word with this float's bits, or the float with this word's."""
        return self._cast(self.builder.bitcast, _WORD if self.is_float else _FLOAT)

    def converted(self) -> Number:
        """The float nearest this word, which is below 2^63."""
        return self._cast(self.builder.sitofp, _FLOAT)

    def multiply_add(self, factor: Operand, term: Operand) -> Number:
        """self * factor + term, rounded only once where the processor can do that."""
        return self._intrinsic("fmuladd", factor, term)

    def sqrt(self) -> Number:
        """The square root."""
        return self._intrinsic("sqrt")

    def has_nan(self) -> Number:
        """The condition that some lane of this vector is NaN."""
        flags = self.builder.fcmp_unordered("uno", self.value, self.value)
        bits = ir.IntType(_width(self.value))
        return Number(self.builder, bits(0)) < Number(
            self.builder, self.builder.bitcast(flags, bits)
        )

    def where(self, condition: Number, otherwise: Operand) -> Number:
        """This number where the condition holds, and else the other."""
        *values, flags = self.aligned(otherwise, condition)
        return Number(self.builder, self.builder.select(flags, *values))

    def minimum(self, other: Operand) -> Number:
        """The lesser of the two."""
        return self.where(self < other, other)

    def maximum(self, other: Operand) -> Number:
        """The greater of the two."""
        return self.where(Number(self.builder, self.aligned(other)[1]) < self, other)

    def repeated(self, width: int) -> Number:
        """A vector with this scalar in all its lanes."""
        return Number(self.builder, self._in_all_lanes(self.value, width))

    def lanes(self) -> list[Number]:
        """The scalars that this holds."""
        extract, lanes = self.builder.extract_element, map(_WORD, range(_width(self.value)))
        return [Number(self.builder, extract(self.value, lane)) for lane in lanes] or [self]

    def shuffled(self, other: Number, lanes: list[int]) -> Number:
        """A vector of these lanes, counted through this vector and on through the other."""
        chosen = ir.Constant(ir.VectorType(ir.IntType(32), len(lanes)), lanes)
        return Number(self.builder, self.builder.shuffle_vector(self.value, other.value, chosen))


class Lanes(NamedTuple):
    """The index of a vector: `width` neighbours from `start` on."""

    start: Operand
    width: int = WIDTH


class _Array:
    element: Any

    def __init__(self, address: Number) -> None:
        self.address, self._builder = address, address.builder

    def _pointer(self, index: Operand | Lanes) -> Any:
        start = index.start if isinstance(index, Lanes) else index
        first = self._builder.inttoptr(self.address.value, self.element.as_pointer())
        pointer = self._builder.gep(first, [self.address.aligned(start)[1]])
        if isinstance(index, Lanes):
            vector = ir.VectorType(self.element, index.width)
            return self._builder.bitcast(pointer, vector.as_pointer())
        return pointer

    def __getitem__(self, index: Operand | Lanes) -> Number:
        return Number(self._builder, self._builder.load(self._pointer(index), align=8))

    def gathered(self, indices: Number) -> Number:
        """The element at an index, or a vector of those at a vector of indices."""
        elements = [self[index] for index in indices.lanes()]
        vector = elements[0].repeated(_width(indices.value)).value
        for lane, element in enumerate(elements[1:], 1):
            vector = self._builder.insert_element(vector, element.value, _WORD(lane))
        return Number(self._builder, vector)

    def __setitem__(self, index: Operand | Lanes, number: Number) -> None:
        self._builder.store(number.value, self._pointer(index), align=8)


class FloatArray(_Array):
    """A symbol for a contiguous array of float64. No index is checked."""

    element = _FLOAT


class WordArray(_Array):
    """A symbol for a contiguous array of int64 or uint64. No index is checked."""

    element = _WORD


class Variable:
    """A number that the kernel changes in a loop or a branch."""

    def __init__(self, initial: Number) -> None:
        self._builder = initial.builder
        with self._builder.goto_entry_block():
            self._place = self._builder.alloca(initial.value.type)
        self.value = initial

    @property
    def value(self) -> Number:
        """The number at this point of the code."""
        return Number(self._builder, self._builder.load(self._place))

    @value.setter
    def value(self, number: Number) -> None:
        self._builder.store(number.value, self._place)


class Code:
    """The loops and branches of the kernel that is being written."""

    def __init__(self, builder: Any) -> None:
        self._builder = builder

    def word(self, value: Operand) -> Number:
        """A constant word as a symbol. A symbol is left as it is."""
        return value if isinstance(value, Number) else Number(self._builder, _WORD(value))

    def range(self, start: Operand, stop: Operand, step: Operand = 1) -> Iterator[Number]:
        """A loop of the kernel. The body of Python's `for` runs once, to write it."""
        index = Variable(self.word(start))
        for _ in self.repeat_while(lambda: index.value < stop):
            yield index.value
            index.value += step

    def repeat_while(self, condition: Callable[[], Number]) -> Iterator[None]:
        """A loop of the kernel that goes on while the condition holds."""
        builder = self._builder
        test, body, end = (builder.append_basic_block() for _ in range(3))
        builder.branch(test)
        builder.position_at_end(test)
        builder.cbranch(condition().value, body, end)
        builder.position_at_end(body)
        yield
        builder.branch(test)
        builder.position_at_end(end)

    def unrolled(self, count: Number, times: int) -> Iterator[Number]:
        """A loop up to `count`, whose body is written so many times over for each turn."""
        for index in self.indices(self.word(0), count, times):
            if isinstance(index, Lanes):
                yield from (self.word(index.start) + step for step in range(times))
            else:
                yield index

    def vectors(self, count: Operand, width: int = WIDTH) -> Iterator[Lanes]:
        """A loop over `count` numbers by vectors. `count` is a multiple of `width`."""
        return (Lanes(start, width) for start in self.range(0, count, width))

    def indices(self, start: Number, stop: Number, width: int = WIDTH) -> Iterator[Lanes | Number]:
        """A loop by whole vectors, and then one over the scalars that are left."""
        rest = start + ((stop - start) & -width)
        yield from (Lanes(first, width) for first in self.range(start, rest, width))
        yield from self.range(rest, stop)

    def call(self, write: Callable[..., None], *arguments: Number | _Array) -> Number:
        """Write a function of its own, and call it. Its loops then have all the registers."""
        module = self._builder.module
        function = _function(module, module.get_unique_name("part"), write, map(type, arguments))
        function.attributes.add("noinline")
        words = [one if isinstance(one, Number) else one.address for one in arguments]
        return Number(self._builder, self._builder.call(function, [one.value for one in words]))

    def when(self, condition: Number) -> AbstractContextManager[None]:
        """A branch of the kernel."""
        return self._builder.if_then(condition.value)  # type: ignore[no-any-return]

    def cases(self, choice: Number, count: int) -> Iterator[int]:
        """A switch of the kernel. The body of Python's `for` writes each case in turn."""
        end = self._builder.append_basic_block()
        switch = self._builder.switch(choice.value, end)
        for case in range(count):
            block = self._builder.append_basic_block()
            switch.add_case(_WORD(case), block)
            self._builder.position_at_end(block)
            yield case
            self._builder.branch(end)
        self._builder.position_at_end(end)

    def give(self, result: Number) -> None:
        """Return a word from the kernel."""
        self._builder.ret(result.value)


def _function(module: Any, name: str, write: Callable[..., None], kinds: Iterable[type]) -> Any:
    kinds = list(kinds)
    function = ir.Function(module, ir.FunctionType(_WORD, [_WORD] * len(kinds)), name)
    builder = ir.IRBuilder(function.append_basic_block())
    body = builder.append_basic_block()
    builder.branch(body)
    builder.position_at_end(body)
    words = zip(kinds, (Number(builder, word) for word in function.args), strict=True)
    write(Code(builder), *(one if kind is Number else kind(one) for kind, one in words))
    if not builder.block.is_terminated:
        builder.ret(_WORD(0))
    return function


class Kernel:
    """A function of a `Code`, arrays and words, which is compiled at its first call.

    The call takes NumPy arrays and integers, releases the GIL, and returns a word, by default 0.
    A `portable` kernel uses only what every processor of this architecture has.
    A `brief` one keeps the GIL, since to get it back from another thread would take longer.
    """

    def __init__(
        self, write: Callable[..., None], *, portable: bool = False, brief: bool = False
    ) -> None:
        self.write, self._portable, self._brief = write, portable, brief
        hints = get_type_hints(write)
        self._kinds = [kind for name, kind in hints.items() if name not in ("code", "return")]
        self._function: Callable[..., int] | None = None

    def __call__(self, *arguments: Any) -> int:
        if self._function is None:
            with _compiling:
                self._function = self._function or self._compiled()
        return self._function(*map(_as_word, arguments, self._kinds))

    def assembly(self) -> str:
        """The machine code as text, to see what the processor is given."""
        module, machine = self._optimised()
        return str(machine.emit_assembly(module))

    def _written(self) -> str:
        module = ir.Module()
        module.triple = binding.get_process_triple()
        _function(module, "kernel", self.write, self._kinds)
        return str(module)

    def _optimised(self) -> tuple[Any, Any]:
        binding.initialize_native_target()
        binding.initialize_native_asmprinter()
        processor = {}
        with suppress(RuntimeError):  # Some systems do not tell their features.
            features = binding.get_host_cpu_features().flatten()
            processor = {"cpu": binding.get_host_cpu_name(), "features": features}
        target = binding.Target.from_triple(binding.get_process_triple())
        machine = target.create_target_machine(jit=True, **({} if self._portable else processor))
        # A context of its own, since Numba may be compiling on another thread.
        module = binding.parse_assembly(self._written(), binding.create_context())
        module.data_layout = str(machine.target_data)
        tuning = binding.create_pipeline_tuning_options(speed_level=1)
        tuning.loop_unrolling = tuning.loop_vectorization = False
        passes = binding.create_pass_builder(machine, tuning)
        passes.getModulePassManager().run(module, passes)
        return module, machine

    def _compiled(self) -> Callable[..., int]:
        self._engine = binding.create_mcjit_compiler(*self._optimised())
        self._engine.finalize_object()
        convention = ctypes.PYFUNCTYPE if self._brief else ctypes.CFUNCTYPE
        prototype = convention(ctypes.c_int64, *[ctypes.c_int64] * len(self._kinds))
        return prototype(self._engine.get_function_address("kernel"))


def brief_kernel(write: Callable[..., None]) -> Kernel:
    """A kernel whose calls take microseconds."""
    return Kernel(write, brief=True)


def can_compile() -> bool:
    """Whether this system lets a program run the code that it writes. Hardened ones may not."""
    try:
        binding.check_jit_execution()
    except OSError:
        return False
    return True


_DTYPES: dict[type, tuple[np.dtype[Any], ...]] = {
    FloatArray: (np.dtype(np.float64),),
    WordArray: (np.dtype(np.int64), np.dtype(np.uint64)),
}


def _as_word(argument: Any, kind: type) -> int:
    if kind is Number:
        return int(argument)
    if argument.dtype not in _DTYPES[kind] or not argument.flags.c_contiguous:
        raise TypeError(f"a kernel takes a contiguous {kind.__name__}")
    try:
        return ctypes.addressof(ctypes.c_char.from_buffer(argument))
    except (TypeError, ValueError):  # A read-only or empty array takes the slower way.
        return int(argument.ctypes.data)
