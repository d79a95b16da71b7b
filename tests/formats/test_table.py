"""Tables are read as people save them, and refused where their meaning is in doubt."""

import codecs

import pytest

from odesta import InputError, load_case
from odesta.formats.table import read_table
from odesta.formats.text import FormatError


def table(tmp_path, content):
    (tmp_path / "heat.csv").write_bytes(content)
    return read_table(tmp_path / "heat.csv", ("x", "y", "value"))[0].tolist()


@pytest.mark.parametrize(
    "content",
    [
        b"x,y,value\n1.5,-2,1200\n",
        codecs.BOM_UTF8 + b'"X", "Y", "Value"\r\n\r\n"1.5", "-2", "1,200.0"\r\n,,\r\n',
        "V\xe4rme;;\n;;\nValue;Note;x (NM);Y\n1.200;a;1,5;-2\n".encode("cp1252"),
        "x\ty\tvalue\n1,5\t\u22122\t1 200\n".encode("utf-16"),
        b"# made by a script\nx  y  value\n# a remark\n1.5  -2  1.2e3",
    ],
    ids=range(5),
)
def test_tables_as_people_save_them(tmp_path, content):
    assert table(tmp_path, content) == [[1.5, -2, 1200]]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"1,2,3\n", "no header row with the columns x, y, value"),
        (b"x,y,value\n", "no rows"),
        (b"x,y,value\n1,2,3\n1,5,2,3\n", "line 3 has 4 cells"),
        (b"x,y,value\n1,2,nan\n", "line 2 has 'nan'"),
        (b"x,y,value\n#N/A,2,1\n", "line 2 has '#N/A'"),
        (b"x,y,value\n1,2,\n", "line 2 has an empty cell"),
        (b"x;y;value\n1;2;1,200\n", "may be a decimal or thousands"),
        (b"x;y;value\n1,5;2.5;1\n", "line 2 has '2.5'"),
        (b"PK\x03\x04", "workbook"),
    ],
)
def test_tables_that_cannot_be_read_for_sure(tmp_path, content, words):
    with pytest.raises(FormatError, match=words):
        table(tmp_path, content)


@pytest.mark.parametrize(
    ("row", "words"), [("59.6,17.9,-1", "line 2 has a negative value"), ("17.9,59.6,1", "look swapped")]
)
def test_heat_that_cannot_be_meant(tmp_path, row, words):
    (tmp_path / "heat.csv").write_text(f"lat,lon,value\n{row}\n")
    with pytest.raises(InputError, match=words):
        load_case("stockholm-19r", {"taskload.heat": tmp_path / "heat.csv"})
