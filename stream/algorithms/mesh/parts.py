"""A decorator for the parts of one large compiled function.

Numba optimises each function together with all that it calls, and makes machine code of it. Where
calls nest deeply, the innermost functions are so worked over a dozen times. A *part* is only
translated, and is optimised once, within the one ``compiled`` function that Python calls. This
relies on Numba's internals, as ``code_cache`` does.
"""

# mypy: disable-error-code="no-untyped-call"

from collections.abc import Callable
from typing import Any, TypeVar

import llvmlite.binding as llvm  # type: ignore[import-untyped]
from numba.core.caching import NullCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from stream.algorithms.compiled import inner

_Function = TypeVar("_Function", bound=Callable[..., object])


class _PartLibrary(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        """Keep the code for callers to link, and leave to compile only what Numba looks up."""
        self._finalized = True
        shared = self._get_module_for_linking()
        self._finalized = False
        environments = [each for each in shared.global_variables if "NumbaEnv" in each.name]
        self._final_module = llvm.parse_assembly("\n".join(map(str, environments)))


class _PartCompiler(Compiler):
    def define_pipelines(self) -> Any:
        state: Any = self.state
        state.library = _PartLibrary(state.targetctx.codegen(), state.func_id.func_qualname)
        return super().define_pipelines()


def part(function: _Function) -> _Function:
    """Like ``inner``, for a function that allocates nothing."""
    dispatcher: Any = inner(function)
    if dispatcher is not function:
        dispatcher._compiler.pipeline_class, dispatcher._cache = _PartCompiler, NullCache()
    return dispatcher  # type: ignore[no-any-return]
