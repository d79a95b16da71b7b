"""`odesta import`, from made-up navigation data to a case, today's routes and a study; and back again."""

import csv
import json
import math
import tomllib

import arinc424
import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from navigation_files import (
    FIXES,
    PLANE,
    airport,
    arinc_file,
    arinc_lines,
    latlon,
    openscope_data,
    openscope_file,
    procedure,
)
from odesta import InputError, evaluate, load_case, save, solve
from odesta.commands.import_case import ImportOptions, import_case
from odesta.commands.importing import building
from odesta.commands.importing.draft import Draft
from odesta.commands.importing.drawing import draw_sid
from odesta.formats.navigation.arinc_airports import parse_arinc
from odesta.formats.navigation.arinc_output import five_letter_names

ON_GRID = {"method": "routes", "routes.refine": False, "sectors.smooth": False}


def imported(file, runways=("18",), folder="case", **options):
    options = {"settings": {}, "time_limit": 0} | options
    import_case(file, file.parent / folder, ImportOptions(runways=runways, **options))
    return load_case(file.parent / folder / "case.toml")


def published(folder, kind="route"):
    features = json.loads((folder / "published.geojson").read_text())["features"]
    return {
        each["properties"]["name"]: (
            each["properties"],
            PLANE.from_written(np.array(each["geometry"]["coordinates"])),
        )
        for each in features
        if each["properties"]["kind"] == kind
    }


def test_the_runway_the_entries_and_the_sid(tmp_path):
    case = imported(arinc_file(tmp_path))
    runway, (sid,) = case.runway, case.sids
    assert (*runway.threshold, runway.heading_deg, runway.elevation_ft) == pytest.approx((47, -122, 180, 400))
    assert (case.preset, runway.length_nm, runway.airport) == ("operational", 1.5, "KSEA")
    # NOVEM has no constraint of its own, and there is another in a far region.
    assert {each.name: each.altitude_ft for each in case.entries} == {
        "NOVEM": (4000, 15000),
        "WHISK": (11000, 13000),
    }
    assert PLANE.to_plane([each.at for each in case.entries]) == pytest.approx(
        np.array([(0, 42), (-38, 0)]), abs=1e-3
    )
    # 850 ft at 7% take 2 NM. The last constraint is outside the airspace.
    assert PLANE.to_plane(sid.points[:3]) == pytest.approx(
        np.array([(0, -1.5), (0, -3.5), (6, -12)]), abs=0.01
    )
    assert [(each.point, each.altitude_ft[0]) for each in sid.altitudes] == [(3, 7000)]
    assert sid.climb_percent == (3.3, 8.8)
    assert [(each.name, each.ceiling_ft) for each in case.airspace.restricted] == [("R-1", 9000)]
    text = (tmp_path / "case" / "case.toml").read_text()
    for words in (
        "cycle 2604",
        "displaced by 1,000 ft",
        "OLDIE1, WESTY2",
        "'R-2'",
        "Assumed: a leg to an altitude",
    ):
        assert words in text


def test_vectors_are_closed_by_the_rule_and_marked(tmp_path):
    imported(arinc_file(tmp_path))
    routes, base_nm = published(tmp_path / "case"), 8 + 3 * math.cos(math.pi / 6)
    assert routes["NOVEM"][0]["vectored_nm"] == 0
    circuit = np.array([(-6, 0), (-5, base_nm), (-1.5, base_nm), (0, 8), (0, 0)])
    assert routes["WHISK"][1][1:] == pytest.approx(circuit, abs=1e-3)
    assert routes["WHISK"][0]["vectored_nm"] == pytest.approx(shapely.LineString(circuit).length, abs=2e-3)
    assert published(tmp_path / "case", "vectors")["WHISK"][1] == pytest.approx(circuit, abs=2e-3)


