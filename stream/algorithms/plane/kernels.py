"""Compilation for loops that work in arrays handed to them, and the records in those arrays.

The plane has many small functions that call one another. Leaving out reference counts, and the
Python entry points of those that Python never calls, makes them much quicker to compile and to run.
As with :func:`~stream.algorithms.compiled.compiled`, there is no fast-math, and the ``__pycache__``
folders must be deleted after editing a function that another file calls.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numba.core.types import Integer
from numpy.typing import NDArray

Records: TypeAlias = NDArray[Any]
Ints: TypeAlias = NDArray[np.int32]
_Function = TypeVar("_Function", bound=Callable[..., object])
_njit: Any = partial(numba.njit, cache=True, error_model="numpy", no_cfunc_wrapper=True)

SITE = np.dtype(
    [
        ("x", np.float64),
        ("y", np.float64),
        ("mark", np.int64),  # Left by searches; it counts only if it bears the current stamp.
        ("edge", np.int32),  # A half-edge that starts here; 0 where the slot is free.
        ("parent", np.int32),  # In the spanning tree.
        ("spare", np.int32),  # The two triangles that a free slot brings when it is used.
        ("second_spare", np.int32),
    ],
    align=True,
)
HALF_EDGE = np.dtype([("origin", np.int32), ("twin", np.int32), ("visited", np.int32)], align=True)

CORNERS = 3
"""Slots below this hold the corners of a triangle around all sites."""
NOBODY = 0
"""In place of a site's slot. It is a corner's, so no site has it."""


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls and that allocates nothing."""
    return cast(_Function, _njit(_nrt=False)(function))


def inner(function: _Function) -> _Function:
    """Compile a function that allocates nothing and that *only* compiled code may call."""
    return _compile_once(function, _nrt=False)


def allocating(function: _Function) -> _Function:
    """Compile a function that makes scratch arrays and that *only* compiled code may call."""
    return _compile_once(function, _nrt=True)


def _compile_once(function: _Function, **options: Any) -> _Function:
    """Widen whole arguments to 64 bits. Numba would compile anew for each width and constant."""
    dispatcher = _njit(no_cpython_wrapper=True, **options)(function)
    template_for = dispatcher.get_call_template

    def widened(arguments: Any, keywords: Any) -> Any:
        kinds = [numba.int64 if isinstance(kind, Integer) else kind for kind in arguments]
        return template_for(tuple(kinds), keywords)

    dispatcher.get_call_template = widened
    return cast(_Function, dispatcher)
