"""Readers of users' tables, arrays and trajectories."""
