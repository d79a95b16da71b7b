"""The track files that people download or make, each against the same clean flights."""

import bz2
import datetime
import gzip
import io
import json
import lzma
import pickle

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from file_forms import as_bytes, tar_of, workbook, zip_of
from hypothesis import given, settings
from hypothesis import strategies as st

from odesta.case.tracks import load_tracks

START = 1_689_378_000  # 2023-07-14 23:40 UTC, so that the flights pass midnight
CLEAN = pd.DataFrame(
    {
        "callsign": np.repeat(["AAA1", "BBB2"], 6),
        "time": START + 300 * np.tile(np.arange(6), 2),
        "lat": np.r_[46 + np.arange(6) / 4, np.full(6, 46.5)],
        "lon": np.r_[np.full(6, -0.5), np.arange(6) / 4 - 1],
        "altitude": np.r_[10_000 + 2500 * np.arange(6), np.full(6, 35_000)],
    }
)
UTC = pd.to_datetime(CLEAN["time"], unit="s")
METRES = CLEAN["altitude"] * 0.3048
ROWS = list(CLEAN.assign(hex=np.repeat(["4b1803", "4b1804"], 6), metres=METRES).itertuples())
FLIGHTS = ROWS[:6], ROWS[6:]


@pytest.fixture
def load(tmp_path):
    def loaded(content):
        (tmp_path / "t").write_bytes(as_bytes(content))
        return load_tracks("t", tmp_path, True)

    return loaded


def table(without, columns, **options):
    return CLEAN.drop(columns=without).join(pd.DataFrame(columns, CLEAN.index)).to_csv(**options)


def clock(hours, form):
    return (UTC + pd.Timedelta(hours=hours)).dt.strftime(form)


def assert_clean(loaded):
    flights = loaded.flights
    assert [name[-4:] for name in flights.names] in (["AAA1", "BBB2"], ["0001", "0002"])
    found = np.column_stack([flights.seconds, flights.pairs, flights.feet])
    assert found == pytest.approx(CLEAN.iloc[:, 1:].to_numpy(), abs=1e-3, rel=0)


