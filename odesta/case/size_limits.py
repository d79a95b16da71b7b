"""The largest input that is taken. Each limit is well above real use."""

CASE_MB = 5
RUNWAYS = CONFIGURATIONS = 8
ENTRIES, ALL_ENTRIES = 20, 40
"""The most entries, or exits, for one runway and for all."""
SIDS = 200
RESTRICTED_AREAS = 500
SPECIAL_AREAS = 50
HEAT_MAPS = 50
FLOOR_FILES = 50
FLOOR_AREAS = 5000
AIRCRAFT_TYPES = 50
HOTSPOTS = 200
ALTERNATIVES = 48
SHAPE_POINTS = 20_000
SECTORS = 200
PLACEMENTS = 256
AIRSPACE_SPAN_NM = 3_000
ROUTE_GRID_POINTS = 100_000
SECTOR_GRID_POINTS = 20_000
ENTRY_OUTSIDE_NM = 5
MAGNITUDE = 1e12
SAME_SITE_NM = 0.05
"""Hotspots nearer than this share a cell."""
GIVEN_LINES = 500
TRAFFIC_SECTORS = 2000
FLOWS = 200
PLAN_STEPS = 300
FLIGHTS, SHIFT_S = 5000, 7200
"""The most flights in a schedule, and the longest that one may be late."""
NAMED_FLIGHTS = 12
"""A message names up to so many flights."""
CELL_CROSSINGS = 5_000_000
