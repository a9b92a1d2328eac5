"""How Numba sees the records and rows, and the few operations that are written in LLVM."""

# Numba's extension interface is largely untyped.
# mypy: disable-error-code="import-untyped, no-untyped-call"

from __future__ import annotations

import operator
from collections.abc import Callable
from functools import cache, partial
from typing import Any, get_args, get_origin, get_type_hints

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import ConcreteTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

from reldsl.engines.events.kernel_state import KernelState, Row
from reldsl.engines.events.records import dtype_of

STATE_BYTES = dtype_of(KernelState).itemsize
_WORD = ir.IntType(64)


class _RowType(types.CPointer):
    """A bare address. Passing two dozen whole arrays about would be slow to run and to compile."""


class _RecordType(types.Record):
    """A record whose addresses the kernel sees as rows. It goes by its class's short name."""

    dtype: Any = None

    def __init__(self, kind: type) -> None:
        self.dtype = dtype_of(kind)
        places = self.dtype.fields
        fields: Any = [
            (name, {"type": type_of(hint), "offset": places[name][1]})
            for name, hint in get_type_hints(kind).items()
        ]
        super().__init__(fields, self.dtype.itemsize, aligned=True)
        self.name = kind.__name__

    def __repr__(self) -> str:
        return self.name

    @property
    def key(self) -> str:
        return self.name

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        return self.name, ()


@cache
def type_of(hint: Any) -> Any:
    """Numba's type for an annotation: a scalar, a record, a row, a tuple or None."""
    if hint is type(None):
        return types.none
    if get_origin(hint) is tuple:
        return types.Tuple([type_of(item) for item in get_args(hint)])
    if get_origin(hint) is Row:
        return _RowType(type_of(get_args(hint)[0]))
    return _RecordType(hint) if dtype_of(hint).names else numba.from_dtype(dtype_of(hint))


def _item_at(context: Any, builder: Any, signature: Any, given: Any) -> tuple[Any, Any]:
    index = context.cast(builder, given[1], signature.args[1], types.intp)
    return signature.args[0].dtype, builder.gep(given[0], [index], inbounds=True)


def _get_item(context: Any, builder: Any, signature: Any, given: Any) -> Any:
    return context.unpack_value(builder, *_item_at(context, builder, signature, given))


def _set_item(context: Any, builder: Any, signature: Any, given: Any) -> None:
    item, address = _item_at(context, builder, signature, given)
    context.pack_value(builder, item, given[2], address)


register_model(_RecordType)(models.RecordModel)
register_model(_RowType)(models.PointerModel)
lower_builtin(operator.getitem, _RowType, types.Integer)(_get_item)
lower_builtin(operator.setitem, _RowType, types.Integer, types.Any)(_set_item)


def _in_llvm(build: Callable[..., Any], result: Any, *parameters: Any) -> Any:
    """A function for the kernel. `build` takes a builder and the arguments, and writes the code."""
    signature = type_of(result)(*map(type_of, parameters))

    def stub(*given: Any) -> Any:
        raise TypeError("only the kernel can call this")

    declare(stub, signature, lambda context, builder, _, given: build(builder, *given))
    return stub


def declare(function: Callable[..., Any], signature: Any, lower: Callable[..., Any]) -> None:
    """Tell Numba the one signature of a function, and how to write a call of it."""

    class Template(ConcreteTemplate):
        key, cases = function, (signature,)

    infer_global(function, types.Function(Template))
    lower_builtin(function, types.VarArg(types.Any))(lower)


def _philox(builder: Any, key: Any, left: Any, right: Any) -> Any:
    wide = ir.IntType(128)
    for _ in range(10):
        product = builder.mul(builder.zext(left, wide), wide(0xD2B74407B1CE6E93))
        high = builder.trunc(builder.lshr(product, wide(64)), _WORD)
        left, right = builder.xor(high, builder.xor(key, right)), builder.trunc(product, _WORD)
        key = builder.add(key, _WORD(0x9E3779B97F4A7C15))
    return left


def _chosen(builder: Any, *given: Any) -> Any:
    choice = builder.select(*given)
    choice.set_metadata("unpredictable", builder.module.add_metadata([]))
    return choice


def _extreme(comparison: str, builder: Any, first: Any, second: Any) -> Any:
    return builder.select(builder.fcmp_ordered(comparison, second, first), second, first)


def _state_at(builder: Any, address: Any) -> Any:
    return builder.inttoptr(address, ir.ArrayType(ir.IntType(8), STATE_BYTES).as_pointer())


def _copy_words(builder: Any, to: Any, of: Any, count: Any) -> Any:
    cgutils.raw_memcpy(builder, to, of, count, 8)
    return count


state_at: Callable[[int], KernelState] = _in_llvm(_state_at, KernelState, int)
"""The state at an address."""

philox: Callable[[np.uint64, int, int], int] = _in_llvm(_philox, int, np.uint64, int, int)
"""The first word of Philox2x64-10 (Salmon and others, "Parallel random numbers")."""

bits_of: Callable[[float], int] = _in_llvm(lambda builder, x: builder.bitcast(x, _WORD), int, float)
"""The bits of a float. Floats that are not negative are in the order of their bits."""

float_of: Callable[[int], float] = _in_llvm(
    lambda builder, bits: builder.bitcast(bits, ir.DoubleType()), float, int
)
"""The float with these bits."""

lesser: Callable[[float, float], float] = _in_llvm(partial(_extreme, "<"), float, float, float)
"""`min` of two floats. Numba's own takes a tenth of a second to compile for each pair of types."""

greater: Callable[[float, float], float] = _in_llvm(partial(_extreme, ">"), float, float, float)
"""`max` of two floats."""

chosen: Callable[[bool, int, int], int] = _in_llvm(_chosen, int, bool, int, int)
"""The first number if the condition holds, or else the second. There is no branch to mispredict."""

copy_words: Callable[[Row[int], Row[int], int], int] = _in_llvm(
    _copy_words, int, Row[int], Row[int], int
)
"""Copy to the first row so many words of the second."""
