"""Sectors that change over the day."""