def test_a_star_that_ends_beside_the_final_goes_on_by_its_approach(tmp_path):
    side = procedure("F", "I18", "A", "WHISK", ("IF", "WHISK"), ("TF", "IAFIX"), ("TF", "FAFIX"))
    imported(arinc_file(tmp_path, [*arinc_lines(), *side]))
    about, points = published(tmp_path / "case")["WHISK"]
    assert (about["procedure"], about["approach"], about["vectored_nm"]) == ("OLDIE1", "I18", 0)
    assert points == pytest.approx(np.array([(-38, 0), (0, 14), (0, 5), (0, 0)]), abs=1e-3)


def test_a_high_star_gets_a_longer_circuit(tmp_path):
    lines = [
        each.replace("TF" + " " * 40, "TF" + " " * 33 + "+ 11000") if "DWIND" in each else each
        for each in arinc_lines()
    ]
    imported(arinc_file(tmp_path, lines))
    needed_nm = (11_000 - 450) / 318.5
    assert needed_nm <= published(tmp_path / "case")["WHISK"][0]["vectored_nm"] < needed_nm + 2


def test_the_study_compares_with_and_without_the_vectored_routes(odesta, tmp_path):
    done = odesta("import", arinc_file(tmp_path), "--airport", "ksea", "--runway", "RW18", "-o", "sea")
    assert (done.returncode, "nothing eased" in done.stdout) == (0, True)
    assert (
        odesta(
            "compare", "sea/study.toml", "-o", "both", "--set", "method=routes", "--time-limit", 1
        ).returncode
        == 0
    )
    ours, theirs = csv.DictReader((tmp_path / "both" / "comparison.csv").read_text().splitlines())
    assert (float(theirs["unvectored_flown_nm"]), float(ours["unvectored_flown_nm"]) < 45) == (
        pytest.approx(42, abs=1e-3),
        True,
    )
    assert float(theirs["flown_nm"]) == pytest.approx((42 + 32 + 25.14) / 2, abs=0.01)
    assert "Mean without the vectored" in (tmp_path / "both" / "report.html").read_text()
    assert "Assumed vectors" in (tmp_path / "both" / "published" / "report.html").read_text()


def test_a_case_with_no_design_is_eased_and_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr("odesta.commands.importing.trial._DIAGNOSIS_S", 3)
    case = imported(
        arinc_file(tmp_path), settings=ON_GRID | {"routes.merge_margin_nm": 45}, time_limit=1, folder="kept"
    )
    assert case.routes.merge_margin_nm == 45  # what the user sets is never eased
    monkeypatch.setitem(building._SETTINGS, "routes", {"merge_margin_nm": 40})
    case = imported(tmp_path / "FAACIFP18", settings=ON_GRID, time_limit=30)
    assert (case.preset, case.routes.merge_margin_nm, bool(solve(case).design)) == ("operational", 20, True)
    assert (
        "# Eased: no design was found without this change.\nmerge_margin_nm = 20"
        in (tmp_path / "case" / "case.toml").read_text()
    )


def test_a_given_boundary_moves_the_entries_and_sets_the_ceiling(tmp_path):
    file = arinc_file(tmp_path)
    case = imported(file, boundary=file, boundary_names=["KSEA Class B"])
    places = PLANE.to_plane([each.at for each in case.entries])
    # NOVEM is 6 NM outside, which is too far, and WHISK 2 NM. The area's ceiling is under WHISK's window.
    assert places == pytest.approx(np.array([(0, 36), (-38, 0)]), abs=0.01)
    assert (len(case.airspace.boundary), case.airspace.ceiling_ft) == (4, 11000)


def test_two_airports_that_share_a_stream_get_an_entry_each(tmp_path):
    star = procedure(
        "E", "OTHER1", "5", "ALL", ("IF", "NORTH"), ("TF", "NOVEM"), ("TF", "IAFIX"), code="KTWO"
    )
    file = arinc_file(tmp_path, [*arinc_lines(), *airport("KTWO", 12), *star])
    case = imported(file, ["18", "18"], airports=["KSEA", "KTWO"])
    assert [each.name for each in case.runways] == ["KSEA 18", "KTWO 18"]
    assert {each.name: each.runways for each in case.entries}["NOVEM-2"] == ("KTWO 18",)
    assert imported(file, ["KSEA/18", "ktwo/18"], "again").entries == case.entries
    other = imported(file, ["KSEA/18", "KTWO/18"], "third", departure_runways=["KTWO/36"])
    assert other.sids == case.sids != ()


