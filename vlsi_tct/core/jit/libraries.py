"""LLVM's share of compiling, with each step done once.

Numba optimises every function and turns it into machine code, and then does both again inside each caller. Here a
piece stops at tidied LLVM code, and the kernel that Python calls links all the pieces below it and optimises them.
"""

from __future__ import annotations

import graphlib
from typing import Any

import llvmlite.binding as llvm
from numba.core.codegen import JITCodeLibrary

_WRAPPER = "_ZN7cpython"  # how the name starts of the function that unpacks the arguments of a call from Python


class _Library(JITCodeLibrary):
    def add_ir_module(self, ir_module: Any) -> None:
        """Numba's own also builds a pipeline of passes for each function that is only declared."""
        self._raise_if_finalized()
        module = llvm.parse_assembly(str(ir_module))
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                self._tidy(function)
        self._final_module.link_in(module)

    def _tidy(self, function: Any) -> None:
        builder, passes = self._codegen._pass_builder(), llvm.create_new_function_pass_manager()
        passes.add_sroa_pass()
        passes.add_instruction_combine_pass()
        passes.add_simplify_cfg_pass()
        passes.run(function, builder)

    def _link_callees(self, module: Any) -> None:
        """Callers come first, since LLVM takes from each module only the functions that are wanted so far."""
        callees: dict[Any, list[Any]] = {}
        waiting = list(self._linking_libraries)
        while waiting:
            if (library := waiting.pop()) not in callees:
                callees[library] = library._linking_libraries if isinstance(library, PieceLibrary) else []
                waiting += callees[library]
        for library in reversed(list(graphlib.TopologicalSorter(callees).static_order())):
            self._reload_init.update(library._reload_init)
            own = library._final_module if isinstance(library, PieceLibrary) else library._get_module_for_linking()
            module.link_in(own, preserve=True)


class PieceLibrary(_Library):
    def finalize(self) -> None:
        for function in self._final_module.functions:
            if not function.is_declaration and function.linkage == llvm.Linkage.external:
                function.linkage = "linkonce_odr"
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        """For a caller that Numba compiles in its own way."""
        self._ensure_finalized()
        module = self._final_module.clone()
        self._link_callees(module)
        return module


class KernelLibrary(_Library):
    def __init__(self, codegen: Any, name: str, counts_references: bool) -> None:
        super().__init__(codegen, name)
        self._counts_references = counts_references
        self.enable_object_caching()

    def _tidy(self, function: Any) -> None:
        if function.name.startswith(_WRAPPER):  # long, and all its time goes into calls of Python's API
            function.add_function_attribute("noinline")
            function.add_function_attribute("optnone")
        else:
            super()._tidy(function)

    def finalize(self) -> None:
        self._link_callees(self._final_module)
        self._linking_libraries.clear()
        for function in () if self._counts_references else self._final_module.functions:
            if function.linkage == llvm.Linkage.linkonce_odr:
                function.linkage = "internal"  # LLVM may then pass its arguments and results in the quickest way
        super().finalize()

    def _optimize_final_module(self) -> None:
        """Numba's first round of passes serves only to cancel reference counts."""
        if self._counts_references:
            super()._optimize_final_module()
        else:
            passes, builder = self._codegen._module_pass_manager()
            passes.run(self._final_module, builder)

    def serialize_using_object_code(self) -> Any:
        """Numba adds the LLVM code for callers to link, and reads its symbols' names. Here callers link a piece."""
        self._ensure_finalized()
        names = (function.name for function in self.get_defined_functions())
        outline = llvm.parse_assembly("\n".join(f'define void @"{name}"() {{ ret void }}' for name in names))
        return self.name, "object", (self._get_compiled_object(), outline.as_bitcode())
