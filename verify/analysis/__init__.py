"""Rates and extrapolation from plain arrays, and the paper's checks."""
