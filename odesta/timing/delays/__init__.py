"""Delays that lower the peak counts of given sectors."""
