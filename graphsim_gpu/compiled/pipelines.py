"""Numba's compiler, less the work that our kernels never use.

Numba optimises every function and makes machine code for it, and then does both again in each
caller, into which it is linked. Our helpers are only ever called from kernels, so once is enough.

This file rests on Numba's undocumented names. `compiler.py` does without it if it fails to import.
"""

import gc
from collections.abc import Callable

from numba.core.codegen import JITCodeLibrary, JITCPUCodegen
from numba.core.compiler import Compiler, CompileResult
from numba.core.dispatcher import Dispatcher
from numba.core.types.abstract import Type
from numba.core.types.misc import unliteral

_OVERRIDDEN = {
    JITCodeLibrary: ("_optimize_final_module", "_finalize_final_module"),
    JITCPUCodegen: ("set_env",),
    Compiler: ("compile_extra",),
    Dispatcher: ("get_call_template",),
}
if not all(hasattr(owner, name) for owner, names in _OVERRIDDEN.items() for name in names):
    raise ImportError("this Numba compiles in another way")


class _NoEngine:
    """Stands in for Numba's code generator where there is no machine code to point at."""

    def set_env(self, name: str, environment: object) -> None:
        """Do nothing: only the wrapper that Python calls reads a function's environment."""


class _LinkOnlyLibrary(JITCodeLibrary):
    """Holds a helper's code for a kernel to link and to optimise as a whole."""

    _is_complete = False

    @property
    def codegen(self) -> object:
        return _NoEngine() if self._is_complete else self._codegen

    def _optimize_final_module(self) -> None:
        """Leave it to the kernel."""

    def _finalize_final_module(self) -> None:
        self._finalized = True
        self._is_complete = True


class HelperPipeline(Compiler):
    """Compiles a function that only kernels call, as far as LLVM's intermediate code."""

    def compile_extra(self, function: Callable[..., object]) -> CompileResult:
        codegen = self.state.targetctx.codegen()
        self.state.library = _LinkOnlyLibrary(codegen, function.__qualname__)
        return super().compile_extra(function)


class KernelPipeline(Compiler):
    """Compiles with the garbage collector paused, which would else scan Numba's objects anew."""

    def compile_extra(self, function: Callable[..., object]) -> CompileResult:
        was_enabled = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(function)
        finally:
            if was_enabled:
                gc.enable()


def ignore_constants(helper: Dispatcher) -> None:
    """Have a helper compiled once for integers, and not again for each constant argument."""
    template_for = helper.get_call_template

    def template_for_types(arguments: tuple[Type, ...], keywords: dict[str, Type]) -> object:
        return template_for(tuple(map(unliteral, arguments)), keywords)

    vars(helper)["get_call_template"] = template_for_types
