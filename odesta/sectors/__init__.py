"""The engines that design sectors: on a grid, by topology, from Voronoi cells and from tracks."""
