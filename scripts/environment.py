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
INTERPRETER = "Scripts/python.exe" if os.name == "nt" else "bin/python"
PYTHON = FOLDER / INTERPRETER


def _runs(python: Path, code: str) -> bool:
    try:
        return not subprocess.run([python, "-c", code], capture_output=True, check=False).returncode
    except OSError:
        return False


def create_what_is_missing(folder: Path) -> None:
    """Make a folder an environment with pip. An interpreter or a pip that is there and works is kept.

    The interpreter is linked, because those of uv and mise do not run once they are copied.
    """
    python = folder / INTERPRETER
    if not _runs(python, "import sys; assert sys.prefix != sys.base_prefix"):
        for broken in python.parent.glob("python*"):
            broken.unlink()
        venv.create(folder, symlinks=os.name != "nt")
    elif not _runs(python, "import sys; assert sys.version_info >= (3, 11)"):
        sys.exit(f"{folder} has a Python older than 3.11. Move or remove it, and run this again.")
    if not _runs(python, "import pip"):  # uv makes environments without it
        subprocess.run([python, "-m", "ensurepip"], stdout=subprocess.DEVNULL, check=True)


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
        create_what_is_missing(FOLDER)
        wanted = f".[{extras}]" if extras else "."
        subprocess.run([*pip, "install", "-e", wanted], cwd=ROOT, stdout=sys.stderr, check=True)
    except subprocess.CalledProcessError:
        sys.exit("The installation failed. It needs the network, and Python's venv module with pip.")
    except OSError as error:
        sys.exit(f"The installation failed ({error}). Check that {FOLDER} can be written, or remove it.")
    stamp.write_text(digest)


def run_module(*words: str) -> int:
    """Run `python -m ...` in the environment, and return its exit code. Ctrl-C is left to it."""
    command = [str(PYTHON), "-m", *words]
    if os.name == "posix":
        os.execv(PYTHON, command)
    with subprocess.Popen(command) as process:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        return process.wait()
