"""Timed arrivals: the gaps that routes need between flights, and the schedules that keep them."""
