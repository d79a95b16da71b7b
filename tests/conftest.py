import os
import subprocess
import sys

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture
def odesta(tmp_path):
    """Run the command in an empty folder."""

    def run(*words):
        command = [sys.executable, "-m", "odesta", *map(str, words)]
        env = os.environ | {"PYTHONUTF8": "1"}
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8", env=env)
        assert "Traceback" not in done.stderr
        return done

    return run


@pytest.fixture
def brief(monkeypatch):
    """Searches that give up soon, for tests that need a legal design and not a good one."""
    monkeypatch.setattr("odesta.joint.together._PATIENCE", 2)
    monkeypatch.setattr("odesta.joint.bounds._FLOOR_S", 0.2)
    monkeypatch.setattr("odesta.sectors.search._PATIENCE", 1)
    monkeypatch.setattr("odesta.sectors.search._PROOF_S", 0.5)
