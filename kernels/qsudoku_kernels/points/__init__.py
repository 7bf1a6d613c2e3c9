"""Kernels that make points: one module for each construction, and the steps that they share."""
