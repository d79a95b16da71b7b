"""Design the arrival routes and control sectors of a terminal airspace together."""

__version__ = "0.1.0"
