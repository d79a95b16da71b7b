"""The decorator for compiled kernels."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first use, keep the machine code on disk, and let other threads run meanwhile.

    A kernel allocates nothing: its caller hands it the arrays to work in. That lets numba leave out
    reference counting, which otherwise takes most of the time of a call between kernels.
    """
    options = {"nogil": True, "error_model": "numpy", "_nrt": False, "forceinline": True}
    try:
        return cast(Function, numba.njit(function, cache=True, **options))
    except RuntimeError:  # there is no folder in which to keep the code
        return cast(Function, numba.njit(function, **options))
