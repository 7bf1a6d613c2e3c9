"""A finished experiment: its factors, its runs and its other columns, from any source."""
