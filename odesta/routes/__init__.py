"""The search for trees of routes, on the route grid and off it, for arrivals and for departures."""
