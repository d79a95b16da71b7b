"""Two or three convex sectors with straight boundaries in any direction."""
