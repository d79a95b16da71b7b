"""Linear and integer programs, and one seam to the solvers that take them."""
