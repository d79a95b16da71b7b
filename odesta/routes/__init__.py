"""The arrival-tree engine."""
