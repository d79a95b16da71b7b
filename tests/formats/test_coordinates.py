"""Positions are read in the forms that charts print, and refused where in doubt."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cases import two_entries
from odesta import InputError, load_case
from odesta.formats.coordinates import parse_position, position_text
from odesta.formats.text import FormatError

ARLANDA = (59 + 39 / 60 + 7 / 3600, 17 + 55 / 60 + 7 / 3600)


@pytest.mark.parametrize(
    "text",
    [
        "593907N 0175507E",
        "593907N0175507E",
        "59:39:07.N 017:55:007.E",
        "593907N 175507E",
        "593907.00n/0175507,00e",
        "N593907 E0175507",
        "0175507E 593907N",
        "593907N - 0175507E",
        "N59°39'07\" E017°55'07\"",
        "59°39\u203207\u2033N, 17°55\u203207\u2033E",
        "59º 39\u2019 07\u201d N\u00a017º 55\u00b4 07'' E",
        "59 39 07 N 17 55 07 E",
        "59:39:07 N, 017:55:07 E",
        "59-39-07N 017-55-07E",
        "N059.39.07.000 E017.55.07.000",
        "59d39m07sN 17d55m07sE",
        "5939.116667N 01755.116667E",
        "N59°39.116667' E17°55,116667'",
        "59.65194444N 17.91861111E",
        "59.65194444, 17.91861111",
        "59.65194444,17.91861111",
        "59,65194444; 17,91861111",
        "+59°39'07\" 17°55'07\"",
    ],
)
def test_one_place_in_many_forms(text):
    assert parse_position(text) == pytest.approx(ARLANDA, abs=1e-7)


@pytest.mark.parametrize(
    ("text", "place"),
    [
        ("335646S 1511038E", (-33.946111, 151.177222)),
        ("S00°30' W000°30'", (-0.5, -0.5)),
        ("\u22120°30', -70°15'", (-0.5, -70.25)),
        ("59:19:60 N 17:59:60 E", (59.333333, 18)),
        ("5939N 01755W", (59.65, -17.916667)),
        ("59N 017E", (59, 17)),
    ],
)
def test_other_places(text, place):
    assert parse_position(text) == pytest.approx(place, abs=1e-6)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("593907N", "one of E and W"),
        ("593907N 0175507N", "E or W"),
        ("596107N 0175507E", "60 minutes"),
        ("913907N 0175507E", "past 90"),
        ("59390N 0175507E", "5 digits"),
        ("593907N 85507E", "5 digits"),
        ("5939N 0175507E", "7 digits"),
        ("-59.5N 17E", "minus"),
        ("59.5 39 N 17 E", "readable latitude"),
        ("59,65,17,92", "not a latitude and a longitude"),
    ],
)
def test_doubt_is_refused(text, words):
    with pytest.raises(FormatError, match=words):
        parse_position(text)


@given(st.floats(-90, 90), st.floats(-179.999, 179.999), st.sampled_from(["", ":", " "]))
def test_what_is_written_is_read_back(latitude, longitude, between):
    text = position_text(latitude, longitude, between)
    assert parse_position(text) == pytest.approx((latitude, longitude), abs=2e-6)


@given(st.text("0123456789NSEW.,:-°' ", max_size=24))
def test_any_text_is_a_place_or_an_error(text):
    try:
        latitude, longitude = parse_position(text)
    except FormatError:
        return
    assert abs(latitude) <= 90
    assert abs(longitude) <= 180


def test_in_a_case():
    boundary = "590000N 0170000E - 600000N 0170000E -\n600000N 0190000E \u2013 590000N 0190000E."
    data = {"method": "sectors", "airspace": {"boundary": boundary}, "sectors": {"count": 2}}
    assert load_case(data).airspace.boundary == ((59, 17), (60, 17), (60, 19), (59, 19))
    case = load_case("stockholm-19r", {"runway.threshold": ["593907N", "0175507E"]})
    assert case.runway.threshold == pytest.approx(ARLANDA)
    with pytest.raises(InputError, match=r"entries.HMR.at is '606107N 0175507E', which has more than 60"):
        load_case("stockholm-19r", {"entries.HMR.at": "606107N 0175507E"})
    with pytest.raises(InputError, match="pair of numbers"):
        load_case(two_entries(), {"entries.W.at": "0, 40"})
