"""What the editor's server refuses, and what survives its end."""

import json
import re
import subprocess
import sys
from urllib.request import ProxyHandler, Request, build_opener

import pytest

from cases import toml_of, two_entries
from editor_cases import JUNCTION, design_file, editor_case, handle_at, session_in
from odesta import InputError
from odesta.editor.opening import opened
from odesta.editor.server import editor_app

MOVE = {"edit": "move", "layer": 0, "points": [0], "to": [13, 0]}


@pytest.fixture
def client(tmp_path):
    """A client of the application. Whatever it sends in a test must leave the work as it was."""
    with session_in(tmp_path) as session:
        before = session.shown(0), {each: each.read_bytes() for each in tmp_path.rglob("*.*")}
        yield editor_app(session, "A case", "token").test_client()
        assert (session.shown(0), {each: each.read_bytes() for each in tmp_path.rglob("*.*")}) == before


def test_nothing_is_served_without_the_token_or_to_another_host_or_origin(client):
    assert client.get("/token/").status_code == client.post("/token/show", json={}).status_code == 200
    for path in ("/", "/toke/", "/tokens/", "/é/", "/static/editor.js", "/favicon.ico"):
        assert client.get(path).status_code == client.post(path + "save", json={}).status_code == 403
    assert client.get("/token/", headers={"Host": "other.invalid"}).status_code == 400
    for origin in ("http://other.invalid", "http://localhost:1", "null"):
        assert client.post("/token/save", json={}, headers={"Origin": origin}).status_code == 403
    for path in ("../given.geojson", "editor-work.json", "save"):
        assert client.get(f"/token/{path}").status_code in (404, 405)


def test_malformed_and_oversized_requests_are_refused(client):
    for body, status in (
        ("{", 400),
        ("[]", 400),
        (b"\xff", 400),
        ("[" * 9000, 400),
        (" " * 20_000, 413),
        (json.dumps({"edit": MOVE, "folder": "elsewhere"}), 400),
        *(
            (json.dumps({"edit": MOVE | change}), 400)
            for change in ({"to": [float("nan"), 0]}, {"points": []}, {"layer": -1}, {"edit": "explode"})
        ),
    ):
        answer = client.post("/token/edit", data=body, content_type="application/json")
        assert (answer.status_code, bool(answer.json["refused"])) == (status, True), body[:50]
    assert client.post("/token/edit", data="edit=move").status_code == 415


def test_impossible_edits_are_refused_with_the_reason(client):
    for edit, reason in (
        (MOVE | {"layer": 4}, "no such layer"),
        (MOVE | {"points": [999]}, "not in the design"),
        ({"edit": "set", "key": "sectors.heat_map", "value": "given.geojson"}, "cannot be changed here"),
        ({"edit": "set", "key": "sectors.count", "value": -2}, "sectors.count"),
        ({"edit": "set", "key": "routes.max_turn_deg", "value": "wide"}, "routes.max_turn_deg"),
    ):
        assert reason in client.post("/token/edit", json={"edit": edit}).json["refused"]
    assert "no such" in client.post("/token/save", json={"configuration": 3}).json["refused"]


def test_a_page_that_shows_an_older_design_cannot_change_it(tmp_path):
    with session_in(tmp_path) as session:
        client = editor_app(session, "A case", "token").test_client()
        body = {"revision": session.shown(0)["revision"]}
        body["edit"] = MOVE | {"points": handle_at(session.shown(0), (12, 0))["points"]}
        present = client.post("/token/edit", json=body).json
        for action in ("edit", "undo", "improve"):
            answer = client.post(f"/token/{action}", json=body).json
            assert "another tab" in answer["refused"] and answer["present"] == present


def test_work_survives_a_killed_server(tmp_path):
    (tmp_path / "case.toml").write_text(toml_of(two_entries()))
    command = [sys.executable, "-m", "odesta", "edit", "case.toml", design_file(tmp_path), "--no-browser"]

    def ask(address, action, edit=None):
        body, kind = json.dumps({"edit": edit or {}}).encode(), {"Content-Type": "application/json"}
        with build_opener(ProxyHandler({})).open(Request(address + action, body, kind)) as answer:
            return json.load(answer)

    addresses, place = [], JUNCTION
    for to in ((21, 29), (22, 30)):
        with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as server:
            try:
                found = (re.search(r"http://127\.0\.0\.1:\d+/[\w-]{32}/", line) for line in server.stdout)
                addresses.append(next(filter(None, found))[0])
                shown = ask(addresses[-1], "show")
                assert shown["can_undo"] == (place != JUNCTION)
                ask(addresses[-1], "edit", MOVE | {"points": handle_at(shown, place)["points"], "to": to})
                place = to
            finally:
                server.kill()
    assert addresses[0][-33:] != addresses[1][-33:]


def test_a_folder_serves_one_editor_and_never_holds_its_input(tmp_path):
    with session_in(tmp_path) as session:
        session.save(0)
        with pytest.raises(InputError, match="another editor"), session_in(tmp_path):
            pass
    saved = tmp_path / "out/design.geojson"
    with pytest.raises(InputError, match="input"), opened(editor_case(), saved, saved.parent, 1, 0, None):
        pass


def test_damaged_work_is_set_aside(tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/editor-work.json").write_text('{"states": [')
    with session_in(tmp_path) as session:
        assert handle_at(session.shown(0), JUNCTION)
    assert any(each.read_text() == '{"states": [' for each in (tmp_path / "out").glob("editor-work*"))
