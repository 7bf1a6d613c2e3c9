"""The paper's quasi-sliced orthogonal array (Proposition 5.1), as a source of levels."""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

from qsudoku.base.arguments import Array, flag, whole
from qsudoku.base.errors import RequestError
from qsudoku.designs.source import Source
from qsudoku.methods.guarantees import Scope, applicable, even
from qsudoku.squares import sets
from qsudoku.squares.constructions import column_code, row_code
from qsudoku.squares.grid import Square, code_of, symbols_at, work_for
from qsudoku.squares.product import QuasiSudoku, check_projection, components
from qsudoku_kernels.squares import symbols

MAX_COLUMNS = 100_000


class LevelSource(Source):
    """Columns of whole numbers from 0, each with its number of `levels`."""

    title: str
    levels: tuple[int, ...]

    def positions(self, start: int, values: Array, scope: Scope) -> Array:
        """Levels as the middles of equal intervals."""
        return np.asarray((values + 0.5) / np.array(self.levels))

    def require_random(self) -> None:
        raise RequestError("an array is not random, so it has no replicates. Leave them out")

    def typical(self, quantiles: Array) -> Array:
        return np.outer(quantiles, self.levels).astype(self.dtype)


class ArrayLevels(LevelSource):
    """The columns (row, column, square 0, square 1, …) of OA((mn)², K + 2, mn, 2), in m bands.

    They project to s, t, the first square onto [m], and every further square onto [n].
    """

    title = "Sliced orthogonal array"

    def __init__(
        self, squares: QuasiSudoku, columns: int | None, projection: str, projected: bool = False
    ) -> None:
        m, n = squares.m, squares.n
        count = whole("columns", len(squares) + 2 if columns is None else columns, 1, MAX_COLUMNS)
        sets.require_count(
            count - 2,
            f"these orders allow at most {len(squares) + 2:,} columns, not {count:,}: that",
            *components(squares),
        )
        self.squares, self.projected = squares, flag("projected", projected)
        self.projection = check_projection(projection, m, n)
        self.runs, self.slices, self.overhead = squares.order**2, m, m + n
        self.names = ("row", "column", *(f"square{k}" for k in range(count - 2)))[:count]
        self._coarse = tuple(m if j == 2 else n for j in range(count))
        self.levels = self._coarse if projected else (m * n,) * count
        self.dtype = np.min_scalar_type(-max(self.levels))

        onto_n = [j for j in range(count) if j != 2]
        coarse = [((n, n), onto_n, ()), ((m, n), onto_n if count > 2 else [], (2,))]
        whole_grids = coarse if projected else [((m * n,) * min(2, count), list(range(count)), ())]
        self.guarantees = applicable(
            [even("whole", self.runs, grid, among, *fixed) for grid, among, fixed in whole_grids]
            + [even("slice", m * n * n, grid, among, *fixed) for grid, among, fixed in coarse],
            m,
        )

    @functools.cached_property
    def _columns(self) -> list[symbols.Square]:
        squares, m, n = self.squares, self.squares.m, self.squares.n
        row_weights, column_weights = ((0, 1), (0, 1)) if self.projected else ((1, m), (n, 1))
        columns = [
            Square(row_code(m), row_code(n), self.levels[0], row_weights),
            Square(column_code(m), column_code(n), self.levels[0], column_weights),
        ]
        for k in range(len(self.names) - 2):
            if self.projected:
                columns.append(
                    squares.projected(k, onto="n" if k else "m", projection=self.projection)
                )
            else:
                columns.append(squares.square(k))
        return [code_of(column) for column in columns[: len(self.names)]]

    def fill(self, start: int, out: Array) -> None:
        work = work_for(self._columns[0])
        for j, column in enumerate(self._columns):
            symbols.fill_runs(column, start, work, out[:, j])

    def take(self, runs: Array, out: Array) -> None:
        subsquare, position = np.divmod(runs, self.squares.order)
        (q, s), (p, t) = np.divmod(subsquare, self.squares.n), np.divmod(position, self.squares.n)
        for j, column in enumerate(self._columns):
            out[:, j] = symbols_at(column, p, s, q, t)

    def positions(self, start: int, values: Array, scope: Scope) -> Array:
        """Within slices the levels are projected first."""
        if self.projected or scope == "whole":
            return super().positions(start, values, scope)
        m, n = self.squares.m, self.squares.n
        levels = values.astype(np.int32, order="F")
        for j, column in enumerate(levels.T):
            if j == 0 or (j == 2 and self.projection == "component"):
                column //= m if j == 0 else n
            else:
                column %= self._coarse[j]
        return np.asarray((levels + 0.5) / np.array(self._coarse))

    def recipe(self) -> dict[str, Any]:
        outer, inner = components(self.squares)
        return {
            "kind": "array",
            "m": sets.to_json(outer),
            "n": sets.to_json(inner),
            "columns": len(self.names),
            "projection": self.projection,
            "projected": self.projected,
        }

    @classmethod
    def from_recipe(cls, recipe: Mapping[str, Any]) -> "ArrayLevels":
        """The inverse of `recipe`."""
        squares = QuasiSudoku(sets.from_json(recipe["m"]), sets.from_json(recipe["n"]))
        return cls(squares, recipe["columns"], recipe["projection"], recipe["projected"])

    def describe(self) -> list[str]:
        squares = self.squares
        state = "applied" if self.projected else "applied within slices only"
        return [f"Made with: m={squares.m}, n={squares.n}, {self.projection} projection ({state})"]
