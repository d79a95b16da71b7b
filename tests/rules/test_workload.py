"""The workloads that tracks give, against plain counting."""

import json

import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from odesta import Design, Sector, evaluate, load_case, save
from traffic_cases import counted, tracks, traffic_case


@settings(max_examples=12)
@given(st.integers(0, 10**6))
def test_workloads_equal_a_naive_count(seed):
    rng, rows = np.random.default_rng(seed), tracks(seed, 20)
    ragged = shapely.concave_hull(shapely.multipoints(rng.uniform(0, (100, 80), (14, 2))), 0.3)
    holed = shapely.box(5, 5, 95, 75).difference(shapely.Point(50, 40).buffer(20, quad_segs=2))
    blocks = (
        Sector("C", shapely.box(0, 0, 60, 80), 0, 23_000),
        Sector("C", shapely.box(40, 0, 100, 80), 21_000, 35_000),
    )
    sectors = (
        Sector("A", ragged),
        Sector("B", holed, 21_000, 33_000),
        Sector("C", shapely.box(0, 0, 100, 80), 0, 35_000, blocks),
    )
    result = evaluate(load_case(traffic_case(rows)), Design(sectors=sectors))
    for sector, figures in zip(sectors, result.metrics["sectors"], strict=True):
        average, peak, handoffs = counted(rows, sector, 0.05)
        assert figures["average_count"] == pytest.approx(average, abs=1e-3)
        assert (figures["peak_count"], figures["track_handoffs"]) == (peak, handoffs)


def test_dwell_times_and_flights_on_a_boundary_or_at_rest():
    rows = pd.DataFrame(
        {
            "flight_id": np.repeat(["across", "along", "resting"], 2),
            "timestamp": [0, 1000] * 3,
            "x": [0, 100, 50, 50, 10, 10],
            "y": [40, 40, 0, 80, 10, 10],
        }
    )
    sectors = tuple(
        Sector(f"S{west}", shapely.box(west, 0, east, 80)) for west, east in ((0, 50), (50, 60), (60, 100))
    )
    figures = evaluate(load_case(traffic_case(rows, count=3)), Design(sectors=sectors)).metrics
    assert sum(each["average_count"] for each in figures["sectors"]) == pytest.approx(3)
    assert [each["short_visits"] for each in figures["sectors"]] == [0, 1, 0]
    assert (figures["track_handoffs"], figures["sectors"][2]["mean_dwell_s"]) == (4, pytest.approx(400))


def test_sectors_in_blocks_with_flight_levels(tmp_path):
    blocks = [
        ("Low", 0, 100, 0, 250),
        ("Low", 0, 50, 250, 330),
        ("High", 50, 100, 250, 330),
        ("High", 0, 100, 330, 600),
    ]
    features = [
        {
            "properties": {"sector": name, "min_fl": low, "max_fl": high},
            "geometry": shapely.geometry.mapping(shapely.box(west, 0, east, 80)),
        }
        for name, west, east, low, high in blocks
    ]
    case, path = load_case(traffic_case(tracks(0), count=2)), tmp_path / "given.geojson"
    path.write_text(json.dumps({"features": features}))
    result = evaluate(case, path)
    assert (result.violations, [len(sector.blocks) for sector in result.design.sectors]) == ((), [2, 2])
    assert evaluate(case, save(result, tmp_path / "out")[0]).metrics == result.metrics
    path.write_text(json.dumps({"features": features[:2] + features[3:]}))
    assert [each.message[-24:] for each in evaluate(case, path).violations] == ["from 25,000 to 33,000 ft"]
