import os
import subprocess
import sys

import pytest
from hypothesis import settings

from odesta.__main__ import main

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture
def odesta(tmp_path, monkeypatch, capsys):
    """Run the command in an empty folder. It runs in this process, since starting another takes seconds."""

    def run(*words):
        with monkeypatch.context() as patch, pytest.raises(SystemExit) as leaving:
            patch.chdir(tmp_path)
            patch.setattr(sys, "argv", ["odesta", *map(str, words)])
            patch.setattr(os, "_exit", sys.exit)
            main()
        return subprocess.CompletedProcess(words, leaving.value.code, *capsys.readouterr())

    return run


@pytest.fixture(scope="module")
def chromium():
    from browsing import headless_chromium  # the run on the lowest versions has no selenium

    with headless_chromium() as driver:
        yield driver


@pytest.fixture
def brief(monkeypatch):
    """Searches that give up soon, for tests that need a legal design and not a good one."""
    monkeypatch.setattr("odesta.joint.search._PATIENCE", 1)
    monkeypatch.setattr("odesta.joint.search._DRAWS", 1)
    monkeypatch.setattr("odesta.joint.bounds._FLOOR_S", 0.2)
    monkeypatch.setattr("odesta.joint.bounds._MOST_PROBLEMS", 0)
    monkeypatch.setattr("odesta.sectors.grid.search._PATIENCE", 1)
    monkeypatch.setattr("odesta.sectors.grid.search._PROOF_S", 0.5)


@pytest.fixture(autouse=True)
def small_pictures(request, monkeypatch):
    """Drawing at full size takes most of the time of saving."""
    if "picture" not in request.node.name:
        monkeypatch.setattr("odesta.report.drawing._DPI", 30)
