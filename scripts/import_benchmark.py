"""The benchmark's group `import`. It needs a whole CIFP file, whose path is in the variable ODESTA_CIFP."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from measuring import MEMORY_MB, against, header, in_own_process, peak_mb


def _imported(file: str, airport: str, runway: str) -> tuple[float, float]:
    """Return the seconds and the peak memory of the whole command, with its start and its trial."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "odesta", "import", file, "--airport", airport, "--runway", runway]
        start = time.monotonic()
        subprocess.run([*command, "-o", folder], check=True, capture_output=True)
        return time.monotonic() - start, peak_mb(of_children=True)


def whole_cifp() -> Iterator[str]:
    if not (file := os.environ.get("ODESTA_CIFP")):
        yield "Set ODESTA_CIFP to the path of a whole CIFP file."
        return
    _imported(file, "KSEA", "16R")  # compiles the engines
    yield header(f"Importing from {Path(file).stat().st_size / 1e6:.0f} MB", "Measured", "Target", "Ratio")
    for airport, runway in (("KSEA", "16R"), ("KLGA", "22")):
        seconds, peak = in_own_process(_imported, file, airport, runway)
        yield against(f"{airport} {runway}", seconds, 10)
        yield against("Its peak memory", peak, MEMORY_MB, "MB")
