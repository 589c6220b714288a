"""W1 between two measures."""
