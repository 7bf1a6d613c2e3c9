"""Designs and arrays as sources of rows, and selections of those rows."""
