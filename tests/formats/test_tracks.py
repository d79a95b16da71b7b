"""Reading and cleaning tracks, and the workloads that they give."""

import gzip

import numpy as np
import pandas as pd
import pytest

from cases import box, two_entries
from odesta import InputError, load_case, solve
from odesta.case.problem import Problem
from odesta.case.tracks import load_tracks
from traffic_cases import tracks, traffic_case

START = 1_533_101_250


CLEAN = pd.DataFrame(
    {
        "timestamp": START + 60 * np.tile(np.arange(8), 2),
        "icao24": np.repeat(["004e21", "4b1803"], 8),
        "callsign": np.repeat(["AAA1", "BBB2"], 8),
        "latitude": np.r_[46 + np.arange(8) / 8, np.full(8, 46.5)],
        "longitude": np.r_[np.full(8, 8.0), 7 + np.arange(8) / 8],
        "altitude": np.r_[30_000 + 500.0 * np.arange(8), np.full(8, 35_000)],
    }
)


MOMENTS = pd.to_datetime(CLEAN["timestamp"], unit="s", utc=True)


def so6():
    lines = []
    for one, other in zip(CLEAN.iloc[:-1].itertuples(), CLEAN.iloc[1:].itertuples(), strict=True):
        if one.icao24 == other.icao24:
            clock = " ".join(MOMENTS[row.Index].strftime("%H%M%S") for row in (one, other))
            places = " ".join(f"{60 * row.latitude} {60 * row.longitude}" for row in (one, other))
            levels = f"{one.altitude / 100:.0f} {other.altitude / 100:.0f}"
            lines.append(
                f"A_B A B A320 {clock} {levels} 0 X 180801 180801 {places} "
                f"{one.icao24}_{one.callsign} 1 7.5 0\n"
            )
    return "".join(lines)


def opensky():
    table = CLEAN.rename(columns={"timestamp": "time", "latitude": "lat", "longitude": "lon"})
    table = table.assign(
        baroaltitude=table.pop("altitude") * 0.3048, geoaltitude=1, callsign=table["callsign"] + "   "
    )
    return table.assign(onground="FALSE").to_csv(index=False)


FORMS = {
    "csv": lambda: CLEAN.to_csv(),
    "csv, text times": lambda: CLEAN.assign(timestamp=MOMENTS).to_csv(index=False),
    "csv, another zone": lambda: CLEAN.assign(timestamp=MOMENTS.dt.tz_convert("Etc/GMT-2")).to_csv(
        index=False
    ),
    "spreadsheet": lambda: ("Spår;;\n" + CLEAN.rename(columns=str.upper).to_csv(sep=";", decimal=",")).encode(
        "cp1252"
    ),
    "json, ms": lambda: CLEAN.assign(timestamp=1000 * CLEAN["timestamp"]).to_json(orient="records"),
    "json lines": lambda: CLEAN.to_json(orient="records", lines=True),
    "parquet": lambda: CLEAN.assign(timestamp=MOMENTS).to_parquet(),
    "opensky": opensky,
    "so6": so6,
}


def read(source, folder=None):
    return load_tracks(source, folder, True).flights


def assert_clean(flights):
    assert flights.names == ("004e21_AAA1", "4b1803_BBB2")
    found = np.column_stack([flights.seconds, flights.pairs, flights.feet])
    assert found == pytest.approx(
        CLEAN[["timestamp", "latitude", "longitude", "altitude"]].to_numpy(), abs=1e-6, rel=0
    )


@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_flights(form, packed, tmp_path):
    data = content.encode() if isinstance(content := FORMS[form](), str) else content
    (tmp_path / "tracks").write_bytes(gzip.compress(data) if packed else data)
    assert_clean(flights := read("tracks", tmp_path))
    assert flights.dropped == {}


def test_dirt_is_dropped_and_counted():
    rows = CLEAN.assign(onground=False)
    rows.loc[[2, 11], "altitude"] = np.nan, 90_000
    rows.loc[[0, 3], "callsign"] = None
    dirt = rows.iloc[[1, 2, 4, 9, 9, 12, 13]].reset_index(drop=True)
    dirt["timestamp"] += [0, 5, 5, 5, 9, 5, 5]
    dirt.loc[1, "latitude"], dirt.loc[2, "onground"], dirt.loc[5, "timestamp"] = np.nan, True, np.nan
    dirt.loc[[3, 4], "longitude"], dirt.loc[6, "icao24"] = 20.0, "ffffff"
    flights = read(pd.concat([rows, dirt]).sample(frac=1, random_state=1))
    assert_clean(flights)
    kinds = (
        "repeated rows",
        "rows without a position",
        "rows on the ground",
        "rows without a time",
        "flights of one point",
    )
    assert flights.dropped == dict.fromkeys(kinds, 1) | {"wild positions": 2, "missing or wild altitudes": 2}


