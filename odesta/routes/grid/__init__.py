"""The search for the best tree of routes on the route grid."""
