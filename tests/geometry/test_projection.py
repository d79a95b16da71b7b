"""The projection agrees with PROJ, and holds across longitude 180."""

import numpy as np
import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st

from odesta.geometry.projection import Projection

seeds = st.integers(0, 10**6)


@given(st.floats(-88, 88), st.sampled_from([-180, -179.9, -60, 0, 17.9, 179.9, 180]), seeds)
def test_the_projection_agrees_with_proj_and_goes_back(lat, lon, seed):
    points = np.random.default_rng(seed).uniform(-80, 80, (5, 2))
    projection = Projection((lat, lon))
    written = projection.to_written(points)
    reference = pyproj.Proj(proj="aeqd", lat_0=lat, lon_0=lon, ellps="WGS84", units="kmi")
    assert np.column_stack(reference(*written.T)) == pytest.approx(points, abs=1e-4)
    assert projection.from_written(written) == pytest.approx(points, abs=1e-5)
    assert np.abs(written[:, 0] - lon).max() < 90  # no jump at longitude 180


def test_the_centre_of_points_across_longitude_180():
    lat, lon = Projection.amid([[-17, 179], [-18, -179]]).centre
    assert (lat, abs(lon)) == pytest.approx((-17.5, 180), abs=0.01)
