"""A map's labels cover neither each other nor the final, and a crowded runway gets an inset."""

from itertools import combinations

import numpy as np
import pytest
import shapely
from matplotlib.text import Text

from cases import EAST, WEST, assess, box, two_entries
from odesta import evaluate, plot


def drawn(changes):
    assessed = assess(two_entries(), {"W": WEST, "E": EAST}, [box(40, 30), box(40, 10, 0, 30)], changes)
    ax = plot(evaluate(assessed.case, assessed.design))
    ax.figure.draw_without_rendering()
    return ax


def labels(ax):
    texts = (text for text in ax.texts if text.get_text() and not text.get_in_layout())
    return [
        (text.get_text(), shapely.box(*Text.get_window_extent(text).extents).buffer(-1)) for text in texts
    ]


@pytest.mark.parametrize("seed", range(3))
def test_many_areas_round_the_final_are_not_written_over_it_or_each_other(seed):
    corners = np.random.default_rng(seed).uniform((12, 4), (26, 22), (40, 2)).tolist()
    areas = [
        {"name": f"AREA {n}", "boundary": box(1, 1, *at), "ceiling_ft": 10} for n, at in enumerate(corners)
    ]
    ax = drawn({"airspace.restricted": areas, "runway.final_nm": 5, "runway.elevation_ft": 100})
    (inset,) = ax.child_axes
    for each in (ax, inset):
        final = shapely.LineString(each.transData.transform([(20, 15), (20, 10)]))
        assert not any(one.intersects(other) for (_, one), (_, other) in combinations(labels(each), 2))
        assert [text for text, room in labels(each) if room.intersects(final)] == []
    assert {"W", "E", "RW18"} <= {text for text, _ in labels(ax)}
    assert 0 < sum(text.startswith("AREA") for text, _ in labels(inset)) < len(areas)


def test_a_sid_is_named_where_it_leaves_the_frame_and_a_plain_map_has_no_inset():
    ax = drawn({"sids": [{"name": "FAR1", "points": [(20, 8), (20, 5), (-150, 5)], "demand": 1}]})
    (room,) = (room for text, room in labels(ax) if text == "FAR1")
    assert ax.get_xlim()[0] < ax.transData.inverted().transform(room.centroid.coords[0])[0] < 0
    assert not ax.child_axes
