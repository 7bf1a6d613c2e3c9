"""An orthogonal array with any levels, as a source. The constructions load on first use."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from qsudoku.base.arguments import Array, whole
from qsudoku.designs.arrays import LevelSource
from qsudoku.methods.guarantees import balanced
from qsudoku.methods.orders import MAX_RUNS


class PlainArray(LevelSource):
    """The array of the method `orthogonal`, before it is relabelled, with its runs sorted."""

    title = "Orthogonal array"
    format_version = 3

    def __init__(self, levels: object, runs: object = None, min_runs: object = None) -> None:
        from qsudoku.orthogonal.choosing import best_array, known_strength
        from qsudoku.orthogonal.notation import parse_levels
        from qsudoku.orthogonal.sizes import Wish

        self.levels = parse_levels(levels)
        exact = None if runs is None else whole("runs", runs, 1, MAX_RUNS)
        least = None if min_runs is None else whole("min_runs", min_runs, 1, MAX_RUNS)
        self.runs, self.slices = Wish(self.levels).size(exact, least), 1
        self.names = tuple(f"x{j}" for j in range(len(self.levels)))
        self.dtype = np.min_scalar_type(-max(self.levels))
        columns = best_array(self.runs, self.levels).astype(self.dtype)
        self._rows = columns[:, np.lexsort(columns[::-1])].T
        strengths = range(min(2, len(self.levels)), known_strength(self.runs, self.levels) + 1)
        self.guarantees = tuple(
            g for axes in strengths for g in balanced("whole", self.runs, self.levels, axes)
        )

    def fill(self, start: int, out: Array) -> None:
        out[:] = self._rows[start : start + len(out)]

    def take(self, runs: Array, out: Array) -> None:
        out[:] = self._rows[runs]

    def recipe(self) -> dict[str, Any]:
        return {"kind": "plain-array", "levels": list(self.levels), "runs": self.runs}

    @classmethod
    def from_recipe(cls, recipe: Mapping[str, Any]) -> "PlainArray":
        """The inverse of `recipe`."""
        return cls(recipe["levels"], whole("runs", recipe["runs"]))

    def describe(self) -> list[str]:
        from qsudoku.orthogonal.bounds import demand_of, in_short

        return [f"Levels: {in_short(demand_of(self.levels))}, each counted from 0"]
