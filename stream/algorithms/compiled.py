"""The two decorators that turn hot loops into machine code, with Numba.

A function is compiled at its first call and kept on disk (see :mod:`.code_cache`). There is no
fast-math, because results must be the same on every run.

Compiled code holds the interpreter lock, so no other thread runs until it returns. That is right
for a short call: a thread that lets go of the lock may wait milliseconds to get it back. A function
that is always slow says ``releases_lock=True``. One that is only sometimes slow uses
:mod:`.interpreter_lock`.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias, TypeVar, overload

import numba
import numpy as np
from numba.core.types import Integer
from numpy.typing import NDArray

from stream.algorithms.code_cache import CodeCache

Floats: TypeAlias = NDArray[np.float64]
_Function = TypeVar("_Function", bound=Callable[..., object])


@overload
def compiled(function: _Function, /) -> _Function: ...
@overload
def compiled(
    *, allocates: bool = True, releases_lock: bool = False
) -> Callable[[_Function], _Function]: ...
def compiled(
    function: Any = None, /, *, allocates: bool = True, releases_lock: bool = False
) -> Any:
    """Compile a function that both Python and compiled code may call.

    With ``allocates=False`` it may not make or return an array or a list. It then needs no
    reference counts, which makes it quicker to compile and to run.
    """
    if function is None:
        return partial(compiled, allocates=allocates, releases_lock=releases_lock)
    return _compile(function, _nrt=allocates, nogil=releases_lock)


@overload
def inner(function: _Function, /) -> _Function: ...
@overload
def inner(*, allocates: bool) -> Callable[[_Function], _Function]: ...
def inner(function: Any = None, /, *, allocates: bool = False) -> Any:
    """Compile a function that *only* compiled code may call, and by default allocates nothing.

    It has no entry point for Python, which is most of the work of compiling a small function.
    """
    if function is None:
        return partial(inner, allocates=allocates)
    dispatcher = _compile(function, _nrt=allocates, no_cpython_wrapper=True)
    if dispatcher is not function:
        _widen_integers(dispatcher)
    return dispatcher


def without_type_checks(function: _Function) -> _Function:
    """A compiled function's own entry point. It must have been called, always with the same types.

    Numba otherwise looks up the arguments' types at each call, which is slow for arrays of records.
    """
    overloads = getattr(function, "overloads", None)
    if overloads is None:  # Under NUMBA_DISABLE_JIT=1.
        return function
    [only] = overloads.values()
    entry_point: _Function = only.entry_point
    return entry_point


def _compile(function: Any, **options: Any) -> Any:
    options |= {"error_model": "numpy", "no_cfunc_wrapper": True}
    dispatcher: Any = numba.njit(**options)(function)
    if dispatcher is not function:  # They are the same under NUMBA_DISABLE_JIT=1, for debugging.
        dispatcher._cache = CodeCache(function)
    return dispatcher


def _widen_integers(dispatcher: Any) -> None:
    """Pass integers as 64 bits. Numba would compile anew for each width and for each constant."""
    template_for = dispatcher.get_call_template

    def widened(arguments: Any, keywords: Any) -> Any:
        kinds = [numba.int64 if isinstance(kind, Integer) else kind for kind in arguments]
        return template_for(tuple(kinds), keywords)

    dispatcher.get_call_template = widened


@compiled(allocates=False)
def power(length: float, alpha: float) -> float:
    return length * length if alpha == 2.0 else length**alpha
