"""A kernel's cached code is used again until something that is compiled into it changes."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path

import pytest
from filelock import FileLock

import odesta

# demo/top/caller.py calls demo/middle/relay.py, which calls demo/bottom/callee.py.
CALLER = """
from odesta.geometry.kernels import kernel
{statement}

@kernel
def total(x):
    return {expression}
"""
RELAY = """
from odesta.geometry.kernels import inner
from demo.bottom.callee import shifted

@inner
def relayed(x):
    return shifted(x)
"""
CALLEE = """
from odesta.geometry.kernels import kernel

@kernel
def shifted(x):
    return x + {shift}
"""
REPORT = """
from demo.top.caller import total
print(total(10), "loaded" if total.stats.cache_hits else "compiled")
"""
USES = {
    "kernel by name": ("from demo.bottom.callee import shifted", "shifted(x)"),
    "kernel by module": ("from demo.bottom import callee", "callee.shifted(x)"),
    "kernel by full path": ("import demo.bottom.callee", "demo.bottom.callee.shifted(x)"),
    "kernel through another": ("from demo.middle.relay import relayed", "relayed(x)"),
    "constant by module": ("from demo.bottom import constants", "x + constants.SHIFT"),
}


def write_module(folder, name, source):
    path = folder / "demo" / name
    path.parent.mkdir(parents=True, exist_ok=True)
    for package in (folder / "demo", path.parent):
        (package / "__init__.py").touch()
    path.write_text(source)


def write_shift(folder, shift):
    write_module(folder, "bottom/callee.py", CALLEE.format(shift=shift))
    write_module(folder, "bottom/constants.py", f"SHIFT = {shift}\n")


def call_in_new_process(folder, script=REPORT):
    """Return the caller's result, and whether its machine code was compiled or loaded."""
    paths = {"PYTHONPATH": str(Path(odesta.__file__).parents[1]), "NUMBA_CACHE_DIR": str(folder / "cache")}
    # Without -B, Python's own cache could miss an edit of the same length within the same second.
    command = [sys.executable, "-B", "-c", script]
    return subprocess.check_output(command, cwd=folder, env=os.environ | paths, text=True).strip()


@pytest.mark.parametrize("use", USES)
def test_a_kernel_is_loaded_until_what_it_uses_in_another_folder_is_edited(use, tmp_path):
    statement, expression = USES[use]
    write_module(tmp_path, "top/caller.py", CALLER.format(statement=statement, expression=expression))
    write_module(tmp_path, "middle/relay.py", RELAY)
    write_shift(tmp_path, 1)
    assert call_in_new_process(tmp_path) == "11 compiled"
    assert call_in_new_process(tmp_path) == "11 loaded"

    write_shift(tmp_path, 2)
    assert call_in_new_process(tmp_path) == "12 compiled"


MEANWHILE = """
from demo.top.caller import total
from odesta.geometry.precompile import compiling_meanwhile
with compiling_meanwhile(total, {example}):
    pass
"""


@pytest.mark.parametrize(("example", "how"), [("3", "loaded"), ("'cannot be compiled'", "compiled")])
def test_another_process_compiles_a_kernel_meanwhile_and_its_failure_does_no_harm(example, how, tmp_path):
    write_module(tmp_path, "top/caller.py", CALLER.format(statement="", expression="x + 1"))
    assert call_in_new_process(tmp_path, MEANWHILE.format(example=example) + REPORT) == f"11 {how}"


def test_the_cache_is_not_touched_while_another_process_holds_it(tmp_path):
    write_module(tmp_path, "top/caller.py", CALLER.format(statement="", expression="x + 1"))
    assert call_in_new_process(tmp_path) == "11 compiled"
    (index,) = (tmp_path / "cache").rglob("*.nbi")
    with ThreadPoolExecutor(1) as thread:
        with FileLock(index.with_name("kernels.lock")):
            second = thread.submit(call_in_new_process, tmp_path)
            assert not wait([second], 4).done
        assert second.result() == "11 loaded"
