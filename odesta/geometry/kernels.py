"""The decorators for compiled kernels."""

import inspect
import sys
import zlib
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

from odesta.geometry.arrays import Ints

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    "_nrt": False,
    "forceinline": True,
    "no_cfunc_wrapper": True,
}


def _compiled_in(module_name: str, seen: set[str]) -> Iterator[bytes]:
    """Yield a module's source and constants, and those of every module whose kernels it can call."""
    seen.add(module_name)
    module = sys.modules[module_name]
    yield Path(inspect.getfile(module)).read_bytes()
    for name, value in list(vars(module).items()):
        members = vars(value).values() if inspect.ismodule(value) and _is_beside(value, module) else [value]
        for home in [each.py_func.__module__ for each in members if numba.extending.is_jitted(each)]:
            yield from () if home in seen else _compiled_in(home, seen)
        if isinstance(value, int | float):
            yield f"{name} = {value}".encode()


def _is_beside(one: Any, other: Any) -> bool:
    """Return whether two modules belong to one top-level package."""
    return one.__name__.partition(".")[0] == other.__name__.partition(".")[0]


@cache
def _edition(module_name: str) -> str:
    """Return a digest of all that is compiled into a module's kernels, for the name of their cached code.

    numba notices a change to a kernel's own file, but not to a kernel or a constant that it imports.
    """
    return f"_{zlib.crc32(b''.join(_compiled_in(module_name, set()))):08x}"


def kernel(function: Function) -> Function:
    """Compile on first use, keep the machine code on disk, and let other threads run meanwhile.

    A kernel allocates nothing: its caller hands it the arrays to work in. That lets numba leave out
    reference counting, which otherwise takes most of the time of a call between kernels.
    """
    function.__qualname__ += _edition(function.__module__)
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
