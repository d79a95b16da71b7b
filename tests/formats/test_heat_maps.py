"""Heat maps are read as people save them, and refused where their meaning is in doubt."""

import codecs
import gzip

import numpy as np
import pandas as pd
import pytest
from file_forms import as_bytes, workbook, zip_of
from hypothesis import given, settings
from hypothesis import strategies as st

from odesta import InputError, load_case, solve
from odesta.formats.heat_maps import read_heat_matrix, read_heat_table
from odesta.formats.text import FormatError
from sector_cases import PLAIN


@pytest.fixture
def read(tmp_path):
    def rows(content, latlon=False, notes=None):
        (tmp_path / "heat").write_bytes(as_bytes(content))
        return read_heat_table(tmp_path / "heat", latlon, [] if notes is None else notes).rows

    return rows


@pytest.mark.parametrize(
    "content",
    [
        "x,y,value\n1.5,-2,1200\n",
        codecs.BOM_UTF8 + b'"X", "Y", "Value"\r\n\r\n"1.5", "-2", "1,200.0"\r\n,,\r\n',
        "V\xe4rme;;\n;;\nValue;Note;x (NM);Y\n1.200;a;1,5;-2\n".encode("cp1252"),
        "x\ty\tvalue\n1,5\t\u22122\t1 200\n".encode("utf-16"),
        "# made by a script\nx  y  value\n# a remark\n1.5  -2  1.2e3",
        "# x y value\n1.5 -2 1200\n",
        "sep=;\nx;y;value;\n1,5;(2);1200;\n",
        "x,y,value\n1.5,2-,1200,,\n",
        "x (km),y [m],Heat (flights/h)\n2.778,-3704,1200\n",
        "x_km,y_ft,value\n2.778,-12152.231,1200\n",
        '"x, in nautical miles",yMeters,value\n1.5,-3704,1200\n',
        "x,y,value\n2.778 km,-2 NM,1200\n",
        "x,y,value\nkm,m,\n2.778,-3704,1200\n",
        "x,y,unit,value\n2.778,-3.704,km,1200\n",
        "x,y,value,unit\n1.5,-2,1200,flights\n",
        gzip.compress(b"x,y,value\n1.5,-2,1200\n"),
        zip_of({"README.txt": "x, y and value", "d/heat.csv": "x,y,value\n1.5,-2,1200\n"}),
        workbook(Notes=[["About"]], Heat=[["Title"], [], ["x", "y", "value"], [1.5, "-2", 1200]]),
        workbook(a=[["x", "y", "value"], [1.5, -2, 1200]], hidden=[["x", "y", "value"], [1, 2, 3]]),
        pd.DataFrame({"x": [1.5], "y": [-2], "value": [1200]}).to_parquet(),
    ],
    ids=range(20),
)
def test_tables_as_people_save_them(read, content):
    assert read(content) == pytest.approx(np.array([[1.5, -2, 1200]]))


@pytest.mark.parametrize(
    "text",
    [
        "lat,lon,value\n-33.5,-70.25,1\n",
        "Lon;Lat;Value\n0701500W;33\u00b030'00\"S;1\n",
        "lat;lon;value\n-33,500;-70,250;1\n",
        "Latitude (WGS84),Longitude (decimal degrees),value\n-33.5,-70.25,1\n",
        "lat (\u00b0S),lon (\u00b0W),value\n33.5,70.25,1\n",
        "lat_south,lon_west,value\n33\u00b030',70\u00b015'W,1\n",
        "lat (minutes),lon_arcsec,value\n-2010,-252900,1\n",
        "lat_rad,longitudeE7,value\n-0.584685299,-702500000,1\n",
        "lat (DDMM.mm),lon (DDDMMSS),value\n-3330.00,-0701500,1\n",
        "lat,N/S,lon,E/W,value\n33.5,S,70.25,West,1\n",
        "lat,lon,value,lon_dir,lat_dir\n33.5,70.25,1,w,s\n",
        "lat,,lon,,value\n333000,S,0701500,W,1\n",
        "lat_deg,lat_min,lat_sec,lon_deg,lon_min,lon_sec,value\n-33,30,0,-70,14,60,1\n",
        "lat,min,ns,lon,min,ew,value\n33,30,S,70,15,W,1\n",
        'position,value\n"-33.5,-70.25",1\n',
        'value,"coordinates (lon, lat)"\n1,"-70.25, -33.5"\n',
        "no,position,value\n7,333000S 0701500W,1\n",
    ],
)
def test_every_spelling_of_a_position(read, text):
    assert read(text, latlon=True) == pytest.approx(np.array([[-33.5, -70.25, 1]]))


