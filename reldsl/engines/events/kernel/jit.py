"""Compiles the kernel's functions as one program.

Left to itself, Numba compiles a function anew for each constant that it is given, and makes
machine code of it together with all that it calls. Here each function is translated once, with the
types of its annotations, and LLVM works once on the whole.
"""

# Numba's extension interface is largely untyped.
# mypy: disable-error-code="import-untyped, no-untyped-call, misc"

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, get_type_hints

from llvmlite import binding
from numba import types
from numba.core import compiler, typed_passes, untyped_passes
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_machinery import PassManager

from reldsl.engines.events.kernel.numba_types import declare, type_of
from reldsl.engines.events.kernel_state import KernelState
from reldsl.engines.events.records import NEEDS_FULL_KERNEL

Function = TypeVar("Function", bound=Callable[..., Any])

# The kernel has no arrays, closures or exceptions, which Numba's other passes are for.
_PASSES = (
    untyped_passes.TranslateByteCode,
    untyped_passes.FixupArgs,
    untyped_passes.IRProcessing,
    untyped_passes.ReconstructSSA,
    typed_passes.NopythonTypeInference,
    typed_passes.PreLowerStripPhis,
    typed_passes.NativeLowering,
    typed_passes.NoPythonBackend,
)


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
    def lower_call(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        program = context.active_code_library
        if is_full_only and not program.is_full:
            program.call(context, builder, _abort, given[:1], is_inlined=True)
            return context.get_constant_null(signature.return_type)
        return program.call(context, builder, function, given, is_inlined)

    declare(function, _signature_of(function), lower_call)
    return function


@cache
def _signature_of(function: Callable[..., Any]) -> Any:
    *parameters, result = map(type_of, get_type_hints(function).values())
    return result(*parameters)


def _abort(state: KernelState) -> None:
    state.abort_reason = NEEDS_FULL_KERNEL


class _Program(JITCodeLibrary):
    """The LLVM module of one entry point, which takes in each function at its first call."""

    def __init__(self, codegen: Any, is_full: bool) -> None:
        super().__init__(codegen, "event kernel")
        self.enable_object_caching()
        self.is_full = is_full
        self._functions: dict[Callable[..., Any], Any] = {}

    def call(
        self, context: Any, builder: Any, function: Callable[..., Any], given: Any, is_inlined: bool
    ) -> Any:
        """Write a call. No function of the kernel raises, so its status is not looked at."""
        signature = _signature_of(function)
        if function not in self._functions:
            self._functions[function] = self._translate(context, function, is_inlined)
        described = self._functions[function]
        return context.call_internal_no_propagate(builder, described, signature, given)[1]

    def _translate(self, context: Any, function: Callable[..., Any], is_inlined: bool) -> Any:
        signature = _signature_of(function)
        flags: Any = compiler.Flags()
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        flags.error_model, flags.forceinline = "numpy", is_inlined
        # No row points into the state, so its fields may stay in registers.
        addresses = [one for one in signature.args if one not in types.number_domain | {types.b1}]
        flags.noalias = not is_inlined and addresses == [type_of(KernelState)]
        translator = _Translator(
            context.typing_context, context, self, signature.args, signature.return_type, flags, {}
        )
        return translator.compile_extra(function).fndesc

    def _optimize_functions(self, module: Any) -> None:
        """Nothing is optimised until the program is whole."""
        module.data_layout = str(self.codegen.target_data)

    def _optimize_final_module(self) -> None:
        for described in self._functions.values():
            self.get_function(described.mangled_name).linkage = "internal"
        # The loops are short, so unrolling them would only cost time, here and in a run.
        tuning = binding.create_pipeline_tuning_options(speed_level=2)
        tuning.loop_unrolling = tuning.loop_vectorization = tuning.loop_interleaving = False
        machine = binding.Target.from_triple(binding.get_process_triple()).create_target_machine()
        passes = binding.create_pass_builder(machine, tuning)
        passes.getModulePassManager().run(self._final_module, passes)


class _Translator(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        passes = PassManager("event kernel")
        for one in _PASSES:
            passes.add_pass(one)
        passes.finalize()
        return [passes]


def entry_options(is_full: bool) -> dict[str, Any]:
    """The options of `numba.njit` for a function that Python calls, and that calls the kernel."""

    class EntryCompiler(compiler.Compiler):
        def define_pipelines(self) -> Any:
            self.state.library = _Program(self.state.targetctx.codegen(), is_full)
            return super().define_pipelines()

    # The kernel allocates nothing, so it does without reference counts.
    return {"pipeline_class": EntryCompiler, "nogil": True, "_nrt": False, "no_cfunc_wrapper": True}
