"""The decorators for compiled kernels."""

import contextlib
import gc
import inspect
import re
import sys
import zlib
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from filelock import FileLock
from numba.core.caching import FunctionCache
from numba.core.compiler import Compiler

from odesta.geometry.arrays import Ints

Function = TypeVar("Function", bound=Callable[..., Any])

_LOCK_S = 30
"""How long to wait for a process that holds the cache. It needs milliseconds, unless it is suspended."""
_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    "_nrt": False,
    "no_cfunc_wrapper": True,
}


def _compiled_in(module_name: str, seen: set[str]) -> Iterator[bytes]:
    """Yield a module's source and numeric constants, and those of every module whose kernels it can call."""
    seen.add(module_name)
    module = sys.modules[module_name]
    yield (source := Path(inspect.getfile(module)).read_bytes())
    for name, value in _named_globals(module, set(re.findall(r"\w+", source.decode()))):
        if numba.extending.is_jitted(value) and value.py_func.__module__ not in seen:
            yield from _compiled_in(value.py_func.__module__, seen)
        elif isinstance(value, int | float):
            yield f"{name} = {value}".encode()


def _named_globals(module: ModuleType, words: set[str]) -> Iterator[tuple[str, Any]]:
    """Yield the globals that some words name, also within the named modules of the same top-level package."""
    for name in sorted(words & vars(module).keys()):
        value = vars(module)[name]
        if inspect.ismodule(value) and value.__name__.split(".")[0] == module.__name__.split(".")[0]:
            yield from _named_globals(value, words - {name})
        else:
            yield name, value


@cache
def _source_digest(module_name: str) -> str:
    """Return a digest of all that is compiled into a module's kernels, for the name of their cached code.

    numba notices a change to a kernel's own file, but not to a kernel or a number that it imports.
    """
    return f"_{zlib.crc32(b''.join(_compiled_in(module_name, set()))):08x}"


class _LockedCache(FunctionCache):  # type: ignore[misc]
    """numba's cache of one function, which only one process at a time may read or write.

    numba numbers the files of machine code from an index that it reads and writes with no lock. So two first
    runs at once can give one number to different code, and later runs then load the wrong one.
    """

    @contextlib.contextmanager
    def _locked(self) -> Iterator[None]:
        with contextlib.ExitStack() as stack:
            with contextlib.suppress(OSError, NotImplementedError):  # the folder cannot hold a lock
                stack.enter_context(FileLock(Path(self.cache_path, "kernels.lock"), _LOCK_S))
            yield

    def load_overload(self, signature: Any, context: Any) -> Any:
        with self._locked():
            return super().load_overload(signature, context)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with self._locked():
            super().save_overload(signature, compiled)


class _KernelCompiler(Compiler):  # type: ignore[misc]
    """numba's compiler, without the steps that take long and gain nothing for kernels.

    Collecting garbage frees little meanwhile. A function that is only inlined needs no machine code of its
    own, and whatever is done to optimise it would be done again in its caller.
    """

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        state, collects = self.state, gc.isenabled()
        state.library = library = state.targetctx.codegen().create_library(function.__qualname__)
        library.enable_object_caching()
        if only_inlined := state.flags.no_cpython_wrapper:
            state.flags.no_compile, library._optimize_final_module = True, lambda: None
            library._finalize_final_module = partial(setattr, library, "_finalized", True)
        gc.disable()
        try:
            result = super().compile_extra(function)
        finally:
            if collects:
                gc.enable()
        if only_inlined:  # numba finds a function's code by its entry point, which may be any built-in
            result = result._replace(entry_point=object().__sizeof__)
            result.target_context.insert_user_function(result.entry_point, result.fndesc, [library])
        return result


def _compiled(function: Function, **options: Any) -> Any:
    """Return numba's dispatcher, told not to compile a function once more for each constant it is passed."""
    compiled = numba.njit(function, pipeline_class=_KernelCompiler, **_OPTIONS, **options)
    template = compiled.get_call_template
    compiled.get_call_template = lambda args, kws: template(tuple(map(numba.types.unliteral, args)), kws)
    return compiled


def kernel(function: Function) -> Function:
    """Compile on first use, keep the machine code on disk, and let other threads run meanwhile.

    A kernel allocates nothing: its caller hands it the arrays to work in. That lets numba leave out
    reference counting, which otherwise takes most of the time of a call between kernels.
    """
    function.__qualname__ += _source_digest(function.__module__)
    compiled = _compiled(function)
    with contextlib.suppress(RuntimeError):  # there is no folder in which to keep the code
        compiled._cache = _LockedCache(function)
    return cast(Function, compiled)


def inner(function: Function) -> Function:
    """Make a kernel that only other kernels may call. With no entry from Python, it compiles much sooner."""
    return cast(Function, _compiled(function, forceinline=True, no_cpython_wrapper=True))


@inner
def random_bits(seed: Ints) -> int:
    """Return 53 random bits from the SplitMix64 generator, whose state is `seed[0]`."""
    seed[0] += -0x61C8864680B583EB
    bits = np.uint64(seed[0])
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11))  # type: ignore[return-value]