def test_joined_tables_may_order_their_columns_differently(read):
    assert read("x,y,value\n1,2,3\n\ufeffvalue,y,x\n6,5,4\n").tolist() == [[1, 2, 3], [4, 5, 6]]
    with pytest.raises(FormatError, match="line 4 has 'z' under 'y'"):
        read("x,y,value\n1,2,3\nvalue,y,x\n6,z,4\n")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("1,2,3\n", "no header row with the columns x, y, value"),
        ("x,y,load\n1,2,3\n", "no column value; rename some of its columns: x, y, load"),
        ("x,y,value\n", "no rows"),
        ("x,y,value\n1,2,3\n1,5,2,3\n", "line 3 has 4 cells .* quote any decimal comma"),
        ("x;y;value\n1;2;3;4\n", "line 2 has 4 cells .* each column$"),
        ("x,y,value,\n1,5,2,3\n", "line 2 has 4 cells"),
        ("x,y,value\n\n1,2,nan\n", "line 3 has 'nan' under 'value'"),
        ("x,y,value\n#N/A,2,1\n", "line 2 has '#N/A'"),
        ("x,y,value\n1,2,\n", "line 2 has an empty cell"),
        ("x;y;value\n1;2;1,200\n", "may be a decimal or thousands"),
        ("x;y;value\n1,5;2.5;1\n", "line 2 has '2.5'"),
        ("x,y,value,heat\n1,2,3,4\n", "two columns for the value"),
        ("x (miles),y,value\n1,2,3\n", r"column 'x \(miles\)' has a unit that is not understood; give NM"),
        ("x,y,value\n1 furlong,2,3\n", "line 2 has '1 furlong'"),
        ("lat (\u00b0S),lon,value\n-1,2,3\n", "minus goes against the heading"),
        ("lat,ns,lon,value\n-1,N,2,3\n", "line 2 .* both a minus and N"),
        ("lat,hemisphere,lon,value\n1,up,2,3\n", "line 2 has 'up' under 'hemisphere'"),
        ("lat (DMS),lon,value\n33.3000,2,3\n", "not in the form that the heading gives"),
        (workbook(A=[["x", "y", "value"], [1, 2, 3]], B=[["x", "y", "value"]]), "sheets 'A', 'B'"),
        (workbook(A=[["x", "y", "value"], [1, 2, "=A2"]]), "row 2 of the sheet 'A' has an empty cell"),
        (zip_of({"a.csv": "x,y,value\n1,2,3", "b.csv": "x,y,value\n1,2,3"}), "holds 2 tables"),
        ('{"type": "FeatureCollection"}', "it is JSON and no table"),
    ],
    ids=lambda each: str(each)[:24] if isinstance(each, str) else "",
)
def test_tables_that_cannot_be_read_for_sure(read, content, words):
    with pytest.raises(FormatError, match=words):
        read(content, latlon=as_bytes(content).startswith(b"lat"))


def test_what_is_guessed_or_passed_over_is_in_the_result(tmp_path):
    (tmp_path / "h.csv").write_bytes("V\xe4rme in km\nx,y,value\n5,5,1\n35,5,1\n".encode("cp1252"))
    first, second, *_ = solve(load_case(PLAIN, {"taskload.heat": tmp_path / "h.csv"})).notes
    assert "h.csv, line 1 is not UTF-8, so the code page Windows-1252 is guessed" in first
    assert "the words 'km' above the header are not applied" in second


@pytest.mark.parametrize(
    "content",
    ["Title\n1.5,2\n3,4\n", "1,5;2\n3;4\n", "1.5 2\n3 4", workbook(a=[["Title"], [1.5, 2], [3, 4]])],
)
def test_matrices(tmp_path, content):
    (tmp_path / "m").write_bytes(as_bytes(content))
    assert read_heat_matrix(tmp_path / "m", []).rows.tolist() == [[1.5, 2], [3, 4]]


@pytest.mark.parametrize(("axis", "words"), [("header", "first row"), ("index", "first column")])
def test_a_numbered_matrix_is_refused(tmp_path, axis, words):
    frame = pd.DataFrame(np.random.default_rng(0).integers(9, size=(6, 6)))
    frame.to_csv(tmp_path / "m", header=axis == "header", index=axis == "index")
    with pytest.raises(FormatError, match=f"{words} only counts up"):
        read_heat_matrix(tmp_path / "m", [])


@pytest.mark.parametrize(
    ("row", "words"), [("59.6,17.9,-1", "line 2 has a negative value"), ("17.9,59.6,1", "look swapped")]
)
def test_heat_that_cannot_be_meant(tmp_path, row, words):
    (tmp_path / "heat.csv").write_text(f"lat,lon,value\n{row}\n")
    with pytest.raises(InputError, match=words):
        load_case("stockholm-19r", {"taskload.heat": tmp_path / "heat.csv"})


@settings(max_examples=200)
@given(st.sampled_from(["lat,ns,lon,value\n", "lat;min;lon;value\n", "position value\n", ""]), st.data())
def test_any_text_is_a_table_or_an_error(tmp_path_factory, header, data):
    path = tmp_path_factory.getbasetemp() / "any-heat"
    path.write_bytes((header + data.draw(st.text('0159,,;; .-()"\n\nNSe#\u00b0', max_size=30))).encode())
    for read in (lambda: read_heat_table(path, True, []), lambda: read_heat_matrix(path, [])):
        try:
            assert np.isfinite(read().rows).all()
        except FormatError as error:
            assert ";" in str(error)
