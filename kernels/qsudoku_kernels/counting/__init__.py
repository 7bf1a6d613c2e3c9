"""Kernels that count and measure. They share no arithmetic with those that make points."""
