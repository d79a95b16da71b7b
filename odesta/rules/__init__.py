"""What makes a design legal and what it costs. Nothing here needs a solver or knows of one."""
