"""Compiling a kernel in a second process, so that a first run uses two cores for its compilation."""

import contextlib
import os
import pickle
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numba
from filelock import FileLock
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock

_COMPILE = """
import pickle, pkgutil, sys
name, signature = pickle.load(sys.stdin.buffer)
pkgutil.resolve_name(name).compile(signature)
"""


@contextlib.contextmanager
def compiling_meanwhile(kernel: Any, *arguments: object) -> Iterator[None]:
    """During the block, let another process compile a kernel into the cache, for arguments like these.

    The end of the block waits for that, and counts as compiling. If the other process fails, or is not
    started, the kernel is compiled on its first call as usual.
    """
    with contextlib.ExitStack() as stack:
        process = None
        if _worth_a_process(kernel):
            with contextlib.suppress(OSError, NotImplementedError):  # or another run has the lock
                stack.enter_context(FileLock(Path(kernel._cache.cache_path, "precompile.lock"), 0))
                process = _start(stack, kernel, tuple(map(numba.typeof, arguments)))
        yield
        if process:
            data = {"dispatcher": kernel, "args": (), "return_type": None}
            with global_compiler_lock, event.trigger_event("numba:compile", data=data):
                process.wait()


def _worth_a_process(kernel: Any) -> bool:
    """Return whether a kernel has a cache that is empty, and this program is a Python that can be run."""
    files = getattr(getattr(kernel, "_cache", None), "_cache_file", None)
    is_python = Path(sys.executable or "").name.lower().startswith("python")
    return bool(is_python and files and not kernel.signatures and not Path(files._index_path).exists())


def _start(stack: contextlib.ExitStack, kernel: Any, signature: tuple[Any, ...]) -> subprocess.Popen[bytes]:
    process = subprocess.Popen(
        [sys.executable, "-P", "-c", _COMPILE],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
    )
    stack.enter_context(process)
    stack.callback(process.kill)
    assert process.stdin
    with process.stdin:
        pickle.dump((f"{kernel.py_func.__module__}:{kernel.py_func.__name__}", signature), process.stdin)
    return process
