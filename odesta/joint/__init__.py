"""The methods that design routes and sectors together, and the refinement of their routes off the grid."""
