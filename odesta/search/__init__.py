"""What every search shares: its clock, its best design so far, its progress, and the seam to solvers."""
