"""Keeps a private environment for this checkout in `.venv`, with nothing but the standard library."""

import hashlib
import os
import signal
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
FOLDER = ROOT / ".venv"
PYTHON = FOLDER / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def install(extras: str = "") -> None:
    """Install the checkout and its dependencies, unless that was done since `pyproject.toml` last changed."""
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("odesta needs Python 3.11 or later; run this script with a newer one.")
    digest = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    stamp = FOLDER / f"installed-{extras}"
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == digest:
        return
    print(f"Installing odesta and its dependencies in {FOLDER}. This is done once.", file=sys.stderr)
    pip = [str(PYTHON), "-m", "pip", "--disable-pip-version-check", "--quiet"]
    try:
        venv.create(FOLDER, with_pip=True)
        subprocess.run(
            [*pip, "install", "-e", f".[{extras}]" if extras else "."],
            cwd=ROOT,
            stdout=sys.stderr,
            check=True,
        )
    except subprocess.CalledProcessError:
        sys.exit("The installation failed. It needs the network, and Python's venv module with pip.")
    stamp.write_text(digest)


def run_module(*words: str) -> int:
    """Run `python -m ...` in the environment, and return its exit code. Ctrl-C is left to it."""
    command = [str(PYTHON), "-m", *words]
    if os.name == "posix":
        os.execv(PYTHON, command)
    with subprocess.Popen(command) as process:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        return process.wait()
