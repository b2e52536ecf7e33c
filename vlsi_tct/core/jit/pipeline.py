"""Numba's share of compiling, without the steps that kernels have no use for."""

from __future__ import annotations

import copy
import functools
import types as python_types
from typing import Any

from numba.core import compiler, typed_passes, types, untyped_passes
from numba.core.compiler_machinery import register_pass

from vlsi_tct.core.jit.indexing import Lowering
from vlsi_tct.core.jit.libraries import KernelLibrary, PieceLibrary

# These serve `with`, `literally`, `literal_unroll`, `isinstance` and parallel loops.
_NEVER_NEEDED = {
    untyped_passes.WithLifting,
    untyped_passes.FindLiterallyCalls,
    untyped_passes.LiteralUnroll,
    untyped_passes.LiteralPropagationSubPipelinePass,
    typed_passes.DumpParforDiagnostics,
}
_FOR_INNER_FUNCTIONS = {untyped_passes.InlineClosureLikes, untyped_passes.MakeFunctionToJitFunction}
_FOR_NEW_ARRAYS = {typed_passes.NopythonRewrites, typed_passes.IRLegalization}  # fuse expressions, and free variables


@register_pass(mutates_CFG=True, analysis_only=False)
class _LoweringPass(typed_passes.BaseNativeLowering):
    _name = "vlsi_tct_lowering"

    @property
    def lowering_class(self) -> type:
        return Lowering


class _Compiler(compiler.CompilerBase):
    def __init__(self, typing_context: Any, *arguments: Any) -> None:
        super().__init__(typing_context, *arguments)
        self.state.typingctx = _remembering(typing_context, self.state.flags.nrt)

    def define_pipelines(self) -> list[Any]:
        state, skipped = self.state, set(_NEVER_NEEDED)
        if not any(isinstance(constant, python_types.CodeType) for constant in state.func_id.code.co_consts):
            skipped |= _FOR_INNER_FUNCTIONS
        if not state.flags.nrt:
            skipped |= _FOR_NEW_ARRAYS
        manager = compiler.DefaultPassBuilder.define_nopython_pipeline(state)
        manager.passes = [
            (_LoweringPass if step is typed_passes.NativeLowering else step, about)
            for step, about in manager.passes
            if step not in skipped
        ]
        manager.finalize()
        return [manager]


class KernelCompiler(_Compiler):
    def compile_extra(self, function: Any) -> Any:
        state = self.state
        state.library = KernelLibrary(state.targetctx.codegen(), function.__qualname__, state.flags.nrt)
        return super().compile_extra(function)


class PieceCompiler(_Compiler):
    def compile_extra(self, function: Any) -> Any:
        state = self.state
        state.flags.no_compile = True
        state.library = PieceLibrary(state.targetctx.codegen(), function.__qualname__)
        compiled = super().compile_extra(function)
        compiled = compiled._replace(entry_point=compiled.fndesc)  # any key will do by which callers find it
        compiled.target_context.insert_user_function(compiled.entry_point, compiled.fndesc, [compiled.library])
        return compiled


@functools.cache
def _remembering(context: Any, _counts_references: bool) -> Any:
    """A copy of a typing context that looks up each operator, function and attribute once for the same types."""
    results: dict[tuple[Any, ...], Any] = {}

    def resolve_function_type(function: Any, arguments: Any, keywords: Any) -> Any:
        if keywords or not isinstance(function, python_types.BuiltinFunctionType | types.Function | types.Dispatcher):
            return context.resolve_function_type(function, arguments, keywords)
        key = (getattr(function, "_code", function), *(kind._code for kind in arguments))
        if results.get(key) is None:
            results[key] = context.resolve_function_type(function, arguments, keywords)
        return results[key]

    def resolve_getattr(kind: types.Type, name: str) -> Any:
        if not isinstance(kind, types.Record | types.BaseTuple):
            return context.resolve_getattr(kind, name)
        if (key := (name, kind._code)) not in results:
            results[key] = context.resolve_getattr(kind, name)
        return results[key]

    remembering = copy.copy(context)
    vars(remembering).update(resolve_function_type=resolve_function_type, resolve_getattr=resolve_getattr)
    return remembering
