"""How the kernel's functions are compiled, and how they see the records."""

# Numba's extension interface is largely untyped.
# mypy: disable-error-code="import-untyped, no-untyped-call"

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any, TypeVar, cast, get_args, get_type_hints

import numba
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, overload, register_model

from reldsl.engines.events.records import NEEDS_FULL_KERNEL, KernelState, Row, dtype_of

Function = TypeVar("Function", bound=Callable[..., Any])

# The kernel allocates nothing, so it does without reference counts. Division by zero gives
# infinity, as in NumPy.
OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def _compiler(**options: Any) -> Callable[[Function], Function]:
    options |= {"no_cpython_wrapper": True, **OPTIONS}
    compiler: Any = numba.njit(**options)
    return compiler  # type: ignore[no-any-return]


# LLVM optimises each function anew together with all that it calls. So to compile quickly, one
# with a single caller is merged into it beforehand, and one off the common path is kept apart.
jit = _compiler(forceinline=True)
inlined = _compiler(inline="always")
outlined = _compiler()


def full_only(function: Function) -> Function:
    """Like `outlined`, but left out of the basic kernel. The first parameter must be the state.

    If the basic kernel does come to it, the run is aborted. See `Layout.needs_full_kernel`.
    """

    def choose(state: Any, *others: Any) -> Any:
        return function if state.is_full else _abort

    overload(function, jit_options=cast(Any, OPTIONS), strict=False)(choose)
    return function


def _abort(state: KernelState, *others: Any) -> int:
    state.abort_reason = NEEDS_FULL_KERNEL
    return 0


class _RowType(types.CPointer):
    """A bare address. Passing two dozen whole arrays about would be slow to run and to compile."""


class _StateType(types.Record):
    """A record whose addresses the kernel sees as rows."""

    dtype = dtype_of(KernelState)

    def __init__(self, is_full: bool) -> None:
        places: Any = self.dtype.fields
        fields: Any = [
            (name, {"type": _type_of(hint), "offset": places[name][1]})
            for name, hint in get_type_hints(KernelState).items()
        ]
        super().__init__(fields, self.dtype.itemsize, aligned=True)
        self.name, self.is_full = "FullState" if is_full else "BasicState", is_full

    def can_convert_to(self, typingctx: Any, other: Any) -> None:
        """Never. Numba would take the two states for one, since they have the same fields."""

    @property
    def key(self) -> str:
        return self.name

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        return self.name, ()


def _type_of(kind: Any) -> Any:
    items = get_args(kind)
    return _RowType(_type_of(items[0])) if items else numba.from_dtype(dtype_of(kind))


def _item_at(context: Any, builder: Any, signature: Any, given: Any) -> tuple[Any, Any]:
    index = context.cast(builder, given[1], signature.args[1], types.intp)
    return signature.args[0].dtype, builder.gep(given[0], [index], inbounds=True)


def _get_item(context: Any, builder: Any, signature: Any, given: Any) -> Any:
    return context.unpack_value(builder, *_item_at(context, builder, signature, given))


def _set_item(context: Any, builder: Any, signature: Any, given: Any) -> None:
    item, address = _item_at(context, builder, signature, given)
    context.pack_value(builder, item, given[2], address)


register_model(_StateType)(models.RecordModel)
register_model(_RowType)(models.PointerModel)
lower_builtin(operator.getitem, _RowType, types.Integer)(_get_item)
lower_builtin(operator.setitem, _RowType, types.Integer, types.Any)(_set_item)


def _type_states_at(context: Any, address: Any, is_full: Any) -> Any:
    states = _RowType(_StateType(is_full.literal_value))

    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        return builder.inttoptr(given[0], context.get_value_type(states))

    return states(types.intp, is_full), build


def _type_high_word(context: Any, first: Any, second: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, factors: Any) -> Any:
        wide = ir.IntType(128)
        product = builder.mul(*(builder.zext(factor, wide) for factor in factors))
        return builder.trunc(builder.lshr(product, wide(64)), ir.IntType(64))

    return types.uint64(types.uint64, types.uint64), build


states_at = cast(
    Callable[[int, bool], Row[KernelState]], intrinsic(prefer_literal=True)(_type_states_at)
)

high_word: Any = intrinsic(_type_high_word)
"""The upper half of the 128-bit product of two words."""
