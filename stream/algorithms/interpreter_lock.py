"""Lets compiled code release the interpreter lock once a call turns out to be slow.

Most searches take microseconds, and a few take seconds. Releasing the lock in every one would make
each wait for its turn again whenever another thread is busy. So a search counts its steps::

    thread = 0
    while ...:
        if steps == MANY:
            thread = release_lock()
    retake_lock(thread)

The code between the two calls must not raise an exception. Pairs may be nested. Called from Python,
as under ``NUMBA_DISABLE_JIT=1``, both do nothing.
"""

from typing import Any

from llvmlite import ir  # type: ignore[import-untyped]
from numba.core import cgutils, types
from numba.extending import lower_builtin, type_callable


def release_lock() -> int:
    """Return what :func:`retake_lock` needs: 0 if this thread did not hold the lock."""
    return 0


def retake_lock(thread: int) -> None:
    """Undo a :func:`release_lock`. Given 0, it does nothing."""


def _call(builder: Any, name: str, returns: Any, *arguments: Any) -> Any:
    """Emit a call to a function of Python's C API."""
    kind = ir.FunctionType(returns, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


def _emit_release(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    thread = cgutils.alloca_once_value(builder, cgutils.intp_t(0))
    is_held = _call(builder, "PyGILState_Check", cgutils.int32_t)
    with builder.if_then(cgutils.is_not_null(builder, is_held)):
        state = _call(builder, "PyEval_SaveThread", cgutils.voidptr_t)
        builder.store(builder.ptrtoint(state, cgutils.intp_t), thread)
    return builder.load(thread)


def _emit_retake(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    with builder.if_then(cgutils.is_not_null(builder, arguments[0])):
        state = builder.inttoptr(arguments[0], cgutils.voidptr_t)
        _call(builder, "PyEval_RestoreThread", ir.VoidType(), state)
    return context.get_dummy_value()


type_callable(release_lock)(lambda context: lambda: types.intp)
type_callable(retake_lock)(lambda context: lambda thread: types.none)
lower_builtin(release_lock)(_emit_release)
lower_builtin(retake_lock, types.Integer)(_emit_retake)
