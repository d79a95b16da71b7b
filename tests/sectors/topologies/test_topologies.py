"""The method `topologies`: known boundaries of rectangles, convexity, and the balance of the loads."""

import numpy as np
import pytest

from cases import airport, box
from sector_cases import PLAIN, solved


@pytest.mark.parametrize(
    ("changes", "boundary_nm"),
    [({}, 144.13), ({"sectors.count": 2}, 80), ({"airspace.boundary": box(90, 20)}, 40)],
    ids=["Y", "chord", "two chords"],
)
def test_topologies_of_rectangles(changes, boundary_nm):
    result = solved("rectangle", changes)
    assert (result.status, result.bound) == ("feasible", None)
    assert result.metrics["boundary_nm"] == pytest.approx(boundary_nm, rel=1e-4)
    assert result.metrics["area_balance"] == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize(("seed", "count"), [(1, 2), (2, 3)])
def test_topologies_on_ragged_outlines(seed, count):
    result = solved(
        airport(seed), {"method": "topologies", "sectors.count": count, "sectors.area_balance": 1}
    )
    assert [sector["reflex_deg"] for sector in result.metrics["sectors"]] == [0] * count


def test_topologies_are_as_even_as_the_heat_allows(tmp_path):
    heat = tmp_path / "heat.csv"
    heat.write_text("x,y,value\n0,0,5\n12,21,1\n25,8,2\n33,24,2\n40,11,4\n")
    changes = {"method": "topologies", "sectors.count": 3, "sectors.taskload_balance": 0.1}
    result = solved(PLAIN, changes | {"taskload.heat": str(heat)})
    assert np.sort([sector["taskload"] for sector in result.metrics["sectors"]]).tolist() == [4, 5, 5]


def test_topologies_give_up_some_evenness_for_another_rule():
    changes = {
        "method": "topologies",
        "sectors.count": 2,
        "sectors.taskload_balance": 0.5,
        "sectors.max_taskload": [500, 900],
    }
    assert solved(PLAIN, changes).metrics["taskload_balance"] <= 500 / 600
