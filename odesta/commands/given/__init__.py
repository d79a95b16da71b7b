"""Scoring a design that comes from elsewhere."""
