"""The steps by which `odesta import` turns published navigation data into a case."""
