"""`solve --start`: what is locked stays, and the rest is mended."""

from dataclasses import replace

import pytest
import shapely

from cases import WEST, toml_of, two_entries
from editor_cases import JUNCTION, SECTORS, design_file, editor_case
from odesta import InputError, Route, evaluate, load_case, save, solve
from odesta.design import Lock
from odesta.off_grid.locks import through_locks

TOO_NEAR = {name: [(20, 21) if each == JUNCTION else each for each in own] for name, own in SECTORS.items()}


@pytest.mark.parametrize("method", ["joint", "sequential"])
def test_a_broken_design_is_mended_round_its_locks(tmp_path, method):
    case, edge = editor_case(method=method), shapely.LineString([(12, 0), (12, 20)])
    file = design_file(tmp_path, ["W"], [("boundary", edge), ("corner", shapely.Point(40, 28))], TOO_NEAR)
    assert evaluate(case, file).violations
    save(result := solve(case, start=file, time_limit=2), tmp_path / "out")
    again = evaluate(case, tmp_path / "out/design.geojson")
    assert result.status == "feasible" and not again.violations
    borders = shapely.union_all([each.polygon.boundary for each in again.design.sectors])
    assert borders.covers(edge) and [40, 28] in shapely.get_coordinates(borders).tolist()
    assert list(again.design.routes[0].line.coords) == WEST
    assert sorted(lock.kind for lock in again.design.locks) == ["boundary", "corner", "route"]


def test_a_legal_start_is_never_made_worse_and_a_locked_sector_stays(tmp_path):
    case, file = editor_case(), design_file(tmp_path, ["S3"])
    result = solve(case, start=file, time_limit=1)
    assert result.objective <= evaluate(case, file).objective
    assert result.design.sectors[2].polygon.equals(shapely.Polygon(SECTORS["S3"]))


def test_locks_that_leave_no_design_are_not_called_infeasible(tmp_path):
    result = solve(
        editor_case(), start=design_file(tmp_path, ["W", "E", *SECTORS], (), TOO_NEAR), time_limit=1
    )
    assert result.status == "unknown" and any("unlock" in note for note in result.notes)


@pytest.mark.parametrize(
    ("settings", "more", "words"),
    [
        ({"engine": "mip"}, [], 'engine is "mip"'),
        ({"method": "voronoi"}, [], "cannot start from a design"),
        ({"sectors.count": 2}, [("corner", shapely.Point(JUNCTION))], "unlock its corners and boundaries"),
        ({}, [("corner", shapely.Point(3, 3))], "lies on no boundary"),
        ({}, [("hotspot", shapely.Point(20, 20))], "lock a route"),
    ],
)
def test_what_cannot_be_honoured_is_refused(tmp_path, settings, more, words):
    with pytest.raises(InputError, match=words):
        solve(editor_case(**settings), start=design_file(tmp_path, (), more))


def test_new_trees_are_bent_through_what_is_locked():
    def routes(**lines):
        return [Route(name, shapely.LineString(points)) for name, points in lines.items()]

    new = routes(W=[(0, 40), (16, 30), (20, 20), (20, 10)], E=[(40, 40), (16, 30), (20, 20), (20, 10)])
    locks = [Lock("route", tuple(WEST), "W"), Lock("waypoint", ((35, 30),))]
    bent = through_locks(new, routes(W=WEST, E=[(40, 40), (35, 30), (20, 20), (20, 10)]), locks)
    assert [list(each.line.coords) for each in bent] == [WEST, [(40, 40), (35, 30), (20, 20), (20, 10)]]


def test_a_designed_sid_that_breaks_a_rule_is_mended_unless_it_is_locked():
    exits = [{"name": "OUT", "at": [20, 0], "demand": 1}]
    case = load_case(
        two_entries() | {"exits": exits},
        {"method": "routes", "departures.straight_nm": 2, "routes.grid_nm": 2},
    )
    legal = solve(case, time_limit=5).design
    first, *_, last = legal.departures[0].line.coords
    start = replace(legal, departures=(Route("OUT", shapely.LineString([first, (20, 6), (29, 5), last])),))
    assert evaluate(case, start).violations and solve(case, start=start, time_limit=2).design
    assert not solve(
        case,
        start=replace(start, locks=(Lock("route", tuple(start.departures[0].line.coords)),)),
        time_limit=0.5,
    ).design


def test_the_command_never_overwrites_its_start(odesta, tmp_path):
    (tmp_path / "case.toml").write_text(toml_of(two_entries()))
    command = ["solve", "case.toml", "--set", "sectors.count=3", "--time-limit", 0.5, "--start"]
    assert odesta(*command, design_file(tmp_path)).returncode == 0
    before = (saved := tmp_path / "out/case-improved/design.geojson").read_bytes()
    refused = odesta(*command, saved, "-o", saved.parent)
    assert (refused.returncode, saved.read_bytes()) == (2, before)
