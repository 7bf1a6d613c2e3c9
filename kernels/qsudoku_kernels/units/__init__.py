"""Kernels that take the unit interval to a factor's own units."""
