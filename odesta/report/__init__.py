"""What a result is turned into: GeoJSON, JSON and the picture."""
