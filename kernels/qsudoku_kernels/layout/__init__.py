"""Kernels that only rearrange values: for row-major arrays, and for Parquet's encodings."""
