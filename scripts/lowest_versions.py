"""Run a short test on the lowest version of each dependency that `pyproject.toml` allows.

The versions go into a temporary environment. Their wheels are for Python 3.11 and 3.12.
"""

import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

from environment import INTERPRETER, ROOT, create_what_is_missing

TESTS = ("tests/formats", "tests/test_smoke.py")


def lowest_requirements() -> list[str]:
    """Return what users may install, each pinned to its lowest version, and the test runner."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    pinned = [each.replace(">=", "==") for each in (*project["dependencies"], *extras["gurobi"])]
    return pinned + [each for each in extras["dev"] if each.startswith(("pytest", "hypothesis"))]


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        create_what_is_missing(Path(folder))
        python = [str(Path(folder, INTERPRETER)), "-m"]
        pip = [*python, "pip", "--disable-pip-version-check", "--quiet", "install", "--only-binary=:all:"]
        subprocess.run([*pip, *lowest_requirements()], check=True)
        # Old versions warn of each other's deprecations, which is no fault of ours.
        pytest = [*python, "pytest", "-q", "-W", "ignore", "-p", "no:cacheprovider", *TESTS]
        return subprocess.run(pytest, cwd=ROOT, check=False).returncode


if __name__ == "__main__":
    sys.exit(main())
