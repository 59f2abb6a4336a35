"""Numba's compiler, set up for kernels. It uses Numba's private parts, as `kernel.py` and its cache do.

Left to itself, Numba optimises each function three times, and makes machine code and two wrappers for every
helper, none of which is ever called.
"""

import gc
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

#: No fastmath, which would reorder arithmetic. No reference counts either, so a kernel cannot allocate.
OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


class _KernelLibrary(JITCodeLibrary):  # type: ignore[misc]
    """Optimised once, with its helpers linked in."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        manager, builder = self._codegen._module_pass_manager()
        manager.run(self._final_module, builder)


class _HelperLibrary(_KernelLibrary):
    """Only ever linked into kernels."""

    def _optimize_final_module(self) -> None:
        self._shared_module = self._final_module.clone()
        for module, linkage in (
            (self._shared_module, "linkonce_odr"),
            (self._final_module, "available_externally"),
        ):
            for function in module.functions:
                if not function.is_declaration:
                    function.linkage = linkage


class KernelCompiler(Compiler):  # type: ignore[misc]
    """Tells LLVM that a kernel's arguments do not overlap, so it need not read `par` after every write."""

    def compile_extra(self, function: Any) -> Any:
        """Numba makes millions of objects and frees few, so the collector would search them in vain."""
        collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(function)
        finally:
            if collecting:
                gc.enable()

    def define_pipelines(self) -> Any:
        self.state.flags.noalias = True
        _use(_KernelLibrary, self.state)
        return super().define_pipelines()


class HelperCompiler(Compiler):  # type: ignore[misc]
    def define_pipelines(self) -> Any:
        _use(_HelperLibrary, self.state)
        return super().define_pipelines()


def _use(library: type[_KernelLibrary], state: Any) -> None:
    state.library = library(state.targetctx.codegen(), state.func_id.func_qualname)
    state.library.enable_object_caching()
