"""Studies: many variants of a case, run here or on a cluster, in one table and one page."""
