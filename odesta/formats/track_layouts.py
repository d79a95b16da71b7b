"""The layouts of track files that are no plain tables: SO6, KML, and the JSON of OpenSky and readsb."""

import json
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from odesta.formats.columns import Sheet
from odesta.formats.sheets import is_stored_table, sheets_in, text_sheets
from odesta.formats.text import FormatError, OtherContent, decoded
from odesta.formats.xml_text import declared_code_page, parse_xml

_SO6 = re.compile(r"(\S+ +){4}\d{6} +\d{6} +-?\d+ +-?\d+ +\d +\S+ +\d{6} +\d{6} ")
_SO6_FIELDS = 17
"""The fields of SO6 up to the flight's id, which are all that is read."""
_SPACE = re.compile(r"\s*")
_STATE = {"icao24": 0, "callsign": 1, "last_position": 3, "last_contact": 4, "lon": 5, "lat": 6}
_STATE |= {"baro_altitude": 7, "onground": 8}
"""The places of the fields in a state vector of OpenSky's REST interface."""
_WAYPOINT = {"time": 0, "lat": 1, "lon": 2, "baro_altitude": 3, "onground": 5}
"""The places of the fields in a waypoint of one of its tracks."""

_Record = dict[str, Any]


def track_sheets(data: bytes, file_stem: str, notes: list[str], names: Counter[str]) -> list[Sheet]:
    """Return the tables that a file of tracks holds or amounts to. Its layout is told by its content."""
    if is_stored_table(data):
        return sheets_in(data, notes)
    text = decoded(data, notes, declared_code_page(data))
    start = text[:1000].lstrip()
    if start.startswith(("[", "{")):
        return _json_sheets(text)
    if start.startswith("<"):
        return [_sheet_of(list(_kml_records(text, file_stem, notes, names)))]
    return [_so6_sheet(text)] if _SO6.match(start) else text_sheets(text, notes)


def _sheet_of(records: Sequence[_Record]) -> Sheet:
    keys = dict.fromkeys(key for record in records for key in record)
    return Sheet.of_values((key, [record.get(key) for record in records]) for key in keys)


def _so6_sheet(text: str) -> Sheet:
    """Read SO6, whose lines are segments with both ends' times, levels and positions in minutes of arc."""
    rows, lines = dict[tuple[str, ...], int](), enumerate(text.split("\n"), 1)
    for number, fields in ((number, line.split()) for number, line in lines if line.strip()):
        if len(fields) < _SO6_FIELDS:
            raise FormatError(f"line {number:,} has {len(fields)} of the 20 fields of SO6; export it again")
        for end in (0, 1):
            moment, place = f"20{fields[10 + end]}T{fields[4 + end]}", fields[12 + 2 * end : 14 + 2 * end]
            rows.setdefault((moment, *place, fields[6 + end], fields[16], fields[3]), number)
    headings = ("time", "latitude (minutes)", "longitude (minutes)", "flight level", "flight_id", "type")
    sheet = Sheet.of_values(zip(headings, map(list, zip(*rows, strict=True)), strict=True))
    sheet.lines[:] = list(rows.values())
    return sheet


def _documents(text: str) -> Iterator[Any]:
    """Yield each JSON value of a text that has one, or several in a row. A list yields its items."""
    decoder, place = json.JSONDecoder(strict=False), 0
    while (place := _SPACE.match(text, place).end()) < len(text):  # type: ignore[union-attr]
        try:
            document, place = decoder.raw_decode(text, place)
        except (ValueError, RecursionError) as error:
            raise FormatError(f"it is not whole JSON ({error!s:.100}); save or download it again") from None
        yield from document if isinstance(document, list) else [document]


