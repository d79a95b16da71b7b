"""Cases: the schema, loading and checking, and a case laid out in the plane."""
