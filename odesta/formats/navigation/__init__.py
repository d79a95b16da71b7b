"""Published navigation data: runways and procedures from ARINC 424, openScope and OurAirports."""
