"""Sectors and flows from recorded traffic."""
