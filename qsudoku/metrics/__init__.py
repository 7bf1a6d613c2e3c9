"""How evenly points are spread: each metric's formula, and its form as a cost to lower."""
