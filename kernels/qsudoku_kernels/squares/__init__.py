"""Kernels that compute the entries of Latin squares and of their products."""
