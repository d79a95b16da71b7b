"""A plain case, and ways to write files for a case, solve it or have it refused."""

import pytest

from cases import box
from odesta import InputError, load_case, solve

PLAIN = {
    "method": "sectors",
    "coordinates": "xy",
    "airspace": {"boundary": box(40, 30)},
    "sectors": {"count": 2},
}


COLD = {"engine": "mip", "mip.warm_start": False}


def solved(data, changes=None, time_limit=600):
    return solve(load_case(data, changes), time_limit=time_limit)


def on_both_engines(data, changes):
    searched, programmed = solved(data, changes), solved(data, changes | COLD)
    assert (searched.status, programmed.status) == ("optimal", "optimal")
    assert searched.objective == pytest.approx(programmed.objective, rel=1e-5)
    return searched


def only_problem(data, changes):
    with pytest.raises(InputError) as caught:
        load_case(data, changes)
    (only,) = caught.value.problems
    return only


def write_file(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    return str(tmp_path / name)