def test_floors_move_the_final_and_tracks_give_the_demand(tmp_path):
    ring = [latlon(*at)[::-1] for at in ((-9, 4), (9, 4), (9, 20), (-9, 20), (-9, 4))]
    area = {"properties": {"floor_ft": 3500}, "geometry": {"type": "Polygon", "coordinates": [ring]}}
    (tmp_path / "mva.geojson").write_text(json.dumps({"features": [area]}))
    ways = [(0, 60), (0, 60), (0, 60), (-60, 0)]
    rows = [
        f"F{n},{n * 2000 + 60 * step},{','.join(map(str, latlon(x * (1 - step / 12), y * (1 - step / 12))))}"
        for n, (x, y) in enumerate(ways)
        for step in range(13)
    ]
    (tmp_path / "tracks.csv").write_text("\n".join(["flight_id,timestamp,latitude,longitude", *rows]))
    case = imported(arinc_file(tmp_path), floors=tmp_path / "mva.geojson", tracks=tmp_path / "tracks.csv")
    assert ([each.demand for each in case.entries], case.runway.final_nm) == ([3, 1], 10)
    assert (case.airspace.floors.given, case.traffic.tracks) == ("../mva.geojson", None)


def test_openscope(tmp_path):
    case = imported(openscope_file(tmp_path))
    assert [(each.name, each.altitude_ft) for each in case.entries] == [("WHISK", (11000, 13000))]
    assert (case.airspace.ceiling_ft, case.runway.heading_deg, len(case.sids)) == (15000, 180, 1)
    assert published(tmp_path / "case")["WHISK"][1][:3] == pytest.approx(
        np.array([(-38, 0), (-20, 2), (-6, 0)]), abs=1e-3
    )


def test_ourairports_moves_a_displaced_threshold_and_leaves_the_entries_to_the_user(odesta, tmp_path):
    header = "airport_ident,le_ident,le_latitude_deg,le_longitude_deg,le_displaced_threshold_ft,"
    header += "he_ident,he_latitude_deg,he_longitude_deg"
    (tmp_path / "runways.csv").write_text(
        f"{header}\nBAD,9,x,,,27,,\nKSEA,9,47,-122,3038,27,{latlon(2, 0)[0]},{latlon(2, 0)[1]}"
    )
    done = odesta("import", "runways.csv", "--airport", "KSEA", "--runway", "9")
    assert (done.returncode, "Add its entries" in done.stdout, (tmp_path / "study.toml").exists()) == (
        0,
        True,
        False,
    )
    text = (tmp_path / "case.toml").read_text()
    example = [line[2:] for line in text[text.index("# [[entries]]") :].splitlines()[:4]]
    case = load_case(tomllib.loads("\n".join([text, *example])))
    assert (*PLANE.to_plane(case.runway.threshold)[0], case.runway.heading_deg) == pytest.approx(
        (0.5, 0, 90), abs=1e-3
    )
    assert (
        "line 2 has le_latitude_deg = 'x'"
        in odesta("import", "runways.csv", "--airport", "BAD", "--runway", "9", "-o", "b").stderr
    )


@pytest.mark.parametrize(
    ("words", "says"),
    [
        (["--airport", "SEA", "--runway", "18"], "no airport 'SEA'; choose with --airport among 'KSEA'"),
        (["--runway", "19"], "KSEA has no runway '19'; choose with --runway among 18, 36"),
        ([], "no runway of KSEA is named"),
        (["--runway", "18", "--boundary", "FAACIFP18"], "choose with --boundary-name among"),
        (["--runway", "18", "--boundary", "FAACIFP18", "--boundary-name", "R-1"], "21.2 NM outside the area"),
        (["--runway", "18", "--set", "sectors.cuont=2"], "did you mean count?"),
        (["--runway", "18", "--floors", "none.xml"], "no such file"),
    ],
)
def test_bad_options_write_nothing(odesta, tmp_path, words, says):
    done = odesta("import", arinc_file(tmp_path), *words, "-o", "case")
    assert (done.returncode, says in done.stderr, (tmp_path / "case").exists()) == (2, True, False)


