"""Files of format 1 keep opening. Those in format1/ are as odesta wrote them, and are never written again."""

import json
from pathlib import Path

import pytest

from odesta import evaluate, load_case, save, solve

FOLDER = Path(__file__).parent / "format1"
RECORD = json.loads((FOLDER / "result.json").read_text())


def test_a_saved_case_and_design_score_as_they_did():
    result = evaluate(load_case(RECORD["case"]), FOLDER / "design.geojson")
    assert (result.violations, result.objective) == ((), pytest.approx(RECORD["objective"]))


def test_no_field_is_lost(tmp_path):
    def fields(value, above=()):
        for key, inner in value.items() if isinstance(value, dict) else ():
            yield (*above, key)
            yield from fields(inner[0] if isinstance(inner, list) and inner else inner, (*above, key))

    written = json.loads(save(solve(load_case(RECORD["case"])), tmp_path)[-1].read_text())
    assert set(fields(RECORD)) <= set(fields(written))
