"""`odesta edit`: changing a design by hand in the browser."""