def test_a_long_gap_starts_a_new_flight_unless_there_is_an_id():
    rows = CLEAN.assign(timestamp=CLEAN["timestamp"] + 541 * (CLEAN.index >= 4) + 540 * (CLEAN.index >= 12))
    assert read(rows).names == ("004e21_AAA1", "004e21_AAA1_2", "4b1803_BBB2")
    assert read(rows.assign(flight_id=rows["callsign"])).names == ("AAA1", "BBB2")


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            {"traffic.tracks": CLEAN.drop(columns="latitude")},
            "no column latitude; rename .* timestamp, icao24",
        ),
        ({"traffic.tracks": CLEAN.drop(columns=["icao24", "callsign"])}, "no column flight_id"),
        ({"traffic.tracks": CLEAN.assign(timestamp="noon")}, "row 1 has 'noon' under 'timestamp'"),
        ({"traffic.tracks": CLEAN.assign(timestamp=9e10)}, "which is no time"),
        ({"traffic.tracks": CLEAN[:0]}, "no rows"),
        ({"traffic.tracks": CLEAN.assign(latitude=np.nan)}, "no flight is left .* without a position: 16"),
        ({"traffic.tracks": CLEAN.assign(longitude=50.0)}, "no selected flight in the airspace"),
        ({"traffic.tracks": CLEAN.drop(columns="altitude"), "cuts.altitude": True}, "has no altitudes"),
        ({"traffic.tracks": "nowhere.csv"}, "no such file"),
        ({"traffic.tracks": None}, "traffic.tracks is missing"),
        ({"traffic.start": "2019-01-01"}, "select nothing; its flights run from 2018-08-01T05:27:30Z"),
        ({"traffic.start": "noon"}, "traffic.start is 'noon'"),
        ({"traffic.floor_ft": 40_000}, "select nothing; its flights are at 30,000 to 35,000 ft"),
        ({"engine": "mip"}, "no integer program"),
        ({"method": "sectors", "sectors.count": 300}, "give 200 or less"),
    ],
    ids=lambda each: each[:20] if isinstance(each, str) else "",
)
def test_bad_input(changes, words):
    data = {
        "method": "cuts",
        "airspace": {"boundary": box(2, 3, 45, 6)},
        "traffic": {"tracks": CLEAN},
        "sectors": {"count": 2},
    }
    with pytest.raises(InputError, match=words):
        load_case(data, changes)


def test_filters_cut_legs_exactly():
    rows = pd.DataFrame(
        {"flight_id": 1, "timestamp": [0, 1000], "x": [0, 100], "y": 40, "altitude": [0, 20_000]}
    )
    filters = {"traffic.start": 100, "traffic.end": "1970-01-01T00:15:00", "traffic.ceiling_ft": 10_000}
    traffic = Problem(load_case(traffic_case(rows), filters)).traffic
    assert (traffic.duration_s, traffic.segments.ends.tolist()) == (
        800,
        [[[10, 40, 2000, 0], [50, 40, 10_000, 400]]],
    )


def test_tracks_are_heat_for_the_grid_methods():
    result = solve(load_case(traffic_case(tracks(1), "sectors", 2)))
    for sector in result.metrics["sectors"]:
        assert sector["taskload"] == pytest.approx(sector["average_count"], rel=0.03)


def test_tracks_give_the_demand():
    ways = {
        "a": [(-9, 45), (20, 20), (20, 11)],
        "b": [(9, 50), (20, 20), (20, 10)],
        "c": [(50, 45), (20, 20), (20, 10)],
    }
    ways |= {"out": [(20, 8), (20, 2), (50, 0)], "over": [(45, 39), (20, 20), (-9, 0)]}
    rows = [(name, 300 * step, *at) for name, way in ways.items() for step, at in enumerate(way)]
    data = two_entries() | {
        "traffic": {
            "tracks": pd.DataFrame(rows, columns=["flight_id", "timestamp", "x", "y"]),
            "demand": True,
        }
    }
    data["sids"] = [{"name": name, "points": [[20, 8], [x, 0]]} for name, x in (("L", 0), ("R", 40))]
    case = load_case(data)
    assert [each.demand for each in (*case.entries, *case.sids)] == [2, 1, 0, 1]


@pytest.mark.parametrize("altitude", ["35,000", "35.000", "35 000", "35\u00a0000", "35000,000"])
def test_altitudes_with_thousands_separators(altitude, tmp_path):
    (path := tmp_path / "t.csv").write_text(
        f"flight_id;time;x;y;altitude\nA;0;1;1;950\nA;9;2;1,5;{altitude}\n", "utf-8"
    )
    assert load_tracks(path, tmp_path, False).flights.feet.tolist() == [950, 35_000]


def test_low_altitudes_with_three_decimals(tmp_path):
    (path := tmp_path / "t.csv").write_text(
        "flight_id;time;x;y;altitude\nA;0;1;1;50,500\nA;9;2;1,5;812,250\n"
    )
    assert load_tracks(path, tmp_path, False).flights.feet.tolist() == [50.5, 812.25]
