"""Bad input is refused with its key and a remedy; input that is only untidy is read right."""

import copy

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from cases import box, two_entries
from odesta import InputError, load_case, solve
from odesta.case.bundled import bundled_cases
from odesta.case.settings import parse_settings

STOCKHOLM = load_case("stockholm-19r")


def problems(source, changes=None):
    with pytest.raises(InputError) as caught:
        load_case(source, changes)
    return caught.value.problems


@pytest.mark.parametrize("name", bundled_cases())
def test_a_bundled_case_loads_again_as_solved(name, monkeypatch):
    case = load_case(name)
    monkeypatch.chdir(bundled_cases()[name].parent)
    assert load_case(case.model_dump(mode="json", exclude_none=True)).model_dump() == case.model_dump()


def test_a_case_is_frozen():
    with pytest.raises(ValidationError):
        STOCKHOLM.routes.grid_nm = 1


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"sectors.cuont": 3}, "sectors.cuont is not a known key; did you mean count?"),
        ({"clearance_nm": 3}, "did you mean interaction.clearance_nm?"),
        ({"method": "jiont"}, "method is 'jiont'; give 'joint'"),
        ({"format": 2}, "upgrade odesta"),
        ({"sectors.count": 2.5}, "sectors.count is 2.5; give a whole number"),
        ({"sectors.count": True}, "sectors.count is True"),
        ({"sectors": {}}, "sectors.count is missing"),
        ({"routes.grid_nm": "5"}, "routes.grid_nm is '5'; give a number"),
        ({"routes.grid_nm": 0.01}, "routes.grid_nm is 0.01, which makes"),
        ({"sectors.grid_nm": 0.1}, "the limit is 20,000"),
        ({"entries.HMR.demand": float("nan")}, "entries.HMR.demand is nan; give a finite number"),
        ({"entries.HMR.demand": -1}, "entries.HMR.demand is -1; give 0 or more"),
        ({"entries.HMR.at": [60.6, 18.4]}, "NM outside the boundary; move it to within 5 NM"),
        ({"entries.HMR.at": [60.2]}, "entries.HMR.at must be a pair"),
        ({"entries.HMR.name": "NILUG"}, "entries has 2 named 'NILUG'"),
        ({"entries.HMR.at": STOCKHOLM.entries[0].at}, "entries.HMR is at the same place as entries.NILUG"),
        ({"entries.HRM.demand": 1}, "use one of NILUG, ELTOK, XILAN, HMR"),
        ({"entries": {"name": "A"}}, "[[entries]]"),
        ({"runway.threshold": [17.92377, 59.6664]}, "latitude and longitude look swapped"),
        ({"runway.threshold": [151.2, -33.9]}, "latitude and longitude look swapped"),
        ({"sids.AROS5G.points": [[-59.6, 17.9], [-59.5, 17]]}, "the latitude's sign looks wrong"),
        ({"entries.HMR.at": [60.28, -18.39]}, "the longitude's sign looks wrong"),
        ({"entries.HMR.at": [18.39, 60.28]}, "latitude and longitude look swapped"),
        ({"airspace.boundary": [(18.2, 60.3), *STOCKHOLM.airspace.boundary[1:]]}, "airspace.boundary[1] is"),
        ({"runway.threshold": [58, 17]}, "NM outside the boundary; check its latitude"),
        ({"runway.final_nm": 60}, "runway.final_nm gives a final approach that leaves the airspace"),
        ({"airspace.boundary": [[59, 17], [60, 19], [60, 17], [59, 19]]}, "airspace.boundary crosses"),
        ({"airspace.boundary": [[59, 17], [60, 19]]}, "airspace.boundary has 2 points; give at least 3"),
        ({"airspace.boundary": [[59, 17]] * 3}, "airspace.boundary encloses no area"),
        (
            {"airspace.restricted": [{"name": "R", "boundary": box(0.1, 0.2, 60.25, 18.3)}]},
            "lies in airspace.restricted.R",
        ),
        ({"taskload.heat": "none.csv"}, "taskload.heat names 'none.csv', but there is no such file"),
        ({"sids.AROS5G.points": [[59, 17], [59, 17]]}, "sids.AROS5G.points are all at one place"),
    ],
)
def test_one_fault_gives_one_problem(changes, words):
    (problem,) = problems("stockholm-19r", changes)
    assert words in problem


