"""Atoms, grid densities and initial distributions."""
