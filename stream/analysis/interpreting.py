"""Spares a first ``solve`` of a small line or ring the wait for the compiler.

The compiled functions of those two spaces are also plain Python, and give the same results when
they are interpreted. That is many times slower, but compiling takes as long as thousands of
interpreted events. So where a function is not in the cache, it is interpreted until that has taken
a few seconds in all, and only then compiled.
"""

import contextlib
import time
from collections.abc import Callable, Iterator
from types import FunctionType
from typing import Any

import numba
import numpy as np
from numba.core.dispatcher import Dispatcher

from stream.algorithms.line import crossing, gap_tree, silence
from stream.algorithms.ring import cuts

_MODULES = (gap_tree, crossing, silence, cuts)


@contextlib.contextmanager
def interpreting_at_first(seconds: float = 2.0) -> Iterator[None]:
    """Meanwhile, interpret for up to ``seconds`` what would otherwise have to be compiled."""
    interpreter = _Interpreter(seconds)
    functions: set[Any] = {
        value
        for module in _MODULES
        for value in vars(module).values()
        if isinstance(value, Dispatcher)
    }
    for function in functions:
        # Numba calls this when it has no code for some arguments, and then calls what it returns.
        function._compile_for_args = interpreter.stand_in(function)
    try:
        yield
    finally:
        for function in functions:
            del function._compile_for_args


class _Interpreter:
    def __init__(self, seconds: float) -> None:
        self._seconds_left = seconds
        self._namespaces: dict[str, dict[str, Any]] = {}
        """For each module, its globals with plain functions in place of the compiled ones."""

    def stand_in(self, function: Any) -> Callable[..., Any]:
        compile_for, is_cached = function._compile_for_args, None

        def choose(*arguments: Any) -> Any:
            nonlocal is_cached
            if is_cached is None:
                signature = tuple(map(numba.typeof, arguments))
                is_cached = function._cache.load_overload(signature, function.targetctx) is not None
            return compile_for(*arguments) if is_cached or self._seconds_left <= 0.0 else run

        def run(*arguments: Any) -> Any:
            started = time.process_time()
            with np.errstate(all="ignore"):  # Compiled code overflows in silence.
                result = self._plain(function)(*arguments)
            self._seconds_left -= time.process_time() - started
            return _with_python_numbers(result)

        return choose

    def _plain(self, function: Any) -> Any:
        """The function's Python code, calling the Python code of the others."""
        original = function.py_func
        if (namespace := self._namespaces.get(original.__module__)) is None:
            namespace = self._namespaces[original.__module__] = dict(original.__globals__)
            for name, value in namespace.items():
                if isinstance(value, Dispatcher):
                    namespace[name] = self._plain(value)
        return FunctionType(original.__code__, namespace, argdefs=original.__defaults__)


def _with_python_numbers(value: Any) -> Any:
    if isinstance(value, tuple | list):
        return type(value)(map(_with_python_numbers, value))
    return value.item() if isinstance(value, np.generic) else value
