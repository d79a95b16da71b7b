"""The sector engine."""
