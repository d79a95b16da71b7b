"""Sectors from the Voronoi cells of hotspots."""
