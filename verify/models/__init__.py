"""Kernels, neighborhoods, formulas, and the evaluation of v[mu]."""
