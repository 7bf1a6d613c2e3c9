"""Orthogonal arrays of strength 2 for any levels: the constructions, and the choice among them."""
