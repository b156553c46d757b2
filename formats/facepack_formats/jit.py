"""Compiles hot loops with numba: cached on disk, free of the interpreter's lock, and typed as written."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

# numba compiles a function again for each narrow or literal integer type it is passed, so widen them.
wide = cast(Callable[[Any], int], np.int64)


def compiled(function: Function, **options: Any) -> Function:
    return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy", **options)(function))


def compiled_leaf(function: Function) -> Function:
    """For small functions that allocate nothing: counting references would cost more than their work."""
    return compiled(function, _nrt=False)


def compiled_sum(function: Function) -> Function:
    """For float sums that may be reordered, so that they vectorise."""
    return compiled(function, fastmath={"reassoc", "contract"})
