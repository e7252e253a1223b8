"""A numba pipeline that leaves optimising an inner function to the entry point that calls it.

numba optimises each function and turns it into machine code, and then does so again inside every
caller. A sweep is six calls deep, so that is most of the time of a first fit. This leans on numba's
internals, so it is used only with the releases that it was tested on; others just compile slower.
"""

import contextlib
import gc
from collections.abc import Iterator
from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

IS_TESTED = numba.version_info.short <= (0, 68)


@contextlib.contextmanager
def no_collecting() -> Iterator[None]:
    """Scanning numba's millions of small objects would be a tenth of the time to compile."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


class _NoMachineCode:
    """Stands in for the code generator where numba would write into the function's machine code."""

    def __init__(self, codegen: Any) -> None:
        self._codegen = codegen

    def __getattr__(self, name: str) -> Any:
        return getattr(self._codegen, name)

    def set_env(self, name: str, environment: Any) -> None:
        pass


class _DeferredLibrary(JITCodeLibrary):
    @property
    def codegen(self) -> _NoMachineCode:
        return _NoMachineCode(self._codegen)

    def finalize(self) -> None:
        """Link nothing yet, or each callee would be copied at every level above it."""
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        """For an entry point: this function, and one copy of all that it calls."""
        whole = self._own_module().clone()
        for library in reversed(self._callees({})):  # a module brings only what is called so far
            is_ours = isinstance(library, _DeferredLibrary)
            whole.link_in(
                library._own_module() if is_ours else library._get_module_for_linking(),
                preserve=True,
            )
        return whole

    def _callees(self, found: dict[Any, None]) -> dict[Any, None]:
        """Add the libraries that this one needs, each after those that it needs itself."""
        for library in self._linking_libraries:
            if library not in found:
                if isinstance(library, _DeferredLibrary):
                    library._callees(found)
                found[library] = None
        return found

    def _own_module(self) -> Any:
        return super()._get_module_for_linking()

    def get_pointer_to_function(self, name: str) -> int:
        return 0


class _InlinedLibrary(_DeferredLibrary):
    """numba's own `forceinline` is inherited, so it would compile every callee a second time."""

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if not (function.is_declaration or "noinline" in function.attributes):
                function.attributes.add("alwaysinline")
        super().add_ir_module(module)


class _DeferredCompiler(Compiler):
    library_class = _DeferredLibrary

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self.library_class(
            self.state.targetctx.codegen(), function.__qualname__
        )
        with no_collecting():
            return super().compile_extra(function)


class _InlinedCompiler(_DeferredCompiler):
    library_class = _InlinedLibrary


def inner_options(inlined: bool) -> dict[str, Any]:
    """numba's options for a function that only jitted code calls."""
    if not IS_TESTED:
        return {"forceinline": inlined}
    return {"pipeline_class": _InlinedCompiler if inlined else _DeferredCompiler}
