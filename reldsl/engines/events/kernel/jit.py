"""Declares the kernel's functions to Numba, each with the types of its annotations.

A call of one is written by the `Linker` of `whole_program.py`, or else as in plain Numba.
"""

# Numba's extension interface is largely untyped.
# mypy: disable-error-code="import-untyped, no-untyped-call, misc"

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeVar, get_type_hints

import numba

from reldsl.engines.events.kernel.numba_types import declare, type_of
from reldsl.lazy import lazy

Function = TypeVar("Function", bound=Callable[..., Any])

OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
"""The options of `numba.njit` that the kernel cannot do without."""


@dataclass(frozen=True)
class Part:
    """A function of the kernel, and how it is to be compiled."""

    function: Callable[..., Any]
    is_inlined: bool = False
    is_full_only: bool = False

    @lazy
    def signature(self) -> Any:
        """Numba's signature for the function's annotations."""
        *parameters, result = map(type_of, get_type_hints(self.function).values())
        return result(*parameters)


class Linker:
    """A library of Numba's that writes the calls of the kernel's functions in its own way."""

    def call(self, context: Any, builder: Any, part: Part, given: Any) -> Any:
        """Write a call of the part with the `given` arguments, and return its result."""
        raise NotImplementedError


def inlined(function: Function) -> Function:
    """Make a function part of the kernel, to be merged into its callers. For the common path."""
    return _declare(function, is_inlined=True)


def outlined(function: Function) -> Function:
    """Make a function part of the kernel, and leave it to LLVM whether to merge it."""
    return _declare(function)


def full_only(function: Function) -> Function:
    """Like `outlined`, but left out of the basic kernel. The first parameter must be the state.

    If the basic kernel does come to it, the run is aborted. See `Layout.needs_full_kernel`.
    """
    return _declare(function, is_full_only=True)


def _declare(function: Function, is_inlined: bool = False, is_full_only: bool = False) -> Function:
    part = Part(function, is_inlined, is_full_only)

    def lower_call(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        if isinstance(library := context.active_code_library, Linker):
            return library.call(context, builder, part, given)
        return context.get_function(numba.typeof(_compiled_alone(part)), signature)(builder, given)

    declare(function, part.signature, lower_call)
    return function


@cache
def _compiled_alone(part: Part) -> Any:
    return numba.njit(part.signature, **OPTIONS)(part.function)
