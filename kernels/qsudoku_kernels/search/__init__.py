"""Kernels that search: for a lattice's generating vector, and for better ranks."""
