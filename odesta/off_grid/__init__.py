"""The search off the grid, which anneals waypoints, junctions and corners together in compiled code."""