def _json_sheets(text: str) -> list[Sheet]:
    records: list[_Record] = []
    sheets = []
    try:
        for document in _documents(text):
            if document.get("type") in ("FeatureCollection", "Feature"):
                raise OtherContent("it is GeoJSON, from which tracks are not read; save its points as CSV")
            if (answered := _answered_records(document)) is not None:
                records += answered
            elif isinstance(document.get("data"), list) and "timestamp" not in document:
                frame = pd.DataFrame(document["data"], columns=document.get("columns"))
                sheets.append(Sheet.of_values(frame.items()))
            elif document and all(isinstance(value, dict | list) for value in document.values()):
                sheets.append(Sheet.of_values(pd.DataFrame(document).items()))
            else:
                records.append(document)
    except FormatError:
        raise
    except (AttributeError, LookupError, TypeError, ValueError):
        remedy = "give a list of records, each with a time, a position and a flight"
        raise OtherContent(f"its JSON is in no known layout; {remedy}") from None
    if not (records or sheets):
        raise OtherContent("it has no positions; give a file with tracks in it")
    return [*sheets, _sheet_of(records)] if records else sheets


def _answered_records(answer: _Record) -> list[_Record] | None:
    """Return the positions in an answer of OpenSky's REST interface or a file of readsb, or else None."""
    if "states" in answer:
        return [{"time": answer["time"], **_fields(state, _STATE)} for state in answer["states"] or ()]
    if "path" in answer and "icao24" in answer:  # one flight, whose waypoints may be 15 minutes apart
        flight = f"{answer['icao24']}_{(answer.get('callsign') or '').strip()}".rstrip("_")
        return [{"flight_id": flight, **_fields(waypoint, _WAYPOINT)} for waypoint in answer["path"]]
    if "trace" in answer:
        return [_traced(answer, point) for point in answer["trace"]]
    if "now" in answer and isinstance(heard := answer.get("aircraft", answer.get("ac")), list):
        now = answer["now"] / (1000 if answer["now"] > 1e11 else 1)
        keys = ("hex", "flight", "lat", "lon", "alt_baro")
        return [
            {"time": now - each.get("seen_pos", 0), **{key: each.get(key) for key in keys}} for each in heard
        ]
    return None


def _fields(values: Sequence[Any], places: dict[str, int]) -> _Record:
    return {key: values[place] for key, place in places.items()}


def _traced(trace: _Record, point: Sequence[Any]) -> _Record:
    """Return one point of a readsb trace. Only some have the details in which the callsign is."""
    details = point[8] if len(point) > 8 and point[8] else {}
    record = {"time": trace["timestamp"] + point[0], "hex": trace["icao"], "flight": details.get("flight")}
    return record | _fields(point, {"lat": 1, "lon": 2, "alt_baro": 3})


def _kml_records(text: str, file_stem: str, notes: list[str], names: Counter[str]) -> Iterator[_Record]:
    """Yield the points of each `gx:Track`. A placemark is one flight, whatever its name."""
    placemarks = [each for each in parse_xml(text).iter("Placemark") if each.find(".//Track") is not None]
    if not placemarks:
        raise OtherContent("it is XML with no gx:Track in it, so it has no times; export the flights as CSV")
    for placemark in placemarks:
        names[name := (placemark.findtext("name") or "").strip() or file_stem] += 1
        flight = name + f"_{names[name]}" * (names[name] > 1)
        if any("relativeTo" in (mode.text or "") for mode in placemark.iter("altitudeMode")):
            notes.append("the heights are above the ground, but are taken as above the sea")
        for track in placemark.iter("Track"):
            times, places = track.findall("when"), track.findall("coord")
            if len(times) != len(places):
                fault = f"its track {name[:40]!r} has {len(times)} times for {len(places)} positions"
                raise FormatError(f"{fault}; export it again")
            for time, place in zip(times, places, strict=True):
                cells = (place.text or "").replace(",", " ").split() or [""] * 2
                position = dict(zip(("lon", "lat", "altitude (m)"), cells, strict=False))
                yield {"flight_id": flight, "time": time.text, **position}
