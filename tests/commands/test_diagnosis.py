"""A case with no design gets its nearest miss, the rule and the place, and a value that works."""

import json
import re

from cases import two_entries
from odesta import evaluate, load_case, save, solve
from odesta.case.settings import parse_settings
from route_searches import few_starts  # noqa: F401


def remedies(result):
    return [
        parse_settings(text.split(" and "))
        for text in re.findall(r": with (.*?) there is", "\n".join(result.notes))
    ]


def test_an_area_over_the_final_is_named_in_place_of_every_entry():
    area = {"name": "R1", "boundary": [(18, 14), (22, 14), (22, 16), (18, 16)], "ceiling_ft": 2500}
    changes = {"method": "routes", "airspace.restricted": [area]}
    result = solve(load_case(two_entries(), changes))
    assert re.match(
        r"No route can keep the rules, as the final is in R1 .*\(restricted, at ", result.notes[0]
    )
    assert not any("reaches the runway" in note for note in result.notes)
    (remedy,) = remedies(result)
    assert solve(load_case(two_entries(), changes | remedy)).design


def test_the_nearest_miss_gives_a_remedy_with_no_trial(monkeypatch):
    monkeypatch.setattr("odesta.commands.diagnosis._Diagnosis._trial", lambda *_: None)
    changes = {"sectors.taskload_balance": 1, "sectors.shape": "convex", "method": "sequential"}
    result = solve(load_case(two_entries(), changes))
    assert remedies(result)
    for remedy in remedies(result):
        assert solve(load_case(two_entries(), changes | remedy)).design


def test_the_nearest_miss_is_written_and_marked_as_breaking_its_rules(tmp_path):
    case = load_case(two_entries(), {"interaction.clearance_nm": 30})
    save(solve(load_case(two_entries())), tmp_path)
    result = solve(case)
    names = [path.name for path in save(result, tmp_path)]
    assert names == ["nearest-miss.geojson", "nearest-miss.png", "nearest-miss.html", "result.json"]
    assert (result.design, (tmp_path / "design.geojson").exists()) == (None, False)
    rules = sorted({each.rule for each in result.nearest_miss.violations})
    assert rules == json.loads((tmp_path / names[0]).read_text())["breaks_rules"] != []
    assert sorted({each.rule for each in evaluate(case, tmp_path / names[0]).violations}) == rules
    assert "No design was found" in (tmp_path / names[2]).read_text("utf-8")
    assert json.loads((tmp_path / "result.json").read_text())["nearest_miss"]["violations"]


def test_a_miss_off_the_grid_gives_a_remedy_off_the_grid():
    changes = {"routes.refine": True, "sectors.smooth": True, "preset": "operational", "routes.grid_nm": 5}
    changes |= {"interaction.clearance_nm": 30}
    result = solve(load_case(two_entries(), changes), time_limit=600)
    assert (result.status, result.nearest_miss.status) == ("unknown", "unknown")
    assert solve(load_case(two_entries(), changes | remedies(result)[0])).design