ALTITUDES = {
    "Altitude (meters)": METRES,
    "alt_m": METRES,
    "Altitude in metres": METRES,
    "altitudeMeters": METRES,
    "Height [m MSL]": METRES,
    "alt/km": METRES / 1000,
    "Altitude (FL)": CLEAN["altitude"] // 100,
    "Flight Level": CLEAN["altitude"] // 100,
    "FL": CLEAN["altitude"] // 100,
    "altitude (100 ft)": CLEAN["altitude"] // 100,
    "altitude (flight level)": CLEAN["altitude"] // 100,
    "baro_altitude": METRES,
    "baroaltitude (ft)": CLEAN["altitude"],
    "altitude": METRES.map("{:.1f} m".format),
    "alt": (CLEAN["altitude"] // 100).map("FL{}".format),
    "level": CLEAN["altitude"].map("{:,} ft".format),
}


@pytest.mark.parametrize("heading", ALTITUDES)
@pytest.mark.parametrize("options", [{}, {"sep": ";", "decimal": ","}], ids=["plain", "semicolons"])
def test_altitudes_in_any_unit(load, heading, options):
    assert_clean(load(table("altitude", {heading: ALTITUDES[heading]}, **options)))


def test_a_column_of_units(load):
    mixed = {"alt": METRES.where(CLEAN.index % 2 == 0, CLEAN["altitude"]), "unit": ["m", "ft"] * 6}
    assert_clean(load(table("altitude", mixed)))


TIMES = [
    {"Time (EST)": clock(-5, "%Y-%m-%d %H:%M:%S")},
    {"time_cest": clock(2, "%d.%m.%Y %H:%M")},
    {"Time (UTC+5:30)": clock(5.5, "%Y/%m/%d %H:%M:%S")},
    {"Time UTC-3": clock(-3, "%d/%m/%Y %H:%M:%S")},
    {"timestamp [Europe/Stockholm]": clock(2, "%Y-%m-%dT%H:%M:%S")},
    {"time": clock(-7, "%m/%d/%Y %I:%M:%S %p PDT")},
    {"time": clock(9, "%a, %d %b %Y %H:%M:%S +0900")},
    {"time": clock(0, "%d-%b-%y %H:%M:%S,000 UTC")},
    {"time": clock(0, "%Y%m%dT%H%M%SZ")},
    {"time": clock(0, "%Y%m%d%H%M%S")},
    {"time": clock(0, "%Y%m%d%H%M")},
    {"Time (local)": clock(2, "%Y-%m-%d %H:%M:%S+02:00")},
    {"Time (local)": clock(2, "%Y-%m-%d %H:%M:%S"), "UTC": clock(0, "%Y-%m-%d %H:%M:%S")},
    {"time": clock(2, "%Y-%m-%d %H:%M:%S"), "timezone": "CEST"},
    {"time": clock(-4, "%Y-%m-%d %H:%M:%S"), "utc_offset": -4},
    {"date": clock(0, "%Y-%m-%d"), "time": clock(0, "%H:%M:%S")},
    {"Date": clock(-4, "%m/%d/%Y"), "Time (EDT)": clock(-4, "%I:%M %p")},
    {"date": clock(0, "%d.%m.%Y"), "time": clock(0, "%H.%M.%S")},
    {"date": clock(0, "%Y%m%d"), "time": clock(0, "%H%M%S")},
    {"date (ddmmyy)": clock(0, "%d%m%y"), "time (hhmm)": clock(0, "%H%M")},
    {"date": clock(0, "%Y-%m-%d"), "time": CLEAN["time"] % 86_400},
    {"date": clock(0, "%Y-%m-%d"), "time": CLEAN["time"]},
    {"Date": clock(0, "%Y-%m-%d %H:%M:%S")},
    {"time (min)": CLEAN["time"] / 60},
    {"timestamp_ms": CLEAN["time"] * 1000},
    {"time (days)": CLEAN["time"] / 86_400 + 25_569},
    {"time": CLEAN["time"].map("{:,}".format)},
]


@pytest.mark.parametrize(
    "columns", TIMES, ids=lambda each: " ".join(f"{k}={np.ravel(v)[0]}" for k, v in each.items())
)
def test_times_in_any_form_and_zone(load, columns):
    assert_clean(load(table("time", columns)))


@pytest.mark.parametrize("seconds", [[43_200, 43_210, 43_230], [0, 10, 30]])
def test_seconds_from_any_start_are_seconds(seconds):
    rows = pd.DataFrame({"flight_id": "A", "time": seconds, "x": [0, 1, 3], "y": 1})
    assert load_tracks(rows, None, False).flights.seconds.tolist() == seconds


def state(row):
    return [row.hex, f"{row.callsign}  ", "X", row.time, row.time, row.lon, row.lat, row.metres, False, 200]


def states():
    times = sorted(set(CLEAN["time"]))
    return [{"time": time, "states": [state(row) for row in ROWS if row.time == time]} for time in times]


def opensky_track(rows):
    path = [[row.time, row.lat, row.lon, row.metres, 90, False] for row in rows]
    return json.dumps({"icao24": rows[0].hex, "callsign": f"{rows[0].callsign} ", "path": path})


def readsb_trace(rows):
    trace = [[row.time - START, row.lat, row.lon, row.altitude, 400, 90, 0, 0, None] for row in rows]
    trace[2][8] = {"flight": f"{rows[0].callsign}  "}
    trace.insert(0, [-60, 46, -1, "ground", 0, 0, 0, 0, None])
    return gzip.compress(json.dumps({"icao": rows[0].hex, "timestamp": START, "trace": trace}).encode())


def readsb_snapshot(time):
    def heard(row):
        place = {"lat": row.lat, "lon": row.lon, "alt_baro": row.altitude}
        return {"hex": row.hex, "flight": row.callsign, "seen_pos": 2.5, **place}

    return json.dumps({"now": time + 2.5, "aircraft": [heard(row) for row in ROWS if row.time == time]})


def flightradar(rows):
    lines = [
        f'{row.time},{UTC[row.Index]}Z,{row.callsign},"{row.lat},{row.lon}",{row.altitude},9,9'
        for row in rows
    ]
    lines[1] = lines[1].replace(rows[0].callsign, "")
    header = "Timestamp,UTC,Callsign,Position,Altitude,Speed,Direction"
    return "\n".join([header, f'{START - 60},,,"46,-1",0,0,0', *lines])


def kml_track(rows):
    times = "".join(f"<when>{UTC[row.Index].isoformat()}Z</when>" for row in rows)
    places = "".join(f"<gx:coord>{row.lon} {row.lat} {row.metres}</gx:coord>" for row in rows)
    return f"<Placemark><name>{rows[0].callsign}</name><gx:Track>{times}{places}</gx:Track></Placemark>"


def eurocontrol():
    columns = {"ECTRL ID": np.repeat([200000001, 200000002], 6), "Time Over": clock(0, "%d-%m-%Y %H:%M:%S")}
    return table(["callsign", "time", "altitude"], columns | {"Flight Level": CLEAN["altitude"] // 100})


def arrow_frame():
    times = UTC.dt.tz_localize("UTC").astype(pd.ArrowDtype(pa.timestamp("ns", "UTC")))
    frame = CLEAN.drop(columns="altitude").assign(
        time=times, baroaltitude=METRES, lastposupdate=CLEAN["time"] - 0.5
    )
    lists = pd.Series([[1, 2]] * 12, dtype=pd.ArrowDtype(pa.list_(pa.int32())))
    return frame.convert_dtypes(dtype_backend="pyarrow").assign(serials=lists)


def feather():
    CLEAN.to_feather(data := io.BytesIO())
    return data.getvalue()


def in_a_workbook():
    def rows(own):
        moments = [UTC[row.Index].to_pydatetime() for row in own]
        cells = [
            (r.callsign, m.date(), m.time(), r.lat, r.lon, r.metres)
            for r, m in zip(own, moments, strict=True)
        ]
        return [["Tracks"], ["Callsign", "Date", "Time", "Lat", "Lon", "Alt (m)"], *cells]

    return workbook(About=[["Made on", datetime.date(2023, 1, 1)]], A=rows(FLIGHTS[0]), B=rows(FLIGHTS[1]))


README = {"README.txt": "time, lat and lon of each callsign", "LICENSE": "Free", "doc/plot.png": b"\x89PNG"}
HALVES = CLEAN[::2].to_csv(index=False), CLEAN[1::2].iloc[:, ::-1].to_csv(index=False)
LAYOUTS = {
    "OpenSky's Parquet": lambda: arrow_frame().to_parquet(),
    "OpenSky's states, one after another": lambda: "\n".join(json.dumps(each, indent=1) for each in states()),
    "OpenSky's states, in a list": lambda: json.dumps([*states(), {"time": START, "states": None}]),
    "OpenSky's tracks": lambda: "\n".join(map(opensky_track, FLIGHTS)),
    "OpenSky's archive": lambda: tar_of(README | {"s.csv.gz": gzip.compress(CLEAN.to_csv().encode())}),
    "readsb's traces": lambda: tar_of({f"traces/{n}.json": readsb_trace(f) for n, f in enumerate(FLIGHTS)}),
    "readsb's snapshots": lambda: "".join(map(readsb_snapshot, sorted(set(CLEAN["time"])))),
    "Flightradar24": lambda: zip_of({f"{n}.csv": flightradar(rows) for n, rows in enumerate(FLIGHTS)}),
    "Flightradar24, joined": lambda: "\n".join(map(flightradar, FLIGHTS)),
    "KMZ": lambda: zip_of({"doc.kml": f"<kml><Document>{''.join(map(kml_track, FLIGHTS))}</Document></kml>"}),
    "EUROCONTROL's archive": eurocontrol,
    "joined with headers": lambda: "".join(HALVES),
    "zip with a README": lambda: zip_of(README | {"a.csv": HALVES[0], "b.csv": HALVES[1]}),
    "tar.xz": lambda: tar_of({"a.csv": HALVES[0], "b.csv": HALVES[1]}, "w:xz"),
    "bzip2": lambda: bz2.compress(CLEAN.to_csv().encode()),
    "xz": lambda: lzma.compress(CLEAN.to_csv().encode()),
    "JSON by columns": CLEAN.to_json,
    "JSON, split": lambda: CLEAN.to_json(orient="split"),
    "Feather": feather,
    "workbook": in_a_workbook,
    "brackets for minus": lambda: table("lon", {"lon": [f"({-x})" if x < 0 else x for x in CLEAN["lon"]]}),
    "hemispheres": lambda: table(
        "lon", {"lon": CLEAN["lon"].abs(), "E/W": np.where(CLEAN["lon"] < 0, "W", "E")}
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_download_gives_the_same_flights(load, layout):
    loaded = load(LAYOUTS[layout]())
    assert_clean(loaded)
    assert (loaded.notes, set(loaded.flights.dropped) - {"rows on the ground"}) == ((), set())


@pytest.mark.parametrize("frame", [arrow_frame, lambda: CLEAN.assign(time=UTC).set_index("time")])
def test_dataframes(frame):
    assert_clean(load_tracks(frame(), None, True))


@pytest.mark.parametrize("given", [["d/a.csv", "d/b.csv"], "d/*", "**/[ab].csv", ["d/a.csv", "d/*.csv"]])
def test_lists_and_patterns_of_files(tmp_path, given):
    (tmp_path / "d").mkdir()
    for name, text in {"a.csv": HALVES[0], "b.csv": HALVES[1], "README.md": "About"}.items():
        (tmp_path / "d" / name).write_text(text)
    assert_clean(loaded := load_tracks(given, tmp_path, True))
    assert (loaded.given, [path.name for path in loaded.paths]) == (given, ["a.csv", "b.csv"])
    assert load_tracks(str(tmp_path / "d" / "?.csv"), tmp_path / "elsewhere", True).digest == loaded.digest
    for name, words in (("e/*.csv", "no file matches"), ("d", r"as in d/\*.csv"), ([], "must name a file")):
        with pytest.raises(ValueError, match=words):
            load_tracks(name, tmp_path, True)


@pytest.mark.parametrize("heading", ["lastposupdate", "lastcontact", "last_position"])
def test_stale_rows_are_dropped_and_counted(load, heading):
    """The last position of AAA1 is repeated for five minutes."""
    repeats = CLEAN.iloc[[5] * 10].assign(time=CLEAN["time"][5] + 30 * np.arange(1, 11))
    rows = pd.concat([CLEAN, repeats])
    heard = CLEAN["time"][rows.index] - 0.4
    rows[heading] = pd.to_datetime(heard, unit="s", utc=True) if heading == "last_position" else heard
    assert_clean(loaded := load(rows.to_csv()))
    assert loaded.flights.dropped == {"stale rows": 10}


@pytest.mark.parametrize(
    ("heading", "ground", "air"),
    [
        ("onground", "True", "False"),
        ("on_ground", "t", "f"),
        ("On Ground", "YES", "no"),
        ("onground", "-1", "0"),
        ("is_on_ground", "WAHR", "FALSCH"),
        ("onground", "1.0", ""),
        ("airborne", "N", "Y"),
        ("altitude", "ground", CLEAN["altitude"]),
        ("altitude", "GND", CLEAN["altitude"]),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_aircraft_on_the_ground_are_dropped(load, heading, ground, air):
    parked = CLEAN[:1].assign(time=START - 100, **{heading: ground})
    assert_clean(loaded := load(pd.concat([parked, CLEAN.assign(**{heading: air})]).to_csv()))
    assert loaded.flights.dropped == {"rows on the ground": 1}


def test_the_taxi_of_a_eurocontrol_flight_is_no_flying_and_its_days_come_first(load):
    rows = [
        "1,0,01-02-2019 09:40:00,0,50,8",
        "1,1,01-02-2019 10:00:00,0,50,8",
        "1,2,01-02-2019 10:05:00,90,50,8.4",
    ]
    flights = load(
        "\n".join(["ECTRL ID,Sequence Number,Time Over,Flight Level,Latitude,Longitude", *rows])
    ).flights
    assert list(map(str, pd.to_datetime(flights.seconds, unit="s"))) == [
        "2019-02-01 10:00:00",
        "2019-02-01 10:05:00",
    ]


@pytest.mark.parametrize(
    ("silence_s", "further_deg", "names"),
    [(86_400, 0, ["A", "A_3", "A_2"]), (7200, 0.5, ["A", "A_3", "A_2"]), (7200, 15, ["A", "A_2"])],
)
def test_an_id_that_comes_back_after_a_long_silence_is_a_new_flight(silence_s, further_deg, names):
    """After two hours and 900 NM it is the same flight, which was out of reach of the receivers."""
    times, north = [0, 60, silence_s, silence_s + 60, 0, 60], [0, 0.1, further_deg, further_deg + 0.1, 5, 5.1]
    rows = pd.DataFrame({"flight_id": ["A"] * 4 + ["A_2"] * 2, "time": times, "lat": north, "lon": 0})
    loaded = load_tracks(rows, None, True)
    assert (list(loaded.flights.names), len(loaded.notes)) == (names, len(names) - 2)


def test_a_few_garbled_positions_are_counted_as_missing(load):
    rows = pd.DataFrame({"flight_id": "A", "time": np.arange(200), "lat": "46.0", "lon": 8})
    rows.loc[7, "lat"] = "4%.0"
    assert load(rows.to_csv()).flights.dropped == {"rows without a position": 1}


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (
            lambda: table("altitude", {"altitude_yards": 1}),
            "column 'altitude_yards' is not taken for the alt",
        ),
        (lambda: table("altitude", {"geoaltitude": 1}), "column 'geoaltitude' is not taken"),
        (lambda: table("altitude", {"alt (ft AGL)": 1}), "above the ground, but are taken as above the sea"),
        (lambda: ("Sp\xe5r\n" + CLEAN.to_csv()).encode("cp1252"), "Windows-1252 is guessed"),
        (lambda: "Times in CET\n" + CLEAN.to_csv(), "the words 'CET' above the header are not applied"),
        (lambda: zip_of({"a.csv": CLEAN.to_csv(), "types.csv": "a,b\n1,2"}), "left out, such as 'types.csv'"),
        (lambda: "".join(HALVES).replace("callsign", "flight_id"), "2 ids are in several tables at the same"),
    ],
    ids=lambda each: each[:20] if isinstance(each, str) else "",
)
def test_what_is_not_honoured_gets_a_note(load, content, words):
    (note,) = load(content()).notes
    assert words in note


REFUSALS = [
    (
        lambda: table("altitude", {"alt (yards)": 1}),
        r"column 'alt \(yards\)' has a unit that is not understood",
    ),
    (lambda: table("altitude", {"alt": ["3 leagues"] * 12}), "line 2 has '3 leagues' under 'alt'"),
    (lambda: table("time", {"Time (CST)": clock(0, "%Y-%m-%d %H:%M")}), "names no one time zone by 'CST'"),
    (lambda: table("time", {"time_local": clock(0, "%Y-%m-%d %H:%M")}), "time zone by 'local'"),
    (lambda: table("time", {"time": clock(0, "%Y-%m-%d %H:%M IST")}), "line 2 has 'IST'"),
    (lambda: table("time", {"time (weeks)": CLEAN["time"]}), r"column 'time \(weeks\)'"),
    (
        lambda: table("time", {"time [Europe/Oslo]": ["2023-10-29 02:30"] * 12}),
        "clocks of Europe/Oslo change",
    ),
    (lambda: table("time", {"time": clock(0, "%H:%M:%S")}), "no dates; add a column named date"),
    (lambda: table("time", {"time": ["01/08/2018 05:27"] * 12}), "the day or the month may be first"),
    (lambda: table("time", {"time": ["31/02/2018 05:27"] * 12}), "'31/02/2018' .* no date"),
    (lambda: table("time", {"time": [43_313.21, 43_313.22] * 6}), "seconds or a spreadsheet's days"),
    (lambda: table("time", {"date": "2018-08-01", "time": [52_700] * 12}), r"'time \(hhmmss\)'"),
    (lambda: table([], {"onground": ["maybe"] * 12}), "'maybe' under 'onground', which is neither true nor"),
    (lambda: pickle.dumps(CLEAN), "a Python pickle, which is never loaded"),
    (lambda: gzip.compress(pickle.dumps(CLEAN, 0)), "a Python pickle"),
    (lambda: b"\x89HDF\r\n", "HDF5 .* save it as CSV or Parquet"),
    (lambda: '<?xml version="1.0"?>\n<gpx version="1.1"></gpx>', "a GPX file"),
    (lambda: "<!DOCTYPE html><html><body>Sign in</body></html>", "a web page"),
    (lambda: "<kml><Placemark><LineString/></Placemark></kml>", "no gx:Track"),
    (lambda: '{"type": "FeatureCollection", "features": []}', "it is GeoJSON"),
    (lambda: "[[1, 2], [3, 4]]", "no known layout"),
    (lambda: CLEAN.to_parquet()[:-20], "it is damaged"),
    (lambda: zip_of(README), "an archive with no data"),
    (
        lambda: zip_of({"a.csv": HALVES[0], "b.csv": HALVES[1] + "1,2,3,now,A\n"}),
        "in its file 'b.csv' line 8",
    ),
]


@pytest.mark.parametrize(("content", "words"), REFUSALS, ids=[words[:24] for _, words in REFUSALS])
def test_refusals(load, content, words):
    with pytest.raises(ValueError, match=words):
        load(content())


def test_a_pickle_is_never_loaded(load, tmp_path):
    class Touch:
        def __reduce__(self):
            return (tmp_path / "touched").touch, ()

    with pytest.raises(ValueError, match="pickle"):
        load(pickle.dumps(Touch()))
    assert not (tmp_path / "touched").exists()


@settings(max_examples=80)
@given(st.data())
def test_a_damaged_file_gives_flights_or_an_error(tmp_path_factory, data):
    texts = [table("time", columns) for columns in TIMES] + [opensky_track(ROWS), kml_track(ROWS)]
    text = data.draw(st.sampled_from([*texts, flightradar(ROWS), json.dumps(states())]))
    place, path = data.draw(st.integers(0, 300)), tmp_path_factory.mktemp("damaged") / "t"
    path.write_bytes(
        (text[:place] + data.draw(st.text('09,:."-\n[]eT\u0663 ', max_size=3)) + text[place + 1 :]).encode()
    )
    try:
        assert np.isfinite(load_tracks("t", path.parent, True).flights.seconds).all()
    except ValueError as error:
        assert str(error).startswith("names 't', but ")
