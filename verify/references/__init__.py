"""The true solution, with its error."""
