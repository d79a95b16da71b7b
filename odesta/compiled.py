"""The decorators for compiled kernels."""

import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

from odesta.arrays import Ints

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    "_nrt": False,
    "forceinline": True,
    "no_cfunc_wrapper": True,
}


@cache
def _edition(folder: Path) -> str:
    """A digest of a folder's kernels, for the name under which their code is kept.

    numba notices a change to a kernel's own file, but not to that of a kernel which it calls.
    """
    sources = (path.read_bytes() for path in sorted(folder.glob("*.py")))
    return f"_{zlib.crc32(b''.join(source for source in sources if b'odesta.compiled' in source)):08x}"


def kernel(function: Function) -> Function:
    """Compile on first use, keep the machine code on disk, and let other threads run meanwhile.

    A kernel allocates nothing: its caller hands it the arrays to work in. That lets numba leave out
    reference counting, which otherwise takes most of the time of a call between kernels.
    """
    function.__qualname__ += _edition(Path(function.__code__.co_filename).parent)
    try:
        return cast(Function, numba.njit(function, cache=True, **_OPTIONS))
    except RuntimeError:  # there is no folder in which to keep the code
        return cast(Function, numba.njit(function, **_OPTIONS))


def inner(function: Function) -> Function:
    """A kernel that only other kernels may call. Having no entry from Python, it compiles much sooner."""
    return cast(Function, numba.njit(function, no_cpython_wrapper=True, **_OPTIONS))


@inner
def random_bits(seed: Ints) -> int:
    """53 random bits, by the SplitMix64 generator."""
    seed[0] += -0x61C8864680B583EB
    bits = np.uint64(seed[0])
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11))  # type: ignore[return-value]
