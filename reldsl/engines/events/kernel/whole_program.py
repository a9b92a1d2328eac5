"""Compiles the kernel's functions as one program.

Left to itself, Numba compiles a function anew for each constant that it is given, and makes
machine code of it together with all that it calls. Here each function is translated once, with the
types of its annotations, and LLVM works once on the whole.

This rests on Numba's internals. Where they differ, `entry_points.py` does without this module.
"""

# Numba's extension interface is largely untyped.
# mypy: disable-error-code="import-untyped, no-untyped-call, misc"

from __future__ import annotations

from typing import Any

from llvmlite import binding
from numba import types
from numba.core import compiler, typed_passes, untyped_passes
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_machinery import PassManager

from reldsl.engines.events.kernel.jit import OPTIONS, Linker, Part
from reldsl.engines.events.kernel.numba_types import type_of
from reldsl.engines.events.kernel_state import KernelState
from reldsl.engines.events.records import NEEDS_FULL_KERNEL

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


def _abort(state: KernelState) -> None:
    state.abort_reason = NEEDS_FULL_KERNEL


class _Program(JITCodeLibrary, Linker):
    """The LLVM module of one entry point, which takes in each function at its first call."""

    def __init__(self, codegen: Any, is_full: bool) -> None:
        super().__init__(codegen, "event kernel")
        self.enable_object_caching()
        self.is_full = is_full
        self._functions: dict[Part, Any] = {}

    def call(self, context: Any, builder: Any, part: Part, given: Any) -> Any:
        """Write a call. No function of the kernel raises, so its status is not looked at."""
        if part.is_full_only and not self.is_full:
            self.call(context, builder, Part(_abort, is_inlined=True), given[:1])
            return context.get_constant_null(part.signature.return_type)
        if part not in self._functions:
            self._functions[part] = self._translate(context, part)
        described = self._functions[part]
        return context.call_internal_no_propagate(builder, described, part.signature, given)[1]

    def _translate(self, context: Any, part: Part) -> Any:
        signature, is_inlined = part.signature, part.is_inlined
        flags: Any = compiler.Flags()
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        flags.error_model, flags.forceinline = "numpy", is_inlined
        # No row points into the state, so its fields may stay in registers.
        addresses = [one for one in signature.args if one not in types.number_domain | {types.b1}]
        flags.noalias = not is_inlined and addresses == [type_of(KernelState)]
        translator = _Translator(
            context.typing_context, context, self, signature.args, signature.return_type, flags, {}
        )
        return translator.compile_extra(part.function).fndesc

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
    return {**OPTIONS, "pipeline_class": EntryCompiler, "_nrt": False, "no_cfunc_wrapper": True}
