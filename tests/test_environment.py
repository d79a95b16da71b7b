"""The set-up scripts keep what is there, and link the interpreter."""

import os
import runpy
import subprocess
import sys
import venv
from pathlib import Path

import pytest

SCRIPT = runpy.run_path(str(Path(__file__).parents[1] / "scripts" / "environment.py"))
pytestmark = pytest.mark.skipif(os.name == "nt", reason="Windows copies the interpreter")


@pytest.mark.parametrize("before", ["nothing", "one without pip", "one whose Python has gone"])
def test_only_what_is_missing_is_created(before, tmp_path):
    python = tmp_path / SCRIPT["INTERPRETER"]
    if before != "nothing":
        venv.create(tmp_path, symlinks=True)
    if before.endswith("gone"):
        for link in python.parent.glob("python*"):
            link.unlink()
            link.symlink_to(tmp_path / "gone")
    (tmp_path / "mine.txt").write_text("kept")
    for _ in range(2):
        SCRIPT["create_what_is_missing"](tmp_path)
    assert python.resolve() == Path(sys.executable).resolve()
    assert subprocess.run([python, "-c", "import pip"], check=False).returncode == 0
    assert (tmp_path / "mine.txt").read_text() == "kept"
