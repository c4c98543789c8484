"""The one way in which hot loops are compiled."""

from collections.abc import Callable
from typing import TypeAlias, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
_Function = TypeVar("_Function", bound=Callable[..., object])


def compiled(function: _Function) -> _Function:
    """Compile on first use, and keep the result on disk.

    There is no fast-math: results must be the same on every run. Numba checks only a function's own
    file for changes, so after editing one that others call, delete the ``__pycache__`` folders.
    """
    return cast(_Function, numba.njit(cache=True, error_model="numpy")(function))


@compiled
def power(length: float, alpha: float) -> float:
    return length * length if alpha == 2.0 else length**alpha