def test_no_file_is_replaced(odesta, tmp_path):
    (tmp_path / "study.toml").write_text("mine")
    assert odesta("import", arinc_file(tmp_path), "--runway", "18").returncode == 2
    assert ((tmp_path / "study.toml").read_text(), (tmp_path / "case.toml").exists()) == ("mine", False)


@pytest.mark.parametrize(
    ("key", "matters"),
    [
        ("ENRT   WHISK", True),
        ("GRW36", True),
        ("ENRT   EASTY", False),
        ("ENRT   WFARR", False),
        ("ENRT   FAFIX", False),
    ],
)
def test_a_bad_record_matters_only_if_it_is_needed(tmp_path, key, matters):
    lines = arinc_lines()
    number = next(number for number, line in enumerate(lines) if key in line)
    lines[number] = lines[number][:35] + "?" + lines[number][36:]
    if matters:
        with pytest.raises(InputError, match=f"line {number + 1} has the position"):
            imported(arinc_file(tmp_path, lines))
    else:
        assert len(imported(arinc_file(tmp_path, lines)).entries) == 2


def test_a_shifted_line_is_not_lost_in_silence(tmp_path):
    lines = [" " * ("NORTH1" in line and "NOVEM" in line) + line for line in arinc_lines()]
    with pytest.raises(InputError, match=r"line \d+ has 133 characters"):
        imported(arinc_file(tmp_path, lines))
    assert imported(arinc_file(tmp_path, [line + "  " for line in arinc_lines()])).entries


@given(st.data())
def test_a_damaged_file_gives_a_case_or_an_error(tmp_path_factory, data):
    folder, lines, scope = tmp_path_factory.mktemp("damaged"), arinc_lines(), openscope_data()
    for _ in range(3):
        number, column = data.draw(st.integers(1, len(lines) - 1)), data.draw(st.integers(4, 95))
        lines[number] = (
            lines[number][:column]
            + data.draw(st.sampled_from([*"09 -TB", "", "é"]))
            + lines[number][column + 1 :]
        )
    holder, key = scope, data.draw(st.sampled_from(sorted(scope)))
    while isinstance(inner := holder[key], dict | list) and inner and data.draw(st.booleans()):
        holder = inner
        key = data.draw(st.sampled_from(sorted(inner) if isinstance(inner, dict) else range(len(inner))))
    holder[key] = data.draw(st.sampled_from([None, 7, "x", [], [[]], {"a": 1}]))
    for file in (arinc_file(folder, lines), openscope_file(folder, scope)):
        try:
            import_case(
                file, folder / f"from-{file.name}", ImportOptions(runways=["18"], settings={}, time_limit=0)
            )
        except InputError as error:
            assert file.name in str(error)


@pytest.mark.parametrize(
    ("legs", "ends_at", "approximation"),
    [
        ([("VD", "", {"c51": "VOR K1", "c71": "1700", "c75": "0060"})], [(0, -6)], "heading"),
        ([("CR", "", {"c51": "VOR K1", "c63": "0700", "c71": "1600"})], [(0, -2)], "missed"),
        ([("VI", "", {"c71": "1700"}), ("CF", "DEPRT", {"c71": "135T"})], [(0, -6), (6, -12)], "heading"),
        ([("CF", "DEPRT", {"c71": "180T"})], [(6, -12)], None),
        ([("TF", "ARCIN"), ("FC", "ARCIN", {"c71": "090T", "c75": "0040"})], [(4, -5)], None),
        ([("VM", "", {"c71": "1700"})], [(0, -6.5)], "vectors"),
        ([("IF", "DWIND"), ("TF", "EXITT")], [(-6, 0), (50, -50)], "start"),
        ([("HM", "DEPRT")], [(6, -12)], "hold"),
    ],
)
def test_path_terminators(legs, ends_at, approximation):
    sid = drawn(legs)
    assert sid.xy[len(sid.xy) - len(ends_at) :] == pytest.approx(np.reshape(ends_at, (-1, 2)), abs=0.03)
    assert approximation in sid.approximations if approximation else not sid.approximations


