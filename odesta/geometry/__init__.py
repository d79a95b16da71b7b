"""Plane geometry that knows nothing of cases: projection, segments, grids."""