def test_faults_of_every_kind_come_together():
    changes = {
        "sectors.cuont": 3,
        "entries.HMR.demand": -1,
        "entries.NILUG.at": [50, 17],
        "taskload.heat": "no",
    }
    found = problems("stockholm-19r", changes | {"routes.grid_nm": 0.02})
    keys = {"sectors.cuont", "entries.HMR.demand", "entries.NILUG", "taskload.heat", "routes.grid_nm"}
    assert {problem.split()[0] for problem in found} == keys


def test_too_many_entries():
    entries = [{"name": f"E{n}", "at": [n, 40], "demand": 1} for n in range(21)]
    assert problems(two_entries(), {"entries": entries}) == (
        "entries has 21 items for the runway 18; the limit is 20 for one runway, so leave some out",
    )


def places(value, path=()):
    yield path
    items = value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    for key, item in items:
        yield from places(item, (*path, key))


FULL = load_case(two_entries()).model_dump(mode="json") | {
    "sids": [{"name": "D", "points": [[20, 5], [0, 0]], "demand": 1}]
}


JUNK = st.recursive(
    st.one_of(st.none(), st.booleans(), st.integers(), st.floats(), st.text(max_size=4)),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["name", "at", "x"]), inner),
    max_leaves=5,
)


@settings(max_examples=400)
@given(st.sampled_from(list(places(FULL))[1:]), JUNK, st.sampled_from(["xy", "latlon"]))
def test_any_value_anywhere_is_taken_or_refused_by_name(path, junk, coordinates):
    data = holder = copy.deepcopy(FULL) | {"coordinates": coordinates}
    for step in path[:-1]:
        holder = holder[step]
    holder[path[-1]] = junk
    try:
        assert load_case(data).format == 1
    except InputError as error:
        assert all(problem.split(".")[0].split()[0].split("[")[0] in FULL for problem in error.problems)


def test_a_case_changed_in_code_is_checked_again():
    changed = STOCKHOLM.model_copy(update={"routes": STOCKHOLM.routes.model_copy(update={"grid_nm": 0.01})})
    with pytest.raises(InputError, match="grid_nm"):
        solve(changed)


def test_settings_are_toml_or_bare_words():
    texts = ["method=routes", "a.b = 2.5", "c=[1, 2]", "d=true", "e=heat map.csv", 'f="x=1"']
    assert list(parse_settings(texts).values()) == ["routes", 2.5, [1, 2], True, "heat map.csv", "x=1"]
    for text in ("count", "count=", "at=[1, 2"):
        with pytest.raises(InputError):
            parse_settings([text])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_a_case_saved_on_windows(tmp_path, encoding):
    path = tmp_path / "case.toml"
    path.write_text(bundled_cases()["stockholm-19r"].read_text(), encoding, newline="\r\n")
    assert load_case(path).model_dump() == STOCKHOLM.model_dump()


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b'name = "\xc5re"', "line 1 is not UTF-8"),
        (b"\n[airspace", "not TOML"),
        (b"a = " + b"[" * 9999, "nested too deeply"),
        (b"#" * (6 << 20), "limit of 5 MB"),
        (b"", "airspace is missing"),
    ],
    ids=range(5),
)
def test_unreadable_case_files(tmp_path, content, words):
    (tmp_path / "case.toml").write_bytes(content)
    assert words in problems(tmp_path / "case.toml")[0]


def test_an_unknown_case_name_suggests_a_bundled_one():
    assert "did you mean stockholm-19r?" in problems("stokholm-19r")[0]
