"""Routes and sectors together."""