def drawn(legs):
    lines = [*arinc_lines(), *procedure("D", "TRIED1", "1", "RW18", *legs)]
    own = parse_arinc("\n".join(lines)).airports["KSEA"]()
    return draw_sid(own.sids("18")[-1], own.runway("18"), PLANE, shapely.box(-50, -50, 50, 50))


def test_a_leg_to_a_radial_uses_the_variation_of_its_navaid():
    x, y = drawn([("VR", "", {"c51": "VOR K1", "c63": "1400", "c71": "1250"})]).xy[-1]
    assert (math.degrees(math.atan2(x, y)), math.degrees(math.atan2(x, y + 1.5))) == pytest.approx(
        (160, 135), abs=0.05
    )


@pytest.mark.parametrize(("side", "length_nm"), [("L", 2.5 * math.pi), ("R", 7.5 * math.pi)])
def test_an_arc_keeps_its_radius_and_its_direction(side, length_nm):
    arc = drawn([("TF", "ARCIN"), ("RF", "ARCEX", {"c44": side, "c107": "CENTR K1EA"})]).xy[1:]
    assert np.hypot(*(arc - FIXES["CENTR"]).T) == pytest.approx(5, abs=1e-3)
    assert shapely.LineString(arc).length == pytest.approx(length_nm, rel=0.01)


@pytest.mark.parametrize(("side", "sign"), [("L", 1), ("R", -1)])
def test_a_turn_back_goes_the_published_way(side, sign):
    sid = drawn([("VA", "", {"c71": "1700", "c83": "+ 01250"}), ("DF", "IAFIX", {"c44": side})])
    assert (sign * sid.xy[:, 0]).max() == pytest.approx(3, abs=0.01)


def test_the_export_is_read_back_by_the_importer_and_by_another_parser(tmp_path):
    result = solve(imported(arinc_file(tmp_path), settings=ON_GRID))
    file = save(result, tmp_path / "out", export="arinc424")[-2]
    lines, fields = file.read_text().splitlines(), []
    assert {len(line) for line in lines} == {132} and "NOT FOR NAVIGATION" in lines[1]
    for line in lines[2:]:
        record = arinc424.Record()
        assert record.read(line)
        fields.append(json.loads(record.json(output=False)))
    legs = [each for each in fields if each.get("SID/STAR/Approach Identifier") == "WHISK1"]
    keys = ("Fix Identifier", "Path and Termination", "Altitude Description", "Altitude", "Altitude (2)")
    assert [legs[0][key] for key in keys] == ["WHISK", "IF", "B", "13000", "11000"]
    assert all(each["Fix Identifier"].isalpha() for each in legs)
    again = imported(file, boundary=file)
    assert again.runway.heading_deg == result.case.runway.heading_deg
    assert [each.altitude_ft for each in again.entries] == [each.altitude_ft for each in result.case.entries]
    back = evaluate(again, tmp_path / "out" / "case" / "published.geojson")
    for ours, read in zip(result.design.routes, back.design.routes, strict=True):
        assert (ours.line.hausdorff_distance(read.line) < 1e-3, read.vectored_nm) == (True, 0)


@given(st.lists(st.text() | st.sampled_from(["ALPHA", "alpha", "ZABAB"]), max_size=30))
def test_five_letter_names_differ(names):
    found = five_letter_names(names)
    assert len({each for each in found if len(each) == 5 and each.isalpha() and each.isascii()}) == len(names)


@given(st.text(st.characters(exclude_categories=["Cs"])))
def test_any_text_stays_text_in_a_case_file(text):
    draft = Draft({"name": text, "entries": [{"name": text, "altitudes": [{"point": 1}]}]})
    draft.remark(f"entries.{text}", text)
    assert tomllib.loads(draft.text()) == draft.data
